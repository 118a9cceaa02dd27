// Which moment is on show, and the bar at the bottom that changes it.

const SPEEDS = [1, 10, 60, 600, 3600], PLAY_STEP_MS = 40;
const player = { timer: null, speed: 10 };

function stopPlaying() {
  player.timer = clearInterval(player.timer) ?? null;
}

/** Show a frame and stay on it, even when a live mission no longer keeps it. */
function showFrame(frame, notice = "") {
  stopPlaying();
  Object.assign(app, { frame, notice, following: false });
  redraw();
}

/** Show a slot or, if it is not kept, the nearest before it. `mustBeExact` says so then. */
async function openMoment(slot, mustBeExact) {
  await app.unpacking;
  const { run } = app, near = run.frames[indexAt(run, slot)];
  const canAsk = near.slot !== slot && mustBeExact && app.isLive && run.phase !== "ended";
  const frame = (canAsk && (await fetch(`moment?${slot}`).then((response) => response.json()).catch(() => null))) || near;
  const missed = `The moment ${timeText(timeAt(run, slot))} is not kept, so this is the nearest that is.`;
  showFrame(frame, frame.slot !== slot && mustBeExact ? missed : "");
}

function follow() {
  showFrame(app.run.frames.at(-1));
  app.following = true;
}

function play() {
  const { run } = app, last = run.frames.at(-1);
  if (player.timer) return stopPlaying();
  showFrame(app.frame.slot >= last.slot ? run.frames[0] : app.frame);
  let { slot } = app.frame, before = performance.now();
  player.timer = setInterval(() => {
    const now = performance.now(), shown = app.frame;
    slot += (((now - before) / 1e3) * player.speed) / run.site.slot_s;
    before = now;
    app.frame = run.frames[indexAt(run, slot)];
    if (app.frame === last) stopPlaying();
    if (app.frame !== shown || !player.timer) redraw();
  }, PLAY_STEP_MS);
}

function showPlayer() {
  const { run, frame } = app;
  if ((byId("player").hidden = !frame || app.view === "compare")) return;
  byId("player").inert = Boolean(app.unpacking);
  const [first, last] = [run.frames[0], run.frames.at(-1)], isRunning = app.isLive && run.phase !== "ended";
  const isMoving = isRunning ? app.following : Boolean(player.timer);
  show("player-buttons", isRunning
    ? button(isMoving ? "" : "primary", isMoving ? "freeze" : "follow", null, isMoving ? "Freeze the view" : "Back to live", { id: "play" })
    : [button("square.primary", "play", null, icon(isMoving ? "pause" : "play"), { id: "play", "aria-label": isMoving ? "Pause" : "Play" }),
      menu("speed", "Speed", SPEEDS.map((speed) => [`${speed}`, `${speed}×`]), `${player.speed}`)],
  h("span.quiet.wide-only", timeText(first.time_s)));
  Object.assign(byId("slider"), { min: first.slot, max: last.slot, value: frame.slot, ariaValueText: timeText(frame.time_s) });
  show("player-end", h("span.quiet", timeText(last.time_s)));
  const marks = new Map();
  for (const { slot, level } of eventsOf(run)) {
    const at = Math.round((400 * (slot - first.slot)) / Math.max(last.slot - first.slot, 1));
    if (level !== "routine" && at >= 0 && marks.get(at) !== "alarm") marks.set(at, level);
  }
  show("marks", [...marks].map(([at, level]) => h(`i.${level}`, { style: `left: ${at / 4}%` })));
}

byId("slider").oninput = ({ target }) => openMoment(target.valueAsNumber, false);
byId("slider").onkeydown = (event) => { // A step is a frame, which may be several slots.
  const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key], { run } = app;
  if (!step) return;
  event.preventDefault();
  showFrame(run.frames[clamp(indexAt(run, app.frame.slot) + step, 0, run.frames.length - 1)]);
};

addActions({
  play, follow,
  freeze: () => showFrame(app.frame),
  speed: (speed) => (player.speed = +speed),
  openRun(index) {
    const run = (app.run = app.runs[+index]), flown_s = run.summary.slots * run.site.slot_s;
    Object.assign(app, { sensor: null, uav: null });
    charting.window = null;
    player.speed = SPEEDS.findLast((speed) => flown_s / speed >= 30) ?? 1;
    map.camera.isMoved = false;
    showFrame(run.frames.at(-1));
  },
});
