// The list of events, which filters. Choosing one shows its own moment.

const EVENT_FILTERS = [
  ["all", "All", () => true],
  ["trouble", "Alarms and warnings", ({ level }) => level !== "routine"],
  ["orders", "Orders", ({ kind }) => kind === "order"],
  ["flights", "Flights", ({ kind }) => ["sortie", "departure", "pad", "ferry", "UAV lost", "UAV back", "grounded"].includes(kind)],
  ["sensors", "Sensors", ({ kind, sensors }) => ["alert", "sensor given up", "site"].includes(kind) || sensors.length > 0],
  ["outages", "Lost updates", ({ kind }) => kind === "outage"],
];
const eventList = { filter: "all", page: 0 };

views.events = {
  title: "Events",
  draw() {
    const all = eventsOf(app.run), search = byId("event-search").value.trim().toLowerCase();
    const offered = EVENT_FILTERS.filter(([key, , test]) => key === "all" || key === eventList.filter || all.some(test));
    const [, , passes] = offered.find(([key]) => key === eventList.filter);
    const found = all.filter((event) => passes(event) && `${event.kind}\n${event.text}`.toLowerCase().includes(search)).reverse();
    const dropped = app.run.events_dropped;
    show("event-filters", choices("filterEvents", "Show", offered.map(([key, label, test]) => [key, `${label} ${all.filter(test).length}`]), eventList.filter),
      dropped > 0 && h("span.quiet", `${counted(dropped, "older event")} no longer kept`));
    const rows = paged("event-pages", "pageEvents", found, eventList.page, "event");
    show("events", rows.length ? rows.map(eventRow) : h("li.quiet", all.length ? "No event matches." : "Nothing has happened so far."));
    timeline.draw();
  },
};

function eventRow({ slot, kind, text, time_s, level }) {
  const isOfAName = kind === "alert" || kind === "sensor given up"; // It may begin with a sensor's name, which keeps its case.
  return h(`li.${level}.${slot === app.frame.slot && !app.following ? "chosen" : ""}`, { "data-key": `${slot} ${time_s} ${text}`, "data-slot": slot },
    h("button.row", { type: "button", ...does("openEvent", slot) },
      h("time", timeText(time_s)),
      h("span.kind", level !== "routine" && [icon(level), h("span.unseen", `${level}: `)], h("span", kind === "outage" ? "Lost update" : capital(kind))),
      h("span.text", isOfAName ? text : sentence(text))));
}

addActions({
  filterEvents: (filter) => Object.assign(eventList, { filter, page: 0 }),
  pageEvents(page) {
    eventList.page = page;
    scrollToTop("event-list");
  },
  openEvent(slot) {
    openMoment(slot, true);
    openView("overview");
  },
});

byId("event-search").oninput = () => actions.filterEvents(eventList.filter);
