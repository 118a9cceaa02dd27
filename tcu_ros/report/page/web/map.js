// The map of one slot, seen from above.

const TRAIL_FRAMES = 60, MOST_LABELS = 30;
const ERROR_SCALE = [[0, "#fdf0b0"], [0.35, "#f9a65a"], [0.7, "#c23f6c"], [1, "#3f1162"]]; // Light to dark.
const SERVES = { colour: INK, width: 1.3 }, OUTAGE = { colour: RED, width: 2.5, dash: "dash" };
const TRAIL = { colour: GREEN, width: 2 }, FENCE = { colour: GREY, width: 1, dash: "dash" };
const ZONE = { colour: RED, width: 1.2 }, ZONE_FILL = "rgba(213, 94, 0, 0.22)";
const ROUTE = { colour: BLUE, width: 1, dash: "dot" }, IN_RANGE = "rgba(0, 158, 115, 0.3)";

class SwarmMap {
  /** `onPick` is told the cluster that was clicked, and `onZoom` that the view has changed. */
  constructor(onPick, onZoom) {
    Object.assign(this, { plot: byId("map"), onPick, onZoom });
  }

  /** What changes only with the run's data: the extent, the top of the colour scale and the key. */
  prepare({ site, frames }) {
    this.worst = 0;
    for (const { clusters } of frames) {
      clusters.mse.forEach((mse, k) => (this.worst = Math.max(this.worst, mse * site.weight[k])));
    }
    const flown = [...site.starts_m, ...frames.at(-1).uavs.position_m];
    this.ranges = [site.east_m, site.north_m].map((values, i) => padded([0, ...values, ...flown.map((p) => p[i])]));
    showMapKey(site, this.worst);
  }

  draw(run, index, cluster) {
    const { site } = run, frame = run.frames[index], isNew = !this.plot.data;
    const [west, east] = this.plot.layout?.uirevision === (run.label ?? "live") ? this.plot.layout.xaxis.range : this.ranges[0];
    const apart_m = (east - west) / 36;
    const traces = [
      segments([[...site.fence_m, site.fence_m[0]]], FENCE),
      ...linkTraces(site, frame),
      { ...segments(frame.uavs.routes_m, ROUTE), name: "routes" },
      inRange(site, frame),
      trails(run, index),
      ...assignments(site, frame),
      this.clusters(site, frame, apart_m),
      points([[site.east_m[cluster], site.north_m[cluster]]], { symbol: "circle-open", size: 22, color: INK }),
      { ...points([[0, 0]], { symbol: "square", size: 12, color: INK }), mode: "markers+text", text: ["FC"], textposition: "top center" },
      { ...points(site.gateways_m, { symbol: "diamond", size: 12, color: INK }), mode: "markers+text", text: "gateway", textposition: "top center" },
      uavTrace(site, frame, apart_m),
    ];
    const layout = {
      xaxis: axis("east of the FC [m]", { range: [...this.ranges[0]] }),
      yaxis: axis("north of the FC [m]", { range: [...this.ranges[1]], scaleanchor: "x" }),
      margin: { l: 48, r: 6, t: 4, b: 34 },
      dragmode: "pan",
      hovermode: "closest",
      ...landscape(site),
      uirevision: run.label ?? "live",
    };
    draw(this.plot, traces, layout, { scrollZoom: true });
    if (isNew) {
      this.plot.on("plotly_relayout", this.onZoom);
      this.plot.on("plotly_click", ({ points: [hit] }) => hit.data.name === "clusters" && this.onPick(hit.pointIndex));
    }
  }

  clusters(site, { clusters }, apart_m) {
    const few = site.names.length <= MOST_LABELS;
    const errors = clusters.mse.map((mse, k) => mse * site.weight[k]);
    const names = site.names.map((name) => shortened(name.replace(/^cluster(?=\d+$)/, "")));
    return {
      name: "clusters", x: site.east_m, y: site.north_m, mode: "markers",
      ...labels(names, site.east_m.map((x, k) => [x, site.north_m[k]]), apart_m), textposition: "bottom center",
      hovertext: site.names.map((name, k) => `${plotText(name)}<br>MSE ${significant(errors[k])}, age ${clusters.age[k]}`),
      hoverinfo: "text",
      marker: {
        size: few ? 14 : site.names.length <= 200 ? 9 : 6, line: { color: GREY, width: few ? 1 : 0.4 },
        color: errors, colorscale: ERROR_SCALE, cmin: 0, cmax: this.worst,
      },
    };
  }
}

/** The relief and the no-fly zones, as parts of the layout. Plotly would put low shapes under the relief. */
function landscape({ relief, zones_m }) {
  const under = { xref: "x", yref: "y", layer: "below" };
  const path = (rings) => rings.map((ring) => `M${ring.join("L")}Z`).join("");
  const shapes = zones_m.map((rings) => ({ ...under, layer: "above", type: "path", path: path(rings), fillcolor: ZONE_FILL, line: lineStyle(ZONE) }));
  if (!relief) return { shapes };
  const [x, y] = relief.west_north_m, [sizex, sizey] = relief.size_m;
  return { shapes, images: [{ ...under, source: relief.source, x, y, sizex, sizey, sizing: "stretch" }] };
}

function landscapeKey({ relief, zones_m }) {
  const zone = element("span", { className: "scale", style: `width: 14px; background: ${ZONE_FILL}; outline: 1px solid ${RED}` });
  const ground = relief && `Ground from ${relief.heights_m.join(" to ")} m, with a contour every ${+relief.interval_m.toFixed(2)} m`;
  const items = [ground && [ground], zones_m.length && [zone, "no-fly zone"]].filter(Boolean);
  return items.length ? [items] : [];
}

function showMapKey(site, worst) {
  const glyph = (text, colour) => element("span", { className: "glyph", style: `color: ${colour}` }, text);
  const stops = ERROR_SCALE.map(([at, colour]) => `${colour} ${100 * at}%`);
  const scale = element("span", { className: "scale", style: `background: linear-gradient(90deg, ${stops})` });
  const links = site.best_links ? `Each UAV's ${site.best_links} best A2A links` : "A2A links";
  const rows = [
    [
      [glyph("■", INK), "FC"], [glyph("▲", BLUE), "UAV"], [glyph("✕", RED), "lost"], [swatch(TRAIL), "trail"],
      [swatch(SERVES), "serves"], [swatch(OUTAGE), "outage"], [swatch(FENCE), "geofence"],
      [swatch(ROUTE), "route"], [glyph("●", IN_RANGE), "in range"],
    ],
    [[`${links}, by reliability:`], ...linkClasses(site).map((kind) => [swatch(kind), kind.name])],
    [["Clusters, by MSE [source unit²]:"], ["0", scale, significant(worst)]],
    ...landscapeKey(site),
  ];
  byId("map-key").replaceChildren(...rows.map((items) =>
    element("div", { className: "key" }, ...items.map((item) => element("span", {}, ...item)))));
}

/** The labels of a few points. One that would print over another is counted in that, as "+1". */
function labels(texts, positions, apart_m) {
  if (texts.length > MOST_LABELS) return {};
  const counts = texts.map(() => 0);
  positions.forEach(([x, y], i) => {
    const width = Math.max(texts[i].length / 3, 1) * apart_m;
    const near = positions.findIndex(([u, v], j) => counts[j] && Math.abs(u - x) < width && Math.abs(v - y) < apart_m);
    counts[near < 0 ? i : near] += 1;
  });
  const text = counts.map((count, i) => (count ? plotText(texts[i]) + (count > 1 ? ` (+${count - 1})` : "") : ""));
  return { mode: "markers+text", text };
}

/** For each point, the side that faces away from the others, where a label has room. */
function outward(positions) {
  const [east, north] = [0, 1].map((i) => positions.reduce((sum, p) => sum + p[i], 0) / positions.length);
  return positions.map(([x, y]) => {
    if (Math.abs(x - east) > 2 * Math.abs(y - north)) return x < east ? "top left" : "top right";
    return y < north ? "bottom center" : "top center";
  });
}

function padded(values) {
  const low = Math.min(...values), high = Math.max(...values), room = 0.08 * (high - low) + 20;
  return [low - room, high + room];
}

const columns = (list) => ({ x: list.map((p) => p && p[0]), y: list.map((p) => p && p[1]), hoverinfo: "skip" });
const points = (list, marker) => ({ ...columns(list), mode: "markers", marker });
const segments = (paths, style) => ({ ...columns(paths.flatMap((path) => [...path, null])), mode: "lines", line: lineStyle(style) });

function linkClasses({ reliable, best_links: crowded }) {
  const kinds = [
    { name: `≥ ${+reliable.toFixed(6)}`, least: reliable, colour: SKY, width: crowded ? 1 : 1.8 },
    { name: "≥ 0.5", least: 0.5, colour: ORANGE, width: 1.5, dash: "dash" },
    { name: "< 0.5", least: 0, colour: PINK, width: 1.2, dash: "dot" },
  ];
  return kinds.filter((kind) => kind.least <= reliable);
}

function linkTraces(site, { links, uavs: { position_m: at } }) {
  const kinds = linkClasses(site);
  const lines = kinds.map((kind) => {
    const own = links.filter(([, , p]) => kinds.find(({ least }) => p >= least) === kind);
    return { ...segments(own.map(([n, m]) => [at[n], at[m]]), kind), name: kind.name };
  });
  const middles = links.map(([n, m]) => [(at[n][0] + at[m][0]) / 2, (at[n][1] + at[m][1]) / 2]);
  const hovertext = links.map(([n, m, p]) => `uav${n} – uav${m}<br>works with probability ${p.toFixed(4)}`);
  return [...lines, { ...points(middles, { size: 4, opacity: 0, color: SKY }), hovertext, hoverinfo: "text" }];
}

function inRange(site, { clusters }) {
  const marker = { size: site.names.length <= 200 ? 26 : 12, color: IN_RANGE, line: { width: 0 } };
  return { ...points(clusters.in_range.map((k) => [site.east_m[k], site.north_m[k]]), marker), name: "in range" };
}

function trails({ site, frames }, index) {
  const recent = frames.slice(Math.max(index - TRAIL_FRAMES, 0), index + 1);
  return { ...segments(site.starts_m.map((_, uav) => recent.map((f) => f.uavs.position_m[uav])), TRAIL), name: "trails" };
}

function assignments(site, { uavs, updates }) {
  const beams = (failed) => updates.flatMap(([uav, k, outcome]) =>
    isOutage(outcome) === failed ? [[uavs.position_m[uav], [site.east_m[k], site.north_m[k]]]] : []);
  return [{ ...segments(beams(false), SERVES), name: "assignments" }, { ...segments(beams(true), OUTAGE), name: "outages" }];
}

function uavTrace(site, { uavs }, apart_m) {
  const few = site.uavs <= MOST_LABELS;
  const looks = { active: ["triangle-up", BLUE], silent: ["x", RED], unavailable: ["x", RED] };
  const look = uavs.state.map((state) => looks[STATES[state]] ?? ["triangle-down", GREY]);
  const marker = { symbol: look.map((l) => l[0]), color: look.map((l) => l[1]), size: few ? 14 : 10, line: { color: "#fff", width: 1 } };
  return {
    ...points(uavs.position_m, marker), name: "uavs",
    ...labels(uavs.state.map((_, uav) => `uav${uav}`), uavs.position_m, apart_m),
    textposition: outward(uavs.position_m), textfont: { color: BLUE },
    hoverinfo: "text",
    hovertext: uavs.state.map((state, uav) =>
      `uav${uav}, ${STATES[state]}<br>${fixed(uavs.height_m?.[uav] ?? uavs.position_m[uav][2], 0)} m up, ${fixed(uavs.energy_j[uav] / 1e3, 1)} kJ`),
  };
}
