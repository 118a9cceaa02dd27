// What each order asks, and what it will do. `read` makes the order from the form's values, or throws
// what is wrong with them. `take` fills in the places that were chosen on the map.

const field = (label, name, attributes = {}) => h("label", label, h("input", { name, autocomplete: "off", ...attributes }));
const numberField = (label, name, value, attributes = {}) => field(label, name, { type: "number", step: "any", required: true, value, ...attributes });

const placeFields = (east, north) => h("div.pair", numberField("East [m]", "east", east), numberField("North [m]", "north", north),
  button("", "startPicking", 1, "On the map", { id: "pick" }));
const takePlace = ([[east, north]], fields) => ([fields.east.value, fields.north.value] = [east, north]);

function forUavs(kind, uav, verb, effect, more = {}) {
  const who = isKnown(uav) ? `uav${uav}` : "all UAVs";
  return { title: `${verb} ${who}?`, effect, confirm: `${verb} ${who}`, read: () => ({ kind, uavs: isKnown(uav) ? [uav] : [] }), ...more };
}

function switched(k, enabled, effect) {
  const name = presentLayout().names[k], confirm = `Switch ${enabled ? "on" : "off"}`;
  return { title: `${confirm} ${name}?`, effect, confirm, read: () => ({ kind: "set_sensor", name, enabled: [enabled] }) };
}

function readCorners(text) {
  const lines = text.split("\n").map((each) => each.trim()).filter(Boolean);
  if (lines.length < 3) throw new Error("a zone needs at least three corners");
  return lines.flatMap((each) => {
    const corner = each.split(/\s*[,;]\s*|\s+/).map((part) => (part ? +part : NaN));
    if (corner.length !== 2 || !corner.every(Number.isFinite)) throw new Error(`“${each}” is no corner; give east and north, such as 250, -40.5`);
    return corner;
  });
}

const ORDER_FORMS = {
  token: () => ({
    title: "This page is read-only", confirm: "Allow orders",
    effect: "The launch printed an address that ends in a token. Open that address, or paste it here.",
    fields: field("The token, or the whole address", "token", { required: true, autocapitalize: "off", spellcheck: "false" }),
    read({ token }) {
      const [, found] = /(?:^|token=)([\w-]+)$/.exec(token.trim()) ?? [];
      if (!found) throw new Error("there is no token in that");
      return { token: found };
    },
  }),
  hold: ({ uav }) => forUavs("hold", uav, "Hold", "A UAV on hold keeps its place, and still hears the sensors in its range. A low battery still brings it home."),
  land: ({ uav }) => forUavs("land", uav, "Land", "A UAV flies home, lands, and waits on its stand until you resume it. A ferry that is out of contact finishes its route first."),
  resume: ({ uav }) => forUavs("resume", uav, "Resume", "This ends a hold or a landing. A UAV on its stand may take off at once, so see that nobody is near it."),
  return_home: ({ uav }) => forUavs("return_home", uav, "Retire", isKnown(uav)
    ? "It flies home, and does not fly again in this mission. This cannot be undone."
    : "They fly home, and the mission ends when all have landed. This cannot be undone; to fly again later, land them instead.", { isGrave: true }),
  switch_off: ({ k }) => switched(k, false, "Nobody visits it, and it raises no alert, until you switch it on again."),
  switch_on: ({ k }) => switched(k, true, "It is visited again, and counts in the ages and the alerts."),
  add_sensor: () => ({
    title: "Add a sensor", confirm: "Add it", take: takePlace,
    effect: "Its place is counted from the ground station. The larger its weight, the more its freshness counts.",
    fields: [field("Name", "name", { required: true, maxlength: 200 }), placeFields(), numberField("Weight", "weight", 1, { min: 0 }),
      app.frame.clusters.reading_s && field("Its id at the receiver, if that is not its name", "device", { maxlength: 200 })],
    read: ({ name, east, north, weight, device = "" }) =>
      ({ kind: "add_sensor", name: name.trim(), position_m: [+east, +north], weight: [+weight], device: device.trim() }),
  }),
  set_sensor({ k }) {
    const layout = presentLayout(), name = layout.names[k], before = [layout.east_m[k], layout.north_m[k], layout.weight[k]];
    return {
      title: `Change ${name}`, confirm: "Change it", take: takePlace,
      effect: "Its place is counted from the ground station. The larger its weight, the more its freshness counts.",
      fields: [placeFields(...before), numberField("Weight", "weight", before[2], { min: 0 })],
      read({ east, north, weight }) {
        const [isMoved, isWeighed] = [+east !== before[0] || +north !== before[1], +weight !== before[2]];
        if (!isMoved && !isWeighed) throw new Error("nothing is changed");
        return { kind: "set_sensor", name, position_m: isMoved ? [+east, +north] : [], weight: isWeighed ? [+weight] : [] };
      },
    };
  },
  add_no_fly: () => ({
    title: "Add a no-fly zone", confirm: "Add the zone",
    effect: "A UAV inside it leaves by the shortest way, and none enters it until you lift it.",
    fields: [field("Name, if you like", "name", { maxlength: 200 }),
      h("label", "Corners, one a line: metres east and north of the ground station", h("textarea", { name: "corners", rows: 4, required: true, placeholder: "250, -40" })),
      h("div", button("", "startPicking", 1000, "Draw it on the map", { id: "pick" }))],
    take: (points, { corners }) => (corners.value = points.map((point) => point.join(", ")).join("\n")),
    read: ({ name, corners }) => ({ kind: "add_no_fly", name: name.trim(), corners_m: readCorners(corners) }),
  }),
  lift_no_fly: ({ name }) => ({
    title: `Lift the zone ${name}?`, confirm: "Lift it", effect: "The UAVs may fly there again at once.", read: () => ({ kind: "lift_no_fly", name }),
  }),
  report_wind: () => ({
    title: "Report the wind", confirm: "Report it",
    effect: `The swarm lands if it is over ${app.run.site.max_wind_mps} m/s, and takes off again some time after a report that is not.`,
    fields: numberField("Speed [m/s]", "speed", null, { min: 0 }),
    read: ({ speed }) => ({ kind: "report_wind", wind_mps: +speed }),
  }),
};
