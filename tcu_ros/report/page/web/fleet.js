// The overview: the alerts, the map, the fleet, and the sensors and the events in brief.

const MOST_FULL_ROWS = 8, LOW_BATTERY = 20;
const TONES = ["alarm", "warning"];

views.overview = {
  title: "Overview",
  draw() {
    showAlerts();
    showFleet();
    showSensorSummary();
    const latest = eventsOf(app.run).filter(({ slot }) => slot <= app.frame.slot).slice(-4).reverse();
    show("latest", head("Latest events", h("a.link", { href: "#events" }, "All events")),
      latest.length ? h("ol.events.brief", latest.map(eventRow)) : h("p.quiet", "None so far."));
    map.draw();
  },
};

function showFleet() {
  const { fleet } = app.frame, { gateways_m: gateways } = app.run.site;
  if (!fleet.length) {
    const who = gateways.length ? `${counted(gateways.length, "gateway")} listen${gateways.length > 1 ? "" : "s"} for the sensors.` : "The readings come from your receivers.";
    return show("fleet", head("Fleet"), h("p.quiet", `This mission has no UAV. ${who}`));
  }
  const isMany = fleet.length > MOST_FULL_ROWS, uavs = [...fleet.keys()];
  const inWords = isMany ? uavs.filter((uav) => uav === app.uav || TONES.includes(fleet[uav].tone)) : uavs;
  const lowest = uavs.reduce((a, b) => (fleet[b].battery < fleet[a].battery ? b : a));
  const hours = groundedInBrief() || (app.frame.closes_s && `The swarm is down by ${timeText(app.frame.closes_s)}, when the hours end.`);
  if (isMany && !inWords.length) inWords.push(lowest);
  show("fleet", head("Fleet", h("span.count", `${fleet.length}`), h("div.buttons", swarmButtons())),
    hours && h("p.quiet", { id: "hours" }, hours),
    isMany && [h("p.quiet", `${fleetInBrief()} uav${lowest} has the lowest battery.`), h("div.tiles", uavs.map(uavTile))],
    h("ul.uavs", inWords.map(uavRow)));
}

function battery({ battery: share, silent_s }) {
  const kind = silent_s ? "old" : share < LOW_BATTERY ? "low" : "";
  return h(`span.battery.${kind}`, { "aria-hidden": true }, h("i", { style: `width: ${clamp(share, 0, 100).toFixed(0)}%` }));
}

function uavTile(uav) {
  const row = app.frame.fleet[uav], label = `uav${uav}: ${row.doing}, battery ${row.battery.toFixed(0)}%`;
  return button(`tile.${row.tone}`, "chooseUav", uav, [`${uav}`, battery(row)], { title: label, "aria-label": label, "aria-pressed": uav === app.uav });
}

function uavRow(uav) {
  const row = app.frame.fleet[uav], isChosen = uav === app.uav;
  const lasts = row.silent_s ? "when last heard" : minutes(row.left_s);
  return h(`li.${row.tone}`, { "data-key": uav },
    h("button.row", { type: "button", ...does("chooseUav", isChosen ? null : uav), "aria-expanded": isChosen },
      h("span.who", h("b", `uav${uav}`)),
      h("span.what", h("b.doing", row.doing), h("small.going", row.going)),
      h("span.charge", h("span", battery(row), h("b.percent", `${row.battery.toFixed(0)}%`)), h("small.lasts", lasts))),
    isChosen && h("div.more", uavFacts(uav), h("div.buttons", uavButtons(uav))));
}

function uavFacts(uav) {
  const { uavs, fleet, time_s } = app.frame, row = fleet[uav], [east, north, up] = uavs.position_m[uav];
  const metres = (value) => `${Math.round(value).toLocaleString("en")} m`;
  return facts([
    ["Height", metres(uavs.height_m?.[uav] ?? up)],
    ["From the station", metres(Math.hypot(east, north))],
    row.silent_s ? ["Last heard", timeText(time_s - row.silent_s)] : ["Flight time left", minutes(row.left_s)],
    isKnown(row.leave_s) && ["Turns home within", minutes(row.leave_s)],
  ]);
}

function showSensorSummary() {
  const rows = sensorRows(), heard = rows.filter((row) => row.isHeard && !row.isOff), ages = heard.map((row) => row.age_s).sort((a, b) => a - b);
  const off = rows.filter((row) => row.isOff).length, few = app.frame.fleet.length ? 3 : 8;
  const about = [`${heard.length} of ${rows.length - off} heard`, ages.length && `median age ${duration(ages[ages.length >> 1])}`, off && `${off} switched off`,
    app.frame.site_loss_db && `signals ${Math.abs(app.frame.site_loss_db)} dB ${app.frame.site_loss_db > 0 ? "weaker" : "stronger"} than expected`];
  show("sensor-summary", head("Stalest sensors", h("a.link", { href: "#sensors" }, "All sensors")),
    h("p.quiet", about.filter(Boolean).join(" · ")),
    h("ul.stalest", stalest().slice(0, few).map((row) => h("li", h("button.row", { type: "button", ...does("openSensor", row.k) },
      h("span.what", h("b", row.name), h("small", row.wait)),
      h("span.charge", h("b", row.isHeard ? duration(row.age_s) : "Not heard"), row.isHeard && h("small", readingText(row))))))));
}

addActions({
  chooseUav(uav) {
    Object.assign(app, { uav, sensor: null });
    if (isKnown(uav)) map.reveal(app.frame.fleet[uav].expected_m ?? app.frame.uavs.position_m[uav]);
  },
});
