// Draws a span of a playback: whole tracks, and a heat map of the time spent.

import { point } from "./draw-site.js";

/** @import { Model } from "./model.js" */
/** @import { Pen } from "./pen.js" */

/** base.css has this many heat colours. Each stands for the same multiple of the one before. */
const SHADES = 6;
/** The longest stay is at most this many times the shortest that is told apart. */
const WIDEST_RATIO = 300;

/**
 * The seconds at the two ends of the heat map's scale.
 * @param {Api.Summary} summary
 */
export function heatRange({ heat }) {
  const most = heat.reduce((longest, [, , seconds]) => Math.max(longest, seconds), 0);
  const least = heat.reduce((shortest, [, , seconds]) => Math.min(shortest, seconds), most / 2);
  return [Math.max(least, most / WIDEST_RATIO), most];
}

/**
 * @param {Pen} pen
 * @param {Api.Summary} summary
 */
export function drawHeat(pen, summary) {
  const { context, view } = pen;
  const { cell, heat } = summary;
  const [least, most] = heatRange(summary);
  const shades = heat.map(([, , seconds]) => (SHADES * Math.log(seconds / least)) / Math.log(most / least));
  for (let shade = 0; shade < SHADES; shade++) {
    context.beginPath();
    for (const [i, [column, row]] of heat.entries()) {
      if (Math.min(Math.max(Math.floor(shades[i]), 0), SHADES - 1) !== shade) continue;
      const from = view.toScreen({ x: column * cell, y: (row + 1) * cell });
      const to = view.toScreen({ x: (column + 1) * cell, y: row * cell });
      // Whole pixels leave no seams between squares.
      const [left, top, right, bottom] = [from.x, from.y, to.x, to.y].map(Math.round);
      context.rect(left, top, Math.max(right - left, 1), Math.max(bottom - top, 1));
    }
    pen.fill(`heat-${shade}`, 0.85);
  }
}

/**
 * @param {Pen} pen
 * @param {Api.Summary} summary
 * @param {Model} model
 */
export function drawTracks(pen, { tracks }, model) {
  for (const { tag, points } of tracks) {
    pen.trace(points.map(point));
    pen.stroke(`tag-${model.colourOf(tag)}`, model.layers.heat ? 1 : 1.5, 0.6);
  }
}
