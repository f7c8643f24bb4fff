// Turns mouse, touch and keys on the canvas into panning, zooming, picking and dragging.

/** @import { Point } from "./model.js" */

/** A press that travels no further than this is a tap, in pixels. */
const TAP = 6;
const KEY_STEP = 60;
export const ZOOM_STEP = 1.5;

/**
 * Something on the map that a pointer holds. A drag that is interrupted ends with no pixel.
 * @typedef {{move: (pixel: Point) => void, end: (pixel?: Point) => void}} Grip
 */

/**
 * @typedef {object} Target
 * @property {(pixel: Point) => Grip | undefined} grab
 * @property {(right: number, down: number) => void} pan
 * @property {(factor: number, pixel?: Point) => void} zoom
 * @property {() => void} fit
 * @property {(pixel: Point) => void} tap
 * @property {(pixel?: Point) => void} hover
 */

/**
 * @param {HTMLElement} canvas
 * @param {Target} target
 */
export function listen(canvas, target) {
  listenToPointers(canvas, target);
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
      // A trackpad's pinch arrives as small wheel steps with Ctrl held.
      target.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 500)), pixelOf(event));
    },
    { passive: false },
  );
  /** @type {Record<string, (() => void) | undefined>} */
  const keys = {
    ArrowLeft: () => target.pan(KEY_STEP, 0),
    ArrowRight: () => target.pan(-KEY_STEP, 0),
    ArrowUp: () => target.pan(0, KEY_STEP),
    ArrowDown: () => target.pan(0, -KEY_STEP),
    "+": () => target.zoom(ZOOM_STEP),
    "=": () => target.zoom(ZOOM_STEP),
    "-": () => target.zoom(1 / ZOOM_STEP),
    0: () => target.fit(),
  };
  canvas.addEventListener("keydown", (event) => {
    const action = keys[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

/** @param {MouseEvent} event */
function pixelOf(event) {
  return { x: event.offsetX, y: event.offsetY };
}

/**
 * @param {Point} a
 * @param {Point} b
 */
export function distance(a, b) {
  return Math.hypot(a.x - b.x, a.y - b.y);
}

/**
 * @param {HTMLElement} canvas
 * @param {Target} target
 */
function listenToPointers(canvas, target) {
  /** @type {Map<number, Point>} */
  const pressed = new Map();
  let dragging = false;
  /** @type {Grip | undefined} */
  let grip;
  /** @param {Point} [pixel] */
  const release = (pixel) => {
    grip?.end(pixel);
    grip = undefined;
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixelOf(event));
    dragging = pressed.size > 1;
    if (dragging) release();
    else grip = target.grab(pixelOf(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [pressed.get(event.pointerId), pixelOf(event)];
    if (!from) return target.hover(to);
    dragging ||= distance(from, to) > TAP;
    if (!dragging) return;
    const other = [...pressed.values()].find((pixel) => pixel !== from);
    pressed.set(event.pointerId, to);
    if (grip) return grip.move(to);
    if (!other) return target.pan(to.x - from.x, to.y - from.y);
    const middle = { x: (to.x + other.x) / 2, y: (to.y + other.y) / 2 };
    target.pan((to.x - from.x) / 2, (to.y - from.y) / 2);
    target.zoom(Math.max(distance(to, other), 1) / Math.max(distance(from, other), 1), middle);
  });
  canvas.addEventListener("pointerup", (event) => {
    release(dragging ? pixelOf(event) : undefined);
    if (pressed.delete(event.pointerId) && !dragging) target.tap(pixelOf(event));
  });
  canvas.addEventListener("pointercancel", (event) => {
    release();
    pressed.delete(event.pointerId);
  });
  canvas.addEventListener("pointerleave", () => target.hover());
}
