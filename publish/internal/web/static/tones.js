// Judges links, anchors and sources, so that the map and the panel agree.

/** @typedef {"good" | "warn" | "bad" | "muted"} Tone */

/** A source or anchor that has been silent for this many seconds is quiet. */
const QUIET = 30;
/** The excess paths from which a link counts as partly blocked and as blocked, in metres. */
const ANCHOR_EXCESS = [0.15, 0.35];
const SATELLITE_EXCESS = [5, 15];

/** @type {Record<Api.State, Tone>} */
export const stateTones = { tracking: "good", coasting: "warn", lost: "bad" };

/**
 * @param {Api.Link} link
 * @returns {Tone}
 */
export function linkTone({ excess, residual, satellite }) {
  const [partly, fully] = satellite ? SATELLITE_EXCESS : ANCHOR_EXCESS;
  if ((residual ?? 0) <= -fully) return "muted"; // too short, which no obstacle explains
  if ((excess ?? 0) >= fully) return "bad";
  return (excess ?? 0) >= partly ? "warn" : "good";
}

/**
 * What is amiss with an anchor in a word, or nothing.
 * @param {Api.Anchor} anchor
 */
export function findingOf({ finding, suspect }) {
  if (finding === "unlisted") return finding;
  return finding || suspect ? `${finding || "suspect"}?` : "";
}

/**
 * A quiet anchor is no fault, because there may be no tag near it.
 * @param {Api.Anchor} anchor
 * @returns {Tone}
 */
export function anchorTone(anchor) {
  if (findingOf(anchor)) return anchor.finding === "unlisted" ? "warn" : "bad";
  return anchor.age < 0 || anchor.age > QUIET ? "muted" : "good";
}

/**
 * @param {Api.Source} source
 * @returns {Tone}
 */
export function sourceTone(source) {
  if (!source.connected) return "bad";
  return source.problem || source.age < 0 || source.age > QUIET ? "warn" : "good";
}

/** @param {Api.Status} status */
export function stalled({ loop }) {
  return loop.age > Math.max(3, 3 / loop.rate);
}
