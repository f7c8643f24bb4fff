// Draws what stands still: the grid, axes, zones and anchors.

import { anchorTone, findingOf } from "./tones.js";

/** @import { Pen } from "./pen.js" */

/** Anchors are named only while no more than this many are in view. */
const MOST_NAMED = 120;
/** The ellipse of this many standard deviations holds 95 % of a normal distribution in the plane. */
export const SIGMAS_95 = Math.sqrt(-2 * Math.log(0.05));
/** The length of the axes, in pixels. */
const AXIS = 38;

/** @param {number[]} coordinates */
export function point([x, y]) {
  return { x, y };
}

/** @param {Pen} pen */
export function drawGrid(pen) {
  const { context, view } = pen;
  const step = view.roundLength(20) * view.scale;
  const origin = view.toScreen({ x: 0, y: 0 });
  context.beginPath();
  for (let x = origin.x % step; x < view.width; x += step) context.rect(Math.round(x), 0, 1, view.height);
  for (let y = origin.y % step; y < view.height; y += step) context.rect(0, Math.round(y), view.width, 1);
  pen.fill("grid");
}

/**
 * Marks the origin with an arrow along x and one along y.
 * @param {Pen} pen
 */
export function drawAxes(pen) {
  const { context, view } = pen;
  const { x, y } = view.toScreen({ x: 0, y: 0 });
  for (const [name, right, down] of /** @type {const} */ ([
    ["x", 1, 0],
    ["y", 0, -1],
  ])) {
    const at = (along = 0, aside = 0) => ({ x: x + right * along + down * aside, y: y + down * along + right * aside });
    context.beginPath();
    for (const pixel of [at(), at(AXIS), at(AXIS - 5, 3.5), at(AXIS), at(AXIS - 5, -3.5)])
      context.lineTo(pixel.x, pixel.y);
    pen.stroke("surface", 4, 0.85);
    pen.stroke("accent", 1.5);
    pen.label(name, { colour: "accent", size: 12 }, () => [at(AXIS - 2, 11), at(AXIS + 8)]);
  }
}

/**
 * @param {Pen} pen
 * @param {Api.Zone[]} zones
 * @param {Set<string>} occupied
 */
export function drawZones(pen, zones, occupied) {
  for (const zone of zones) {
    pen.trace(zone.polygon.map(point));
    pen.context.closePath();
    pen.fill("zone", occupied.has(zone.name) ? 0.11 : 0.04);
    pen.stroke("zone", 1, 0.45);
  }
}

/**
 * Names each zone that has room, beneath its top left corner.
 * @param {Pen} pen
 * @param {Api.Zone[]} zones
 */
export function labelZones(pen, zones) {
  for (const zone of zones) {
    const corners = zone.polygon.map((corner) => pen.view.toScreen(point(corner)));
    const room = Math.max(...corners.map(({ x }) => x)) - Math.min(...corners.map(({ x }) => x));
    const corner = corners.reduce((best, next) => (next.x + next.y < best.x + best.y ? next : best));
    if (room < 40) continue;
    pen.label(zone.name, { colour: "zone", size: 12 }, (width, height) =>
      width + 8 > room ? [] : [6, 20].map((down) => ({ x: corner.x + 7 + width / 2, y: corner.y + down + height / 2 })),
    );
  }
}

/**
 * @param {Pen} pen
 * @param {Api.Anchor[]} anchors
 */
export function drawAnchors(pen, anchors) {
  const { context, view } = pen;
  const size = view.scale < 12 ? 4.5 : 6.5;
  for (const anchor of anchors) {
    const { x, y } = view.toScreen(point(anchor.position));
    const tone = anchorTone(anchor);
    const radius = SIGMAS_95 * (anchor.accuracy ?? 0) * view.scale;
    if (radius > size) {
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill("anchor", 0.06);
      pen.stroke("anchor", 1, 0.35, [3, 3]);
    }
    if (tone === "bad") {
      context.beginPath();
      context.arc(x, y, size + 6, 0, 2 * Math.PI);
      pen.fill("bad", 0.2);
    }
    context.beginPath();
    context.moveTo(x - size, y);
    context.lineTo(x, y - size);
    context.lineTo(x + size, y);
    context.lineTo(x, y + size);
    context.closePath();
    pen.fill({ good: "anchor", warn: "warn", bad: "bad", muted: "surface" }[tone]);
    pen.stroke(tone === "muted" ? "muted" : "surface", 1.5);
  }
}

/**
 * Names the suspect anchors, and the others where there is room.
 * @param {Pen} pen
 * @param {Api.Anchor[]} anchors
 */
export function labelAnchors(pen, anchors) {
  const roomy = anchors.length <= Math.min(MOST_NAMED, (pen.view.width * pen.view.height) / 4000);
  for (const anchor of anchors) {
    const { id, position } = anchor;
    const pixel = pen.view.toScreen(point(position));
    // Anchors are usually on walls, so their names go diagonally, towards the middle first.
    const [right, down] = [pixel.x < pen.view.width / 2 ? 1 : -1, pixel.y < pen.view.height / 2 ? 1 : -1];
    /** @type {(width: number, height: number) => {x: number, y: number}[]} */
    const places = (width, height) =>
      [down, -down].flatMap((level) =>
        [right, -right].map((side) => ({ x: pixel.x + side * (6 + width / 2), y: pixel.y + level * (3 + height / 2) })),
      );
    const finding = findingOf(anchor);
    if (finding) pen.label(`${id} ${finding}`, { colour: anchorTone(anchor), size: 11, plate: "surface" }, places);
    else if (roomy) pen.label(id, { colour: "anchor", size: 11 }, places);
  }
}
