// What lies over the map: its buttons, its colour scale, its key, and the card of what is chosen.

const WARM = ["#fdf2c0", "#f7b267", "#d1495b", "#4a1259"], COOL = ["#f6e626", "#5ec962", "#21918c", "#3b528b", "#440154"];
const ROUND_AGES_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 259200, 604800];

function blend(stops, share) {
  const at = clamp(share || 0, 0, 1) * (stops.length - 1), first = Math.min(Math.floor(at), stops.length - 2);
  const part = (stop, i) => parseInt(stops[stop].slice(1 + 2 * i, 3 + 2 * i), 16);
  return `rgb(${[0, 1, 2].map((i) => Math.round(part(first, i) + (at - first) * (part(first + 1, i) - part(first, i))))})`;
}

/** The scale's title, ends and colours, and `of`, which gives a sensor's colour or none. */
function colouring(by) {
  const rows = sensorRows().filter((row) => !row.isOff), most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
  if (by === "age") {
    const oldest = most(rows.map((row) => row.age_s ?? 0)), top = ROUND_AGES_S.find((age) => age >= oldest) ?? oldest;
    return { title: "Age", ends: ["0", duration(top)], stops: WARM, of: (row) => row.isHeard && blend(WARM, row.age_s / top) };
  }
  if (by === "error") {
    const error = (row) => Math.sqrt(row.mse * row.weight), top = most(rows.map(error));
    return { title: "Weighted error", ends: ["0", significant(top, 2)], stops: WARM, of: (row) => blend(WARM, error(row) / top) };
  }
  // One scale holds one unit: the chosen sensor's, or else the first's. A few wild values do not stretch it.
  const { unit } = sensorRows()[app.sensor ?? 0], isOnScale = (row) => row.unit === unit && isKnown(row.reading);
  const sorted = rows.filter(isOnScale).sort((a, b) => a.reading - b.reading), spare = Math.floor(sorted.length / 20);
  const [low, high] = [sorted[spare], sorted.at(-1 - spare)];
  const ends = low ? [low, high].map((row, i) => `${spare ? "≤≥"[i] : ""}${valueText(row, row.reading)}`) : ["", ""];
  const of = (row) => low && isOnScale(row) && blend(COOL, (row.reading - low.reading) / (high.reading - low.reading));
  return { title: unit ? `Reading, ${unit}` : "Reading", ends, stops: COOL, of };
}

function showMapControls({ camera, colours, colourBy, showsImagery, showsLinks, showsKey, problems, scene }, layout) {
  const toggle = (name, label, isOn) => button("", "toggleOnMap", name, label, { "aria-pressed": Boolean(isOn) });
  const hasImagery = Boolean(layout.picture || layout.tiles), bar_m = roundDown(90 / camera.scale);
  show("map-tools",
    choices("colourMap", "Colour the sensors by", [["age", "Age"], ["reading", "Reading"], ["error", "Error"]], colourBy),
    h("div.choices", hasImagery && toggle("showsImagery", "Imagery", showsImagery), layout.uavs > 1 && toggle("showsLinks", "Links", showsLinks), toggle("showsKey", "Key", showsKey)));
  show("map-zoom", iconButton("plus", "zoomMap", 1.6, "Zoom in"), iconButton("minus", "zoomMap", 1 / 1.6, "Zoom out"), iconButton("fit", "fitMap", null, "Show the whole field"));
  show("map-legend",
    h("div.scale", { id: "colour-scale" }, h("b", colours.title), colours.ends[0], h("i", { style: `background: linear-gradient(90deg, ${colours.stops})` }), colours.ends[1]),
    h("div.ruler", h("span", { style: `width: ${Math.round(bar_m * camera.scale)}px` }, bar_m >= 1e3 ? `${bar_m / 1e3} km` : `${bar_m} m`), "↑ N"),
    hasImagery && showsImagery && layout.credit && h("div.credit", layout.credit));
  const old = isStale() && `Not live: as it was at ${timeText(app.frame.time_s)}`;
  show("map-notice", old && h("p.alarm", old), [app.notice, ...problems].map((text) => text && h("p", text)));
  show("map-pick", picking ? pickingCard() : chosenCard());
  showKey(scene, layout, showsKey);
}

function chosenCard() {
  const row = sensorRows()[app.sensor ?? -1], close = iconButton("close", "chooseNothing", null, "Close");
  if (row) return h("div.card", head(row.name, badges(row), h("div.buttons", button("", "openSensor", row.k, "History"), close)), sensorFacts(row));
  const uav = app.frame.fleet[app.uav ?? -1];
  return uav && h("div.card.narrow-only", head(`uav${app.uav}: ${uav.doing}`, h("div.buttons", close)), h("p.quiet", `${uav.going} · battery ${uav.battery.toFixed(0)}%`));
}

/** It lists the symbols that this run has shown so far, so that it does not flicker. */
function showKey(scene, { relief }, isOpen) {
  const seen = (app.run.symbolsSeen ??= new Set()), key = byId("map-key");
  for (const name in scene) if (scene[name].length) seen.add(name);
  if ((key.hidden = !isOpen) || key.dataset.shows === `${[...seen]}`) return;
  key.dataset.shows = [...seen];
  const items = Object.entries(SYMBOLS).filter(([name]) => seen.has(name)).reverse().map(([, symbol]) => {
    const sample = h("canvas");
    symbol.draw(penOf(sample, 28, 22), symbol.sample, {});
    return h("li", sample, symbol.label);
  });
  const ground = relief && `Ground from ${relief.heights_m.join(" to ")} m, with a contour every ${+relief.interval_m.toFixed(2)} m`;
  key.replaceChildren(h("ul", items, ground && h("li", ground)));
}
