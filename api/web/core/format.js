// Numbers and times as people read them. Times are in the browser's zone.

export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
export const KMH_PER_MPS = 3.6;

/** @param {Intl.DateTimeFormatOptions} options */
function timeFormat(options) {
  const format = new Intl.DateTimeFormat('en-GB', options);
  return (/** @type {number | string} */ time) => format.format(new Date(time));
}

export const clockTime = timeFormat({ timeStyle: 'medium' });
export const shortTime = timeFormat({ timeStyle: 'short' });
export const shortDate = timeFormat({ day: 'numeric', month: 'short' });
export const longDate = timeFormat({ dateStyle: 'medium' });
export const dateAndTime = timeFormat({ dateStyle: 'medium', timeStyle: 'medium' });
export const zoneDate = timeFormat({
  day: 'numeric',
  month: 'short',
  year: 'numeric',
  timeZoneName: 'short',
});

/** @param {number} timeMs */
export const isoTime = (timeMs) => new Date(timeMs).toISOString();

/** @param {number} timeMs */
export const zoneOffsetMs = (timeMs) => -new Date(timeMs).getTimezoneOffset() * MINUTE_MS;

/**
 * The value of a datetime-local input.
 * @param {number} timeMs
 */
export const inputTime = (timeMs) => isoTime(timeMs + zoneOffsetMs(timeMs)).slice(0, 19);

/** @param {number} value */
export const number = (value) => Math.round(value).toLocaleString('en-GB');

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

/** @param {number | null} mps */
export const speed = (mps) => (mps === null ? '–' : `${number(mps * KMH_PER_MPS)} km/h`);

/** @param {number} metres */
export function distance(metres) {
  if (metres >= 1000) return `${(metres / 1000).toFixed(1)} km`;
  return `${metres.toFixed(metres < 10 ? 1 : 0)} m`;
}

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${number(hours / 24)} days`;
  if (hours) return minutes % 60 ? `${hours} h ${minutes % 60} min` : `${hours} h`;
  if (minutes >= 10 || (minutes && whole % 60 === 0)) return `${minutes} min`;
  return minutes ? `${minutes} min ${whole % 60} s` : `${whole} s`;
}

const TIME_STEPS_MS = [
  ...[1, 2, 5, 10, 30].flatMap((count) => [count * SECOND_MS, count * MINUTE_MS]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR_MS),
  ...[1, 2, 7, 30, 90, 365, 3650].map((count) => count * DAY_MS),
].sort((a, b) => a - b);

/**
 * Round times for an axis.
 * @param {number} fromMs
 * @param {number} toMs
 * @param {number} most
 */
export function timeTicks(fromMs, toMs, most) {
  const stepMs = TIME_STEPS_MS.find((step) => (toMs - fromMs) / step <= most) ?? toMs - fromMs;
  const format = stepMs >= DAY_MS ? shortDate : stepMs >= MINUTE_MS ? shortTime : clockTime;
  const offsetMs = zoneOffsetMs(fromMs);
  const firstMs = Math.ceil((fromMs + offsetMs) / stepMs) * stepMs - offsetMs;
  const ticks = [];
  for (let timeMs = firstMs; timeMs <= toMs; timeMs += stepMs) {
    ticks.push({ timeMs, label: format(timeMs) });
  }
  return ticks;
}
