// Numbers and times, as people read them.
//
// A time is spelled from "wall" seconds: what a clock on the wall showed, counted as if it were UTC. Times with a
// zone go on the viewer's wall. The others stay as their source wrote them.

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAY = 86400;
const YEAR = 365.2425 * DAY;

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const two = (number) => String(number).padStart(2, "0");
const count = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const minus = (text) => text.replace(/^-/, "−");
const signed = (text) => (/^−|^[0.]+$/.test(text) ? text : `+${text}`);

/** How many decimals show `digits` significant figures of `size`. */
const decimalsFor = (size, digits) => (size ? digits - 1 - Math.floor(Math.log10(Math.abs(size))) : 0);

function fixed(value, decimals) {
  if (decimals > 9 || Math.abs(value) >= 1e15) {
    return value ? minus(value.toExponential(clamp(decimals - decimalsFor(value, 1), 0, 15))) : "0";
  }
  const places = Math.max(decimals, 0);
  const shown = Number(value.toFixed(places)) || 0;
  return minus(
    shown.toLocaleString("en-US", { minimumFractionDigits: places, maximumFractionDigits: places }),
  );
}

/** The fewest decimals that write `value` in full, or to seven significant figures and at least two decimals. */
function ownDecimals(value) {
  const large = Math.abs(value) >= 1e15;
  const digits = large ? 7 : Math.max(7, 3 - decimalsFor(value, 1));
  const [mantissa, exponent] = Number(value.toPrecision(digits)).toExponential().split("e");
  return (mantissa.split(".")[1] ?? "").length - Number(exponent);
}

/** For a column of values, unless they differ too much in size to share their decimals. */
function sharedDecimals(values) {
  const sizes = values.map(Math.abs).filter(Boolean);
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)];
  if (most > 1e4 * least || most >= 1e15) return undefined;
  return Math.min(Math.max(...values.map(ownDecimals)), Math.max(decimalsFor(most, 7), 2));
}

function raceTime(value, decimals) {
  const places = clamp(decimals, 0, 3);
  const [whole, fraction] = Math.abs(value).toFixed(places).split(".");
  const [hours, minutes, seconds] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  const clock = hours ? `${hours}:${two(minutes)}:${two(seconds)}` : `${minutes}:${two(seconds)}`;
  return (value < 0 ? "−" : "") + clock + (fraction ? `.${fraction}` : "");
}

function spell(value, stream, decimals) {
  if (!Number.isFinite(value)) return "–";
  return (stream.race_time && Math.abs(value) < 1e9 ? raceTime : fixed)(
    value,
    decimals ?? ownDecimals(value),
  );
}

/** Two levels and their difference, with as few digits as make the difference plain. */
function spellChange(before, after, stream, fewestDecimals = -Infinity) {
  const step = after - before;
  const largest = Math.max(Math.abs(before), Math.abs(after));
  const needed = Math.max(Number.isFinite(step) ? decimalsFor(step, 2) : 0, decimalsFor(largest, 3));
  const decimals = Math.max(needed, fewestDecimals);
  const rounded = (value) => (Math.abs(decimals) < 10 ? Number(value.toFixed(Math.max(decimals, 0))) : value);
  const shownStep = rounded(after) - rounded(before);
  const inSeconds = stream.race_time && Math.abs(step) < 60;
  const percent = before > 0 && after > 0 ? (100 * step) / before : NaN;
  return {
    decimals,
    before: spell(before, stream, decimals),
    after: spell(after, stream, decimals),
    step: signed(inSeconds ? `${fixed(shownStep, decimals)} s` : spell(shownStep, stream, decimals)),
    percent:
      Math.abs(percent) >= 0.05 && percent < 1e4
        ? `${signed(fixed(percent, Math.abs(percent) < 10 ? 1 : 0))}%`
        : null,
  };
}

const onViewersWall = (epoch) => epoch - 60 * new Date(epoch * 1000).getTimezoneOffset();

const wallOf = (epoch, style) => (style === "utc" ? onViewersWall(epoch) : epoch);

function epochOf(wall, style) {
  const offset = (epoch) => wallOf(epoch, style) - epoch;
  return wall - offset(wall - offset(wall));
}

/** One of the service's ISO times, with the style that it was written in. */
function moment(iso) {
  if (!iso) return null;
  const style = iso.endsWith("Z") ? "utc" : ({ 4: "year", 7: "month", 10: "date" }[iso.length] ?? "local");
  const epoch = Date.parse(style === "local" ? `${iso}Z` : iso) / 1000;
  return { epoch, wall: wallOf(epoch, style), style };
}

function calendar(wall) {
  const date = new Date(Math.round(wall * 1000));
  const [year, month] = [String(date.getUTCFullYear()), MONTHS[date.getUTCMonth()]];
  const minute = `${two(date.getUTCHours())}:${two(date.getUTCMinutes())}`;
  const day = `${date.getUTCDate()} ${month}`;
  return {
    year,
    month,
    day,
    date: `${day} ${year}`,
    minute,
    second: `${minute}:${two(date.getUTCSeconds())}`,
  };
}

/** Given the present as `now`, a time of today goes without its date. */
function spellWall(wall, style, now) {
  const parts = calendar(wall);
  if (style === "year") return parts.year;
  if (style === "month") return `${parts.month} ${parts.year}`;
  if (style === "date") return parts.date;
  const clock = wall % 60 ? parts.second : parts.minute;
  return now && parts.date === calendar(onViewersWall(now)).date ? clock : `${parts.date}, ${clock}`;
}

function spellWhen(iso, index, now) {
  const at = moment(iso);
  return at ? spellWall(at.wall, at.style, now) : `reading ${count(index)}`;
}

function spellSpan(seconds, style) {
  const least = { year: YEAR, month: YEAR / 12, date: DAY }[style] ?? 1;
  const units = [
    [YEAR, "year"],
    [YEAR / 12, "month"],
    [DAY, "day"],
    [3600, "hour"],
    [60, "minute"],
    [1, "second"],
  ];
  const [size, name] = units.find(([size]) => seconds >= 2 * size || size === least);
  return counted(Math.round(seconds / size), name);
}

const spellAge = (seconds) => (seconds < 5 ? "just now" : `${spellSpan(seconds)} ago`);

/** From one point of a stream to a later one, in time if both have one and else in readings. */
function spellBetween(fromIso, fromIndex, toIso, toIndex) {
  const [from, to] = [moment(fromIso), moment(toIso)];
  const timed = from && to && to.epoch - from.epoch >= 1;
  return timed ? spellSpan(to.epoch - from.epoch, to.style) : counted(toIndex - fromIndex, "reading");
}

/** A time by the service's own clock, to the minute. */
const spellClock = (epoch, now) => spellWall(60 * Math.round(onViewersWall(epoch) / 60), "utc", now);
