// Numbers, durations and clock times, as the page words them.

const isKnown = (value) => value !== null && value !== undefined;
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const fixed = (value, places) => (isKnown(value) ? value.toFixed(places) : "n/a");
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** A sentence's first word is capitalised, unless it is a UAV's name. */
const sentence = (text) => (/^uav\d/.test(text) ? text : capital(text));

function listed(names, most = 3) {
  const shown = names.length > most ? [...names.slice(0, most), `${names.length - most} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}` : shown.join("");
}

function significant(value, digits = 3) {
  if (!isKnown(value)) return "n/a";
  const size = Math.abs(value);
  if (size >= 1e7 || (size > 0 && size < 1e-3)) return value.toExponential(digits - 1);
  return size >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
}

/** In at most two units, such as "45 s" or "3 h 5 min". */
function duration(seconds) {
  if (seconds > 0 && seconds < 1) return `${+seconds.toPrecision(2)} s`;
  const whole = Math.max(Math.round(seconds), 0), units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];
  const first = whole ? units.findIndex(([size]) => whole >= size) : 3;
  const [[big, bigName], [small, smallName] = []] = units.slice(first);
  const rest = small ? Math.floor((whole % big) / small) : 0;
  return `${Math.floor(whole / big)} ${bigName}${rest ? ` ${rest} ${smallName}` : ""}`;
}

/** Rounded down, as a time that must not be overstated. */
const minutes = (seconds) => (seconds < 60 ? "under 1 min" : duration(Math.floor(seconds / 60) * 60));

/** A mission's times: on the calendar, in seconds since 1970, or else in seconds since it began. */
class Clock {
  /** `zone` is a time zone's name, an offset from UTC in seconds, or null for the browser's own. */
  constructor(isCalendar, zone) {
    const isOffset = typeof zone === "number", timeZone = isOffset ? "UTC" : (zone ?? undefined);
    const format = (parts) => new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...parts });
    Object.assign(this, { isCalendar, shift_s: isOffset ? zone : 0 });
    if (!isCalendar) return;
    this.times = format({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
    this.days = format({ day: "numeric", month: "short" });
    this.dates = format({ weekday: "short", day: "numeric", month: "short", year: "numeric", timeZoneName: "short" });
  }

  time(time_s) {
    if (this.isCalendar) return this.times.format((time_s + this.shift_s) * 1e3);
    const whole = Math.max(Math.floor(time_s), 0), two = (count) => `${Math.floor(count)}`.padStart(2, "0");
    return `T+${two(whole / 3600)}:${two((whole / 60) % 60)}:${two(whole % 60)}`;
  }

  day(time_s) {
    return this.isCalendar ? this.days.format((time_s + this.shift_s) * 1e3) : "";
  }

  /** With the day, unless that is the day of `now_s`. */
  moment(time_s, now_s) {
    return this.day(time_s) === this.day(now_s) ? this.time(time_s) : `${this.day(time_s)} ${this.time(time_s)}`;
  }

  date(time_s) {
    if (!this.isCalendar) return "since the start";
    const offset = this.shift_s ? `${this.shift_s > 0 ? "+" : "−"}${new Date(Math.abs(this.shift_s) * 1e3).toISOString().slice(11, 16)}` : "";
    return this.dates.format((time_s + this.shift_s) * 1e3).replace(" at ", ", ") + offset;
  }

  /** At most `most` round times between two, each with its label. */
  ticks(from_s, to_s, most) {
    const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800];
    const step = steps.find((each) => (to_s - from_s) / each <= most) ?? Math.ceil((to_s - from_s) / most / 604800) * 604800;
    const shown_s = this.isCalendar ? this.time(from_s).split(":").reduce((sum, part) => 60 * sum + +part, 0) : 0;
    const midnight_s = this.isCalendar ? Math.floor(from_s) - shown_s : 0, ticks = [];
    for (let at = midnight_s + Math.ceil((from_s - midnight_s) / step) * step; at <= to_s; at += step) {
      const time = this.time(at), isDay = this.isCalendar && (step >= 86400 || time === "00:00:00");
      if (this.isCalendar) ticks.push([at, isDay ? this.day(at) : step >= 60 ? time.slice(0, -3) : time]);
      else ticks.push([at, at ? duration(at) : "start"]);
    }
    return ticks;
  }
}

/** Short forms of names for the map. Each keeps its end, and loses a beginning that all share. */
function shortNames(names, most = 18) {
  let shared = names.length > 1 ? names[0] : "";
  for (const name of names) while (!name.startsWith(shared)) shared = shared.slice(0, -1);
  if (shared !== "cluster") shared = names.some((name) => name.length > most) ? shared.replace(/[\p{L}\p{N}]*$/u, "") : "";
  const rests = names.map((name) => [...(name.slice(shared.length) || name)]);
  const short = rests.map((rest) => (rest.length > most ? `${rest.slice(0, 7).join("")}…${rest.slice(8 - most).join("")}` : rest.join("")));
  const uses = new Map();
  for (const name of short) uses.set(name, (uses.get(name) ?? 0) + 1);
  return short.map((name, k) => (uses.get(name) > 1 ? rests[k].join("") : name));
}
