// The researchers' view: the summary's figures, the charts, and the plan of the moment on show.

const places = (count) => (value) => fixed(value, count);
const fourDigits = (value) => significant(value, 4);
const FIGURES = [
  { key: "mse_whole", name: "MSE", show: fourDigits },
  { key: "measured_mse_whole", name: "Measured MSE", show: fourDigits, isOptional: true },
  { key: "prediction_mse", name: "MSE of predictions", show: fourDigits, isOptional: true },
  { key: "mse", name: "MSE, second half", show: fourDigits },
  { key: "mse_lower_bound", name: "Lower bound", show: fourDigits },
  { key: "mean_aoi_whole", name: "Mean age [slots]", show: places(2) },
  { key: "peak_aoi_whole", name: "Peak age [slots]", show: String },
  { key: "never_heard", name: "Never heard", show: String },
  { key: "success_rate", name: "Success rate", show: places(3), ofUavs: true, ofPolls: true },
  { key: "outages", name: "Outages", show: String, ofUavs: true, ofPolls: true },
  { key: "frames_sent", name: "Frames sent", show: (count) => `${count ?? "n/a"}`, isOptional: true },
  { key: "frames_heard", name: "Frames heard", show: (count) => `${count ?? "n/a"}`, isOptional: true },
  { key: "mean_lambda2", name: "Mean λ₂", show: places(2), ofUavs: true },
  { key: "min_separation_m", name: "Least separation [m]", show: places(1), ofUavs: true },
  { key: "plan_ms_median", name: "Median plan [ms]", show: places(1), ofUavs: true },
  { key: "deadline_misses", name: "Late plans", show: String, warns: true },
  { key: "fallbacks", name: "Fallbacks", show: String, warns: true, ofUavs: true },
  { key: "bailouts", name: "Bailouts", show: String, warns: true, ofUavs: true },
];
const figuresOf = (summaries) => FIGURES.filter(({ key, isOptional, ofUavs, ofPolls }) =>
  summaries.some((summary) => !(isOptional && !isKnown(summary[key])) && !(ofUavs && !summary.uavs) && !(ofPolls && isKnown(summary.frames_heard))));
const figure = (tag, { key, show: text, warns }, summary) =>
  h(`${tag}.${warns && summary[key] > 0 ? "warning" : ""}`, { "data-figure": key }, text(summary[key] ?? null));

/** A lone UAV has no links, and its λ₂ of 0 breaks no floor. */
const connectivity = (frame) => (frame.uavs.state.filter((state) => state === 0).length > 1 ? frame.lambda2 : null);
const batteries = (frame) => frame.fleet.map((row) => row.battery);
const FROM_ZERO = { rangemode: "tozero" }, LIMIT = { colour: RED, dash: "dash", width: 1.2 }, SECOND = { colour: GREY, dash: "dot", width: 1.2 };

/** The first line of each is the one that a comparison overlays. */
const CHARTS = [
  { id: "mse", title: "Estimation error", unit: "weighted MSE", lines: ({ summary }) => [
    { name: "predicted", of: (f) => f.mse },
    isKnown(summary.measured_mse_whole) && { name: "measured", ...SECOND, of: (f) => f.measured_mse },
    { name: "bound", ...LIMIT, of: () => summary.mse_lower_bound },
  ] },
  { id: "aoi", title: "Age of information", unit: "s", lines: ({ site }) => [
    { name: "mean", of: (f) => f.mean_aoi * site.slot_s },
    { name: "oldest", ...SECOND, of: (f) => f.peak_aoi * site.slot_s },
  ] },
  { id: "energy", title: "Battery", unit: "%", leastUavs: 1, lines: () => [
    { name: "lowest", of: (f) => (f.fleet.length ? Math.min(...batteries(f)) : null) },
    { name: "mean", ...SECOND, of: (f) => batteries(f).reduce((a, b) => a + b, 0) / f.fleet.length },
  ] },
  { id: "lambda2", title: "Connectivity", unit: "λ₂", leastUavs: 2, lines: ({ site }) => [
    { name: "λ₂", of: connectivity },
    { name: "floor", ...LIMIT, of: () => site.lambda_min },
  ] },
  { id: "planning", title: "Planning time", unit: "ms", leastUavs: 1, axis: { type: "log", dtick: 1, exponentformat: "none" }, lines: ({ site }) => [
    { name: "plan", of: (f) => f.plan_ms },
    { name: site.paced ? "deadline" : "real-time deadline", ...LIMIT, of: () => site.deadline_ms },
  ] },
];
const MOST_PRIORITIES = 15, MOST_UPLINKS = 100;

views.research = {
  title: "Research",
  draw() {
    const { run } = app, { summary, site, frames, stride = 1 } = run;
    const about = [summary.planner, `seed ${summary.seed}`, counted(summary.uavs, "UAV"), counted(summary.clusters, "sensor"), `${counted(summary.slots, "slot")} of ${site.slot_s} s`];
    show("figures", head(["replay", "ended"].includes(run.phase) ? "The whole mission" : "The mission so far", h("span.quiet", { id: "about" }, about.join(" · "))),
      h("dl.figures", figuresOf([summary]).map((spec) => h("div", h("dt", spec.name), figure("dd", spec, summary)))));
    const kept = stride > 1 ? `One slot in ${stride} is drawn, and those of events.` : frames[0].slot ? `The latest ${counted(frames.length, "slot")} are kept.` : "";
    show("research-window", windowButtons(frames.at(-1).time_s - frames[0].time_s), h("span.quiet", kept));
    this.charts ??= CHARTS.map(({ id, title }) => new Chart(byId("charts"), id, title));
    CHARTS.forEach(({ lines, unit, leastUavs = 0, axis = FROM_ZERO }, i) => {
      if ((this.charts[i].plot.closest("section").hidden = site.uavs < leastUavs)) return;
      this.charts[i].draw(lines(run).filter(Boolean).map((line) => ({ colour: BLUE, ...line, run })), unit, [], axis);
    });
    if (!(byId("decision").hidden = !site.uavs)) showDecision();
  },
};

function plainTable(id, titles, rows) {
  const cell = (tag) => (text, i) => h(`${tag}.${i ? "number" : ""}`, text);
  return h("div.scroll", { tabindex: 0 }, h("table.plain", { id }, h("thead", h("tr", titles.map(cell("th")))), h("tbody", rows.map((cells) => h("tr", cells.map(cell("td")))))));
}

function showDecision() {
  const { frame } = app, { priority, age } = frame.clusters, { names } = layoutOf(app.run, frame);
  const servedBy = new Map(frame.updates.map(([uav, k]) => [k, `uav${uav}`]));
  const first = [...priority.keys()].sort((a, b) => priority[b] - priority[a]).slice(0, MOST_PRIORITIES);
  const uplinks = frame.updates.toSorted((a, b) => a[0] - b[0]).slice(0, MOST_UPLINKS).map(([uav, k, outcome, margin_db, power_w, air_s]) =>
    [`${names[k]} → uav${uav}`, fixed(margin_db, 1), significant(power_w * 1e3), significant(air_s * 1e3), OUTCOMES[outcome] ?? "not known"]);
  show("decision",
    head(`The plan at ${timeText(frame.time_s)}`, h("span.quiet", `slot ${frame.slot} · planned by ${frame.planner} · connected with probability ≥ ${fixed(frame.certified_probability, 3)}`)),
    h("div.columns",
      h("div", h("h3", "The highest priorities"),
        plainTable("priorities", ["Sensor", "Age [slots]", "Priority", "Served by"], first.map((k) => [names[k], `${age[k]}`, significant(priority[k]), servedBy.get(k) ?? ""]))),
      h("div", h("h3", frame.updates.length > MOST_UPLINKS ? `The first ${MOST_UPLINKS} of ${frame.updates.length} uplinks` : "Uplinks"),
        uplinks.length ? plainTable("links", ["Link", "Margin [dB]", "Power [mW]", "Window [ms]", "Outcome"], uplinks) : h("p.quiet", "None. The view of the sensors says why each waits."),
        frame.notes.length > 0 && [h("h3", "Repaired or refused"), h("ul.problems", { id: "notes" }, frame.notes.map((note) => h("li", note)))])));
}
