// Several recordings side by side: the verdict first, then what it rests on.

const RUN_COLOURS = [BLUE, ORANGE, GREEN, PINK, INK, RED, SKY];
const lookOf = (i) => ({ colour: RUN_COLOURS[i % RUN_COLOURS.length], dash: Object.keys(DASHES)[Math.floor(i / RUN_COLOURS.length) % 3] });

views.compare = {
  title: "Compare",
  draw() {
    const { runs, verdict } = app, summaries = runs.map((run) => run.summary);
    showVerdict(verdict);
    const heads = h("thead", h("tr", h("th"), verdict.names.map((name, i) => h("th.number", { scope: "col" }, swatch(lookOf(i)), name))));
    const row = (name, cells) => h("tr", h("th", { scope: "row" }, name), cells);
    const table = (...rows) => h("div.scroll", { tabindex: 0 }, h("table.plain", heads.cloneNode(true), h("tbody", rows)));
    show("measures", head("Side by side", h("span.quiet", "Less is better, and the best is marked")), table(
      verdict.rows.map(({ name, values, best, is_grave: isGrave }) => row(capital(name), values.map((text, i) =>
        h(`td.number.${isGrave[i] ? "alarm" : best[i] ? "best" : ""}`, best[i] && !isGrave[i] && "✓ ", text)))),
      row("How it ended", runs.map(({ phase, summary }) => h("td.number", phase === "cut short" ? phase : (summary.ended ?? "n/a")))),
      row("Recording", runs.map((run, i) => h("td.number", button("link", "replayRun", i, run.label))))));
    show("compare-window", windowButtons(Math.max(...summaries.map(({ slots, slot_s }) => slots * slot_s))));
    this.charts ??= CHARTS.map(({ id, title }) => new Chart(byId("overlays"), `compared-${id}`, title));
    CHARTS.forEach(({ lines, unit, axis = FROM_ZERO }, i) => this.charts[i].draw(
      runs.map((run, r) => ({ of: lines(run)[0].of, ...lookOf(r), run, name: verdict.names[r] })), `${lines(runs[0])[0].name}, ${unit}`.replace("λ₂, ", ""), [], axis));
    show("summaries", head("The summaries' figures"), table(figuresOf(summaries).map((spec) => row(spec.name, summaries.map((summary) => figure("td.number", spec, summary))))));
  },
};

function showVerdict({ pairs, differences, names }) {
  const side = ({ name, against, leads }) => h("div", h("h3", swatch(lookOf(names.indexOf(name))), `Where ${name} beats ${against}`),
    leads.length ? h("ul.problems", leads.map((text) => h("li", capital(text)))) : h("p.quiet", "Nowhere."));
  const troubles = app.runs.flatMap((run, i) => [
    ...run.frames.at(-1).alerts.filter(({ level }) => level === "alarm").map(({ title }) => title), ...run.problems,
  ].map((text) => h("li", h("b", `${names[i]}: `), text)));
  show("verdict", head("Verdict"),
    differences.length > 0 && h("div.callout", { id: "differences" }, h("b", "These flights differ in more than their planners, so this does not rank the planners."),
      h("ul.problems", differences.slice(0, 8).map((text) => h("li", text)), differences.length > 8 && h("li", `and ${differences.length - 8} more`))),
    pairs.map((pair) => h("div.columns", pair.map(side))),
    troubles.length > 0 && [h("h3", "What went wrong"), h("ul.problems", troubles)],
    h("p.quiet", "Safety decides first, and then the estimation error. Each figure is of one flight; tcu study repeats flights over seeds, and gives confidence intervals."));
}

addActions({
  replayRun(index) {
    actions.openRun(index);
    openView("overview");
  },
});
