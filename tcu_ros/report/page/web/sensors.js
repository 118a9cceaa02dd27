// The table of sensors, which sorts and filters.

const SENSOR_COLUMNS = [
  { key: "name", title: "Sensor" },
  { key: "reading", title: "Last reading", isNumber: true },
  { key: "estimate", title: "Estimate", isNumber: true },
  { key: "age_s", title: "Age", isNumber: true },
  { key: "next_s", title: "Next visit", isNumber: true },
  { key: "wait", title: "Why it waits" },
];
const table = { sort: "name", isDescending: false, filter: "all", page: 0 };

views.sensors = {
  title: "Sensors",
  draw() {
    const all = sensorRows(), filters = sensorFilters(all), search = byId("sensor-search").value.trim().toLowerCase();
    const [filter, , passes] = filters.find(([key]) => key === table.filter) ?? filters[0];
    const found = all.filter((row) => passes(row) && `${row.name}\n${row.wait}\n${row.alerts}`.toLowerCase().includes(search));
    show("sensor-filters",
      choices("filterSensors", "Show", filters.map(([key, label, test]) => [key, `${label} ${all.filter(test).length}`]), filter),
      h("div.buttons", h("span.narrow-only", menu("sortSensors", "Sort by", SENSOR_COLUMNS.map(({ key, title }) => [key, `By ${title.toLowerCase()}`]), table.sort)),
        button("", "saveSensors", null, "Save as CSV"), orderButton("", "add_sensor", {}, "Add a sensor")));
    const rows = paged("sensor-pages", "pageSensors", found.sort(inTableOrder), table.page, "sensor");
    show("sensors", h("thead", h("tr", SENSOR_COLUMNS.map(columnHead))),
      h("tbody", rows.length ? rows.map(sensorRow) : h("tr", h("td.quiet", { colspan: 6 }, "No sensor matches."))));
    showSensorPanel();
  },
};

/** Each is a key, a label and a test. Only those that some sensor passes are offered. */
function sensorFilters(rows) {
  const kinds = [...new Set(rows.flatMap((row) => row.alerts))].sort();
  return [
    ["all", "All", () => true],
    ...kinds.map((kind) => [kind, capital(kind), (row) => row.alerts.includes(kind)]),
    ["unheard", "Not heard", (row) => !row.isHeard && !row.isOff],
    ["off", "Switched off", (row) => row.isOff],
  ].filter(([, , test]) => rows.some(test));
}

/** What is not known comes last, except that a sensor that was never heard is the oldest. */
function inTableOrder(a, b) {
  const { sort, isDescending } = table, [x, y] = [a, b].map((row) => row[sort] ?? (sort === "age_s" ? 1e18 : null));
  if (x === null || y === null) return (x === null) - (y === null) || byName(a.name, b.name);
  return (typeof x === "string" ? byName(x, y) : x - y) * (isDescending ? -1 : 1) || byName(a.name, b.name);
}

function columnHead({ key, title, isNumber }) {
  const order = key !== table.sort ? undefined : table.isDescending ? "descending" : "ascending";
  return h(`th.${isNumber ? "number" : ""}`, { scope: "col", "aria-sort": order }, button("", "sortSensors", key, title));
}

function nextVisitTexts({ next_s, isOff }) {
  if (isOff) return ["None", ""];
  if (!isKnown(next_s)) return ["Not known", ""];
  return next_s < 1 ? ["Now", ""] : [`in ${duration(next_s)}`, timeText(app.frame.time_s + next_s)];
}

const badges = (row) => [...row.alerts.map((kind) => h("span.badge.warning", kind)), row.isOff && h("span.badge", "off")];

function sensorRow(row) {
  const cell = (column, [main, small], isQuiet) =>
    h(`td.number.${isQuiet ? "quiet" : ""}`, { "data-title": SENSOR_COLUMNS[column].title }, h("span", main), small && h("small", small));
  return h(`tr.${row.k === app.sensor ? "chosen" : ""}`, { "data-key": row.k, ...does("openSensor", row.k) },
    h("th", { scope: "row" }, h("button.name", { type: "button" }, row.name), badges(row)),
    cell(1, [readingText(row), row.isHeard && timeText(row.read_s)], !row.isHeard),
    cell(2, estimateTexts(row), !isKnown(row.estimate)),
    cell(3, [row.isHeard ? duration(row.age_s) : "–"], !row.isHeard),
    cell(4, nextVisitTexts(row), !isKnown(row.next_s)),
    h("td.why", row.wait, row.note && h("small.warning", capital(row.note))));
}

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function saveSensors() {
  const clock = clockOf(app.run), time = (time_s) => (!isKnown(time_s) ? "" : clock.isCalendar ? new Date(time_s * 1e3).toISOString() : time_s);
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"` : (value ?? ""));
  const rows = [...sensorRows()].sort(inTableOrder).map((row) =>
    [row.name, row.reading, row.unit, time(row.read_s), row.estimate, Math.sqrt(row.mse), row.age_s, row.next_s, row.wait, row.alerts.join(" "), !row.isReal]);
  const columns = ["name", "reading", "unit", clock.isCalendar ? "time" : "time_s", "estimate", "sd", "age_s", "next_visit_s", "why_it_waits", "alerts", "simulated"];
  const text = [columns, ...rows].map((row) => row.map(cell).join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  h("a", { href, download: "sensors.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60e3);
}

addActions({
  saveSensors,
  sortSensors(sort) {
    Object.assign(table, { sort, isDescending: sort === table.sort ? !table.isDescending : sort === "age_s", page: 0 });
  },
  filterSensors: (filter) => Object.assign(table, { filter, page: 0 }),
  pageSensors(page) {
    table.page = page;
    scrollToTop("sensor-list");
  },
  listSensors(filter) {
    byId("sensor-search").value = "";
    Object.assign(table, { filter, page: 0 });
    app.sensor = null;
    openView("sensors");
  },
});

function scrollToTop(id) {
  byId(id).querySelector(".scroll").scrollTop = 0;
  byId(id).scrollIntoView({ block: "nearest" });
}

byId("sensor-search").oninput = () => actions.filterSensors(table.filter);
