// What each UAV was doing: a row for each, coloured along the time. It is a canvas, to stay quick over days.

const DOINGS = [
  { name: "collecting", colour: BLUE, states: ["active"] },
  { name: "ferrying", colour: PINK, states: ["ferrying"] },
  { name: "climbing or coming home", colour: SKY, states: ["taking off", "returning", "landing"] },
  { name: "on a pad", colour: GREEN, states: [undefined] }, // The code after the last state's.
  { name: "on the ground", colour: "#d5dae1", states: ["landed"] },
  { name: "lost, or taking no commands", colour: RED, states: ["silent", "unavailable"] },
];
const doingOf = (code) => DOINGS.find(({ states }) => states.includes(STATES[code]));
const TIMELINE = { left: 48, right: 4, bottom: 20, rowPx: 24, mostPx: 200 };

class SortieTimeline {
  constructor() {
    this.canvas = byId("timeline");
    this.canvas.onpointermove = (event) => this.describe(this.at(event).span);
    this.canvas.onclick = (event) => {
      const { slot, span } = this.at(event);
      this.describe(span);
      openMoment(slot, false);
    };
  }

  /** The slot under the pointer, and the span that is nearest to it in its row. */
  at({ offsetX, offsetY }) {
    const share = (offsetX - TIMELINE.left) / (this.canvas.clientWidth - TIMELINE.left - TIMELINE.right);
    const slot = Math.round(this.first + clamp(share, 0, 1) * (this.end - 1 - this.first)), uav = Math.floor(offsetY / this.rowPx);
    return { slot, span: this.spans.find((span) => span.uav === uav && span.from <= slot && slot < span.to) };
  }

  describe(span) {
    if (!span) return;
    const { run } = app, [from_s, to_s] = [span.from, span.to].map((slot) => timeAt(run, slot));
    const doing = STATES[span.code] && STATES[span.code] !== "active" ? STATES[span.code] : doingOf(span.code).name;
    show("timeline-detail", h("b", `uav${span.uav}: ${doing}`), ` from ${timeText(from_s)} to ${timeText(to_s)}, ${duration(to_s - from_s)}`);
  }

  draw() {
    const { run, frame } = app, { canvas } = this, { left, right, bottom, rowPx, mostPx } = TIMELINE, { uavs } = run.site;
    if ((byId("timeline-card").hidden = !uavs)) return;
    const rowsPx = Math.min(uavs * rowPx, mostPx), row = (this.rowPx = rowsPx / uavs), ends = new Map();
    Object.assign(this, { first: run.spans[0]?.[1] ?? 0, end: run.frames.at(-1).slot + 1 });
    this.spans = run.spans.toReversed().map(([uav, from, code]) => {
      const to = ends.get(uav) ?? this.end;
      ends.set(uav, from);
      return { uav, from, to, code };
    });
    canvas.style.height = `${rowsPx + bottom}px`;
    const pen = penOf(canvas), width = canvas.clientWidth - left - right;
    const x = (slot) => left + ((slot - this.first) / (this.end - this.first)) * width;
    for (const { uav, from, to, code } of this.spans) {
      pen.fillStyle = doingOf(code).colour;
      pen.fillRect(x(from), uav * row, x(to) - x(from), row > 8 ? row - 5 : row);
    }
    Object.assign(pen, { fillStyle: "#566270", font: `11.5px ${FONT}`, textAlign: "left" });
    for (let uav = 0; uav < uavs; uav += Math.ceil(16 / row)) pen.fillText(`uav${uav}`, 0, uav * row + Math.max(row / 2 + 2, 9));
    const [from_s, to_s] = [this.first, this.end].map((slot) => timeAt(run, slot));
    for (const [time_s, label] of clockOf(run).ticks(from_s, to_s, width / 80)) {
      const at = left + ((time_s - from_s) / (to_s - from_s)) * width;
      pen.fillRect(at, rowsPx - 3, 1, 5);
      pen.textAlign = at > left + width - 30 ? "right" : "center";
      pen.fillText(label, at, rowsPx + 14);
    }
    Object.assign(pen, { fillStyle: INK }).fillRect(x(frame.slot) - 1, 0, 2, rowsPx);
    const seen = DOINGS.filter((doing) => this.spans.some(({ code }) => doingOf(code) === doing));
    show("timeline-head", h("h2", "Flights"), h("div.key", seen.map(({ name, colour }) => h("span", swatch({ colour, width: 9 }), name))));
    if (!byId("timeline-detail").textContent) show("timeline-detail", "Point at a bar for its times, or choose it to go there.");
  }
}

const timeline = new SortieTimeline();
