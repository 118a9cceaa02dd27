// The charts against time. Each is drawn when its data change; the slider only moves its cursor.

const MARGIN = { l: 46, r: 8, t: 4, b: 35 };

class Chart {
  /** `onPick` is told the slot that was clicked. */
  constructor(panel, id, onPick = () => {}) {
    this.key = element("div", { className: "key" });
    this.plot = element("div", { className: "plot", id });
    this.cursor = element("div", { className: "cursor", hidden: true });
    Object.assign(this.cursor.style, { top: `${MARGIN.t}px`, bottom: `${MARGIN.b}px` });
    panel.append(this.key, element("div", { className: "frame" }, this.plot, this.cursor));
    this.onPick = onPick;
  }

  static titled(parent, id, title, onPick) {
    return new Chart(parent.appendChild(element("section", {}, element("h2", {}, title))), id, onPick);
  }

  /** A line has a name, a style, a run, and `of`, which gives its value in a frame. */
  draw(lines, yaxis, under = []) {
    const isNew = !this.lines;
    this.lines = lines;
    this.values = lines.map(() => element("b"));
    this.key.replaceChildren(...lines.map((line, i) => element("span", {}, swatch(line), line.name, this.values[i])));
    const unit = (this.unit = timeUnit(lines.map((line) => line.run)));
    const traces = lines.map((line) => ({
      ...series(line.run, line.of, unit), name: plotText(line.name), line: lineStyle(line), hovertemplate: "%{y:.4~g}",
    }));
    const end = Math.max(...lines.map(({ run }) => lastTime(run))) / unit.seconds;
    const start = Math.min(...traces.map((trace) => trace.x[0]));
    const xaxis = axis(`mission time [${unit.name}]`, { range: [start, end], showgrid: false, ticks: "outside", ticklen: 3 });
    if (yaxis.type === "log") yaxis.range = wholeDecades(traces.flatMap((trace) => trace.y));
    const layout = { xaxis, yaxis: { ...yaxis, fixedrange: true }, margin: { ...MARGIN }, hovermode: "x" };
    draw(this.plot, [...under, ...traces], { ...layout, uirevision: lines[0].run.label ?? "live" });
    if (isNew) {
      this.plot.on("plotly_relayout", () => this.placeCursor());
      this.plot.on("plotly_click", ({ points }) => this.onPick(Math.round(points[0].x * this.unit.seconds / this.lines[0].run.site.slot_s)));
    }
  }

  point(frame) {
    this.lines.forEach((line, i) => (this.values[i].textContent = (line.show ?? significant)(line.of(frame))));
    this.time = frame.slot * this.lines[0].run.site.slot_s / this.unit.seconds;
    this.placeCursor();
  }

  placeCursor() {
    const [start, end] = this.plot.layout.xaxis.range;
    const share = (this.time - start) / (end - start);
    this.cursor.hidden = !(share >= 0 && share <= 1);
    this.cursor.style.left = `calc(${MARGIN.l}px + ${share} * (100% - ${MARGIN.l + MARGIN.r}px))`;
  }
}

const timeUnit = (runs) =>
  runs.some(({ site }) => site.slots * site.slot_s > 7200) ? { name: "h", seconds: 3600 } : { name: "s", seconds: 1 };

const series = (run, of, unit = timeUnit([run])) =>
  ({ mode: "lines", x: run.frames.map((f) => f.slot * run.site.slot_s / unit.seconds), y: run.frames.map(of) });

/** A lone UAV has no links, and its λ₂ of 0 breaks no floor. */
const connectivity = (frame) => (frame.uavs.state.filter((state) => state === 0).length > 1 ? frame.lambda2 : null);

/** A short live mission has its whole length on the axis from the start, so that the axis stays still. */
function lastTime({ site, frames, phase }) {
  const last = phase === "live" && site.slots <= 200 ? site.slots - 1 : frames.at(-1).slot;
  return Math.max(last, frames[0].slot + 1) * site.slot_s;
}

function wholeDecades(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10).sort((a, b) => a - b);
  return [Math.floor(logs[0] ?? 0) - 0.1, Math.ceil(logs.at(-1) ?? 1) + 0.1];
}

const kilo = (value) => (value === null ? null : value / 1e3);
const fromZero = (title) => axis(title, { rangemode: "tozero" });
const AXES = {
  mse: () => fromZero("MSE [source unit²]"),
  aoi: () => fromZero("age [slots]"),
  lambda2: () => fromZero("λ₂ [dimensionless]"),
  energy: () => fromZero("energy [kJ]"),
  planning: () => axis("time [ms]", { type: "log", dtick: 1, exponentformat: "none" }),
};
const TITLES = {
  mse: "Estimation error",
  aoi: "Age of information",
  lambda2: "Connectivity",
  energy: "Energy left",
  planning: "Planning time",
};

function linesOf({ site, summary }) {
  const limit = { colour: RED, dash: "dash", width: 1.4 };
  return {
    mse: [
      { name: "MSE", colour: BLUE, of: (f) => f.mse },
      { name: "measured", colour: GREY, width: 1, dash: "dot", of: (f) => f.measured_mse },
      { name: "bound", ...limit, of: () => summary.mse_lower_bound, show: () => "" },
    ],
    aoi: [
      { name: "mean", colour: BLUE, of: (f) => f.mean_aoi },
      { name: "oldest", colour: GREY, width: 1.2, dash: "dot", of: (f) => f.peak_aoi, show: String },
    ],
    lambda2: [
      { name: "λ₂", colour: BLUE, of: connectivity },
      { name: "floor", ...limit, of: () => site.lambda_min },
    ],
    energy: [
      { name: "lowest UAV", colour: BLUE, of: (f) => kilo(f.min_energy_j) },
      { name: "mean", colour: GREY, width: 1.2, dash: "dot", of: (f) => kilo(f.mean_energy_j) },
    ],
    planning: [
      { name: "plan", colour: BLUE, of: (f) => f.plan_ms },
      { name: site.paced ? "deadline" : "real-time deadline", ...limit, of: () => site.deadline_ms },
    ],
  };
}

class MissionCharts {
  constructor(onPick) {
    this.charts = Object.keys(TITLES).map((id) => Chart.titled(byId("charts"), id, TITLES[id], onPick));
    this.signal = new Chart(byId("signal-panel"), "signal", onPick);
  }

  draw(run) {
    const lines = linesOf(run);
    for (const chart of this.charts) {
      chart.draw(lines[chart.plot.id].map((line) => ({ ...line, run })), AXES[chart.plot.id]());
    }
  }

  drawSignal(run, cluster) {
    const estimate = (f) => f.clusters.estimate[cluster];
    const spread = (f) => 2 * Math.sqrt(f.clusters.mse[cluster]);
    const band = { colour: "rgba(86, 180, 233, 0.35)", width: 8 };
    const edge = (sign) => ({ ...series(run, (f) => (estimate(f) === null ? null : estimate(f) + sign * spread(f))), line: { width: 0 }, hoverinfo: "skip" });
    const lines = [
      { name: "truth", colour: INK, width: 1.2, dash: "dot", run, of: (f) => f.clusters.truth[cluster] },
      { name: "estimate", colour: BLUE, run, of: estimate },
    ];
    const under = [edge(-1), { ...edge(1), fill: "tonexty", fillcolor: band.colour }];
    this.signal.draw(lines, axis("value [source unit]"), under);
    this.signal.key.append(element("span", {}, swatch(band), "±2σ"));
  }

  point(frame) {
    for (const chart of [...this.charts, this.signal]) chart.point(frame);
  }
}
