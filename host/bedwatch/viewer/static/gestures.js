// Mouse and touch, turned into changes of a View.

/** @typedef {import("./view.js").View} View */

const LEAST_DRAG_PX = 6;

/** @param {HTMLElement} element @param {number} x */
function shareAcross(element, x) {
  const { left, width } = element.getBoundingClientRect();
  return (x - left) / width;
}

/** Lays an element over part of its parent's width, or hides it.
 * @param {HTMLElement} element @param {number} from @param {number} to shares of that width */
export function place(element, from, to) {
  const [left, right] = [Math.max(Math.min(from, to), 0), Math.min(Math.max(from, to), 1)];
  element.hidden = !(left <= right);
  Object.assign(element.style, { left: `${100 * left}%`, width: `${100 * (right - left)}%` });
}

/**
 * @param {HTMLElement} surface which lies exactly over the charts' time axis
 * @param {HTMLElement} selection within it
 * @param {View} view
 * @param {(share: number | null) => void} point is told where the pointer is
 */
export function steerByCharts(surface, selection, view, point) {
  /** Where each pointer that is down last was. @type {Map<number, number>} */
  const down = new Map();
  /** Where a mouse began to select. @type {number | null} */
  let anchor = null;
  /** @param {MouseEvent} event */
  const share = (event) => shareAcross(surface, event.clientX);

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    down.set(event.pointerId, share(event));
    anchor = event.pointerType === "mouse" && !event.shiftKey ? share(event) : null;
    point(share(event));
  });
  surface.addEventListener("pointermove", (event) => {
    const [now, before] = [share(event), down.get(event.pointerId)];
    const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
    if (before !== undefined) {
      down.set(event.pointerId, now);
      if (anchor !== null) place(selection, anchor, now);
      else if (other === undefined) view.pan(before - now);
      else if (Math.min(Math.abs(before - other), Math.abs(now - other)) > 0.02) {
        view.zoom(Math.abs((before - other) / (now - other)), other); // each finger keeps its time
      }
    }
    point(now);
  });
  for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
    surface.addEventListener(type, (event) => {
      down.delete(event.pointerId);
      const ends = [anchor ?? NaN, Math.min(Math.max(share(event), 0), 1)].sort((a, b) => a - b);
      [anchor, selection.hidden] = [null, true];
      if (type === "pointerup" && (ends[1] - ends[0]) * surface.clientWidth >= LEAST_DRAG_PX) {
        view.set(view.at(ends[0]), view.at(ends[1]));
      }
    });
  }
  surface.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(null));
  surface.addEventListener("dblclick", () => view.whole());
  surface.addEventListener(
    "wheel",
    (event) => {
      const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
      const pixels = event.deltaMode ? 30 : 1;
      // A touchpad's pinch comes as a wheel with Ctrl. A plain wheel is left to scroll the page.
      if (event.ctrlKey || event.metaKey) {
        view.zoom(2 ** Math.min(Math.max((event.deltaY * pixels) / 60, -1), 1), share(event));
      } else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
        view.pan((sideways * pixels) / surface.clientWidth);
      } else return;
      event.preventDefault();
    },
    { passive: false },
  );
}

/** @param {HTMLElement} overview which stands for the whole night @param {View} view */
export function steerByOverview(overview, view) {
  /** @param {PointerEvent} event */
  const centre = (event) => {
    const timeS = shareAcross(overview, event.clientX) * view.length;
    view.set(timeS - view.span / 2, timeS + view.span / 2);
  };
  overview.addEventListener("pointerdown", (event) => {
    overview.setPointerCapture(event.pointerId);
    centre(event);
  });
  overview.addEventListener("pointermove", (event) => overview.hasPointerCapture(event.pointerId) && centre(event));
}
