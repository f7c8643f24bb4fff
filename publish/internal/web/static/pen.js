// A canvas with the page's colours, on which labels keep out of each other's way.

/** @import { Point } from "./model.js" */
/** @import { Viewport } from "./viewport.js" */

const LONGEST_LABEL = 28;

export class Pen {
  /** @type {Map<string, string>} */
  #colours = new Map();
  /** @type {{x: number, y: number, width: number, height: number}[]} */
  #taken = [];

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {Viewport} view
   */
  constructor(canvas, view) {
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.view = view;
  }

  /** Starts a new picture. */
  clear() {
    const { context, view } = this;
    const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
    if (context.canvas.width !== width || context.canvas.height !== height) {
      Object.assign(context.canvas, { width, height });
    }
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, view.width, view.height);
    context.textBaseline = "middle";
    context.textAlign = "center";
    context.lineJoin = "round";
    this.#taken = [];
  }

  forgetColours() {
    this.#colours.clear();
  }

  /** @param {string} name of a colour in base.css */
  #colour(name) {
    const colour = this.#colours.get(name) ?? getComputedStyle(this.context.canvas).getPropertyValue(`--${name}`);
    this.#colours.set(name, colour);
    return colour;
  }

  /**
   * Starts a path through places on the site.
   * @param {Point[]} places
   */
  trace(places) {
    this.context.beginPath();
    for (const place of places) {
      const { x, y } = this.view.toScreen(place);
      this.context.lineTo(x, y);
    }
  }

  /** @param {string} colour */
  fill(colour, opacity = 1) {
    this.context.fillStyle = this.#colour(colour);
    this.context.globalAlpha = opacity;
    this.context.fill();
  }

  /**
   * @param {string} colour
   * @param {number} width
   * @param {number[]} [dashes]
   */
  stroke(colour, width, opacity = 1, dashes = []) {
    const { context } = this;
    context.strokeStyle = this.#colour(colour);
    context.lineWidth = width;
    context.globalAlpha = opacity;
    context.setLineDash(dashes);
    context.stroke();
  }

  /**
   * Draws a point that can be dragged.
   * @param {Point} place
   */
  handle(place, colour = "accent") {
    const pixel = this.view.toScreen(place);
    this.context.beginPath();
    this.context.arc(pixel.x, pixel.y, 5.5, 0, 2 * Math.PI);
    this.fill("surface");
    this.stroke(colour, 2);
    this.reserve(pixel, 5);
  }

  /**
   * Keeps labels off a marker.
   * @param {Point} pixel
   * @param {number} radius
   */
  reserve({ x, y }, radius) {
    this.#taken.push({ x, y, width: 2 * radius, height: 2 * radius });
  }

  /**
   * Writes text at the first free one of some places, or not at all.
   * @param {string} text
   * @param {object} style
   * @param {string} style.colour
   * @param {number} style.size in pixels
   * @param {string} [style.plate] the colour of a plate behind the text
   * @param {(width: number, height: number) => Point[]} centres in pixels, for a label of that size
   */
  label(text, { colour, size, plate }, centres) {
    const { context, view } = this;
    const shown = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    context.font = `${plate ? 600 : 500} ${size}px system-ui, sans-serif`;
    const [width, height] = [context.measureText(shown).width + (plate ? 12 : 2), size + (plate ? 8 : 2)];
    const centre = centres(width, height).find(
      ({ x, y }) =>
        2 * Math.min(x, view.width - x) >= width &&
        2 * Math.min(y, view.height - y) >= height &&
        this.#taken.every(
          (box) => 2 * Math.abs(x - box.x) >= width + box.width || 2 * Math.abs(y - box.y) >= height + box.height,
        ),
    );
    if (!centre) return;
    this.#taken.push({ ...centre, width, height });
    if (plate) {
      context.beginPath();
      context.roundRect(centre.x - width / 2, centre.y - height / 2, width, height, 5);
      this.fill(plate, 0.94);
      this.stroke(colour, 1, 0.25);
    } else {
      // A halo keeps bare text readable on walls, tracks and heat.
      Object.assign(context, { strokeStyle: this.#colour("surface"), lineWidth: 4, globalAlpha: 0.95 }).setLineDash([]);
      context.strokeText(shown, centre.x, centre.y + 0.5);
    }
    context.globalAlpha = 1;
    context.fillStyle = this.#colour(colour);
    context.fillText(shown, centre.x, centre.y + 0.5);
  }
}

/**
 * The places for a label around a marker: to its right, left, top and bottom.
 * @param {Point} pixel
 * @param {number} gap
 * @returns {(width: number, height: number) => Point[]}
 */
export function around({ x, y }, gap) {
  return (width, height) => [
    { x: x + gap + width / 2, y },
    { x: x - gap - width / 2, y },
    { x, y: y - gap - height / 2 },
    { x, y: y + gap + height / 2 },
  ];
}
