// Numbers and times as people say them. A time is shown by the feed's clock, never the browser's.

const DAY = 86400;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

// The overview that is on show. Its period decides how times are worded.
let network;

const instant = (label) => Date.parse(label) / 1000;
const wallClock = (label) => Date.parse(`${label.slice(0, 19)}Z`);

function number(value, decimals = 2) {
  return value == null ? "–" : value.toLocaleString("en-US", { maximumFractionDigits: decimals });
}

const estimate = (value) => number(value, value < 1 ? 2 : value < 100 ? 1 : 0);
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const times = (ratio) =>
  ratio == null ? "–" : `${ratio.toFixed(Math.abs(ratio - 1) < 0.2 ? 2 : 1)}×`;

function day(label, year = true) {
  const date = new Date(wallClock(label));
  const text = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  return year ? `${text} ${date.getUTCFullYear()}` : `${WEEKDAYS[date.getUTCDay()]} ${text}`;
}

const moment = (label, year = true) => `${day(label, year)}, ${label.slice(11, 16)}`;

function period(label, year = true) {
  if (network.period_seconds < DAY) return moment(label, year);
  return network.period_seconds === 7 * DAY ? `week of ${day(label)}` : day(label, year);
}

function periodNoun(seconds = network.period_seconds) {
  return { 3600: "hour", [DAY]: "day", [7 * DAY]: "week" }[seconds] ?? "period";
}

function periodsBetween(first, last) {
  return Math.round((instant(last) - instant(first)) / network.period_seconds) + 1;
}

const syndromeName = (stream) => (stream.syndrome === "all" ? "all visits" : stream.syndrome);

function streamName(stream) {
  if (stream.facility === "all") return stream.syndrome === "all" ? "All visits" : stream.syndrome;
  return network.hasSyndromes ? `${stream.facility} · ${syndromeName(stream)}` : stream.facility;
}
