// Converts between the site's metres, with y up, and the page's pixels, with y down.

/** @import { Point } from "./model.js" */

/** The limits of the scale, in pixels a metre. */
const WIDEST = 1e-4;
const CLOSEST = 1000;
/** Fitting never shows less than this, in metres. */
const LEAST_SPAN = 4;
/** Fitting ignores a change of less than this share of the view, so that anchors being learned do not shake the map. */
const SLACK = 0.02;
/** How near a pointer must be to pick something, in pixels. */
const REACH = 22;

export class Viewport {
  width = 1;
  height = 1;
  /** @type {Point} */
  centre = { x: 0, y: 0 };
  scale = 30;
  /** What fitting leaves free above and below, at the least, in pixels. */
  margin = 0;

  /**
   * @param {Point} place
   * @returns {Point}
   */
  toScreen({ x, y }) {
    return {
      x: this.width / 2 + (x - this.centre.x) * this.scale,
      y: this.height / 2 - (y - this.centre.y) * this.scale,
    };
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  toSite({ x, y }) {
    return {
      x: this.centre.x + (x - this.width / 2) / this.scale,
      y: this.centre.y - (y - this.height / 2) / this.scale,
    };
  }

  /**
   * @param {Point} place
   * @param {number} [margin] in pixels beyond the edges
   */
  shows(place, margin = 0) {
    const { x, y } = this.toScreen(place);
    return x >= -margin && x <= this.width + margin && y >= -margin && y <= this.height + margin;
  }

  /**
   * The item that a pointer at a place picks, if any.
   * @template T
   * @param {T[]} items
   * @param {(item: T) => Point} placeOf
   * @param {Point} place
   */
  nearest(items, placeOf, { x, y }) {
    let [nearest, least] = [/** @type {T | undefined} */ (undefined), REACH / this.scale];
    for (const item of items) {
      const gap = Math.hypot(placeOf(item).x - x, placeOf(item).y - y);
      if (gap < least) [nearest, least] = [item, gap];
    }
    return nearest;
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.centre = { x: this.centre.x - right / this.scale, y: this.centre.y + down / this.scale };
  }

  /**
   * @param {number} factor
   * @param {Point} [pixel] stays where it is
   */
  zoom(factor, pixel = this.toScreen(this.centre)) {
    const held = this.toSite(pixel);
    this.scale = Math.min(Math.max(this.scale * factor, WIDEST), CLOSEST);
    const moved = this.toScreen(held);
    this.pan(pixel.x - moved.x, pixel.y - moved.y);
  }

  /**
   * @param {Point[]} places
   * @param {number} [room] how many times their extent to show
   */
  fit(places, room = 1) {
    if (places.length === 0) return;
    let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const { x, y } of places) {
      [left, bottom, right, top] = [Math.min(left, x), Math.min(bottom, y), Math.max(right, x), Math.max(top, y)];
    }
    const centre = { x: (left + right) / 2, y: (bottom + top) / 2 };
    const across = (0.92 * this.width) / Math.max(right - left, LEAST_SPAN);
    const up =
      Math.min(0.84 * this.height, Math.max(this.height - 2 * this.margin, this.height / 2)) /
      Math.max(top - bottom, LEAST_SPAN);
    const scale = Math.max(Math.min(across, up) / room, WIDEST);
    const shift = Math.hypot(centre.x - this.centre.x, centre.y - this.centre.y) * scale;
    if (Math.abs(scale / this.scale - 1) < SLACK && shift < SLACK * Math.min(this.width, this.height)) return;
    [this.centre, this.scale] = [centre, scale];
  }

  /**
   * The shortest of 1, 2, 5, 10, … metres that spans at least so many pixels.
   * @param {number} pixels
   */
  roundLength(pixels) {
    const metres = pixels / this.scale;
    const decade = 10 ** Math.floor(Math.log10(metres));
    return decade * ([1, 2, 5].find((step) => step * decade >= metres) ?? 10);
  }
}
