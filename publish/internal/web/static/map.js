// The map: keeps the view, and redraws only when something has changed.

import { address } from "./connection.js";
import { byId, setText } from "./dom.js";
import { drawAnchors, drawAxes, drawGrid, drawZones, labelAnchors, labelZones, point } from "./draw-site.js";
import { drawHeat, drawTracks } from "./draw-summary.js";
import { drawLinks, drawTags, labelLinks, labelTags, linesOf } from "./draw-tags.js";
import { fixed } from "./format.js";
import { listen, ZOOM_STEP } from "./gestures.js";
import { Pen } from "./pen.js";
import { cornersOf } from "./plane.js";
import { drawSpot, Ruler } from "./ruler.js";
import { Viewport } from "./viewport.js";

/** @import { Model, Point, Tag } from "./model.js" */

/**
 * What taps and drags do in place of selecting and panning.
 * @typedef {object} Tool
 * @property {(place: Point, view: Viewport) => void} [tap]
 * @property {(place: Point, view: Viewport) => Drag | undefined} [grab]
 * @property {(pen: Pen) => void} [draw]
 * @property {boolean} [aims] says that a tap marks a point
 */
/** @typedef {{move: (place: Point) => void, end: (place?: Point) => void}} Drag */

/** Gliding between fixes is a nicety: it gets at most this share of the time, and this many frames a second. */
const GLIDE_SHARE = 0.15;
const GLIDE_RATE = 30;

export class SiteMap {
  following = false;
  /** @type {Tool | undefined} the editor's */
  tool;
  /** @type {Ruler | undefined} */
  #ruler;
  /** @type {Point | undefined} the place last tapped, whose coordinates are shown */
  #spot;
  #dragging = false;
  #view = new Viewport();
  #canvas = /** @type {HTMLCanvasElement} */ (byId("map"));
  #plan = /** @type {HTMLImageElement} */ (byId("plan"));
  /** The plan's element keeps the image's own proportions, and is stretched to its bounds. */
  #planSize = { width: 1, height: 1 };
  #pen = new Pen(this.#canvas, this.#view);
  /** A span's tracks and heat map are slow to draw, so they have a canvas that is redrawn only when its inputs change. */
  #summaryPen = new Pen(/** @type {HTMLCanvasElement} */ (byId("summary")), this.#view);
  /** @type {unknown[]} */
  #summaryInputs = [];
  #calm = matchMedia("(prefers-reduced-motion: reduce)");
  /** The view keeps the site in sight until the user moves it. */
  #fitting = true;
  /** @type {Tag | undefined} */
  #hovered;
  #frame = 0;
  #glide = 0;

  /**
   * @param {Model} model
   * @param {(id: string) => void} select
   */
  constructor(model, select) {
    this.model = model;
    this.select = select;
    listen(this.#canvas, this);
    byId("zoom-in").addEventListener("click", () => this.zoom(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.zoom(1 / ZOOM_STEP));
    byId("fit").addEventListener("click", () => this.fit());
    byId("ruler").addEventListener("click", () => {
      [this.#ruler, this.#spot] = [this.#ruler ? undefined : new Ruler(), undefined];
      byId("ruler").setAttribute("aria-pressed", String(Boolean(this.#ruler)));
      this.redraw();
    });
    new ResizeObserver(([{ contentRect }]) => {
      this.#view.width = Math.max(contentRect.width, 1);
      this.#view.height = Math.max(contentRect.height, 1);
      this.refit();
    }).observe(this.#canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.#pen.forgetColours();
      this.#summaryPen.forgetColours();
      this.#summaryInputs = [];
      this.redraw();
    });
    this.#plan.addEventListener("load", () => {
      this.#plan.hidden = !this.model.floor?.plan;
      const { width, height } = getComputedStyle(this.#plan);
      this.#planSize = { width: parseFloat(width), height: parseFloat(height) };
      this.#placePlan();
    });
  }

  /** In pixels a metre. */
  get scale() {
    return this.#view.scale;
  }

  /** @returns {Tool | undefined} */
  get #tool() {
    return this.#ruler ?? this.tool;
  }

  get planBroken() {
    return Boolean(this.model.floor?.plan) && this.#plan.complete && this.#plan.naturalWidth === 0;
  }

  /** Shows the plan of the model's floor, and which way is north. */
  showFloor() {
    const { floor, site } = this.model;
    // The query makes the browser fetch a plan that a reload has replaced.
    const source = floor?.plan && address(floor.plan.image + (site.setup ? "" : `?${Date.now()}`));
    this.#plan.hidden = source !== this.#plan.src || this.#plan.naturalWidth === 0;
    if (source && source !== this.#plan.src) this.#plan.src = source;
    Object.assign(byId("north").style, {
      display: site.origin ? "" : "none",
      rotate: `${site.origin?.rotation ?? 0}deg`,
    });
    this.refit();
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.#view.pan(right, down);
    this.#fitting = this.following = false;
    this.redraw();
  }

  /**
   * @param {number} factor
   * @param {Point} [pixel]
   */
  zoom(factor, pixel) {
    this.#view.zoom(factor, pixel);
    this.#fitting = false;
    this.redraw();
  }

  /** @param {number} pixels to keep free for what floats at the top and the bottom */
  set margin(pixels) {
    this.#view.margin = pixels;
  }

  /** Shows the whole site, and any tags that have strayed from it. */
  fit(strays = [...this.model.shownTags().map((tag) => tag.at), ...this.#trodden()]) {
    this.following = false;
    this.#fitting = true;
    this.refit();
    if (strays.every((place) => this.#view.shows(place))) return;
    this.#view.fit([...this.#landmarks(), ...strays]);
    this.#fitting = false;
  }

  /** Keeps the site in sight, unless the user has moved the view. */
  refit() {
    if (this.#fitting && !this.following && !this.#dragging) {
      const landmarks = this.#landmarks();
      if (landmarks.length > 0) this.#view.fit(landmarks);
      else if (this.#trodden().length > 0) this.#view.fit(this.#trodden());
      else this.#keepTagsInSight();
    }
    this.redraw();
  }

  /** A site with no anchors, such as one of GNSS receivers, has only its tags to go by. */
  #keepTagsInSight() {
    const tags = this.model.shownTags();
    if (tags.every((tag) => this.#view.shows(tag.at, -0.1 * Math.min(this.#view.width, this.#view.height)))) return;
    this.#view.fit(
      tags.flatMap((tag) => [...tag.trail, tag.at]),
      3,
    );
  }

  /** The points of a playback's span, while it is shown. */
  #trodden() {
    return this.model.shownSummary()?.tracks.flatMap((track) => track.points.map(point)) ?? [];
  }

  #landmarks() {
    const plan = this.model.floor?.plan;
    return [
      ...this.model.shownAnchors().map((anchor) => anchor.position),
      ...this.model.shownZones().flatMap((zone) => zone.polygon),
    ]
      .map(point)
      .concat(plan ? cornersOf(plan) : []);
  }

  /** @param {Tag} tag */
  reveal(tag) {
    if (!tag.fix || this.#view.shows(tag.at)) return;
    this.#view.centre = tag.at;
    this.#fitting = false;
  }

  /** @param {Point} pixel */
  tap(pixel) {
    const [place, tag] = [this.#view.toSite(pixel), this.#nearest(pixel)];
    const dismisses = this.#spot && this.#view.nearest([this.#spot], (spot) => spot, place);
    this.#spot = this.#tool?.tap || tag || dismisses || this.model.selection ? undefined : place;
    if (this.#tool?.tap) this.#tool.tap(place, this.#view);
    else this.select(tag?.id ?? "");
    this.redraw();
  }

  /**
   * @param {Point} pixel
   * @returns {import("./gestures.js").Grip | undefined}
   */
  grab(pixel) {
    const drag = this.#tool?.grab?.(this.#view.toSite(pixel), this.#view);
    this.#dragging = Boolean(drag);
    return (
      drag && {
        move: (to) => {
          drag.move(this.#view.toSite(to));
          this.redraw();
        },
        end: (at) => {
          this.#dragging = false;
          drag.end(at && this.#view.toSite(at));
          this.redraw();
        },
      }
    );
  }

  /** @param {Point} [pixel] */
  hover(pixel) {
    const place = pixel && this.#view.toSite(pixel);
    setText(byId("cursor"), place ? `x ${fixed(place.x, 2)}  y ${fixed(place.y, 2)}` : "");
    this.#hovered = pixel && this.#nearest(pixel);
    this.#canvas.dataset.over = this.#tool?.aims ? "tool" : this.#hovered ? "tag" : "";
    this.redraw();
  }

  /** @param {Point} pixel */
  #nearest(pixel) {
    return this.#view.nearest(this.model.shownTags(), (tag) => tag.at, this.#view.toSite(pixel));
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      const started = performance.now();
      const progress = this.#calm.matches ? 1 : Math.min((started - this.model.updated) / this.model.interval, 1);
      for (const tag of this.model.tags.values()) tag.glide(progress);
      this.#draw();
      clearTimeout(this.#glide);
      const rest = Math.max((performance.now() - started) / GLIDE_SHARE, 1000 / GLIDE_RATE - 10);
      if (progress < 1) this.#glide = setTimeout(() => this.redraw(), rest);
    });
  }

  #draw() {
    const [model, pen, view] = [this.model, this.#pen, this.#view];
    const onFloor = model.shownTags();
    const selected = onFloor.find((tag) => tag.id === model.selection);
    if (this.following && selected) view.centre = selected.at;
    const tags = onFloor.filter((tag) => tag === selected || view.shows(tag.at, 100));
    const anchors = model.shownAnchors().filter((anchor) => view.shows(point(anchor.position), 10));
    const zones = model.shownZones();
    const lines = selected ? linesOf(model, selected) : [];

    this.#drawSummary();
    pen.clear();
    drawGrid(pen);
    drawZones(pen, zones, new Set(onFloor.flatMap((tag) => tag.fix?.zones ?? [])));
    drawAxes(pen);
    drawLinks(pen, lines);
    drawAnchors(pen, anchors);
    drawTags(pen, tags, selected);
    // Labels that come first have the first choice of room.
    this.tool?.draw?.(pen);
    this.#ruler?.draw(pen);
    if (this.#spot && !this.#tool?.tap) drawSpot(pen, this.#spot);
    labelTags(pen, tags, [selected, this.#hovered]);
    labelZones(pen, zones);
    labelAnchors(pen, anchors);
    labelLinks(pen, lines);
    this.#placePlan();
    this.#placeScale();
  }

  #drawSummary() {
    const [model, pen, { centre, scale, width, height }] = [this.model, this.#summaryPen, this.#view];
    const summary = model.shownSummary();
    const inputs = [summary, model.layers, centre.x, centre.y, scale, width, height];
    pen.context.canvas.hidden = !summary;
    if (!summary || inputs.every((input, i) => input === this.#summaryInputs[i])) return;
    this.#summaryInputs = inputs;
    pen.clear();
    if (model.layers.heat) drawHeat(pen, summary);
    if (model.layers.tracks) drawTracks(pen, summary, model);
  }

  #placePlan() {
    const plan = this.model.floor?.plan;
    if (!plan) return;
    const [left, bottom, right, top] = plan.bounds;
    const { x, y } = this.#view.toScreen(cornersOf(plan)[3]);
    const { scale } = this.#view;
    const stretch = [((right - left) * scale) / this.#planSize.width, ((top - bottom) * scale) / this.#planSize.height];
    this.#plan.style.transform = `translate(${x}px, ${y}px) rotate(${-(plan.rotation ?? 0)}deg) scale(${stretch})`;
  }

  #placeScale() {
    const metres = Number(this.#view.roundLength(56).toPrecision(1));
    byId("scale").style.width = `${metres * this.#view.scale}px`;
    setText(byId("scale"), metres >= 1000 ? `${metres / 1000} km` : `${metres} m`);
  }
}
