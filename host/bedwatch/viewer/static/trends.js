// One figure, night by night: a dot for each, and a line through the median of the week around it.

import { say } from "./dom.js";
import { Plot, axis, ink, roomFor } from "./plot.js";
import { day } from "./time.js";

/** @typedef {{name: string, title: string, unit: string, places: number, leastSpan: number, ceiling?: number,
 *   isClock?: boolean}} Figure */

const DAY_MS = 86400e3;
const HALF_WEEK = 3;
const LEAST_FOR_MEDIAN = 3;
const STEPS_DAYS = [1, 2, 7, 14, 28, 56, 91, 182, 364, 728, 1820, 3640];
const FIRST_MONDAY = 4; // days after 1 January 1970

/** @type {Figure[]} */
export const FIGURES = [
  { name: "asleep_h", title: "Time asleep", unit: "h", places: 1, leastSpan: 3 },
  { name: "hr_bpm", title: "Heart rate", unit: "bpm", places: 1, leastSpan: 12 },
  { name: "rr_bpm", title: "Breathing", unit: "/min", places: 1, leastSpan: 4 },
  { name: "disturbed_pct", title: "Disturbed breathing", unit: "%", places: 0, leastSpan: 20 },
  { name: "spo2_pct", title: "SpO2", unit: "%", places: 1, leastSpan: 6, ceiling: 100 },
  { name: "rmssd_ms", title: "HRV (RMSSD)", unit: "ms", places: 0, leastSpan: 25 },
  { name: "bedtime_h", title: "Bedtime", unit: "", places: 0, leastSpan: 3, isClock: true },
  { name: "rising_h", title: "Rising", unit: "", places: 0, leastSpan: 3, isClock: true },
  { name: "pauses_hourly", title: "Pauses", unit: "an hour", places: 1, leastSpan: 5 },
  { name: "desaturations_hourly", title: "Desaturations", unit: "an hour", places: 1, leastSpan: 5 },
];

/** @param {number} hours from a midnight */
const clock = (hours) => new Date(Math.round(60 * hours) * 60e3).toISOString().slice(11, 16);

/** For each day of a period that ends with the newest: the night that counts, or undefined.
 * @param {any[]} nights @param {number} mostDays */
export function calendar(nights, mostDays) {
  const byDay = new Map(nights.filter((night) => night.counts).map((night) => [Date.parse(night.date) / DAY_MS, night]));
  const last = Math.max(...byDay.keys());
  const first = Math.min(...[...byDay.keys()].filter((each) => each > last - mostDays));
  const days = Array.from({ length: byDay.size ? last - first + 1 : 0 }, (_, i) => first + i);
  return { days, nights: days.map((each) => byDay.get(each)) };
}

/** @param {(number | null)[]} values */
function weeklyMedians(values) {
  return values.map((value, i) => {
    if (value === null) return null;
    const week = values.slice(Math.max(i - HALF_WEEK, 0), i + HALF_WEEK + 1).filter((each) => each !== null);
    week.sort((a, b) => a - b);
    return week.length < LEAST_FOR_MEDIAN ? null : (week[(week.length - 1) >> 1] + week[week.length >> 1]) / 2;
  });
}

export class Trend extends Plot {
  /** @param {Figure} figure @param {ReturnType<typeof calendar>} period */
  constructor(figure, { days, nights }) {
    super(figure.title, figure.unit);
    /** @type {(number | null)[]} */
    const values = nights.map((night) => night?.figures[figure.name] ?? null);
    /** @param {uPlot} plot */
    const splits = (plot) => {
      const step = STEPS_DAYS.find((each) => days.length <= (each * plot.width) / 72) ?? days.length;
      return days.filter((each) => (each - FIRST_MONDAY) % step === 0);
    };
    /** @param {uPlot} plot */
    const readOut = ({ cursor: { idx } }) => {
      const value = values[idx ?? -1] ?? null;
      const text = value === null ? "" : figure.isClock ? clock(value) : value.toFixed(figure.places);
      say(this.readout, text && `${text} on ${day(days[idx ?? 0] * DAY_MS, {})}`);
    };
    const size = days.length > 100 ? 2.5 : 5;
    const dots = { show: true, size, width: 0, fill: () => ink(figure.name), stroke: () => ink(figure.name) };
    this.start(
      {
        padding: [6, 18, 0, 0],
        cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
        scales: {
          x: { time: false, range: [days[0] - 0.5, days[days.length - 1] + 0.5] },
          y: { range: (_, low, high) => roomFor(low, high, figure.leastSpan, figure.ceiling) },
        },
        axes: [
          axis({ size: 22, splits, values: (_, at) => at.map((each) => day(each * DAY_MS, {})) }),
          axis({ size: 40, space: 17, ...(figure.isClock && { incrs: [0.5, 1, 2, 4], values: (_, at) => at.map(clock) }) }),
        ],
        series: [
          {},
          { stroke: () => ink(figure.name, "70"), width: 2, points: { show: false } },
          { paths: () => null, points: dots },
        ],
        hooks: { setCursor: [readOut] },
      },
      [days, weeklyMedians(values), values],
    );
    const plot = /** @type {uPlot} */ (this.plot);
    plot.over.addEventListener("click", (event) => {
      const at = plot.posToIdx(event.clientX - plot.over.getBoundingClientRect().left);
      if (values[at] !== null) location.assign(`night?id=${nights[at].id}`);
    });
  }
}
