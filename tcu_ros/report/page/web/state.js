// What is on show: a run, one of its frames, and the user's choices. Every view is drawn from these.

// The constants of Energy.msg and Delivery.msg.
const STATES = ["active", "silent", "returning", "landing", "landed", "unavailable", "taking off", "ferrying"];
const OUTCOMES = ["idle", "delivered", "uplink failed", "relay failed", "no word", "out of contact", "on the air"];
const isOutage = (outcome) => outcome >= 2 && outcome <= 4;
const LEVELS = ["routine", "warning", "alarm"];

const OFFLINE_S = 5; // The server sends something every second.

const app = {
  runs: [], run: null, frame: null, verdict: null, unpacking: null, view: "overview",
  isLive: false, following: false, heardAt: 0, isCutOff: false, offlineTicks: 0, ownEvents: [],
  sensor: null, uav: null, notice: "",
};

/** Each view's title, and the function that draws it. */
const views = {};

let isRedrawDue = false;

/** Changes are gathered until the next paint, so a slow machine skips frames and never lags. */
function redraw() {
  if (isRedrawDue) return;
  isRedrawDue = true;
  requestAnimationFrame(() => {
    isRedrawDue = false;
    paint();
  });
}

/** Make each of a table of functions an action, after which the page is drawn again. */
function addActions(table) {
  for (const [name, action] of Object.entries(table)) actions[name] = (argument) => (action(argument), redraw());
}

function clockOf(run) {
  const isCalendar = Boolean(run.frames.at(-1)?.calendar);
  if (run.clock?.isCalendar !== isCalendar) run.clock = new Clock(isCalendar, run.site.timezone);
  return run.clock;
}

/** A time of the run on show, with its day unless that is the frame's. */
const timeText = (time_s) => clockOf(app.run).moment(time_s, app.frame.time_s);

/** The place in a run's frames of the last one that is not after a slot. */
function indexAt({ frames }, slot) {
  let [low, high] = [0, frames.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (frames[middle].slot <= slot) low = middle;
    else high = middle - 1;
  }
  return low;
}

function timeAt(run, slot) {
  const frame = run.frames[indexAt(run, slot)];
  return frame.time_s + (slot - frame.slot) * run.site.slot_s;
}

/** The sensors and the zones as they were in a frame, since orders change them. */
function layoutOf(run, frame) {
  const made = (run.madeLayouts ??= new Map());
  if (!made.has(frame.layout)) {
    if (made.size > 200) made.clear();
    const changes = run.layouts[frame.layout] ?? Object.values(run.layouts)[0]; // The oldest that is kept.
    const layout = { ...run.site, ...changes }, units = new Map(layout.units);
    made.set(frame.layout, {
      ...layout, short: shortNames(layout.names), unitOf: (k) => units.get(layout.names[k]) ?? layout.unit,
    });
  }
  return made.get(frame.layout);
}

/** The run's events as objects, the oldest first. */
function eventsOf(run) {
  if (run.madeEvents?.[0] !== run.events || run.madeEvents[1] !== run.event_details || run.madeEvents[2] !== app.ownEvents) {
    const events = run.events.map(([slot, kind, text], i) => {
      const [time_s, level, uavs, sensors] = run.event_details[i];
      return { slot, kind, text, time_s: time_s ?? timeAt(run, slot), level, uavs, sensors };
    });
    run.madeEvents = [run.events, run.event_details, app.ownEvents, [...events, ...app.ownEvents].sort((a, b) => a.slot - b.slot)];
  }
  return run.madeEvents[3];
}

/** Whether what is on show is the present and, if the newest data are not, how old they are. */
function freshness() {
  const { run } = app, sinceHeard_s = (performance.now() - app.heardAt) / 1e3;
  if (!app.isLive) return { state: "replay" };
  if (!run) return { state: app.isCutOff ? "offline" : "waiting", age_s: sinceHeard_s };
  if (run.phase === "ended") return { state: "ended" };
  const age_s = run.quiet_s + sinceHeard_s;
  if (app.isCutOff || sinceHeard_s > OFFLINE_S) return { state: "offline", age_s };
  if (!run.frames.length) return { state: "waiting", age_s };
  if (age_s > run.stall_s) return { state: "stalled", age_s };
  return { state: app.following ? "live" : "paused", age_s };
}

const isStale = () => ["stalled", "offline"].includes(freshness().state);

/** All that the page says of each sensor in the frame on show. */
function sensorRows() {
  const { run, frame } = app;
  if (app.madeRows?.[0] === frame) return app.madeRows[1];
  const layout = layoutOf(run, frame), { clusters, sensors } = frame, alerts = new Map();
  for (const { kind, sensors: which = [] } of frame.alerts) for (const k of which) alerts.set(k, [...(alerts.get(k) ?? []), kind]);
  const isReal = Boolean(clusters.reading_s), off = new Set(layout.off);
  const rows = clusters.age.map((age, k) => {
    const isHeard = isReal ? isKnown(clusters.reading_s[k]) : age <= frame.slot;
    const read_s = !isHeard ? null : isReal ? clusters.reading_s[k] : frame.time_s - (sensors.age_s?.[k] ?? age * layout.slot_s);
    return {
      k, name: layout.names[k], unit: layout.unitOf(k), places: layout.places[k], isReal, isHeard, read_s,
      at: [layout.east_m[k], layout.north_m[k]], weight: layout.weight[k], isOff: off.has(k),
      reading: clusters.reading[k], estimate: clusters.estimate[k], mse: clusters.mse[k],
      age_s: isHeard ? Math.max(frame.time_s - read_s, 0) : null, next_s: sensors.next_s[k] ?? null,
      wait: layout.waits[sensors.wait[k]].replace("{uav}", `uav${sensors.by[k]}`),
      alerts: alerts.get(k) ?? [], note: sensors.notes[k], period_s: sensors.period_s?.[k], sends_s: sensors.sends_s?.[k],
    };
  });
  app.madeRows = [frame, rows];
  return rows;
}

const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);

/** A real reading has the digits that it came with, and an emulated one those in which it varies. */
const valueText = ({ isReal, places }, value) => (isReal ? `${+value.toPrecision(9)}` : value.toFixed(places));

function readingText(row) {
  if (!row.isHeard) return "Not heard yet";
  return isKnown(row.reading) ? withUnit(valueText(row, row.reading), row.unit) : "Not recorded";
}

/** The estimate and twice its standard deviation, both to the second digit of that. */
function estimateTexts({ estimate, mse, unit }) {
  if (!isKnown(estimate)) return ["None", ""];
  const spread = 2 * Math.sqrt(mse), places = clamp(1 - Math.floor(Math.log10(spread)), 0, 12);
  return [withUnit(estimate.toFixed(places), unit), `± ${spread.toFixed(places)}`];
}

/** Those that are switched on, the stalest first. One that was never heard is the stalest of all. */
const stalest = () => sensorRows().filter((row) => !row.isOff).sort((a, b) => (b.age_s ?? 1e18) - (a.age_s ?? 1e18));
