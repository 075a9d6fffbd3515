// A brute-force reference implementation of docs/schedules.md. It shares no code with src/.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

function createOffsetReader(timeZone) {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset', second: 'numeric' });
  return (instant) => {
    const [, sign, hours = 0, minutes = 0] = /GMT(?:([+-])(\d+):(\d+))?/.exec(format.format(instant));
    return (sign === '-' ? -1 : 1) * (hours * HOUR + minutes * MINUTE);
  };
}

/** Returns the UTC midnight before each offset transition of `zone` in `year`. */
export function findTransitionDays(zone, year) {
  const getOffset = createOffsetReader(zone);
  const days = [];
  for (let week = Date.UTC(year, 0); week < Date.UTC(year + 1, 0); week += 7 * DAY) {
    if (getOffset(week) === getOffset(week + 7 * DAY)) continue;
    for (let day = week; day < week + 7 * DAY; day += DAY) {
      if (getOffset(day) !== getOffset(day + DAY)) days.push(day);
    }
  }
  return days;
}

/** Samples the wall time of `zone` every 5 minutes in `[from, to)`, including times skipped by a DST gap. */
export function sampleWallTimes(zone, from, to) {
  const getOffset = createOffsetReader(zone);
  const samples = [];
  let latest = from + getOffset(from) - 5 * MINUTE;
  for (let instant = from; instant < to; instant += 5 * MINUTE) {
    const wall = instant + getOffset(instant);
    for (let delayMs = 0; latest + 5 * MINUTE + delayMs < wall; delayMs += 5 * MINUTE) {
      samples.push({ instant: instant + delayMs, wall: new Date(latest + 5 * MINUTE + delayMs) });
    }
    samples.push({ instant, wall: new Date(wall), isRepeat: wall <= latest });
    latest = Math.max(latest, wall);
  }
  return samples;
}

export function computeExpectedOccurrences(samples, { minutes, hours, weekdays, isInterval }) {
  const occurrences = samples
    .filter(({ isRepeat }) => isInterval || !isRepeat)
    .filter(({ wall }) => minutes.includes(wall.getUTCMinutes()) && hours.includes(wall.getUTCHours()))
    .filter(({ wall }) => weekdays.includes(wall.getUTCDay()))
    .map(({ instant }) => instant);
  return [...new Set(occurrences)].sort((a, b) => a - b);
}
