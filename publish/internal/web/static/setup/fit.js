// Brings a plan and the anchors together, by moving one or the other.

import { point } from "../draw-site.js";
import { distance } from "../gestures.js";
import { align, cornersOf, mean, minus, mirrored, onSite, plus, scaled } from "../plane.js";
import { positionOf, rounded } from "./anchors.js";

/** @import { Point } from "../model.js" */
/** @typedef {(place: Point) => Point} Move */

/** A mirror image must fit better by this share, so that anchors in a line do not flip. */
const CLEARLY = 1e-3;
/** A walk can take the radios' common delay for a layout that is larger or smaller, by up to this share. */
const WALK_SCALE = 0.05;

/**
 * @param {Api.Plan} plan
 * @param {Move} move its middle
 */
function movePlan(plan, move, scale = 1, degrees = 0) {
  const [left, bottom, right, top] = plan.bounds;
  const middle = move({ x: (left + right) / 2, y: (bottom + top) / 2 });
  const half = scaled({ x: right - left, y: top - bottom }, scale / 2);
  plan.bounds = [minus(middle, half), plus(middle, half)].flatMap(({ x, y }) => [x, y].map(rounded));
  plan.rotation = rounded(((plan.rotation ?? 0) + degrees) % 360) || undefined;
}

/**
 * @param {Setup.Draft} draft
 * @param {Move} move
 */
function moveAnchors(draft, move) {
  for (const anchor of draft.anchors) {
    const position = positionOf(anchor);
    if (position) anchor.position = [...Object.values(move(point(position))).map(rounded), position[2]];
  }
}

/**
 * @param {Setup.Draft} draft
 * @param {Move} move
 */
function moveZones(draft, move) {
  for (const zone of draft.zones)
    zone.polygon = zone.polygon.map((corner) => Object.values(move(point(corner))).map(rounded));
}

/** One edit of how a floor's plan lies. */
export class Fit {
  /**
   * @param {Setup.Draft} draft
   * @param {Api.Floor} floor the draft's, which has a plan
   * @param {object} frame
   * @param {boolean} frame.kept the site's coordinates stay, so it is the plan that moves
   * @param {boolean} frame.surveyed the zones were drawn among the anchors, and not on this plan
   */
  constructor(draft, floor, frame) {
    this.draft = draft;
    this.plan = /** @type {Api.Plan} */ (floor.plan);
    this.frame = frame;
    if (draft.fitting?.floor !== floor.name) draft.fitting = { floor: floor.name, pins: [] };
    this.fitting = draft.fitting;
  }

  /** Each pinned anchor's place, and its pin's. */
  #pairs() {
    const pairs = this.fitting.pins.flatMap((pin) => {
      const position = positionOf(this.draft.anchors.find(({ id }) => id === pin.id));
      return position ? [[point(position), onSite(this.plan, pin)]] : [];
    });
    return [0, 1].map((side) => pairs.map((pair) => pair[side]));
  }

  /** How far the worst anchor is from its pin, in metres. */
  get misfit() {
    const [anchors, pins] = this.#pairs();
    return Math.max(0, ...anchors.map((anchor, i) => distance(anchor, pins[i])));
  }

  /** Whether the pins show the anchors to be a mirror image of the plan. */
  get mirrored() {
    const [anchors, pins] = this.#pairs();
    return (
      pins.length > 2 && align(anchors.map(mirrored), pins).agreement > (1 + CLEARLY) * align(anchors, pins).agreement
    );
  }

  /** @param {Move} move */
  #moveAnchors(move) {
    moveAnchors(this.draft, move);
    if (this.frame.surveyed) moveZones(this.draft, move);
  }

  /**
   * @param {number} factor
   * @param {Point} held stays where it is, unless the origin is the plan's
   */
  scale(factor, held) {
    const about = this.frame.kept ? held : { x: 0, y: 0 };
    /** @type {Move} */
    const move = (place) => plus(about, scaled(minus(place, about), factor));
    movePlan(this.plan, move, factor);
    if (!this.frame.surveyed && !this.frame.kept) moveZones(this.draft, move);
  }

  /** @param {Point} origin becomes x = y = 0 */
  shift(origin) {
    /** @type {Move} */
    const move = (place) => minus(place, origin);
    this.fitting.loose = false;
    movePlan(this.plan, move);
    moveAnchors(this.draft, move);
    moveZones(this.draft, move);
  }

  mirror() {
    const { y } = mean(
      this.draft.anchors
        .map(positionOf)
        .filter((position) => position !== undefined)
        .map(point),
    );
    this.#moveAnchors((place) => plus(mirrored(place), { x: 0, y: 2 * y }));
  }

  /** The plan takes its scale from the anchors. If it has a known length, anchors from a walk take theirs from it. */
  #matchSizes() {
    const [anchors, pins] = this.#pairs();
    const { scale } = align(anchors, pins);
    const walked = !this.frame.kept && this.draft.anchors.every(({ position, accuracy }) => !position || accuracy);
    if (!this.fitting.scaled) this.scale(scale, mean(pins));
    else if (walked && pins.length > 2 && Math.abs(scale - 1) < WALK_SCALE)
      this.#moveAnchors((place) => scaled(place, 1 / scale));
  }

  /** Lays the pins on their anchors. One shifts, two also turn and scale, and three also mirror. */
  solve() {
    if (this.#pairs()[0].length === 0) return;
    if (this.fitting.loose && !this.frame.kept) {
      const corners = cornersOf(this.plan);
      this.shift({ x: Math.min(...corners.map(({ x }) => x)), y: Math.min(...corners.map(({ y }) => y)) });
    }
    this.fitting.loose = false;
    if (this.mirrored && !this.frame.kept) this.mirror();
    this.#matchSizes();
    const [anchors, pins] = this.#pairs();
    if (!this.frame.kept) return this.#moveAnchors(align(anchors, pins).move);
    const { move, degrees } = align(pins, anchors);
    movePlan(this.plan, move, 1, degrees);
  }
}
