// Every symbol of the map, from the lowest to the topmost. The map and its key both draw from this table.

function trace(pen, points, isClosed) {
  points.forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  if (isClosed) pen.closePath();
}

function outline(pen, colour, width, dash = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round", lineCap: "round" }).setLineDash(dash);
  pen.stroke();
}

function fill(pen, colour) {
  pen.fillStyle = colour;
  pen.fill("evenodd");
}

/** Its items are paths. Over imagery a pale edge keeps it visible. */
const line = (label, colour, width, dash) => ({
  label, isPath: true, sample: [[[2, 11], [26, 11]]],
  draw(pen, paths, { hasImagery }) {
    pen.beginPath();
    for (const path of paths) trace(pen, path);
    if (hasImagery) outline(pen, "rgba(255, 255, 255, 0.75)", width + 2, dash);
    outline(pen, colour, width, dash);
  },
});

/** Its items are points, each with `xy` and whatever else `paint` reads. */
const mark = (label, paint, sample = {}) => ({
  label, sample: [{ xy: [14, 11], radius: 6, size: 0.8, ...sample }],
  draw(pen, items) {
    for (const item of items) {
      pen.save();
      pen.translate(...item.xy);
      pen.beginPath();
      paint(pen, item);
      pen.restore();
    }
  },
});

const circle = (pen, radius) => pen.arc(0, 0, radius, 0, 2 * Math.PI);

function aircraft(pen, { heading, size }, colour, inside = colour) {
  pen.scale(size, size);
  if (isKnown(heading)) {
    pen.rotate(-heading);
    trace(pen, [[12, 0], [-8, 8.5], [-4, 0], [-8, -8.5]], true);
  } else {
    trace(pen, [[0, -10], [3.5, -3.5], [10, 0], [3.5, 3.5], [0, 10], [-3.5, 3.5], [-10, 0], [-3.5, -3.5]], true);
  }
  outline(pen, "#fff", 4.5);
  fill(pen, inside);
  outline(pen, colour, 1.6);
}

function cross(pen, reach, colour, width) {
  pen.beginPath();
  trace(pen, [[-reach, -reach], [reach, reach]]);
  trace(pen, [[-reach, reach], [reach, -reach]]);
  outline(pen, colour, width);
}

const area = (label, colour, inside, dash) => ({
  label, isArea: true, sample: [[[[4, 4], [24, 4], [24, 18], [4, 18]]]],
  draw(pen, polygons) {
    for (const rings of polygons) {
      pen.beginPath();
      for (const ring of rings) trace(pen, ring, true);
      fill(pen, inside);
      outline(pen, colour, 1.5, dash);
    }
  },
});

const SYMBOLS = {
  fence: line("Geofence", GREY, 1.2, [8, 5]),
  zones: area("No-fly zone", RED, "rgba(198, 47, 30, 0.17)"),
  draft: area("The zone that you are drawing", RED, "rgba(198, 47, 30, 0.1)", [4, 4]),
  goodLinks: line("Reliable link between UAVs", SKY, 1.4),
  fairLinks: line("Link that works half of the time or more", ORANGE, 1.4, [6, 4]),
  poorLinks: line("Link that mostly fails", PINK, 1.2, [2, 4]),
  routes: line("Planned route", "#7fa9d4", 1.5, [1, 4]),
  ferryRoutes: line("A ferry's route", PINK, 1.8, [6, 5]),
  trails: line("Where a UAV has just flown", "rgba(11, 99, 182, 0.5)", 2.5),
  inRange: mark("In range of a UAV", (pen, { radius }) => (circle(pen, radius + 4.5), fill(pen, "rgba(0, 158, 115, 0.3)"))),
  hearing: line("A UAV is hearing a sensor", GREEN, 2),
  outages: line("An update was lost", ORANGE, 2.5, [5, 4]),
  stands: mark("A UAV's stand", (pen) => (pen.rect(-4, -4, 8, 8), fill(pen, "#fff"), outline(pen, GREY, 1.2))),
  station: mark("Ground station", (pen) => (trace(pen, [[0, -9], [8, -2], [8, 7], [-8, 7], [-8, -2]], true), outline(pen, "#fff", 3), fill(pen, INK))),
  gateways: mark("Gateway", (pen) => (trace(pen, [[0, -9], [8, 7], [-8, 7]], true), outline(pen, "#fff", 3), fill(pen, INK))),
  sensors: mark("Sensor", (pen, { radius, colour }) => (circle(pen, radius), outline(pen, "#fff", radius / 2), fill(pen, colour), outline(pen, "rgba(21, 32, 45, 0.55)", 1)), { colour: "#f4b266" }),
  unheard: mark("Sensor with nothing to colour it by", (pen, { radius }) => (circle(pen, radius - 0.5), fill(pen, "#fff"), outline(pen, GREY, 1.2))),
  off: mark("Sensor that is switched off", (pen, { radius }) => (circle(pen, radius), fill(pen, "#e3e7eb"), cross(pen, radius / 2, GREY, 1.4))),
  alerted: mark("Sensor with an alert", (pen, { radius }) => (circle(pen, radius + 3.5), outline(pen, "#fff", 4), outline(pen, "#c77700", 2))),
  landed: mark("UAV on the ground", (pen, item) => aircraft(pen, { size: item.size * 0.85 }, GREY)),
  hovering: mark("UAV hovering", (pen, item) => aircraft(pen, item, BLUE)),
  flying: mark("UAV flying", (pen, item) => aircraft(pen, item, BLUE), { heading: 0 }),
  away: mark("Ferry out of contact, where it should be by now", (pen, item) => aircraft(pen, item, PINK, "#fff"), { heading: 0 }),
  warned: mark("UAV with a warning", (pen, item) => aircraft(pen, item, "#c77700"), { heading: 0 }),
  lost: mark("UAV with an alarm, where it was last heard", (pen) => (circle(pen, 9), outline(pen, "#fff", 3), fill(pen, RED), cross(pen, 3.5, "#fff", 2))),
  corners: mark("The place that you chose", (pen) => (circle(pen, 4), outline(pen, "#fff", 4), fill(pen, RED))),
  chosen: mark("Chosen", (pen, { radius }) => (circle(pen, radius + 3), outline(pen, "#fff", 4), outline(pen, INK, 1.6))),
};

/** Write each label beside its point, on a side where there is room. One that `must` show always does. */
function drawLabels(pen, camera, labels, obstacles) {
  const taken = obstacles.map(([x, y]) => [x - 7, y - 7, x + 7, y + 7]), written = [];
  const isFree = ([left, top, right, bottom]) => camera.sees([left, top]) && camera.sees([right, bottom]) &&
    !taken.some((box) => left < box[2] && right > box[0] && top < box[3] && bottom > box[1]);
  Object.assign(pen, { textBaseline: "middle", lineJoin: "round" }).setLineDash([]);
  for (const { text, xy: [x, y], colour, must, gap } of labels) {
    pen.font = `${must ? "600 12" : "11.5"}px ${FONT}`;
    const width = pen.measureText(text).width, right = [x + gap, y], left = [x - gap - width, y];
    const stacked = must ? [1, -1, 2, -2, 3, -3, 4, -4].flatMap((row) => [right, left].map(([u, v]) => [u, v + 14 * row])) : [];
    const sides = [right, left, [x - width / 2, y + gap + 6], [x - width / 2, y - gap - 6], ...stacked];
    const boxes = sides.map(([u, v]) => [u - 1, v - 6.5, u + width + 1, v + 6.5]), box = boxes.find(isFree) ?? (must && boxes[0]);
    if (!box) continue;
    taken.push(box);
    written.push(text);
    Object.assign(pen, { strokeStyle: "rgba(255, 255, 255, 0.9)", lineWidth: 3.5, fillStyle: colour }).strokeText(text, box[0] + 1, box[1] + 7);
    pen.fillText(text, box[0] + 1, box[1] + 7);
  }
  return written;
}
