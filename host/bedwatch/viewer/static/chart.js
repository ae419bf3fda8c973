// One signal against time: a trend, a wave, or words in lanes. charts.py makes what it is given.

import { colour } from "./dom.js";
import { FONT, Plot, axis, ink, roomFor } from "./plot.js";

/**
 * @typedef {(number | null)[]} Values
 * @typedef {{name: string, title: string, unit: string, places: number, kind: string, least_span: number,
 *   lanes: string[]}} Layout
 * @typedef {{why: number[], median: Values, low?: Values, high?: Values, lanes: number[], samples?: Values,
 *   after_ms?: number[], width_s: number, range: [number, number]}} Columns
 * @typedef {{start_s: number, stop_s: number, step_s: number, reasons: string[], charts: Record<string, Columns>}} Stretch
 */

/** @type {Record<string, string>} */
const LANE_INKS = {
  pause: "heart",
  moving: "amber",
  still: "oxygen",
  awake: "amber",
  asleep: "oxygen",
  chest: "breath",
  heart: "heart",
  oxygen: "oxygen",
};
const LANE_PX = 14;
const HATCH_PX = 7;
const FOOT_PX = 3;

/** Each run of one value that is not 0, as [value, first, end]. @param {number[]} values */
function* runs(values) {
  for (let first = 0, end = 1; first < values.length; first = end++) {
    while (values[end] === values[first]) end++;
    if (values[first]) yield [values[first], first, end];
  }
}

export class Chart extends Plot {
  /** @param {Layout} layout @param {number} gutterPx for the scale, at the left
   * @param {[number, number][]} shaded the start and end of each spell of disturbed breathing */
  constructor(layout, gutterPx, shaded = []) {
    super(layout.title, layout.unit);
    this.layout = layout;
    this.shaded = layout.kind === "lanes" ? [] : shaded;
    this.box.style.height = layout.kind === "lanes" ? `${10 + LANE_PX * layout.lanes.length}px` : "";
    this.element.dataset.name = layout.name;
    this.element.classList.add(layout.kind);
    /** @type {Stretch | null} */
    this.stretch = null;
    /** @type {[number, number]} */
    this.view = [0, 1];
    /** @type {number[]} */
    this.ticks = [];
    const isWave = layout.kind === "wave"; // whose band is its outline, and has no line within it
    const line = { stroke: () => ink(layout.name), width: 1.5, points: { show: false } };
    const edge = { ...line, stroke: () => ink(layout.name, isWave ? "" : "40"), width: 1 };
    const lanes = layout.lanes;
    const labels = {
      trend: {
        space: 15,
        filter: (/** @type {uPlot} */ _, /** @type {number[]} */ at) => (this.hasValues() ? at : []),
      },
      wave: { splits: () => [] },
      lanes: { splits: () => lanes.map((_, i) => lanes.length - i - 0.5), values: () => lanes, grid: { show: false } },
    }[layout.kind];
    this.start(
      {
        padding: [6, 0, 4, 0],
        cursor: { show: false },
        select: { show: false, left: 0, top: 0, width: 0, height: 0 },
        scales: { x: { time: false, range: () => this.view }, y: { range: (_, low, high) => this.range(low, high) } },
        axes: [axis({ size: 0, splits: () => this.ticks, values: () => [] }), axis({ size: gutterPx, ...labels })],
        series: [{}, line, edge, edge],
        bands: [{ series: [3, 2], fill: () => ink(layout.name, isWave ? "60" : "38") }],
        hooks: { drawAxes: [(plot) => this.paint(plot)] },
      },
      this.data(),
    );
  }

  get columns() {
    return this.stretch?.charts[this.layout.name];
  }

  hasValues() {
    return Boolean(this.columns?.median.some((value) => value !== null));
  }

  /** @param {Stretch | null} stretch */
  show(stretch) {
    this.stretch = stretch;
    this.plot?.setData(/** @type {any} */ (this.data()));
  }

  /** What is already drawn moves at once, while the server is asked for the new place's detail.
   * @param {number} from @param {number} to @param {number[]} ticks */
  look(from, to, ticks) {
    [this.view, this.ticks] = [[from, to], ticks];
    this.plot?.setScale("x", { min: from, max: to });
  }

  /** What it holds at a time, in words. @param {number} timeS */
  at(timeS) {
    const { stretch, columns, layout } = this;
    if (!stretch || !columns) return "";
    const k = Math.floor((timeS - stretch.start_s) / stretch.step_s);
    const why = columns.why[k] ?? 0;
    const reason = (why < 0 && stretch.step_s > 1 ? "in part " : "") + stretch.reasons[Math.abs(why)];
    let value = "";
    if (layout.kind === "lanes") value = layout.lanes.filter((_, lane) => (columns.lanes[k] >> lane) & 1).join(", ");
    if (layout.kind === "trend" && typeof columns.median[k] === "number") {
      const [median, low, high] = [columns.median, columns.low, columns.high].map((each) =>
        each?.[k]?.toFixed(layout.places),
      );
      value = `${median} ${layout.unit}` + (low === high ? "" : ` (${low} to ${high})`);
    }
    return [value, reason].filter(Boolean).join(" · ");
  }

  /** Time, the line, and the band's two edges. */
  data() {
    const { stretch, columns, layout } = this;
    if (!stretch || !columns) return [[0, 1], ...Array(3).fill([null, null])];
    const line = columns.samples ?? columns.median ?? (columns.low ?? columns.why).map(() => null);
    const times = line.map((_, i) => {
      if (layout.kind !== "wave") return (this.edge(i) + this.edge(i + 1)) / 2;
      return stretch.start_s + (columns.after_ms ? columns.after_ms[i] / 1000 : (i + 0.5) * columns.width_s);
    });
    const none = line.map(() => null);
    return [times, line, columns.low ?? none, columns.high ?? none];
  }

  /** When column k begins. @param {number} k */
  edge(k) {
    const { start_s, stop_s, step_s } = /** @type {Stretch} */ (this.stretch);
    return Math.min(start_s + k * step_s, stop_s);
  }

  /** @param {number | null} low @param {number | null} high @returns {[number, number]} */
  range(low, high) {
    const { kind, lanes, least_span, name } = this.layout;
    if (kind === "trend") return roomFor(low, high, least_span, name === "spo2_pct" ? 100 : Infinity);
    return kind === "lanes" ? [0, lanes.length] : (this.columns?.range ?? [0, 1]);
  }

  /** All that lies under the line. @param {uPlot} plot */
  paint(plot) {
    const { ctx, bbox } = plot;
    const columns = this.columns;
    if (!columns) return;
    const px = devicePixelRatio;
    /** @param {number} first @param {number} end */
    const across = (first, end) => {
      const [left, right] = [first, end].map((k) => plot.valToPos(this.edge(k), "x", true));
      const seen = Math.max(left, bbox.left);
      return right < bbox.left ? [0, 0] : [seen, Math.max(Math.min(right, bbox.left + bbox.width) - seen, px)];
    };
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    ctx.fillStyle = `${colour("amber")}24`;
    for (const spell of this.shaded) {
      const inView = spell.map((timeS) => Math.min(Math.max(timeS, this.view[0]), this.view[1]));
      const [left, right] = inView.map((timeS) => plot.valToPos(timeS, "x", true));
      ctx.fillRect(left, bbox.top, right - left, bbox.height);
    }
    this.layout.lanes.forEach((state, lane, all) => {
      const height = bbox.height / all.length;
      ctx.fillStyle = colour(LANE_INKS[state] ?? "soft");
      for (const [, first, end] of runs(columns.lanes.map((bits) => (bits >> lane) & 1))) {
        const [left, width] = across(first, end);
        ctx.fillRect(left, bbox.top + (lane + 0.15) * height, width, 0.7 * height);
      }
    });
    const [hatch, soft] = [hatching(ctx), colour("soft")];
    Object.assign(ctx, { font: `${12 * px}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
    for (const [why, first, end] of runs(columns.why)) {
      const [left, width] = across(first, end);
      const height = why > 0 ? bbox.height : FOOT_PX * px;
      ctx.fillStyle = why > 0 ? hatch : soft;
      ctx.fillRect(left, bbox.top + bbox.height - height, width, height);
      const reason = this.stretch?.reasons[Math.abs(why)] ?? "";
      // A doubt has a value, so it is labelled only where a column is one second and cannot be a short blank.
      if ((why > 0 || this.stretch?.step_s === 1) && ctx.measureText(reason).width + 6 * px < width) {
        ctx.fillStyle = soft;
        ctx.fillText(reason, left + width / 2, bbox.top + 10 * px);
      }
    }
    ctx.fillStyle = ink(this.layout.name);
    columns.median?.forEach((value, k, all) => {
      if (value === null || (all[k - 1] ?? all[k + 1] ?? null) !== null) return; // a line would not show one alone
      const [left, width] = across(k, k + 1);
      ctx.fillRect(left, plot.valToPos(value, "y", true) - px, Math.max(width, 2 * px), 2 * px);
    });
    ctx.restore();
  }
}

/** @param {CanvasRenderingContext2D} context */
function hatching(context) {
  const size = Math.round(HATCH_PX * devicePixelRatio);
  const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const pen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
  Object.assign(pen, { strokeStyle: colour("hatch"), lineWidth: devicePixelRatio });
  pen.stroke(new Path2D(`M0 ${size}L${size} 0`));
  return /** @type {CanvasPattern} */ (context.createPattern(tile, "repeat"));
}
