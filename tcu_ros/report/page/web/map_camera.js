// Which part of the field the map shows, and the mouse, fingers and keys that change that.

const TAP_PX = 6, KEY_STEP_PX = 80, CLOSEST_PX_M = 40;

class Camera {
  /** `onTap` and `onHover` are told a place on the canvas. */
  constructor(canvas, onTap, onHover) {
    Object.assign(this, { canvas, centre: [0, 0], scale: 1, fittedScale: 1, isMoved: false, pointers: new Map() });
    const place = (event) => [event.offsetX, event.offsetY];
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, place(event));
      this.travelPx = this.pointers.size > 1 ? Infinity : 0;
    };
    canvas.onpointermove = (event) => (this.pointers.has(event.pointerId) ? this.drag(event, place(event)) : onHover(place(event)));
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointerleave = () => onHover(null);
    canvas.onclick = (event) => this.travelPx < TAP_PX && onTap(place(event), event.pointerType === "touch");
    canvas.addEventListener("touchstart", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
    canvas.addEventListener("wheel", (event) => {
      if (this.leavesScrolling && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 300), place(event));
    }, { passive: false });
    canvas.onkeydown = (event) => this.press(event);
  }

  /** On a page that scrolls, one finger or the wheel scrolls it, until the map has been zoomed. */
  get leavesScrolling() {
    return !this.isMoved && document.documentElement.scrollHeight > innerHeight;
  }

  /** Take the canvas's size and, unless the user has moved the map, show all of these points. */
  frame(points) {
    const [width, height] = (this.size = [this.canvas.clientWidth, this.canvas.clientHeight]);
    const [[west, east], [south, north]] = [0, 1].map((i) => points.reduce(([low, high], p) => [Math.min(low, p[i]), Math.max(high, p[i])], [Infinity, -Infinity]));
    this.fittedScale = Math.min(Math.max(width - 90, 50) / Math.max(east - west, 100), Math.max(height - 140, 50) / Math.max(north - south, 100));
    if (!this.isMoved) Object.assign(this, { centre: [(west + east) / 2, (south + north) / 2], scale: this.fittedScale });
    this.canvas.style.touchAction = this.leavesScrolling ? "pan-y" : "none";
  }

  toScreen([east, north]) {
    return [this.size[0] / 2 + (east - this.centre[0]) * this.scale, this.size[1] / 2 - (north - this.centre[1]) * this.scale];
  }

  toField([x, y]) {
    return [this.centre[0] + (x - this.size[0] / 2) / this.scale, this.centre[1] - (y - this.size[1] / 2) / this.scale];
  }

  sees([x, y], marginPx = 0) {
    return x >= marginPx && y >= marginPx && x <= this.size[0] - marginPx && y <= this.size[1] - marginPx;
  }

  move(rightPx, downPx) {
    this.centre = [this.centre[0] - rightPx / this.scale, this.centre[1] + downPx / this.scale];
    this.isMoved = true;
    redraw();
  }

  zoom(factor, about = this.size.map((side) => side / 2)) {
    const held = this.toField(about);
    this.scale = clamp(this.scale * factor, this.fittedScale / 16, Math.max(CLOSEST_PX_M, this.fittedScale));
    const [x, y] = this.toScreen(held);
    this.move(about[0] - x, about[1] - y);
  }

  drag({ pointerId, pointerType }, to) {
    const from = this.pointers.get(pointerId), other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    const [right, down] = [to[0] - from[0], to[1] - from[1]];
    this.pointers.set(pointerId, to);
    this.travelPx += Math.hypot(right, down);
    if (other) {
      const apart = (point) => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
      this.move(right / 2, down / 2);
      this.zoom(apart(to) / apart(from), [(to[0] + other[0]) / 2, (to[1] + other[1]) / 2]);
    } else if (this.travelPx >= TAP_PX && !(pointerType === "touch" && this.leavesScrolling)) {
      this.move(right, down);
    }
  }

  press(event) {
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (step) this.move(step[0] * KEY_STEP_PX, step[1] * KEY_STEP_PX);
    else if (factor) this.zoom(factor);
    else if (event.key === "0") actions.fitMap();
    else return;
    event.preventDefault();
  }
}
