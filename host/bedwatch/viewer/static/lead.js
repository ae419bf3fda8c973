// What leads the first page and a night's: one sentence, anything notable, and the few figures.

import { card, make, paragraph } from "./dom.js";

/** @param {{sentence: string, hints: string[], tiles: any[]}} night */
export function lead({ sentence, hints, tiles }) {
  return [
    paragraph(sentence, "sentence"),
    ...hints.map((text) => paragraph(text, "notice")),
    make("div", { className: "cards tiles" }, ...tiles.map(card)),
  ];
}

/** A few names, and the number of the rest. @param {string[]} names */
export const some = (names) => (names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(", "));
