// The map of one moment, seen from above.

const TRAIL_SLOTS = 60, MOST_NAMED_UAVS = 30, MOST_NAMED_SENSORS = 120;

class FieldMap {
  constructor() {
    Object.assign(this, { canvas: byId("map"), colourBy: "age", showsImagery: true, showsLinks: false, scene: {}, labels: [] });
    this.camera = new Camera(this.canvas, (xy, isTouch) => this.tap(xy, isTouch), (xy) => this.hover(xy));
  }

  draw() {
    const { camera } = this, layout = layoutOf(app.run, app.frame);
    const sensors = sensorRows().map((row) => row.at), station = [0, 0];
    camera.frame([station, ...sensors, ...layout.starts_m, ...layout.gateways_m]);
    const pen = penOf(this.canvas), hasImagery = this.showsImagery && Boolean(layout.picture || layout.tiles);
    this.problems = drawGround(pen, camera, layout, this.showsImagery);
    this.colours = colouring(this.colourBy);
    this.scene = this.compose(layout);
    const onScreen = (path) => path.map((point) => camera.toScreen(point));
    for (const [name, symbol] of Object.entries(SYMBOLS)) {
      const items = this.scene[name].map((item) =>
        (symbol.isArea ? item.map(onScreen) : symbol.isPath ? onScreen(item) : Object.assign(item, { xy: camera.toScreen(item.at) })));
      symbol.draw(pen, items, { hasImagery });
    }
    this.labels = this.label(pen, layout);
    showMapControls(this, layout);
  }

  /** By symbol, its items, in metres east and north. */
  compose(layout) {
    const { frame } = app, { uavs, fleet } = frame, rows = sensorRows();
    const scene = Object.fromEntries(Object.keys(SYMBOLS).map((name) => [name, []]));
    const room = (this.camera.scale / this.camera.fittedScale) * Math.sqrt((this.camera.size[0] * this.camera.size[1]) / rows.length);
    const radius = clamp(room / 7, 2.5, 7), size = fleet.length > MOST_NAMED_UAVS ? clamp(radius / 6, 0.55, 1) : 1;
    Object.assign(scene, {
      fence: [[...layout.fence_m, layout.fence_m[0]]], zones: layout.zones_m, routes: uavs.routes_m, trails: trails(),
      station: [{ at: [0, 0] }], gateways: layout.gateways_m.map((at) => ({ at })),
      stands: fleet.length > MOST_NAMED_UAVS ? [] : layout.stands_m.map((at) => ({ at })),
      inRange: fleet.length > MOST_NAMED_UAVS ? [] : frame.sensors.in_range.map((k) => ({ at: rows[k].at, radius })),
      corners: (picking?.points ?? []).map((at) => ({ at })), draft: picking?.points.length > 1 ? [[picking.points]] : [],
    });
    for (const row of rows) {
      const item = { at: row.at, radius, sensor: row.k, colour: this.colours.of(row) };
      scene[row.isOff ? "off" : item.colour ? "sensors" : "unheard"].push(item);
      if (row.alerts.length) scene.alerted.push({ at: row.at, radius });
      if (row.k === app.sensor) scene.chosen.push({ at: row.at, radius: radius + 4 });
    }
    fleet.forEach((row, uav) => {
      const at = row.expected_m ?? uavs.position_m[uav], [east, north] = row.expected_m ? row.expected_way : uavs.velocity_mps[uav];
      const heading = Math.hypot(east, north) > 0.2 ? Math.atan2(north, east) : null;
      const kind = { alarm: "lost", warning: "warned", away: "away", ground: "landed" }[row.tone] ?? (heading === null ? "hovering" : "flying");
      scene[kind].push({ at, heading, size, uav });
      if (row.route_m) scene.ferryRoutes.push(row.route_m);
      if (uav === app.uav) scene.chosen.push({ at, radius: 14 });
    });
    for (const [uav, k, outcome] of frame.updates) {
      if (OUTCOMES[outcome] !== "idle") scene[isOutage(outcome) ? "outages" : "hearing"].push([uavs.position_m[uav], rows[k].at]);
    }
    for (const [uav, k] of frame.heard ?? []) scene.hearing.push([uavs.position_m[uav], rows[k].at]);
    for (const [first, second, chance] of this.showsLinks ? frame.links : []) {
      scene[chance >= layout.reliable ? "goodLinks" : chance >= 0.5 ? "fairLinks" : "poorLinks"].push([uavs.position_m[first], uavs.position_m[second]]);
    }
    return scene;
  }

  /** The UAVs and the sensors that are in view. */
  targets() {
    return Object.values(this.scene).flat().filter((item) => (isKnown(item.uav) || isKnown(item.sensor)) && this.camera.sees(item.xy));
  }

  label(pen, layout) {
    const { fleet } = app.frame, targets = this.targets(), rows = sensorRows();
    const uavs = targets.filter((item) => isKnown(item.uav)), sensors = targets.filter((item) => isKnown(item.sensor));
    const colours = { alarm: RED, warning: "#8a5300", away: "#8f3b76", ground: "#566270" }, says = { alarm: " · alarm", away: " · out of contact" };
    const ofUavs = uavs.filter(({ uav }) => uavs.length <= MOST_NAMED_UAVS || uav === app.uav || fleet[uav].tone === "alarm").map(({ uav, xy }) => {
      const { tone, battery: share } = fleet[uav], isLost = STATES[app.frame.uavs.state[uav]] === "silent";
      return { text: `uav${uav}${isLost ? " · lost" : (says[tone] ?? ` · ${share.toFixed(0)}%`)}`, xy, colour: colours[tone] ?? BLUE, must: true, gap: 15 };
    });
    const zones = layout.orders.filter(({ kind }) => kind === "add_no_fly").map(({ name, corners_m: corners }) =>
      [shortNames([name])[0], this.camera.toScreen([0, 1].map((i) => corners.reduce((sum, corner) => sum + corner[i], 0) / corners.length))]);
    const places = [...zones, ...this.scene.station.map(({ xy }) => ["Station", xy]), ...this.scene.gateways.map(({ xy }) => ["Gateway", xy])];
    const ofSensors = sensors.filter(({ sensor }) => sensors.length <= MOST_NAMED_SENSORS || sensor === app.sensor).map(({ sensor: k, xy, radius }) => {
      const value = this.colourBy === "reading" && isKnown(rows[k].reading) ? `: ${readingText(rows[k])}` : "";
      return { text: layout.short[k] + value, xy, colour: "#39454f", must: k === app.sensor, gap: Math.max(radius + 4, 9) };
    });
    const labels = [...ofUavs, ...places.map(([text, xy]) => ({ text, xy, colour: INK, gap: 12 })), ...ofSensors];
    return drawLabels(pen, this.camera, labels, targets.length > 400 ? [] : [...targets, ...this.scene.station].map(({ xy }) => xy));
  }

  nearest([x, y], reachPx) {
    const away = ({ xy }) => Math.hypot(xy[0] - x, xy[1] - y);
    return this.targets().filter((item) => away(item) <= reachPx).sort((a, b) => away(a) - away(b))[0];
  }

  tap(xy, isTouch) {
    if (picking) return pickPoint(this.camera.toField(xy).map(Math.round));
    const hit = this.nearest(xy, isTouch ? 26 : 14);
    Object.assign(app, { uav: hit?.uav ?? null, sensor: hit?.sensor ?? null });
    this.hover(null);
    redraw();
  }

  hover(xy) {
    const hit = xy && !picking && this.nearest(xy, 14), tip = byId("map-tip");
    this.canvas.style.cursor = picking ? "crosshair" : hit ? "pointer" : "";
    if ((tip.hidden = !hit)) return;
    const row = sensorRows()[hit.sensor], uav = app.frame.fleet[hit.uav];
    if (row) show(tip, h("b", row.name), h("small", row.isHeard ? `${readingText(row)}, ${duration(row.age_s)} ago` : readingText(row)));
    else show(tip, h("b", `uav${hit.uav}`), h("small", `${uav.doing}, ${uav.battery.toFixed(0)}%`));
    tip.style.left = `${clamp(hit.xy[0] - tip.offsetWidth / 2, 4, this.camera.size[0] - tip.offsetWidth - 4)}px`;
    tip.style.top = `${Math.max(hit.xy[1] - tip.offsetHeight - 14, 4)}px`;
  }

  /** Move the map, if a place is not in view. */
  reveal(at) {
    const { camera } = this;
    if (camera.size && !camera.sees(camera.toScreen(at), 20)) Object.assign(camera, { centre: at.slice(0, 2), isMoved: true });
    redraw();
  }
}

/** A trail breaks wherever its UAV was not heard. */
function trails() {
  const { run, frame } = app, last = indexAt(run, frame.slot), paths = [];
  const span = Math.max(Math.min(TRAIL_SLOTS, TRAIL_SLOTS / run.site.slot_s), 1);
  const recent = run.frames.slice(indexAt(run, frame.slot - span), last + 1).filter(({ slot }) => slot <= frame.slot);
  for (const uav of frame.fleet.keys()) {
    let path = [];
    for (const { fleet, uavs } of recent) {
      if (fleet[uav].silent_s) path = [];
      else if (path.push(uavs.position_m[uav]) === 2) paths.push(path);
    }
  }
  return paths;
}

const map = new FieldMap();

addActions({
  zoomMap: (factor) => map.camera.zoom(factor),
  fitMap: () => (map.camera.isMoved = false),
  colourMap: (by) => (map.colourBy = by),
  toggleOnMap: (name) => (map[name] = !map[name]),
  chooseNothing: () => Object.assign(app, { uav: null, sensor: null }),
});
