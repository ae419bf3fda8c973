// The beds that are being logged now. Each value comes with how long it may stand, and goes when that has passed.

import { Chart } from "./chart.js";
import { card, find, make, paragraph, say, showNotices } from "./dom.js";
import { ask, poll } from "./server.js";

const IDLE_MS = 700;
const LEAST_MS = 200;
const PATIENCE_MS = 5000;
const NOT_HEARD = "no connection to bedwatch";

class Bed {
  constructor() {
    this.title = make("h2");
    this.state = make("p", { className: "state", role: "status" });
    this.readings = make("div");
    this.waves = make("div");
    this.aim = make("div", { className: "aim" });
    this.element = make(
      "section",
      {},
      this.title,
      this.state,
      this.readings,
      make("div", { className: "beside" }, this.waves, this.aim),
    );
    /** @type {Chart[]} */
    this.charts = [];
    this.expiry = 0;
    this.shown = "";
  }

  /** @param {any} bed @param {number} askedMs when, by Date.now(), which runs on while a phone sleeps */
  show({ fresh_for_s, due_in_s, ...bed }, askedMs) {
    this.title.replaceChildren(bed.bed || "No bed name", " ", make("small", {}, bed.file));
    const freshMs = askedMs + 1000 * fresh_for_s - Date.now();
    if (bed.problem || freshMs <= 0) return this.blank(bed.problem ?? "the connection is too slow");
    clearTimeout(this.expiry);
    this.expiry = setTimeout(() => this.blank("nothing new has come"), freshMs);
    const contents = JSON.stringify(bed);
    if (contents === this.shown) return;
    this.shown = contents;
    this.element.classList.remove("stale");
    say(this.state, bed.state);
    const cards = bed.vitals.map((/** @type {any} */ { title, value, unit, remark, is_notable }) => {
      const details = value && remark ? [(is_notable ? "▲ " : "") + remark] : [];
      return card({ title, value, unit: value ? unit : remark, details });
    });
    const lines = [bed.distance, ...bed.beats].filter(Boolean);
    this.readings.replaceChildren(make("div", { className: "cards" }, ...cards), paragraph(lines.join(" · ")));
    this.drawWaves(bed.waves);
    this.aim.replaceChildren(...(bed.aim ? aim(bed.aim) : []));
  }

  /** @param {string} reason */
  blank(reason) {
    clearTimeout(this.expiry);
    this.shown = "";
    this.element.classList.add("stale");
    say(this.state, `No readings: ${reason}`);
    this.readings.replaceChildren();
    this.aim.replaceChildren();
    this.drawWaves([]);
  }

  /** @param {any[]} waves */
  drawWaves(waves) {
    if (String(waves.map(({ name }) => name)) !== String(this.charts.map(({ layout }) => layout.name))) {
      for (const chart of this.charts) chart.remove();
      this.charts = waves.map((wave) => new Chart({ ...wave, unit: `last ${wave.to_s - wave.from_s} s` }, 0));
      this.waves.append(...this.charts.map((chart) => chart.element));
    }
    waves.forEach((wave, i) => {
      this.charts[i].look(wave.from_s, wave.to_s, []);
      this.charts[i].show(wave.window);
    });
  }
}

/** @param {string} className @param {number} share */
function bar(className, share) {
  const element = make("i", { className });
  element.style.width = `${100 * share}%`;
  return element;
}

/** Echo and movement at each range. @param {{ranges: any[], advice: any[]}} seen */
function aim({ ranges, advice }) {
  const head = make("tr", {}, ...["Range", "Echo", "Movement", ""].map((text) => make("th", { scope: "col" }, text)));
  const rows = ranges.map(({ distance_m, echo, movement, breathing, remark }) => {
    const bars = [make("td", {}, bar("echo", echo)), make("td", {}, bar("other", movement), bar("chest", breathing))];
    return make("tr", {}, make("td", {}, `${distance_m.toFixed(2)} m`), ...bars, make("td", {}, remark));
  });
  return [
    make("h3", {}, "Aim"),
    make("table", {}, make("thead", {}, head), make("tbody", {}, ...rows)),
    paragraph("Solid bars are movement at the pace of breathing. Striped bars are other movement."),
    ...advice.map(({ level, text }) => {
      const parts = (text[0].toUpperCase() + text.slice(1)).split("`");
      const quoted = parts.map((/** @type {string} */ part, /** @type {number} */ i) =>
        i % 2 ? make("code", {}, part) : part,
      );
      return make("p", {}, level === "FIX" && "▲ ", ...quoted);
    }),
  ];
}

/** By file. @type {Map<string, Bed>} */
const beds = new Map();

/** @param {string} reason */
function blankAll(reason) {
  for (const bed of beds.values()) bed.blank(reason);
}

async function look() {
  const askedMs = Date.now();
  /** @type {any[]} */
  const news = await ask("api/live", PATIENCE_MS).catch((error) => {
    blankAll(NOT_HEARD);
    throw error;
  });
  showNotices(news.map((each) => each.notice).filter(Boolean));
  for (const [file, bed] of beds) {
    if (news.some((each) => each.file === file)) continue;
    bed.blank("");
    bed.element.remove();
    beds.delete(file);
  }
  news.forEach((each, i) => {
    const bed = beds.get(each.file) ?? new Bed();
    if (!beds.has(each.file)) find("#beds").insertBefore(bed.element, find("#beds").children[i] ?? null);
    beds.set(each.file, bed);
    bed.show(each, askedMs);
  });
  say(
    find("#summary"),
    news.length ? "" : "Nothing is being logged here. This page follows the log that “bedwatch log --out” writes.",
  );
  const dueS = news.find((each) => !each.problem)?.due_in_s;
  return dueS === undefined ? IDLE_MS : Math.max(1000 * dueS, LEAST_MS);
}

// A sleeping phone stops its timers, and would wake showing old values.
document.addEventListener("visibilitychange", () => blankAll("waiting for the next second"));
poll(look);
