// Times as the bedroom's clock showed them, wherever the browser is. Such a time is held as if it were UTC.

const STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200];

/** @param {number} value */
const two = (value) => String(Math.floor(value)).padStart(2, "0");

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.round(seconds);
  if (whole >= 3600) return `${Math.floor(whole / 3600)} h ${two((whole / 60) % 60)} min`;
  return whole >= 60 ? `${Math.floor(whole / 60)} min` + (whole % 60 ? ` ${whole % 60} s` : "") : `${whole} s`;
}

/** @param {string | number} date as in 2026-03-01, or in milliseconds @param {Intl.DateTimeFormatOptions} parts */
export function day(date, parts = { weekday: "short", year: "numeric" }) {
  const options = /** @type {const} */ ({ day: "numeric", month: "short", timeZone: "UTC" });
  return new Date(date).toLocaleDateString("en-GB", { ...options, ...parts }).replace(",", "");
}

export class Clock {
  /** @param {number | null} startS null if the recording does not say, and then times are from its start
   * @param {[fromS: number, byS: number][]} changes to and from summer time */
  constructor(startS, changes = []) {
    [this.startS, this.changes] = [startS, changes];
  }

  /** @param {number} timeS from the start */
  label(timeS, withSeconds = true) {
    const changedS = this.changes.reduce((sum, [fromS, byS]) => sum + (fromS <= timeS ? byS : 0), 0);
    const seconds = Math.floor((this.startS ?? 0) + changedS + timeS + 1e-3);
    if (this.startS === null) return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
    return new Date(1000 * seconds).toISOString().slice(11, withSeconds ? 19 : 16);
  }

  /** Round times, no more than `most` of them.
   * @param {number} from @param {number} to @param {number} most */
  ticks(from, to, most) {
    const step = STEPS_S.find((each) => to - from <= most * each) ?? 86400;
    const start = this.startS ?? 0;
    const ticks = [];
    for (let timeS = Math.ceil((start + from) / step) * step - start; timeS <= to; timeS += step) {
      ticks.push({ timeS, label: this.label(timeS, step < 60) });
    }
    return ticks;
  }
}
