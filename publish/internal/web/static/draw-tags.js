// Draws what moves: tags with their trails and ellipses, and the selected tag's links.

import { point, SIGMAS_95 } from "./draw-site.js";
import { length, signedLength } from "./format.js";
import { distance } from "./gestures.js";
import { around } from "./pen.js";
import { linkTone } from "./tones.js";

/** @import { Model, Tag } from "./model.js" */
/** @import { Pen } from "./pen.js" */

/** With more tags than this in view, they are drawn smaller, unnamed and with short trails. */
const CROWD = 80;
/** Dashes tell the tones apart without colour. */
const LINK_DASHES = { good: [], warn: [8, 4], bad: [3, 3], muted: [1, 4] };

/** @param {Tag} tag */
export function colourOf(tag) {
  return tag.state === "tracking" ? `tag-${tag.colour}` : "muted";
}

/**
 * @param {Pen} pen
 * @param {Tag[]} tags
 * @param {Tag | undefined} selected
 */
export function drawTags(pen, tags, selected) {
  const crowded = tags.length > CROWD;
  const radius = crowded ? 3 : 4.5;
  for (const tag of tags) {
    if (crowded && tag !== selected) drawStub(pen, tag);
    else drawTrail(pen, tag);
    drawEllipse(pen, tag, radius);
  }
  for (const tag of tags) {
    const { x, y } = pen.view.toScreen(tag.at);
    pen.context.beginPath();
    pen.context.arc(x, y, tag === selected ? 5.5 : radius, 0, 2 * Math.PI);
    if (!crowded || tag === selected) pen.stroke("surface", 2.5);
    pen.fill(colourOf(tag));
  }
}

/**
 * @param {Pen} pen
 * @param {Tag} tag
 */
function drawTrail(pen, tag) {
  const shades = 8;
  const places = [...tag.trail, tag.at];
  for (let shade = 0; shade < shades; shade++) {
    const [from, to] = [shade, shade + 1].map((end) => Math.floor((end * (places.length - 1)) / shades));
    pen.trace(places.slice(from, to + 1));
    pen.stroke(colourOf(tag), 2.25, (0.65 * (shade + 1)) / shades);
  }
}

/**
 * @param {Pen} pen
 * @param {Tag} tag
 */
function drawStub(pen, tag) {
  pen.trace([tag.trail.at(-6) ?? tag.at, tag.trail.at(-3) ?? tag.at, tag.at]);
  pen.stroke(colourOf(tag), 1, 0.5);
}

/**
 * @param {Pen} pen
 * @param {Tag} tag
 * @param {number} hidden the radius in pixels that the marker covers
 */
function drawEllipse(pen, tag, hidden) {
  if (!tag.fix) return;
  const [[xx, xy], [, yy]] = tag.fix.covariance;
  const [mean, gap] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  const [major, minor] = [mean + gap, mean - gap].map((v) => SIGMAS_95 * Math.sqrt(Math.max(v, 0)) * pen.view.scale);
  if (major <= hidden) return;
  const { x, y } = pen.view.toScreen(tag.at);
  pen.context.beginPath();
  pen.context.ellipse(x, y, major, minor, -Math.atan2(2 * xy, xx - yy) / 2, 0, 2 * Math.PI);
  pen.fill(colourOf(tag), 0.16);
  pen.stroke(colourOf(tag), 1, 0.7);
}

/**
 * @param {Pen} pen
 * @param {Tag[]} tags
 * @param {(Tag | undefined)[]} singledOut are named even in a crowd
 */
export function labelTags(pen, tags, singledOut) {
  const named = new Set([
    ...singledOut.filter((tag) => tag && tags.includes(tag)),
    ...(tags.length > CROWD ? [] : tags),
  ]);
  for (const tag of named) if (tag) pen.reserve(pen.view.toScreen(tag.at), 6);
  for (const tag of named) {
    if (!tag) continue;
    const [own, size] = [colourOf(tag), pen.view.width < 480 ? 11 : 12];
    const style =
      tag === singledOut[0] ? { colour: "surface", plate: own, size } : { colour: own, plate: "surface", size };
    pen.label(tag.name, style, around(pen.view.toScreen(tag.at), 12));
  }
}

/**
 * The selected tag's links to anchors, as lines on the site.
 * @param {Model} model
 * @param {Tag} tag
 */
export function linesOf(model, tag) {
  return model.links.flatMap((link) => {
    const anchor = link.anchor && model.anchors.get(link.anchor);
    return anchor ? [{ link, from: tag.at, to: point(anchor.position) }] : [];
  });
}

/**
 * @param {Pen} pen
 * @param {ReturnType<typeof linesOf>} lines
 */
export function drawLinks(pen, lines) {
  for (const { link, from, to } of lines) {
    const tone = linkTone(link);
    pen.trace([from, to]);
    pen.stroke(tone, tone === "good" ? 1.5 : 2, 0.85, LINK_DASHES[tone]);
  }
}

/**
 * Writes the measured range on each line that has room, with its residual where the link is not clear.
 * @param {Pen} pen
 * @param {ReturnType<typeof linesOf>} lines
 */
export function labelLinks(pen, lines) {
  for (const { link, from, to } of lines) {
    const [a, b, tone] = [pen.view.toScreen(from), pen.view.toScreen(to), linkTone(link)];
    const text = length(link.measured) + (tone === "good" ? "" : ` (${signedLength(link.residual)})`);
    const places = [0.6, 0.75, 0.45].map((share) => ({ x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) }));
    pen.label(text, { colour: tone, size: 10.5, plate: "surface" }, (width) =>
      distance(a, b) > width + 60 ? places : [],
    );
  }
}
