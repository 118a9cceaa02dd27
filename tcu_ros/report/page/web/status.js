// The heading, the one line that says whether all is well, and the alerts.

const PHASES = {
  live: "Live", paused: "Looking back", stalled: "Stalled", offline: "No connection",
  ended: "Ended", replay: "Recording", waiting: "Starting",
};
const MOST_ALERTS = 4, LONGEST_STATUS = 120; // A longer problem loses its list, which the alerts' card has.

function showHeading() {
  const { run, frame, view } = app, { state } = freshness(), isComparing = view === "compare";
  const name = isComparing ? "Comparison" : (run?.summary.scenario ?? "tcu_ros");
  const unreal = frame && (isComparing ? app.runs : [run]).map(simulated).find(Boolean);
  const names = app.verdict?.names.map((text, i) => [`${i}`, text]);
  show("name", h("h1", { id: "title" }, name),
    names && !isComparing && menu("openRun", "Recording", names, `${app.runs.indexOf(run)}`),
    unreal && h("span.tag", { id: "simulated" }, unreal));
  const shown = Object.entries(views).filter(([key]) => key !== "compare" || app.verdict);
  show("tabs", frame && shown.map(([key, { title }]) =>
    h("a", { href: `#${key}`, "aria-current": key === view ? "page" : undefined }, icon(key), title)));
  show("now", frame && !isComparing && h("div", h("time", { id: "clock" }, clockOf(run).time(frame.time_s)), h("small", clockOf(run).date(frame.time_s))),
    h("span.phase", { id: "phase", "data-phase": state }, PHASES[state]));
}

/** Which parts of the mission are not real. */
function simulated({ site, frames }) {
  const { uavs, real_uavs: real } = site, hasRealSensors = Boolean((frames.at(-1) ?? app.frame).clusters.reading_s);
  if (!hasRealSensors) return real.length ? "Simulated sensors" : "Simulated";
  return real.length === uavs ? "" : real.length ? "Some UAVs simulated" : "Simulated UAVs";
}

/** The alerts that stand now. While a live mission is looked back on, they are still the present's. */
function standingAlerts() {
  const { run } = app, { state, age_s } = freshness(), newest = app.isLive && state !== "ended" ? run?.frames.at(-1) : app.frame;
  const quiet = state === "ended" ? [] : (run?.quiet_nodes ?? []), own = [];
  const last = newest ? `What is shown is from ${clockOf(run).time(newest.time_s)}.` : "";
  if (state === "offline") {
    own.push({ level: "alarm", title: `No connection to the mission for ${duration(age_s)}`, detail: `It may still be flying. ${last}` });
  } else if (state === "stalled") {
    const who = quiet.length ? `No answer from ${listed(quiet)}. ` : "";
    own.push({ level: "alarm", title: `Nothing has come from the mission for ${duration(age_s)}`, detail: who + last });
  } else if (quiet.length) {
    own.push({ level: "warning", title: `No answer from the ${listed(quiet)} node${quiet.length > 1 ? "s" : ""}`, detail: "" });
  }
  return [...own, ...(newest?.alerts ?? [])].sort((a, b) => LEVELS.indexOf(b.level) - LEVELS.indexOf(a.level));
}

const isAtTheEnd = () => ["replay", "ended"].includes(freshness().state) && app.frame === app.run.frames.at(-1);

/** Its level, its lead and the rest. */
function statusLine() {
  if (app.view === "compare") return [app.verdict.differences.length ? "warning" : "routine", `${app.verdict.headline}.`, app.verdict.differences.length ? "The conditions differed." : ""];
  const alerts = standingAlerts(), { run, frame } = app, { state } = freshness();
  if (frame && isAtTheEnd()) return endLine(alerts);
  if (alerts.length) {
    const [{ level, title, detail }] = alerts, more = alerts.length - 1;
    return [level, `${title}.`, more && !isStale() ? `And ${counted(more, "more alert")}.` : sentence(detail)];
  }
  if (state === "ended" && !frame) return ["warning", "The mission ended before it began.", run.problems.map(sentence).join(". ")];
  if (!frame) return ["routine", "Waiting for the mission to begin.", ""];
  if (state === "paused") return ["routine", `Looking back at ${timeText(frame.time_s)}.`, "The mission goes on, and has no alert now."];
  return ["ok", state === "live" ? "All is well." : `All was well at ${timeText(frame.time_s)}.`, `${groundedInBrief() || fleetInBrief()} ${sensorsInBrief()}`];
}

function endLine(alerts) {
  const { summary, problems, phase } = app.run, flown = duration(summary.slots * summary.slot_s);
  const isGrave = alerts.some(({ level }) => level === "alarm") || summary.ended === "failed" ||
    ["breach_slots", "separation_lost_slots", "uavs_unreturned"].some((key) => summary[key]);
  const how = { completed: "was completed", returned: "was called home", failed: "failed", interrupted: "was interrupted" };
  const lead = phase === "cut short" ? `The recording is cut short after ${flown}.` : `The mission ${how[summary.ended] ?? "ended early"} after ${flown}.`;
  const [first] = [...alerts.map(({ title }) => title), ...problems.filter((text) => !text.startsWith("the mission ")).map(sentence)];
  const isWell = !first && phase !== "cut short" && ["completed", "returned"].includes(summary.ended);
  const rest = (first?.length > LONGEST_STATUS ? first.split(": ")[0] : first) ?? (summary.ended_cause ? sentence(summary.ended_cause) : phase === "cut short" ? "" : "Nothing went wrong");
  return [isGrave ? "alarm" : isWell ? "ok" : "warning", lead, `${rest}${rest ? "." : ""} ${isWell ? sensorsInBrief() : ""}`];
}

function groundedInBrief() {
  const [why, until_s] = app.frame.grounded ?? [];
  return why && `The swarm is kept down${until_s ? ` until ${timeText(until_s)}` : ""}, since ${why}.`;
}

function fleetInBrief() {
  const { state } = app.frame.uavs, flying = state.filter((code) => STATES[code] !== "landed").length;
  if (!state.length) return "";
  if (!flying) return `${state.length > 1 ? "Every" : "The"} UAV is on the ground.`;
  return flying === state.length ? `${counted(flying, "UAV")} flying.` : `${flying} of ${state.length} UAVs flying.`;
}

function sensorsInBrief() {
  const rows = stalest(), unheard = rows.filter((row) => !row.isHeard);
  if (unheard.length) return `${unheard.length === 1 ? `${unheard[0].name} has` : `${unheard.length} of ${rows.length} sensors have`} not been heard yet.`;
  return rows.length ? `The stalest sensor is ${rows[0].name}, at ${duration(rows[0].age_s)}.` : "";
}

function showStatus() {
  const [level, lead, rest] = statusLine();
  byId("status-bar").dataset.level = level;
  document.body.classList.toggle("stale", isStale());
  document.title = `${{ alarm: "Alarm · ", warning: "Warning · " }[level] ?? ""}${app.run?.summary.scenario ?? "Starting"} · tcu_ros`;
  show("status", icon(level), h("span", h("b", lead), " ", rest.trim()));
  show("in-force", app.frame && app.view !== "compare" && ordersInForce());
  showOrderList();
  const gist = `${level} ${lead.replace(/[\d:]+( (s|min|h|d))?\b/g, "")}`.replace(/\s+/g, " "); // Not each second's count.
  if (app.spokenGist !== gist) show("spoken", lead);
  app.spokenGist = gist;
}

function showAlerts() {
  const alerts = standingAlerts(), problems = isAtTheEnd() ? app.run.problems : [];
  byId("alerts").hidden = !alerts.length && !problems.length;
  const shown = app.showsAllAlerts ? alerts : alerts.slice(0, MOST_ALERTS);
  show("alerts",
    alerts.length > 0 && [
      head("Alerts", h("span.count", `${alerts.length}`),
        alerts.length > MOST_ALERTS && button("link", "allAlerts", null, app.showsAllAlerts ? "Show fewer" : "Show all")),
      h("ul.alerts", shown.map(alertRow)),
    ],
    problems.length > 0 && [head("Over the whole mission"), h("ul.problems", { id: "problems" }, problems.map((text) => h("li", sentence(text))))]);
}

function alertRow({ level, title, detail, since_s, uav, sensors, kind }) {
  const about = [sentence(detail), isKnown(since_s) && `Since ${timeText(since_s)}`].filter(Boolean).join(" · ");
  const content = [icon(level), h("span", h("b", title), about && h("small", about))];
  const target = isKnown(uav) ? does("chooseUav", uav) : sensors?.length === 1 ? does("openSensor", sensors[0]) : sensors && does("listSensors", kind);
  return h(`li.${level}`, target ? h("button.row", { type: "button", ...target }, content) : h("div.row", content));
}

addActions({ allAlerts: () => (app.showsAllAlerts = !app.showsAllAlerts) });
