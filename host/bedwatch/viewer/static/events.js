// A night's events: the list, and their marks on the overview. Choosing one goes there.

import { find, make, say } from "./dom.js";
import { place } from "./gestures.js";

/**
 * @typedef {[startS: number, lengthS: number, text: string]} Happening
 * @typedef {{kind: string, count: number, each: Happening[]}} Kind
 */

const AROUND_S = 45; // enough to hold the breaths before a pause, and the fall in SpO2 after it

export class Events {
  /** @param {import("./view.js").View} view @param {() => void} chosen */
  constructor(view, chosen) {
    this.view = view;
    this.menu = /** @type {HTMLSelectElement} */ (find("#events select"));
    this.list = find("#events ol");
    /** @type {Kind[]} */
    this.kinds = [];
    /** @type {Happening[]} */
    this.listed = [];
    /** @type {Happening | undefined} */
    this.current = undefined;
    /** @param {number} timeS */
    this.label = (timeS) => String(timeS);
    this.chosen = chosen;
    this.menu.addEventListener("change", () => this.draw());
  }

  /** @param {Kind[]} kinds @param {import("./time.js").Clock} clock */
  show(kinds, clock) {
    if (JSON.stringify(kinds) === JSON.stringify(this.kinds) && kinds.length) return this.mark(); // and keep the focus
    const selected = this.menu.value;
    const all = kinds.reduce((sum, { count }) => sum + count, 0);
    [this.kinds, this.label] = [kinds, (timeS) => clock.label(timeS)];
    this.menu.replaceChildren(
      new Option(`All (${all})`, ""),
      ...kinds.map(({ kind, count }) => new Option(`${kind} (${count})`, kind, false, kind === selected)),
    );
    this.menu.hidden = !all;
    this.draw();
  }

  draw() {
    const kinds = this.kinds.filter(({ kind }) => [kind, ""].includes(this.menu.value));
    this.listed = kinds.flatMap(({ each }) => each).sort((a, b) => a[0] - b[0]);
    this.current = this.listed.find((each) => String(each) === String(this.current)) ?? this.current;
    this.list.replaceChildren(
      ...this.listed.map(([startS, , text], i) => {
        const when = make("time", {}, this.label(startS));
        return make(
          "li",
          { ariaCurrent: this.listed[i] === this.current ? "true" : null },
          make("button", { type: "button", onclick: () => this.choose(i) }, when, make("span", {}, text)),
        );
      }),
    );
    const cut = kinds.filter(({ count, each }) => count > each.length);
    const notes = cut.map(({ kind, each }) => `${kind}: only the first ${each.length} are listed.`);
    say(find("#events p"), this.listed.length ? notes.join(" ") : "None.");
    this.mark();
  }

  mark() {
    const marks = this.listed.map(([startS, lengthS]) => {
      const mark = make("i");
      place(mark, startS / this.view.length, (startS + lengthS) / this.view.length);
      return mark;
    });
    find("#overview").replaceChildren(...marks, find("#brush"));
  }

  /** The chosen one, while it is. */
  get inView() {
    const { current, view } = this;
    return current && current[0] < view.to && current[0] + current[1] >= view.from ? current : undefined;
  }

  /** The next or the previous one: from the chosen one while that is in view, else from where the view is.
   * @param {1 | -1} direction */
  step(direction) {
    const { listed, inView, view } = this;
    const isWhole = view.span >= view.length;
    const fromS = isWhole ? -direction * Infinity : view.at(0.5);
    const nearest = direction > 0 ? listed.findIndex(([s]) => s > fromS) : listed.findLastIndex(([s]) => s < fromS);
    this.choose(inView && listed.includes(inView) ? listed.indexOf(inView) + direction : nearest);
  }

  /** @param {number} i */
  choose(i) {
    if (!this.listed[i]) return;
    const [startS, lengthS] = (this.current = this.listed[i]);
    const item = /** @type {HTMLElement} */ (this.list.children[i]);
    this.list.querySelector("[aria-current]")?.removeAttribute("aria-current");
    item.ariaCurrent = "true";
    const { scrollTop, clientHeight } = this.list;
    this.list.scrollTop = Math.min(
      Math.max(scrollTop, item.offsetTop + item.offsetHeight - clientHeight),
      item.offsetTop,
    );
    const aroundS = Math.max(AROUND_S, lengthS / 4);
    this.view.set(startS - aroundS, startS + lengthS + aroundS);
    this.chosen();
  }
}
