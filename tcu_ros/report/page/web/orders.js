// The operator's orders: the token that allows them, those in force, and the dialog that confirms each.

const ANSWER_MS = 120e3;
/** `access` is "none" or "granted". `draft` is the order in the dialog. */
const desk = { token: "", access: "none", draft: null, isListing: false };

/** While places are being chosen on the map: the points so far, and how many may be. */
let picking = null;

/** The token comes after the # of the address, which no server is sent. It is kept for this tab alone. */
function takeToken() {
  if (!app.isLive) return;
  const [, given] = /^#token=([\w-]+)$/.exec(location.hash) ?? [];
  if (given) history.replaceState(null, "", location.pathname);
  if (given && app.run) checkToken(given);
  else desk.token = given ?? (desk.token || keptToken());
}

function keptToken(token) {
  try {
    if (token !== undefined) sessionStorage.setItem("token", token);
    return sessionStorage.getItem("token") ?? "";
  } catch {
    return ""; // The browser allows no storage.
  }
}

async function post(path, token, content = null) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(content), signal: AbortSignal.timeout(ANSWER_MS) });
  const answer = response.status === 501 ? { message: "this page takes no orders" } : await response.json();
  return { status: response.status, ...answer };
}

/** Returns why it is refused, if it is. */
async function checkToken(token = desk.token) {
  if (!token) return "";
  const { status, message } = await post("token", token).catch(() => ({ message: "the mission does not answer" }));
  Object.assign(desk, status === 200 ? { token, access: "granted" } : status ? { token: "", access: "none" } : { token });
  keptToken(desk.token);
  redraw();
  return status === 200 ? "" : message;
}

const isFlyingNow = () => app.isLive && ["live", "paused", "stalled"].includes(freshness().state);
const canOrder = () => isFlyingNow() && desk.access === "granted";

/** Orders are about the present, whatever moment is on show. */
const presentLayout = () => layoutOf(app.run, app.run.frames.at(-1));
const standsFor = (kind, uav) => presentLayout().orders.some((order) =>
  order.kind === kind && (!order.uavs.length || (uav !== undefined && order.uavs.includes(uav))));

function orderButton(look, form, about, label) {
  return canOrder() && button(look, "draftOrder", [form, about], label, { "data-order": form, "data-key": form });
}

function swarmButtons() {
  if (!canOrder() || standsFor("return_home")) return null;
  const isLanding = standsFor("land"), canResume = presentLayout().orders.some(({ kind }) => kind === "hold" || kind === "land");
  return [
    !isLanding && !standsFor("hold") && orderButton("", "hold", {}, "Hold all"),
    !isLanding && orderButton("", "land", {}, "Land all"),
    canResume && orderButton("primary", "resume", {}, "Resume all"),
  ];
}

function uavButtons(uav) {
  if (!canOrder() || standsFor("return_home", uav)) return null;
  const [isHeld, isLanding] = ["hold", "land"].map((kind) => standsFor(kind, uav));
  return [
    !isHeld && !isLanding && orderButton("", "hold", { uav }, "Hold"),
    !isLanding && orderButton("", "land", { uav }, "Land"),
    (isHeld || isLanding) && orderButton("primary", "resume", { uav }, "Resume"),
    orderButton("", "return_home", { uav }, "Retire"),
  ];
}

function sensorButtons({ k }) {
  const isOff = canOrder() && presentLayout().off.includes(k);
  return [orderButton("", "set_sensor", { k }, "Move or re-weight"), orderButton("", isOff ? "switch_on" : "switch_off", { k }, isOff ? "Switch on" : "Switch off")];
}

/** Beside the status line: what the moment on show was under, in brief. */
function ordersInForce() {
  const { frame } = app, { orders, off } = layoutOf(app.run, frame), zones = orders.filter(({ kind }) => kind === "add_no_fly");
  const ofUavs = Object.entries({ hold: "Hold", land: "Land", return_home: "Retire" }).map(([kind, word]) => {
    const some = orders.filter((order) => order.kind === kind), names = some.flatMap(({ uavs }) => uavs).map((uav) => `uav${uav}`);
    return some.length > 0 && `${word}: ${listed(names) || "all"}, since ${timeText(some[0].time_s)}`;
  });
  const texts = [...ofUavs, zones.length > 0 && counted(zones.length, "no-fly zone"), off.length > 0 && `${counted(off.length, "sensor")} off`];
  const isLocked = isFlyingNow() && !canOrder();
  return [
    texts.map((text) => text && h("span.order", text)),
    (canOrder() || orders.length > 0) && button("", "listOrders", null, "Orders", { id: "orders", "data-key": "orders" }),
    isLocked && button("", "draftOrder", ["token", {}], [icon("lock"), "Read-only"], { id: "unlock", "data-key": "unlock" }),
  ];
}

function showOrderList() {
  if (!desk.isListing) return;
  const { orders, names, off, uavs, max_wind_mps: limit } = layoutOf(app.run, app.frame), { wind } = app.frame;
  const undo = ({ kind, name, uavs: [uav] }) => {
    if (kind === "hold" || kind === "land") return orderButton("", "resume", { uav }, "Resume");
    if (kind === "add_no_fly") return orderButton("", "lift_no_fly", { name }, "Lift");
    return kind === "set_sensor" && off.includes(names.indexOf(name)) && orderButton("", "switch_on", { k: names.indexOf(name) }, "Switch on");
  };
  const row = (order) => h("li", { "data-key": `${order.kind} ${order.name} ${order.uavs}` },
    h("span", sentence(order.text), h("small", `${timeText(order.time_s)}${order.source && `, from ${order.source}`}`)), undo(order));
  show("dialog", h("div.sheet",
    h("div.head", h("h2", { id: "dialog-title" }, "Orders"), h("div.buttons", iconButton("close", "closeDialog", null, "Close"))),
    h("div", h("h3", app.following ? "In force" : `In force at ${timeText(app.frame.time_s)}`),
      orders.length ? h("ul", { id: "order-list" }, orders.map(row)) : h("p.quiet", "None."),
      wind && h("p.quiet", `The wind was reported as ${wind[0]} m/s at ${timeText(wind[1])}. The limit is ${limit} m/s.`)),
    canOrder() && h("div", h("h3", "Give an order"), h("div.buttons.start",
      uavs > 0 && [swarmButtons(), orderButton("", "add_no_fly", {}, "Add a no-fly zone")], orderButton("", "add_sensor", {}, "Add a sensor"),
      limit && orderButton("", "report_wind", {}, "Report the wind"),
      uavs > 0 && !standsFor("return_home") && orderButton("", "return_home", {}, "End the mission")))));
}

function openDialog(content) {
  const dialog = byId("dialog");
  if (content) dialog.replaceChildren(content);
  if (!dialog.open) dialog.showModal();
  (dialog.querySelector("input, textarea, #cancel") ?? dialog.querySelector("button")).focus();
}

/** Cancel has the focus, so that a stray Enter gives no order. */
function draftOrder([name, about]) {
  if (name !== "token") follow();
  const spec = ORDER_FORMS[name](about), form = h("form", h("h2", { id: "dialog-title" }, spec.title), h("p", spec.effect),
    spec.fields && h("fieldset", spec.fields), h("p", { id: "answer", role: "status" }), h("div.buttons", { id: "dialog-buttons" }));
  Object.assign(desk, { draft: { ...spec, form }, isListing: false });
  form.onsubmit = (event) => (event.preventDefault(), submit(desk.draft));
  byId("dialog").replaceChildren(form);
  showAnswer(desk.draft, null);
  openDialog();
}

/** An order that may have arrived is sent again under the same id, so it is carried out only once. */
async function submit(draft) {
  let order;
  try {
    order = draft.read(Object.fromEntries(new FormData(draft.form)));
  } catch ({ message }) {
    return showAnswer(draft, { outcome: "not sent", message });
  }
  if (freshness().state === "ended") return showAnswer(draft, { outcome: "not sent", message: "the mission has ended" });
  if (order.token) {
    const message = await checkToken(order.token);
    return message ? showAnswer(draft, { outcome: "refused", message }) : byId("dialog").close();
  }
  if (draft.unanswered !== JSON.stringify(order)) draft.id = `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  showAnswer(draft, { outcome: "sending" });
  const answer = await post("orders", desk.token, { ...order, id: draft.id })
    .catch(() => ({ outcome: "unknown", message: "the connection to the mission failed" }));
  draft.unanswered = answer.outcome === "unknown" ? JSON.stringify(order) : null;
  if (answer.status === 401) desk.access = "none";
  if (desk.draft !== draft || !byId("dialog").open) { // An answer is never lost, though the dialog was closed.
    Object.assign(desk, { draft, isListing: false });
    picking = null;
    openDialog(draft.form);
  }
  showAnswer(draft, { outcome: "not sent", ...answer });
  byId("cancel").focus();
}

function showAnswer({ form, confirm, isGrave }, answer) {
  const { outcome, message = "", time_s } = answer ?? {}, isDone = outcome === "in force" || outcome === "stands";
  const [level, lead, more] = {
    sending: ["routine", "Waiting until it is in force…"],
    "in force": ["ok", time_s ? `In force since ${timeText(time_s)}.` : "In force."],
    stands: ["warning", "Not in force yet.", "It is kept, and will show beside the status line once it is."],
    unknown: ["warning", "No answer.", "It may still be carried out. Sending it again is safe."],
    refused: ["alarm", "Refused."],
    "not sent": ["alarm", "Not sent."],
  }[outcome] ?? [];
  const box = form.querySelector("#answer");
  box.className = level ?? "";
  show(box, answer && [icon(level), h("span", [h("b", lead), " ", message && `${sentence(message)}. `, more])]);
  form.querySelector("fieldset")?.toggleAttribute("disabled", isDone || outcome === "sending");
  show(form.querySelector("#dialog-buttons"),
    button("", "closeDialog", null, answer && (isDone || ["sending", "unknown"].includes(outcome)) ? "Close" : "Cancel", { id: "cancel" }),
    !isDone && h(`button.${isGrave ? "danger" : "primary"}`, { id: "confirm", disabled: outcome === "sending" }, outcome === "unknown" ? "Send again" : confirm));
}

function pickPoint(point) {
  picking.points.push(point);
  if (picking.most === 1) actions.endPicking(true);
  redraw();
}

function pickingCard() {
  const { points, most } = picking, isZone = most > 1;
  return h("div.card", head(isZone ? "Choose each corner of the zone" : "Choose the sensor's place", h("div.buttons",
    isZone && button("", "undoPoint", null, "Undo", { disabled: !points.length }), button("", "endPicking", false, "Cancel"),
    isZone && button("primary", "endPicking", true, "Done", { id: "picked", disabled: points.length < 3 }))));
}

addActions({
  draftOrder,
  closeDialog: () => byId("dialog").close(),
  listOrders() {
    if (canOrder()) follow();
    desk.isListing = true;
    byId("dialog").replaceChildren();
    showOrderList();
    openDialog();
  },
  startPicking(most) {
    picking = { points: [], most };
    byId("dialog").close();
    openView("overview");
    paint();
    byId("map-card").scrollIntoView({ block: "center" });
  },
  undoPoint: () => picking.points.pop(),
  endPicking(isDone) {
    if (isDone) desk.draft.take(picking.points, desk.draft.form.elements);
    picking = null;
    openDialog();
  },
});

byId("dialog").onclose = () => (desk.isListing &&= byId("dialog").open);
