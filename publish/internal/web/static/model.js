// What the page knows of the site, and what the user has chosen.

import { naturally } from "./format.js";

/** @typedef {{x: number, y: number}} Point */

const TAG_COLOURS = 6;
/** How many tags keep their colours after they have gone. */
const MOST_REMEMBERED = 10_000;
/** A trail has a point every TRAIL_STEP ms, for TRAIL_TIME ms. */
const TRAIL_TIME = 12_000;
const TRAIL_STEP = 150;
/** A step of more than this many metres plus 5 s of travel is a new start, and is not drawn as a journey. */
const JUMP = 3;

export class Tag {
  /** @type {Api.State} */
  state = "lost";
  reason = "";
  /** @type {Api.Fix | undefined} absent while the tag is lost */
  fix;
  /** @type {Point} where it is drawn, on its way from the last fix to this one */
  at = { x: 0, y: 0 };
  /** @type {(Point & {time: number})[]} */
  trail = [];
  #from = this.at;

  /**
   * @param {string} id
   * @param {number} colour
   */
  constructor(id, colour) {
    this.id = id;
    /** What people call it. */
    this.name = id;
    this.colour = colour;
  }

  /**
   * @param {Api.Fix} fix
   * @param {number} now in ms
   */
  move(fix, now) {
    const last = this.fix;
    const jumped = !last || Math.hypot(fix.x - last.x, fix.y - last.y) > JUMP + 5 * Math.hypot(fix.vx, fix.vy);
    if (jumped) {
      this.trail = [];
    } else if (now - (this.trail.at(-1)?.time ?? 0) >= TRAIL_STEP) {
      this.trail.push({ x: last.x, y: last.y, time: now });
      while (now - this.trail[0].time > TRAIL_TIME) this.trail.shift();
    }
    this.#from = jumped ? fix : last;
    this.at = this.#from;
    this.fix = fix;
    this.name = fix.name || this.name;
    this.state = fix.state;
    this.reason = "";
  }

  /** @param {number} share of the way to the latest fix */
  glide(share) {
    if (!this.fix) return;
    const { x, y } = this.#from;
    this.at = { x: x + share * (this.fix.x - x), y: y + share * (this.fix.y - y) };
  }
}

export class Model {
  /** @type {Api.Site} */
  site = { site: "", rate: 10, zones: [], floors: [] };
  /** @type {Api.Status | undefined} */
  status;
  /** @type {Map<string, Api.Anchor>} */
  anchors = new Map();
  /** @type {Map<string, Tag>} in the order of their IDs */
  tags = new Map();
  /** @type {Api.ZoneEvent[]} newest first */
  events = [];
  /** When the latest fixes came, and how long after the ones before, in ms. */
  updated = 0;
  interval = 100;

  /** The ID of the selected tag, or empty. */
  selection = "";
  /** @type {Api.Link[]} the selected tag's */
  links = [];
  /** The name of the floor that is shown, or empty for all of them. */
  floorName = "";

  /** @type {Api.Playback | undefined} absent on a live site */
  playback;
  /** @type {Api.Summary | undefined} of the chosen span */
  summary;
  layers = { tracks: false, heat: false };
  /** @type {Map<string, number>} */
  #colours = new Map();
  /** @type {Map<string, string>} the site's names for tags, which hold even for those with no fix */
  #names = new Map();

  get selected() {
    return this.tags.get(this.selection);
  }

  get floor() {
    return this.site.floors.find((floor) => floor.name === this.floorName);
  }

  /** @param {Api.Site} site */
  setSite(site) {
    const keepAll = this.floorName === "" && this.site.floors.length > 1 && site.floors.length > 1;
    this.site = site;
    this.#names = new Map(Object.entries(site.names ?? {}));
    if (this.floor || keepAll) return;
    this.floorName = (site.floors.find((floor) => floor.level === 0) ?? site.floors[0])?.name ?? "";
  }

  /** @param {Api.Status} status */
  setStatus(status) {
    this.status = status;
    this.anchors = new Map((status.anchors ?? []).map((anchor) => [anchor.id, anchor]));
  }

  /**
   * @param {Api.Tags} frame
   * @param {number} now in ms
   */
  setTags({ fixes, untracked }, now) {
    this.interval = Math.min(now - this.updated, 1000);
    this.updated = now;
    const countBefore = this.tags.size;
    const trailTime = this.playback ? 1000 * this.playback.now.position : now;
    const present = new Set();
    for (const fix of fixes) {
      this.#tag(fix.tag).move(fix, trailTime);
      present.add(fix.tag);
    }
    for (const { tag: id, state, reason } of untracked) {
      Object.assign(this.#tag(id), { state, reason }, present.has(id) ? {} : { fix: undefined });
      present.add(id);
    }
    const grown = this.tags.size > countBefore;
    for (const id of this.tags.keys()) {
      if (!present.has(id)) this.tags.delete(id);
    }
    if (grown) this.tags = new Map([...this.tags].sort(([a], [b]) => naturally(a, b)));
  }

  /** @param {string} id */
  #tag(id) {
    const tag = this.tags.get(id) ?? new Tag(id, this.colourOf(id));
    this.tags.set(id, tag);
    tag.name = this.#names.get(id) ?? id;
    return tag;
  }

  /** @param {string} id of a tag */
  colourOf(id) {
    if (this.#colours.size > MOST_REMEMBERED) this.#colours.clear();
    const colour = this.#colours.get(id) ?? this.#colours.size % TAG_COLOURS;
    this.#colours.set(id, colour);
    return colour;
  }

  /** @param {string} id of a tag */
  nameOf(id) {
    return this.tags.get(id)?.name ?? this.#names.get(id) ?? id;
  }

  /** Forgets what led up to now, because a playback has jumped to another time. */
  forgetPast() {
    this.events = [];
    for (const tag of this.tags.values()) tag.fix = undefined;
  }

  /** @param {Api.ZoneEvent[]} events oldest first */
  addEvents(events) {
    this.events = [...events.reverse(), ...this.events].slice(0, 100);
  }

  /** The tags that have a position on the floor that is shown. */
  shownTags() {
    return [...this.tags.values()].filter(({ fix }) => fix && (!this.floorName || fix.floor === this.floorName));
  }

  shownSummary() {
    return this.playback && (this.layers.tracks || this.layers.heat) ? this.summary : undefined;
  }

  shownAnchors() {
    const [bottom, top] = this.#heights();
    return [...this.anchors.values()].filter(({ position: [, , z] }) => z >= bottom && z < top);
  }

  shownZones() {
    const [bottom, top] = this.#heights();
    return this.site.zones.filter((zone) => (zone.max_z ?? Infinity) > bottom && (zone.min_z ?? -Infinity) < top);
  }

  #heights() {
    const { floors } = this.site;
    const i = floors.findIndex((floor) => floor.name === this.floorName);
    return i < 0 ? [-Infinity, Infinity] : [i > 0 ? floors[i].z : -Infinity, floors[i + 1]?.z ?? Infinity];
  }
}
