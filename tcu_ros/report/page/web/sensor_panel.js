// One sensor: what it last read, and its history.

const LISTED_READINGS = 10, HISTORY_REST_MS = 1000;
const NO_HISTORY = { time_s: [], value: [], count: 0 };
const panel = { chart: null, fetched: null, isFetching: false, wantsFocus: false };

function showSensorPanel() {
  const row = sensorRows()[app.sensor ?? -1];
  byId("view-sensors").classList.toggle("with-panel", Boolean(row));
  if ((byId("sensor-panel").hidden = !row)) return;
  const history = historyOf(row);
  show("sensor-facts",
    h("div.head", h("h2.name", row.name), badges(row), h("div.buttons", iconButton("close", "closeSensor", null, "Close"))),
    sensorFacts(row),
    h("div.buttons.start", button("", "showOnMap", row.k, "Show on the map"), sensorButtons(row)));
  (panel.chart ??= new Chart(byId("sensor-chart"), "history", "History", false)).draw(historyLines(row, history), row.unit, [row.k, history]);
  const upToNow = [...history.time_s.keys()].filter((i) => history.time_s[i] <= app.frame.time_s);
  const kept = history.count > history.time_s.length ? `${history.time_s.length.toLocaleString("en")} of ${counted(history.count, "reading")} kept` : "";
  show("sensor-readings", head("Readings", h("span.quiet", history.problem ?? kept)),
    upToNow.length ? h("table.plain", h("tbody", upToNow.slice(-LISTED_READINGS).reverse().map((i) => h("tr",
      h("td", timeText(history.time_s[i])),
      h("td", history.flag?.[i] && h("span.badge.warning", `not believed: ${history.flag[i]}`)),
      h("td.number", withUnit(valueText(row, history.value[i]), row.unit)))))) : h("p.quiet", "None so far."));
  if (panel.wantsFocus) byId("sensor-panel").focus();
  panel.wantsFocus = false;
}

function sensorFacts(row) {
  const [estimate, spread] = estimateTexts(row), [visit, visitTime] = nextVisitTexts(row);
  const unplanned = isKnown(row.next_s) || row.isOff ? "" : app.frame.fleet.length ? `The planner, ${app.frame.planner}, names no time` : "There is no UAV";
  const sends = isKnown(row.sends_s) ? `next at ${timeText(app.frame.time_s + row.sends_s)}` : "at times not yet known";
  return [
    facts([
      ["Last reading", h("b", readingText(row)), row.isHeard && h("small", `${timeText(row.read_s)}, ${duration(row.age_s)} ago`)],
      ["Estimate now", h("b", estimate), spread && h("small", `${spread} (95%)`)],
      ["Next visit", h("b", visit), h("small", visitTime || unplanned)],
      row.period_s && ["It sends every", h("b", duration(row.period_s)), h("small", sends)],
    ]),
    h("p.why", `${row.wait}.`, row.note && h("span.warning", ` ${capital(row.note)}.`)),
  ];
}

/** A report holds every history. The live page asks for one when its sensor has something new. */
function historyOf({ k, read_s, note }) {
  if (!app.isLive) return app.run.histories?.[k] ?? NO_HISTORY;
  const news = `${k} ${read_s} ${note}`;
  if (panel.fetched?.news !== news && !panel.isFetching) {
    panel.isFetching = true;
    const asked = isFlyingNow() ? fetch(`history?${k}`).then((response) => response.json()) : Promise.reject();
    asked.catch(() => historyInFrames(k)).then((history) => {
      panel.fetched = { k, news, history };
      setTimeout(() => ((panel.isFetching = false), redraw()), HISTORY_REST_MS);
      redraw();
    });
  }
  return panel.fetched?.k === k ? panel.fetched.history : NO_HISTORY;
}

/** For when the mission can no longer be asked. */
function historyInFrames(k) {
  const { frames, site } = app.run, readings = new Map();
  for (const { slot, time_s, clusters: { age, reading, reading_s } } of frames) {
    const [key, read_s] = reading_s ? [reading_s[k], reading_s[k]] : [slot - age[k], time_s - age[k] * site.slot_s];
    if (isKnown(reading[k]) && !readings.has(key)) readings.set(key, [read_s, reading[k]]);
  }
  const [time_s, value] = [0, 1].map((i) => [...readings.values()].map((each) => each[i]));
  return { time_s, value, count: readings.size, problem: "Those that this page has kept" };
}

function historyLines({ k, isReal }, history) {
  const { run } = app, estimate = (frame) => frame.clusters.estimate[k] ?? null;
  const edge = (sign) => (frame) => (isKnown(estimate(frame)) ? estimate(frame) + sign * 2 * Math.sqrt(frame.clusters.mse[k]) : null);
  const believed = [...history.time_s.keys()].filter((i) => !history.flag?.[i]);
  return [
    { name: "95% range", run, of: edge(-1), upper: edge(1), colour: "rgba(86, 180, 233, 0.28)", width: 8 },
    !isReal && { name: "simulated truth", run, of: (frame) => frame.clusters.truth[k] ?? null, colour: GREY, width: 1, dash: "dot" },
    { name: "estimate", run, of: estimate, colour: BLUE },
    { name: "readings", run, x: believed.map((i) => history.time_s[i]), y: believed.map((i) => history.value[i]), colour: INK, isDots: true },
  ].filter(Boolean);
}

addActions({
  openSensor(k) {
    Object.assign(app, { sensor: k, uav: null });
    panel.wantsFocus = true;
    openView("sensors");
  },
  closeSensor() {
    const name = byId("sensors").querySelector(".chosen .name");
    app.sensor = null;
    paint();
    name?.focus();
  },
  showOnMap(k) {
    openView("overview");
    paint();
    map.reveal(sensorRows()[k].at);
    byId("map").focus();
  },
});
