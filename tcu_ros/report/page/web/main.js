// Replay the runs that are in the document or, where there are none, follow the server's.

const LONGEST_REST_MS = 3000;
let restUntil = 0, restTimer = null;

function paint() {
  const began = performance.now(), view = app.frame ? app.view : null;
  showHeading();
  showStatus();
  showPlayer();
  for (const name in views) byId(`view-${name}`).hidden = name !== view;
  views[view]?.draw();
  document.body.dataset.slot = app.frame?.slot ?? "";
  restUntil = performance.now() + Math.min(REST_RATIO * (performance.now() - began), LONGEST_REST_MS);
}

/** Take up the newest frame, but rest between times: the browser may share its cores with the mission. */
function redrawGently() {
  restTimer ??= setTimeout(() => {
    restTimer = null;
    if (app.following) app.frame = app.run?.frames.at(-1) ?? null;
    if (document.hidden) showStatus(); // Nothing is painted there, but the tab's title still warns.
    redraw();
  }, restUntil - performance.now());
}

function openView(name) {
  if (location.hash !== `#${name}`) history.pushState(null, "", `#${name}`);
  readAddress();
}

function readAddress() {
  takeToken();
  const name = location.hash.slice(1), isThere = Object.hasOwn(views, name) && (name !== "compare" || app.verdict);
  const view = isThere ? name : app.verdict ? "compare" : "overview";
  if (view !== app.view) scrollTo(0, 0);
  if ((view === "compare") !== (app.view === "compare")) charting.window = null; // Its times count from the start.
  app.view = view;
  redraw();
}

/** A connection's first update carries the site, and starts the run afresh. Later ones carry what has changed. */
function connect() {
  const source = new EventSource("events");
  source.onmessage = ({ data }) => {
    const update = JSON.parse(data), lost_s = (performance.now() - app.heardAt) / 1e3;
    if (app.frame && (app.isCutOff || app.offlineTicks > 1)) noteOutage(lost_s);
    if (update.site) app.run = { frames: [] };
    const { run } = app, first = update.first_slot ?? run.first_slot;
    Object.assign(run, update, { frames: run.frames.filter(({ slot }) => slot >= first).concat(update.frames) });
    Object.assign(app, { heardAt: performance.now(), isCutOff: false, offlineTicks: 0 });
    if (update.site) {
      Object.assign(app, { frame: run.frames.at(-1) ?? null, following: true });
      checkToken();
      fetchChartLibrary().catch(() => (charting.text = null));
    }
    if (run.phase === "ended") source.close();
    redrawGently();
  };
  source.onerror = () => {
    app.isCutOff = true;
    if (source.readyState === EventSource.CLOSED) setTimeout(connect, 3000); // It has given up by itself.
    redraw();
  };
}

/** One tick with no word is no outage: the page itself may have been busy, with the word queued behind it. */
function tick() {
  const { state } = freshness();
  if (state === "offline") app.offlineTicks += 1;
  if (state !== "ended") redrawGently();
}

function noteOutage(lost_s) {
  const { slot, time_s } = app.run.frames.at(-1), text = `this page had no connection to the mission for ${duration(lost_s)}`;
  app.ownEvents = [...app.ownEvents.slice(-99), { slot, time_s, kind: "connection", text, level: "warning", uavs: [], sensors: [] }];
}

const inOrder = ({ frames, moments = [] }) => frames.concat(moments).sort((a, b) => a.slot - b.slot);

/** A large report opens on its last frame. Its other frames and its histories follow, once that is painted. */
async function unpack(runs) {
  await new Promise((resume) => (document.hidden ? resume() : requestAnimationFrame(() => setTimeout(resume))));
  for (const run of runs.filter(({ packed }) => packed)) {
    const bytes = Uint8Array.fromBase64?.(run.packed) ?? Uint8Array.from(atob(run.packed), (letter) => letter.charCodeAt(0));
    const bulk = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
    Object.assign(run, { frames: [...inOrder(bulk).slice(0, -1), ...run.frames], histories: bulk.histories, packed: null });
  }
  app.unpacking = null;
  redraw();
}

function main() {
  const runs = JSON.parse(byId("runs").textContent);
  document.addEventListener("click", ({ target }) => {
    const { dataset } = target.closest("[data-do]") ?? {};
    if (dataset) actions[dataset.do](JSON.parse(dataset.with));
  });
  document.addEventListener("change", ({ target }) => actions[target.dataset.choose]?.(target.value));
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || byId("dialog").open || event.target.type === "search") return;
    event.preventDefault(); // Or it would also close a dialog that this opens.
    actions[picking ? "endPicking" : app.view === "sensors" ? "closeSensor" : "chooseNothing"]();
  });
  addEventListener("resize", redraw);
  addEventListener("hashchange", readAddress);
  if (runs) {
    for (const run of runs) run.frames = inOrder(run);
    if (runs.some(({ packed }) => packed)) app.unpacking = unpack(runs);
    Object.assign(app, { runs, verdict: JSON.parse(byId("verdict-data").textContent) });
    actions.openRun(0);
  } else {
    Object.assign(app, { isLive: true, following: true, heardAt: performance.now() });
    setInterval(tick, 1000);
    connect();
  }
  readAddress();
}

main();
