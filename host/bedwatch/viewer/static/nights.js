// Each bed's last night, and then its nights and their trends.

import { find, make, paragraph, say, showNotices } from "./dom.js";
import { lead, some } from "./lead.js";
import { ask, poll } from "./server.js";
import { day } from "./time.js";
import { FIGURES, Trend, calendar } from "./trends.js";

const BUSY_MS = 700;
const IDLE_MS = 10000;
const FIRST_ROWS = 31;
const MOST_UNREADABLE = 200;
const PERIODS = { "Last month": 31, "Last 3 months": 92, "Last year": 366, "Last 10 years": 3653 };
const HEADINGS = ["Night", "In bed", "Time asleep", "Heart rate", "Breathing", "Disturbed breathing", "SpO2"];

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
    night.is_recording && "● recording",
    night.is_behind && `figures up to ${night.end}`,
    night.figures?.in_bed_h && !night.figures.is_night && !night.is_recording && "a nap or a trial",
    night.thinned_by && "thinned",
    night.logged_by && `as logged by ${night.logged_by}`,
    night.devices.length && `with ${some(night.devices)}`,
    night.warnings?.length && "has a warning",
  ].filter(Boolean);
  const marks = night.marks.map((/** @type {string} */ text) => make("mark", {}, text[0].toUpperCase() + text.slice(1)));
  link.title = some(night.files);
  const name = make("th", { scope: "row" }, link, ...marks, about.length > 0 && make("small", {}, about.join(" · ")));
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
    cell.dataset.heading = heading.replace(" breathing", ""); // to fit a phone
    return cell;
  });
  return make("tr", {}, name, ...figures);
}

/** @param {any[]} own a bed's nights */
function trendsOf(own) {
  if (own.filter((night) => night.counts).length < 2) return [];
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
    make("div", { className: "heading period" }, paragraph("Choose a dot to open its night. The line is the week's median."), menu),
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
  const list = make("div", { className: "list" }, table, shown.length < own.length && more);
  return make("section", {}, make("h2", {}, bed || "No bed name"), ...trendsOf(own), list);
}

/** @param {any} night */
function morning(night) {
  const when = night.date ? day(night.date, { weekday: "short" }) : night.files[0];
  const title = night.is_last_night ? "Last night" : "Latest";
  const toGo = `${night.nights_to_go} more night${night.nights_to_go > 1 ? "s" : ""}`;
  return make(
    "section",
    { className: "morning" },
    make(
      "div",
      { className: "heading" },
      make("h1", {}, title, " ", make("small", {}, [night.bed, when].filter(Boolean).join(" · "))),
      make("a", { className: "button", href: `night?id=${night.id}` }, "Charts ›"),
    ),
    ...lead(night),
    night.nights_to_go > 0 && paragraph(`Your usual will show after ${toGo}.`),
  );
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
  find("#all").hidden = !beds.length;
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
  const contents = JSON.stringify([nights, listing.mornings], (key, value) => (key === "progress" ? undefined : value));
  if (contents !== drawn) {
    find("#mornings").replaceChildren(...listing.mornings.map(morning));
    draw();
  }
  drawn = contents;
  for (const night of nights) bars.get(night.id)?.setAttribute("value", night.progress ?? 0);
  const waiting = nights.filter((night) => night.status === "waiting").length + listing.unread_files;
  const none = "There is no recording here yet. “bedwatch log” makes one, and “bedwatch simulate” needs no board.";
  const busy = `Computing: ${waiting} to go. A night that you open comes first.`;
  say(find("#summary"), waiting ? busy : nights.some((night) => night.status === "ready") ? "" : none);
  return waiting ? BUSY_MS : IDLE_MS;
}

poll(look);
