// Charts against time. Their library is large, so it is run only when the first one is shown.

const MARGIN = { l: 54, r: 12, t: 6, b: 24 }, DASHES = { solid: "solid", dash: "5px,3px", dot: "2px,2px" };
const DOUBLE_CLICK_MS = 400, REST_RATIO = 4;
const WINDOWS = [[60, "1 min"], [600, "10 min"], [3600, "1 h"], [21600, "6 h"], [86400, "24 h"]];

/** What all charts share. `window` is null for all the time, a number of seconds up to the moment on show, or two times. */
const charting = { library: null, problem: "", window: null, showsPeaks: false, restUntil: 0 };

/** The live page fetches it early, since its server ends with the mission. */
function fetchChartLibrary() {
  return (charting.text ??= fetch("charts.js").then((response) => response.text()));
}

function hasChartLibrary() {
  charting.library ??= (async () => {
    await app.unpacking;
    await new Promise((resume) => setTimeout(resume)); // The rest of the view is painted first.
    const text = byId("chart-library").textContent || (await fetchChartLibrary());
    document.head.append(h("script", text));
  })().catch(() => (charting.problem = "The charts cannot be loaded, since the mission's page has stopped.")).then(redraw);
  return "Plotly" in window;
}

const plotText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function swatch({ colour, dash = "solid", width = 2, isDots }) {
  const style = `border-top: ${Math.max(width, 2)}px ${{ solid: "solid", dash: "dashed", dot: "dotted" }[dash]} ${colour}`;
  return isDots ? h("span.swatch.dots", { style: `background: ${colour}` }) : h("span.swatch", { style });
}

/** The buttons that choose the charts' stretch of time. */
function windowButtons(whole_s) {
  const { window } = charting, offered = WINDOWS.filter(([span_s]) => span_s < whole_s || span_s === window);
  return [
    choices("chartWindow", "Time shown", [...offered.slice(-3), [null, "All"]], window),
    Array.isArray(window) ? h("span.quiet", { id: "zoomed" }, `Zoomed to ${duration(window[1] - window[0])}; double-click a chart to see all`)
      : h("span.quiet.mouse-only", "Drag across a chart to zoom"),
  ];
}

/** A range that shows the bulk of the values, if a few lie so far out that they would flatten the rest. */
function bulkRange(columns) {
  const sorted = columns.map((values) => Float64Array.from(values.filter(isKnown)).sort()).filter((values) => values.length);
  const ranges = sorted.map((values) => {
    const at = (share) => values[Math.floor(share * (values.length - 1))], reach = Math.max(5 * (at(0.75) - at(0.25)), 0);
    const bulk = reach ? values.filter((value) => value >= at(0.25) - reach && value <= at(0.75) + reach) : values;
    return [bulk[0], bulk.at(-1), values[0], values.at(-1)];
  });
  const [low, high, least, most] = [0, 1, 2, 3].map((i) => Math[i % 2 ? "max" : "min"](...ranges.map((range) => range[i])));
  return high > low && most - least > 4 * (high - low) ? { low, high, peak: most - high > low - least ? most : least } : null;
}

class Chart {
  constructor(parent, id, title, isCard = true) {
    Object.assign(this, { title, head: h("div.head"), key: h("div.key"), plot: h("div.plot", { id }), note: h("p.quiet"), cursor: h("div.cursor", { hidden: true }) });
    Object.assign(this.cursor.style, { top: `${MARGIN.t}px`, bottom: `${MARGIN.b}px` });
    parent.append(h(isCard ? "section.card.chart" : "div.chart", this.head, this.key, h("div.frame", this.note, this.plot, this.cursor)));
    this.hasOwnButtons = !isCard;
  }

  /** A line has a name, a style, a run, and either `of`, which gives its value in a frame, or `x` and `y`.
   * It is drawn again only if its data, its size or `inputs` have changed. */
  draw(lines, unit, inputs = [], axis = {}) {
    const isComparing = app.view === "compare", { run } = lines[0];
    Object.assign(this, { lines, clock: isComparing ? new Clock(false) : clockOf(run), isComparing });
    this.timeOf = isComparing ? (frame, { site }) => frame.slot * site.slot_s : (frame) => frame.time_s;
    const whole = this.whole(), range = this.range(whole), frame = this.plot.parentNode;
    const state = [...inputs, ...range, run, run.frames.at(-1), frame.clientWidth, frame.clientHeight, charting.showsPeaks];
    const isReady = hasChartLibrary(), isChanged = state.some((part, i) => part !== this.state?.[i]);
    show(this.note, !isReady && (charting.problem || "Loading the chart…"));
    if (isReady && isChanged) this.plotLines(range, axis);
    if (isReady) this.state = state;
    const peak = this.bulk && button("link", "chartPeaks", null, charting.showsPeaks ? "Leave out the peak" : `Peak of ${significant(this.bulk.peak)} is off the scale`);
    show(this.head, h("h2", this.title), unit && h("span.quiet", unit), peak, this.hasOwnButtons && h("div.buttons", windowButtons(whole[1] - whole[0])[0]));
    const value = (line) => !isComparing && !this.hasOwnButtons && h("b", significant(line.of(app.frame)));
    show(this.key, lines.map((line) => h("span", swatch(line), line.name, value(line))));
    const share = (app.frame.time_s - range[0]) / (range[1] - range[0]);
    this.cursor.hidden = isComparing || !isReady || app.following || !(share >= 0 && share <= 1);
    this.cursor.style.left = `calc(${MARGIN.l}px + ${share} * (100% - ${MARGIN.l + MARGIN.r}px))`;
  }

  whole() {
    const ends = this.lines.flatMap(({ run, x }) => (x ? [x[0], x.at(-1)] : [run.frames[0], run.frames.at(-1)].map((frame) => this.timeOf(frame, run)))).filter(isKnown);
    return [Math.min(...ends), Math.max(...ends, Math.min(...ends) + 1)];
  }

  range([first, last]) {
    const { window } = charting;
    if (typeof window !== "number") return window ?? [first, last];
    const end = this.isComparing ? last : Math.min(Math.max(Math.ceil(app.frame.time_s / (window / 2)) * (window / 2), first + window), last);
    return [end - window, end];
  }

  traces({ run, x, of, y, upper, name, colour, dash = "solid", width = 1.6, isDots }, [from, to]) {
    const all = x ?? run.frames.map((frame) => this.timeOf(frame, run));
    const [first, end] = [Math.max(all.findIndex((time_s) => time_s >= from) - 1, 0), all.findLastIndex((time_s) => time_s <= to) + 2];
    const values = (read) => run.frames.slice(first, end).map(read), common = { x: all.slice(first, end), name: plotText(name), mode: "lines" };
    if (upper) {
      const edge = { ...common, line: { width: 0 }, hoverinfo: "skip" };
      return [{ ...edge, y: values(of) }, { ...edge, y: values(upper), fill: "tonexty", fillcolor: colour }];
    }
    const look = isDots ? { mode: "markers", marker: { color: colour, size: end - first > 200 ? 3 : 6 } } : { line: { color: colour, dash: DASHES[dash], width } };
    const times = common.x.map((time_s) => this.timeLabel(time_s));
    return [{ ...common, y: y?.slice(first, end) ?? values(of), ...look, text: times, hovertemplate: "%{y:.7~g} at %{text}<extra></extra>" }];
  }

  timeLabel(time_s) {
    const labels = (this.clock.labels ??= new Map());
    if (labels.size > 20000) labels.clear();
    return labels.get(time_s) ?? labels.set(time_s, this.clock.time(time_s)).get(time_s);
  }

  plotLines(range, axis) {
    const { plot } = this, isNew = !plot.data, traces = this.lines.flatMap((line) => this.traces(line, range));
    const size = { width: plot.parentNode.clientWidth, height: plot.parentNode.clientHeight }, ticks = this.clock.ticks(...range, size.width / 95);
    const yaxis = { gridcolor: GRID, zeroline: false, fixedrange: true, nticks: 6, exponentformat: "e", ...axis };
    this.bulk = axis.type === "log" ? null : bulkRange(traces.map((trace) => trace.y));
    if (this.bulk && !charting.showsPeaks) {
      const { low, high } = this.bulk, room = 0.08 * (high - low);
      yaxis.range = [axis.rangemode === "tozero" ? 0 : low - room, high + room];
    }
    const isTouch = matchMedia("(pointer: coarse)").matches; // A swipe then scrolls the page.
    Plotly.react(plot, traces, {
      ...size, yaxis, margin: { ...MARGIN }, showlegend: false, hovermode: "closest", dragmode: isTouch ? false : "zoom",
      font: { family: FONT, size: 11, color: "#566270" },
      xaxis: { range: [...range], tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, label]) => label), tickangle: 0, showgrid: false, zeroline: false, linecolor: "#c3cad3", ticks: "outside", ticklen: 3 },
    }, { displayModeBar: false, showTips: false, doubleClick: false, showAxisDragHandles: false, doubleClickDelay: DOUBLE_CLICK_MS });
    if (isNew) this.listen();
  }

  /** A click waits to see that it is not half of a double click. */
  listen() {
    this.plot.on("plotly_relayout", (change) => "xaxis.range[0]" in change && actions.chartWindow([change["xaxis.range[0]"], change["xaxis.range[1]"]]));
    this.plot.on("plotly_click", ({ points: [{ x }], event }) => {
      clearTimeout(this.click);
      if (this.isComparing || event.detail > 1 || matchMedia("(pointer: coarse)").matches) return;
      const { frames } = app.run, frame = frames.findLast(({ time_s }) => time_s <= x) ?? frames[0];
      this.click = setTimeout(() => openMoment(frame.slot, false), DOUBLE_CLICK_MS + 50);
    });
    this.plot.addEventListener("mousedown", ({ detail }) => {
      if (detail < 2) return;
      clearTimeout(this.click);
      actions.chartWindow(null);
    }, true);
  }
}

addActions({
  chartWindow: (window) => (charting.window = window),
  chartPeaks: () => (charting.showsPeaks = !charting.showsPeaks),
});
