// Asking the server, and saying so when it cannot be reached.

import { find, say } from "./dom.js";

const RETRY_MS = 2000;
const PATIENCE_MS = 15000;

export class Refusal extends Error {
  /** @param {number} status @param {string} reason */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/** @param {string} text empty once all is well */
function trouble(text) {
  say(find("#trouble"), text);
  find("#trouble").hidden = !text;
}

/** @param {string} path @param {number} patienceMs @returns {Promise<any>} */
export async function ask(path, patienceMs = PATIENCE_MS) {
  let response, text;
  try {
    response = await fetch(path, { signal: AbortSignal.timeout(patienceMs) });
    text = await response.text();
  } catch (error) {
    trouble("No connection to bedwatch. Trying again…");
    throw error;
  }
  trouble(response.ok || response.status === 409 ? "" : text.charAt(0).toUpperCase() + text.slice(1));
  if (!response.ok) throw new Refusal(response.status, text);
  return JSON.parse(text);
}

/** Calls `look` for ever, while the page is in view. It returns how many milliseconds to wait.
 * @param {() => Promise<number>} look
 * @returns {() => void} which cuts the wait short */
export function poll(look) {
  let wake = () => {};
  document.addEventListener("visibilitychange", () => wake());
  (async () => {
    for (let isFirst = true; ; isFirst = false) {
      let waitMs = RETRY_MS;
      if (isFirst || !document.hidden) waitMs = await look().catch((error) => (console.debug(error), RETRY_MS));
      await new Promise((resolve) => setTimeout((wake = () => resolve(null)), waitMs));
    }
  })();
  return () => wake();
}
