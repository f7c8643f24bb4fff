// Figures as people read them.

/**
 * @param {number} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  return (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");
}

/** @param {number | null} value in metres */
export function length(value) {
  if (value === null) return "–";
  const size = Math.abs(value);
  return size >= 10_000 ? `${fixed(value / 1000, 0)} km` : `${fixed(value, size < 100 ? 2 : 0)} m`;
}

/** @param {number | null} value in metres */
export function signedLength(value) {
  return (value !== null && value >= 0.005 ? "+" : "") + length(value);
}

/** @param {number} share from 0 to 1 */
export function percent(share) {
  return `${Math.round(100 * share)} %`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** @param {number} age in seconds, or negative for never */
export function ago(age) {
  if (age < 0) return "never";
  return age < 1.5 ? "now" : `${duration(age)} ago`;
}

const timeOfDay = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });

/** @param {Date} date */
export function clock(date) {
  return timeOfDay.format(date);
}

/**
 * A recording's own time as --from and --to take it: the time of day in UTC, or else a count from zero.
 * @param {number} seconds
 * @param {boolean} calendar
 */
export function recordedTime(seconds, calendar, decimals = 0) {
  const size = Math.round(1000 * Math.abs(seconds));
  const text = new Date(size).toISOString().slice(11, decimals > 0 ? 20 + decimals : 19);
  if (calendar) return text;
  const hours = Math.floor(size / 3_600_000);
  return (seconds < 0 ? "−" : "") + (hours > 0 ? hours + text.slice(2) : text.slice(3).replace(/^0/, ""));
}

const dayInUTC = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeZone: "UTC" });

/** @param {number} seconds in Unix time */
export function recordedDate(seconds) {
  return dayInUTC.format(1000 * seconds);
}

/** @param {(string | false | undefined)[]} parts */
export function joined(...parts) {
  return parts.filter(Boolean).join(" · ");
}

/** Sorts T2 before T10. */
export const naturally = new Intl.Collator(undefined, { numeric: true }).compare;
