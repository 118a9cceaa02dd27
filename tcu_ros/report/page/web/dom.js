// Building and updating elements. Text from a mission reaches the page only as a text node or an
// attribute's value, or through `plotText`, so that it is never read as markup.

const byId = (id) => document.getElementById(id);
const isShown = (child) => child !== null && child !== undefined && child !== false && child !== "";

/** `h("button.primary", { title }, "Land")`. The attributes may be left out. */
function h(kind, ...children) {
  const [tag, ...classes] = kind.split(".").filter(Boolean);
  const made = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("aria-") ? value !== undefined : isShown(value)) made.setAttribute(name, value);
  }
  if (classes.length) made.classList.add(...classes);
  made.append(...children.flat(Infinity).filter(isShown));
  return made;
}

/** Make an element hold these children, changing only what differs, so that focus and scrolling stay. */
function show(parent, ...children) {
  if (typeof parent === "string") parent = byId(parent);
  const wanted = children.flat(Infinity).filter(isShown).map((child) => (child instanceof Node ? child : new Text(child)));
  const keyOf = (node) => node.getAttribute?.("data-key") ?? null;
  const keys = new Set(wanted.map(keyOf));
  for (const node of [...parent.childNodes]) if (keyOf(node) !== null && !keys.has(keyOf(node))) node.remove();
  const keyed = new Map([...parent.childNodes].map((node) => [keyOf(node), node]));
  const focused = document.activeElement;
  let place = parent.firstChild;
  for (const node of wanted) {
    const old = keyOf(node) === null ? place : keyed.get(keyOf(node));
    if (old?.nodeName !== node.nodeName || keyOf(old) !== keyOf(node)) {
      parent.insertBefore(node, place);
      continue;
    }
    if (old === place) place = place.nextSibling;
    else parent.insertBefore(old, place);
    if (!old.isEqualNode(node)) update(old, node);
  }
  while (place) {
    const extra = place;
    place = place.nextSibling;
    extra.remove();
  }
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
}

function update(old, node) {
  if (old instanceof Text) return void (old.data = node.data);
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  show(old, [...node.childNodes]);
}

/** What a click on an element with `data-do`, or a change of a menu with `data-choose`, does. */
const actions = {};
const does = (action, argument = null) => ({ "data-do": action, "data-with": JSON.stringify(argument) });

function button(kind, action, argument, label, attributes = {}) {
  return h(`button.${kind}`, { type: "button", ...does(action, argument), ...attributes }, label);
}

/** Buttons of which one is pressed. Each choice is a value and its label. */
function choices(action, label, options, chosen) {
  return h("div.choices", { role: "group", "aria-label": label },
    options.map(([value, text]) => button("", action, value, text, { "aria-pressed": value === chosen })));
}

function menu(action, label, options, chosen) {
  return h("select", { "data-choose": action, "aria-label": label, "data-key": `${action} ${options.length}` },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));
}

const PAGE_ROWS = 50;

/** Shows the buttons that turn the pages of a long list, and returns the items of this page. */
function paged(id, action, items, page, noun) {
  const last = Math.max(Math.ceil(items.length / PAGE_ROWS) - 1, 0), first = Math.min(page, last) * PAGE_ROWS;
  const turn = (to, label) => button("", action, to, label, { disabled: to < 0 || to > last });
  const upTo = Math.min(first + PAGE_ROWS, items.length);
  show(id, h("span.quiet", last ? `${first + 1}–${upTo} of ${counted(items.length, noun)}` : counted(items.length, noun)),
    last > 0 && [turn(Math.min(page, last) - 1, "Previous"), turn(Math.min(page, last) + 1, "Next")]);
  return items.slice(first, upTo);
}

const ICONS = {
  ok: "M12 2.5a9.5 9.5 0 1 0 0 19 9.5 9.5 0 0 0 0-19zM7.5 12.3l3.1 3.1 6-6.4",
  warning: "M12 3.5 2.5 20h19zM12 10v4.5M12 17.2v.1",
  alarm: "M8 2.5h8L21.5 8v8L16 21.5H8L2.5 16V8zM12 7.5v5.5M12 16.5v.1",
  routine: "M12 2.5a9.5 9.5 0 1 0 0 19 9.5 9.5 0 0 0 0-19zM12 11v5.5M12 7.6v.1",
  overview: "M3 6l6-2.5 6 2.5 6-2.5V18l-6 2.5L9 18l-6 2.5zM9 3.5V18M15 6v14.5",
  sensors: "M12 11v10M8.5 13.5a5 5 0 1 1 7 0M5.6 16.4a9 9 0 1 1 12.8 0M12 10v.1",
  events: "M9 6h12M9 12h12M9 18h12M4 6v.1M4 12v.1M4 18v.1",
  research: "M3.5 3.5v17h17M7 15l4-5 3 3 6-7",
  compare: "M6 20V10M12 20V4M18 20v-7",
  play: "M7 4.5v15L19.5 12z",
  pause: "M8 5v14M16 5v14",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  close: "M6 6l12 12M18 6 6 18",
  lock: "M5.5 11h13v9.5h-13zM8.5 11V7.5a3.5 3.5 0 0 1 7 0V11",
};

function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [key, value] of Object.entries({ viewBox: "0 0 24 24", class: "icon", "aria-hidden": true })) svg.setAttribute(key, value);
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

const iconButton = (name, action, argument, label) => button("square", action, argument, icon(name), { "aria-label": label, title: label });
const head = (title, ...rest) => h("div.head", h("h2", title), ...rest);
const facts = (pairs) => h("dl.facts", pairs.filter(Boolean).map(([name, ...value]) => h("div", h("dt", name), h("dd", ...value))));

// From Okabe and Ito's palette for colour-blind eyes. Lines differ in their dashes too.
const BLUE = "#0b63b6", SKY = "#56b4e9", ORANGE = "#e69f00", RED = "#c62f1e";
const GREEN = "#009e73", PINK = "#b8579a", INK = "#15202d", GREY = "#77828f", GRID = "#e9edf1";
const FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';

/** A canvas's pen, in CSS pixels, with the canvas as sharp as the screen and cleared. */
function penOf(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}
