// Building the page. Every string becomes a text node, so names and annotations are never markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string | null | undefined | false)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
  return element;
}

/** @param {string} selector @returns {HTMLElement} */
export function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/** Leaves it alone if it is the same, so that a screen reader does not say it again.
 * @param {HTMLElement} element @param {string} text */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} text @param {string} [className] */
export function paragraph(text, className = "soft") {
  return make("p", { className }, text);
}

/** What matters on every page: a disk that is filling, or files left out. @param {string[]} texts */
export function showNotices(texts) {
  const sentences = [...new Set(texts)].map((text) => `${text[0].toUpperCase()}${text.slice(1).replaceAll("`", "")}.`);
  say(find("#notices"), sentences.join(" "));
}

/** With no value, `unit` says why.
 * @param {{title: string, value: string | null, unit: string, details: string[]}} figure */
export function card({ title, value, unit, details }) {
  const figure = value
    ? make("p", { className: "value" }, value, " ", make("small", {}, unit))
    : paragraph(unit, "none");
  return make("div", { className: "card" }, make("h3", {}, title), figure, ...details.map((each) => paragraph(each)));
}

/** @param {string} name of a colour in style.css */
export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
