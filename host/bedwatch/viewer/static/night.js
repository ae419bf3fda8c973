// One night: its figures, its events, and charts that move together.

import { Chart } from "./chart.js";
import { card, find, make, paragraph, say } from "./dom.js";
import { Events } from "./events.js";
import { place, steerByCharts, steerByOverview } from "./gestures.js";
import { lead, some } from "./lead.js";
import { Refusal, ask, poll } from "./server.js";
import { Clock, day, duration } from "./time.js";
import { View } from "./view.js";

const BUSY_MS = 300;
const RECORDING_MS = 3000;
const IDLE_MS = 30000;
const PREPARING_MS = 15000;
const TICK_PX = 70;
const AROUND_BED_S = 900;
const FOLDED_CHARTS = ["pi_pct", "distance_m"];

const address = new URLSearchParams(location.search);
const id = encodeURIComponent(address.get("id") || "none");
const surface = find("#surface");
const more = /** @type {HTMLDetailsElement} */ (find("#more"));
const view = new View(moved);
const events = new Events(view, bringChartsIntoView);
let clock = new Clock(null);
/** @type {Chart[]} */
let charts = [];
/** Where the pointer is, as a share of the view. @type {number | null} */
let pointer = null;
let shownVersion = "";
let isAsking = false;
let needsDetail = false;
let addressTimer = 0;

function moved() {
  const ticks = clock.ticks(view.from, view.to, Math.max(surface.clientWidth / TICK_PX, 2));
  const times = ticks.map(({ timeS }) => timeS);
  for (const chart of charts) chart.look(view.from, view.to, times);
  const fitting = ticks.filter(({ timeS }) => (1 - view.shareOf(timeS)) * surface.clientWidth > TICK_PX / 4);
  const labels = fitting.map(({ timeS, label }) => {
    const tick = make("span", {}, label);
    tick.style.left = `${100 * view.shareOf(timeS)}%`;
    return tick;
  });
  find("#ruler").replaceChildren(...labels);
  place(find("#brush"), view.from / view.length, view.to / view.length);
  const [startS, lengthS, text] = events.inView ?? [NaN, NaN, ""];
  say(find("#event"), text);
  place(find("#chosen"), view.shareOf(startS), view.shareOf(startS + lengthS));
  point(pointer);
  clearTimeout(addressTimer); // Safari allows only so many changes of address a second
  addressTimer = setTimeout(keepPlace, 150);
  fetchDetail();
}

function keepPlace() {
  for (const key of /** @type {const} */ (["from", "to"])) {
    if (view.span < view.length) address.set(key, String(Math.round(10 * view[key]) / 10));
    else address.delete(key);
  }
  history.replaceState(null, "", `?${address}`);
}

/** @param {number | null} share */
function point(share) {
  pointer = share !== null && share >= 0 && share < 1 ? share : null;
  const timeS = pointer === null ? null : view.at(pointer);
  place(find("#cursor"), pointer ?? NaN, pointer ?? NaN);
  for (const chart of charts) say(chart.readout, timeS === null ? "" : chart.at(timeS));
  const where = timeS === null ? ` from ${clock.label(view.from)}` : `, pointing at ${clock.label(timeS)}`;
  say(find("#place"), `${duration(view.span)}${where}`);
}

/** One request at a time, and always one for where the view ends up. */
async function fetchDetail() {
  needsDetail = true;
  if (isAsking) return;
  isAsking = true;
  find("#charts").ariaBusy = "true";
  try {
    while (needsDetail) {
      needsDetail = false;
      const columns = Math.max(surface.clientWidth, 100);
      const stretch = await ask(`api/nights/${id}/charts?from=${view.from}&to=${view.to}&columns=${columns}`);
      for (const chart of charts) chart.show(stretch);
      point(pointer);
    }
    find("#charts").ariaBusy = "false";
  } catch (error) {
    needsDetail = true;
    if (!(error instanceof Refusal) || error.status === 409) lookAgain();
  } finally {
    isAsking = false;
  }
}

function bringChartsIntoView() {
  if (Math.abs(find("#stack").getBoundingClientRect().top) > 100) find("#stack").scrollIntoView();
}

/** @param {any} night */
function showHeading(night) {
  const title = night.date ? `Night of ${day(night.date)}` : (night.files[0] ?? "Night");
  const about = [night.bed, night.duration_s && `${duration(night.duration_s)} recorded`];
  say(find("h1"), title);
  say(find("#about"), about.filter(Boolean).join(" · "));
  document.title = `${title} · bedwatch`;
  for (const way of ["previous", "next"]) {
    Object.assign(find(`#${way}`), { hidden: !night[way], href: `night?id=${night[way]}` });
  }
}

/** @param {unknown} error */
function showMissing(error) {
  if (error instanceof Refusal && error.status === 404) {
    say(find("h1"), "No such night");
    find("#night").hidden = find("#trouble").hidden = true;
    find("#status").replaceChildren("Its file may have been renamed or removed. ", make("a", { href: "./" }, "All nights"));
  }
  throw error;
}

/** @param {any} night */
function statusOf(night) {
  if (night.status === "failed") return `It cannot be shown: ${night.reason}.`;
  if (night.status === "waiting") return "Reading the night…";
  if (!night.is_behind && !night.is_recording) return "";
  const upTo = `Shown up to ${clock.label(night.duration_s)}.`;
  if (night.reason) return `${upTo} The rest cannot be shown: ${night.reason}.`;
  return `${night.is_recording ? "Still being recorded" : "Catching up with the log"}. ${upTo}`;
}

/** Where the readings are not this release's own from the samples. @param {any} night */
function origin(night) {
  const again = make("a", { href: `night?id=${id}-afresh` }, "Compute it again from its samples");
  const logged = `This night is shown as ${night.logged_by} logged it, so it may lack its waves and some figures. `;
  const thinned = `This log was thinned by ${night.thinned_by}. It has the readings and the radar's waves, but no raw samples.`;
  return [night.logged_by && make("p", {}, logged, again), night.thinned_by && paragraph(thinned)].filter(Boolean);
}

/** @param {any} night */
function show(night) {
  const [isFirst, wasWhole] = [!charts.length, view.span >= view.length];
  clock = new Clock(night.clock_s, night.clock_changes);
  view.length = night.duration_s;
  find("#cards").replaceChildren(...night.cards.map(card));
  const warnings = night.warnings.map((/** @type {string} */ text) => paragraph(`Warning: ${text}.`));
  find("#notes").replaceChildren(...warnings, ...origin(night));
  find("#cautions").replaceChildren(...night.cautions.map((/** @type {string} */ text) => paragraph(text)));
  say(find("#files"), `From ${some([...night.files, ...night.devices])}.`);
  say(find("#first"), clock.label(0, false));
  say(find("#last"), clock.label(night.duration_s, false));
  find('[data-file="night.edf"]').hidden = !night.has_signals;
  const stretch = charts[0]?.stretch;
  const before = charts;
  const layouts = night.charts.filter((/** @type {any} */ { name }) => more.open || !FOLDED_CHARTS.includes(name));
  charts = layouts.map((/** @type {any} */ layout) => new Chart(layout, surface.offsetLeft, night.disturbed));
  more.ontoggle = () => show(night);
  surface.before(...charts.map((chart) => chart.element));
  for (const chart of before) chart.remove();
  for (const chart of charts) chart.show(stretch ?? null);
  events.show(night.events, clock);

  const [from, to] = ["from", "to"].map((key) => parseFloat(address.get(key) ?? ""));
  const [firstS, lastS] = night.in_bed_s ?? [0, night.duration_s];
  if (isFirst && to - from > 0 && to - from < Infinity) view.set(from, to);
  else if (isFirst && night.duration_s > 12 * 3600) view.set(firstS - AROUND_BED_S, lastS + AROUND_BED_S);
  else if (wasWhole) view.whole();
  else view.set(view.from, view.to);
}

async function look() {
  const night = await ask(`api/nights/${id}`).catch(showMissing);
  const isReady = night.status === "ready";
  const progress = /** @type {HTMLProgressElement} */ (find("#progress"));
  showHeading(night);
  find("#night").hidden = !isReady;
  if (isReady) find("#lead").replaceChildren(...lead(night));
  progress.hidden = night.status !== "waiting";
  if (night.progress) progress.value = night.progress;
  else progress.removeAttribute("value");
  if (isReady && shownVersion !== String(night.computed_s)) {
    shownVersion = String(night.computed_s);
    show(night);
  } else if (isReady && needsDetail) {
    setTimeout(fetchDetail, BUSY_MS);
  }
  say(find("#status"), statusOf(night));
  if (night.status === "waiting") return BUSY_MS;
  return night.is_recording || night.is_behind || !isReady ? RECORDING_MS : IDLE_MS;
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowLeft: () => view.pan(-0.25),
  ArrowRight: () => view.pan(0.25),
  "+": () => view.zoom(1 / 2),
  "=": () => view.zoom(1 / 2),
  "-": () => view.zoom(2),
  0: () => view.whole(),
  n: () => events.step(1),
  p: () => events.step(-1),
};

addEventListener("keydown", (event) => {
  const action = KEYS[event.key.length > 1 ? event.key : event.key.toLowerCase()];
  if (!action || !charts.length || event.ctrlKey || event.metaKey || event.altKey || event.target === events.menu)
    return;
  event.preventDefault();
  action();
  point(0.5); // a keyboard has no pointer
});
for (const button of find("#toolbar").querySelectorAll("button")) button.onclick = KEYS[button.dataset.key ?? ""];
for (const link of find("#downloads").querySelectorAll("a")) {
  link.href = `nights/${id}/${link.dataset.file}`;
  // With no `download` attribute, a refusal is shown as a page.
  link.onclick = () => {
    say(find("#preparing"), "The download will begin when the file is ready.");
    setTimeout(() => say(find("#preparing"), ""), PREPARING_MS);
  };
}
steerByCharts(surface, find("#selection"), view, point);
steerByOverview(find("#overview"), view);
addEventListener("resize", () => charts.length && moved());
const lookAgain = poll(look);
