// Measuring on the map: the coordinates of one point, and the distance between two.

import { fixed, length } from "./format.js";
import { distance } from "./gestures.js";
import { around } from "./pen.js";
import { mean } from "./plane.js";

/** @import { Drag } from "./map.js" */
/** @import { Point } from "./model.js" */
/** @import { Pen } from "./pen.js" */
/** @import { Viewport } from "./viewport.js" */

const STYLE = { colour: "surface", plate: "accent", size: 12 };

/**
 * @param {Pen} pen
 * @param {Point} place
 */
export function drawSpot(pen, place) {
  pen.handle(place);
  pen.label(`x ${fixed(place.x, 2)}  y ${fixed(place.y, 2)}`, STYLE, around(pen.view.toScreen(place), 12));
}

/** A tap sets each end, and either can then be dragged. */
export class Ruler {
  aims = true;
  /** @type {Point[]} */
  ends = [];

  /** @param {() => void} [changed] */
  constructor(changed) {
    this.changed = changed;
  }

  /** @param {Point} place */
  tap(place) {
    this.ends = this.ends.length === 1 ? [this.ends[0], place] : [place];
    this.changed?.();
  }

  /**
   * @param {Point} place
   * @param {Viewport} view
   * @returns {Drag | undefined}
   */
  grab(place, view) {
    const held = view.nearest(this.ends, (end) => end, place);
    return held && { move: (to) => Object.assign(held, to), end: () => this.changed?.() };
  }

  /** @param {Pen} pen */
  draw(pen) {
    const [from, to] = this.ends;
    if (!to) return from && drawSpot(pen, from);
    pen.trace(this.ends);
    pen.stroke("surface", 5, 0.8);
    pen.stroke("accent", 2);
    for (const end of this.ends) pen.handle(end);
    const middle = pen.view.toScreen(mean(this.ends));
    pen.label(length(distance(from, to)), STYLE, (width, height) => [
      middle,
      ...around(middle, 12)(width, height).reverse(),
    ]);
  }
}
