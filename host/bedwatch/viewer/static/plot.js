// What every uPlot here has in common: it fills its box, follows the theme, and has a title with a readout.

import { colour, make } from "./dom.js";

export const FONT = "system-ui, sans-serif";

/** The colour in style.css of each signal. @type {Record<string, string>} */
const INKS = {
  breathing: "breath",
  rr_bpm: "breath",
  heart: "heart",
  hr_bpm: "heart",
  spo2_pct: "oxygen",
  pi_pct: "oxygen",
  pulse: "pulse",
  pulse_bpm: "pulse",
  rmssd_ms: "pulse",
};

/** @param {string} name @param {string} alpha two hex digits */
export const ink = (name, alpha = "") => colour(INKS[name] ?? "soft") + alpha;

/** @param {Partial<uPlot.Axis>} more @returns {uPlot.Axis} */
export function axis(more) {
  const grid = { stroke: () => colour("rule"), width: 1 };
  return { stroke: () => colour("soft"), font: `11px ${FONT}`, grid, ticks: { show: false }, gap: 4, ...more };
}

/** A scale that takes in `leastSpan` at least, so that a steady value looks steady.
 * @param {number | null} low @param {number | null} high @param {number} leastSpan @returns {[number, number]} */
export function roomFor(low, high, leastSpan, ceiling = Infinity) {
  if (low === null || high === null) return [0, 1];
  const span = Math.max(1.2 * (high - low), leastSpan);
  const bottom = Math.max(Math.min((low + high - span) / 2, ceiling + span / 20 - span), -span / 20);
  return [bottom, bottom + span];
}

export class Plot {
  /** @param {string} title @param {string} unit */
  constructor(title, unit) {
    this.readout = make("span", { className: "readout" });
    this.box = make("div", { className: "plot", role: "img", ariaLabel: `Chart of ${title}` });
    const heading = make("h3", {}, title, " ", make("small", {}, unit));
    this.element = make(
      "div",
      { className: "chart" },
      make("div", { className: "caption" }, heading, this.readout),
      this.box,
    );
    /** @type {uPlot | undefined} */
    this.plot = undefined;
    this.resizing = new ResizeObserver(() => this.plot?.setSize(this.size()));
    this.repaint = () => this.plot?.redraw(false, true);
  }

  size() {
    return { width: this.box.clientWidth || 300, height: this.box.clientHeight || 80 };
  }

  /** @param {Partial<uPlot.Options> & {series: uPlot.Series[]}} options @param {any} data */
  start(options, data) {
    this.plot = new uPlot({ ...this.size(), legend: { show: false }, ...options }, data, this.box);
    this.resizing.observe(this.box);
    addEventListener("themechange", this.repaint);
  }

  remove() {
    this.resizing.disconnect();
    removeEventListener("themechange", this.repaint);
    this.plot?.destroy();
    this.element.remove();
  }
}
