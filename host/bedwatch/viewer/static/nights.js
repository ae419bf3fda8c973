// Each bed's nights, and their trends.

import { find, make, paragraph, say, showNotices } from "./dom.js";
import { ask, poll } from "./server.js";
import { day } from "./time.js";
import { FIGURES, Trend, calendar, ended } from "./trends.js";

const BUSY_MS = 700;
const IDLE_MS = 10000;
const FIRST_ROWS = 31;
const MOST_UNREADABLE = 200;
const PERIODS = { "Last month": 31, "Last 3 months": 92, "Last year": 366, "Last 10 years": 3653 };
const HEADINGS = ["Night", "In bed", "Asleep", "Heart rate", "Breathing", "SpO2", "Disturbed", "Pauses", "Desaturations", "Coverage"];

/** @type {any[]} */
let nights = [];
/** @type {Trend[]} */
let trends = [];
/** @type {Map<string, HTMLProgressElement>} */
const bars = new Map();
/** The beds whose lists are shown whole. @type {Set<string>} */
const unfolded = new Set();
let periodDays = PERIODS["Last month"];
let drawn = "";

/** @param {any} night */
function row(night) {
  const link = make("a", { href: `night?id=${night.id}` }, night.date ? day(night.date) : night.files[0]);
  const about = [
    night.date && !night.cells?.["In bed"][1] && `from ${night.start.slice(11, 16)}`,
    night.date && night.files.join(", "),
  ];
  const marks = [
    night.is_recording && "● recording",
    night.is_behind && `figures up to ${night.end}`,
    night.thinned_by && "thinned",
    night.logged_by && `as logged by ${night.logged_by}`,
    night.devices.length && `with ${night.devices.join(", ")}`,
    night.warnings?.length && "⚠ has a warning",
  ];
  const small = [about, marks]
    .map((parts) => parts.filter(Boolean).join(" · "))
    .map((text) => text && make("small", {}, text));
  const name = make("th", { scope: "row" }, link, ...small);
  if (!night.figures) {
    const bar = make("progress", { ariaLabel: "Computed so far", value: 0 });
    bars.set(night.id, bar);
    return make(
      "tr",
      {},
      name,
      make("td", { colSpan: HEADINGS.length - 1, className: "soft wide" }, bar, " not yet computed"),
    );
  }
  const figures = HEADINGS.slice(1).map((heading) => {
    const [text, detail] = night.cells[heading];
    const cell = make(
      "td",
      { className: text ? "" : "soft" },
      text ?? "not known",
      detail && make("small", {}, detail),
    );
    cell.dataset.heading = heading;
    return cell;
  });
  return make("tr", {}, name, ...figures);
}

/** @param {any[]} own a bed's nights */
function trendsOf(own) {
  if (new Set(ended(own).map((night) => night.date)).size < 2) return [];
  const period = calendar(own, periodDays);
  const given = FIGURES.filter(({ name }) => period.nights.some((night) => typeof night?.figures[name] === "number"));
  const plots = given.map((figure) => new Trend(figure, period));
  trends.push(...plots);
  const options = Object.entries(PERIODS).map(
    ([name, days]) => new Option(name, String(days), false, days === periodDays),
  );
  const menu = make("select", { ariaLabel: "Period of the trends" }, ...options);
  menu.onchange = () => {
    periodDays = Number(menu.value);
    draw();
  };
  return [
    make("div", { className: "trends" }, ...plots.map((plot) => plot.element)),
    make("div", { className: "heading period" }, paragraph("A dot is a night; the line, its week's median."), menu),
  ];
}

/** @param {string} bed @param {any[]} own */
function section(bed, own) {
  const shown = unfolded.has(bed) ? own : own.slice(0, FIRST_ROWS);
  const head = make("tr", {}, ...HEADINGS.map((heading) => make("th", { scope: "col" }, heading)));
  const more = make("button", { type: "button" }, `Show all ${own.length} nights`);
  more.onclick = () => {
    unfolded.add(bed);
    draw();
  };
  const table = make("table", {}, make("thead", {}, head), make("tbody", {}, ...shown.map(row)));
  const key = paragraph(
    "Rates and SpO2 are medians. Coverage is the share of the time with a heart rate / breathing / SpO2.",
  );
  const list = make("div", { className: "list" }, table, key, shown.length < own.length && more);
  const slept = own.find((night) => night.figures?.in_bed_h !== 0) ?? own[0]; // after noon, tonight is still empty
  const newest = own.length > 1 && make("a", { className: "button", href: `night?id=${slept.id}` }, "Newest night ›");
  const heading = make("div", { className: "heading" }, make("h2", {}, bed || "No bed name"), newest);
  return make("section", {}, heading, ...trendsOf(own), list);
}

function draw() {
  const [before, readable] = [trends, nights.filter((night) => night.status !== "failed")];
  const controls = () => /** @type {HTMLElement[]} */ ([...find("#beds").querySelectorAll("a, button, select")]);
  const focused = controls().findIndex((each) => each === document.activeElement);
  trends = [];
  bars.clear();
  const beds = [...new Set(readable.map((night) => night.bed))];
  find("#beds").replaceChildren(
    ...beds.map((bed) =>
      section(
        bed,
        readable.filter((night) => night.bed === bed),
      ),
    ),
  );
  for (const trend of before) trend.remove();
  controls()[focused]?.focus({ preventScroll: true });

  const failed = nights.filter((night) => night.status === "failed");
  const items = failed.slice(0, MOST_UNREADABLE).map(({ files, date, reason }) => {
    return make("li", {}, make("b", {}, files.join(", ")), date && `, ${day(date)}`, `: ${reason}`);
  });
  if (failed.length > items.length) items.push(make("li", {}, `and ${failed.length - items.length} more`));
  find("#unreadable ul").replaceChildren(...items);
  find("#unreadable").hidden = !failed.length;
}

async function look() {
  const listing = await ask("api/nights");
  nights = listing.nights;
  showNotices(listing.notices);
  const contents = JSON.stringify(nights, (key, value) => (key === "progress" ? undefined : value));
  if (contents !== drawn) draw();
  drawn = contents;
  for (const night of nights) bars.get(night.id)?.setAttribute("value", night.progress ?? 0);
  const waiting = nights.filter((night) => night.status === "waiting").length + listing.unread_files;
  const none = "There is no recording here yet. “bedwatch log” makes one, and “bedwatch simulate” needs no board.";
  const busy = `Computing: ${waiting} to go. A night that you open comes first.`;
  say(find("#summary"), waiting ? busy : nights.some((night) => night.status === "ready") ? "" : none);
  return waiting ? BUSY_MS : IDLE_MS;
}

poll(look);
