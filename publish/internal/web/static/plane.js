// Geometry in the plane, with points as complex numbers.

/** @import { Point } from "./model.js" */
/** @typedef {(a: Point, b: Point) => Point} Operation */

/** @type {Operation} */
export const plus = (a, b) => ({ x: a.x + b.x, y: a.y + b.y });
/** @type {Operation} */
export const minus = (a, b) => ({ x: a.x - b.x, y: a.y - b.y });
/** @type {Operation} */
export const times = (a, b) => ({ x: a.x * b.x - a.y * b.y, y: a.x * b.y + a.y * b.x });
/** @type {(a: Point) => Point} */
export const mirrored = ({ x, y }) => ({ x, y: -y });
/** @type {(a: Point, factor: number) => Point} */
export const scaled = ({ x, y }, factor) => ({ x: x * factor, y: y * factor });
/** @type {(points: Point[]) => Point} */
export const mean = (points) => scaled(points.reduce(plus), 1 / points.length);
/** @type {(degrees: number) => Point} */
export const turn = (degrees) => ({ x: Math.cos((degrees * Math.PI) / 180), y: Math.sin((degrees * Math.PI) / 180) });

/**
 * Where a point of a plan's picture is on the site.
 * @param {Api.Plan} plan
 * @param {Point} share of its width and height, from its lower left corner
 */
export function onSite({ bounds: [left, bottom, right, top], rotation = 0 }, share) {
  const fromMiddle = { x: (share.x - 0.5) * (right - left), y: (share.y - 0.5) * (top - bottom) };
  return plus(times(fromMiddle, turn(rotation)), { x: (left + right) / 2, y: (bottom + top) / 2 });
}

/**
 * The inverse of onSite.
 * @param {Api.Plan} plan
 * @param {Point} place
 */
export function onPicture({ bounds: [left, bottom, right, top], rotation = 0 }, place) {
  const { x, y } = times(minus(place, { x: (left + right) / 2, y: (bottom + top) / 2 }), turn(-rotation));
  return { x: x / (right - left) + 0.5, y: y / (top - bottom) + 0.5 };
}

/**
 * A plan's corners, anticlockwise from its picture's lower left.
 * @param {Api.Plan} plan
 */
export function cornersOf(plan) {
  return [0, 1, 2, 3].map((i) => onSite(plan, { x: Number(i === 1 || i === 2), y: Number(i > 1) }));
}

/**
 * The turn and shift that lay points best on others, by least squares.
 * @param {Point[]} from
 * @param {Point[]} onto
 */
export function align(from, onto) {
  const [start, end] = [mean(from), mean(onto)];
  const [p, q] = [from.map((a) => minus(a, start)), onto.map((b) => minus(b, end))];
  const sum = p.map((a, i) => times(q[i], mirrored(a))).reduce(plus);
  const [agreement, squares] = [Math.hypot(sum.x, sum.y), q.reduce((all, b) => all + b.x ** 2 + b.y ** 2, 0)];
  const degrees = (Math.atan2(sum.y, sum.x) * 180) / Math.PI;
  return {
    degrees,
    /** Of two versions of the same points, the one with more fits better. */
    agreement,
    /** What the others must be multiplied by to be of the same size. */
    scale: agreement > 0 ? agreement / squares : 1,
    /** @param {Point} place */
    move: (place) => plus(times(minus(place, start), turn(degrees)), end),
  };
}
