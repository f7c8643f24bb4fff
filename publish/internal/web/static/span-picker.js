// Chooses the span of a playback that the tracks and the heat map cover, and fetches them.

import { fetchSummary } from "./connection.js";
import { byId, setText } from "./dom.js";
import { heatRange } from "./draw-summary.js";
import { duration, recordedTime } from "./format.js";
import { shareOf } from "./playback-bar.js";

/** @import { SiteMap } from "./map.js" */
/** @import { Model } from "./model.js" */

/** The least side of a heat map's square, in pixels and in metres. */
const CELL_PIXELS = 8;
const FINEST_CELL = 0.125;
/** While the recording is still being read, a span that is open at its end is fetched again this often, in ms. */
const REFRESH = 2000;

export class SpanPicker {
  #sliders = /** @type {HTMLInputElement[]} */ ([byId("span-from"), byId("span-to")]);
  /** @type {(number | undefined)[]} the chosen positions, each absent while it is at that end of the time line */
  #ends = [undefined, undefined];
  /** What the summary on the map answers. */
  #answered = "";
  #fetching = false;
  /** The end of the time line, as last noted. */
  #known = { end: 0, when: -Infinity };

  /**
   * @param {Model} model
   * @param {SiteMap} map
   */
  constructor(model, map) {
    this.model = model;
    this.map = map;
    for (const layer of /** @type {const} */ (["tracks", "heat"])) {
      byId(`show-${layer}`).addEventListener("click", () => {
        model.layers = { ...model.layers, [layer]: !model.layers[layer] };
        byId(`show-${layer}`).ariaPressed = String(model.layers[layer]);
        this.show();
        map.redraw();
      });
    }
    for (const [i, slider] of this.#sliders.entries()) slider.addEventListener("input", () => this.#drag(i));
    byId("span-all").addEventListener("click", () => {
      this.#ends = [undefined, undefined];
      this.show();
    });
  }

  /** @param {number} i 0 for the span's start, 1 for its end */
  #drag(i) {
    const [moved, other] = [this.#sliders[i], this.#sliders[1 - i]];
    moved.valueAsNumber = (i === 0 ? Math.min : Math.max)(moved.valueAsNumber, other.valueAsNumber);
    this.#ends[i] = Math.abs(shareOf(moved) - i) < 1e-6 ? undefined : moved.valueAsNumber;
    this.show();
  }

  show() {
    const { playback, layers, summary } = this.model;
    const wanted = playback && (layers.tracks || layers.heat);
    byId("span").hidden = !wanted;
    byId("heat-key").hidden = !(wanted && layers.heat && summary?.heat.length);
    if (!wanted) return;
    const limits = [playback.start.position, playback.end.position];
    for (const [i, slider] of this.#sliders.entries()) {
      Object.assign(slider, { min: limits[0], max: limits[1], valueAsNumber: this.#ends[i] ?? limits[i] });
      byId("span").style.setProperty(i === 0 ? "--from" : "--to", String(shareOf(slider)));
    }
    // Where the handles meet, the one with room to move is on top.
    this.#sliders[0].style.zIndex = shareOf(this.#sliders[0]) > 0.5 ? "1" : "";
    byId("span-all").hidden = this.#ends.every((end) => end === undefined);
    void this.#refresh(playback);
  }

  /** @param {Api.Playback} playback */
  async #refresh({ calendar, end }) {
    const { model } = this;
    const cell = Math.max(2 ** Math.ceil(Math.log2(CELL_PIXELS / this.map.scale)), FINEST_CELL);
    const [from, to] = this.#ends;
    const query = new URLSearchParams({ tag: model.selection, floor: model.floorName, cell: String(cell) });
    if (from !== undefined) query.set("from", String(from));
    if (to !== undefined) query.set("to", String(to));
    if (performance.now() - this.#known.when > REFRESH) this.#known = { end: end.position, when: performance.now() };
    const question = `${query} ${to ?? this.#known.end}`;
    if (this.#fetching || question === this.#answered) return;

    this.#fetching = true;
    const summary = await fetchSummary(query);
    this.#fetching = false;
    if (!summary) return;
    [this.#answered, model.summary] = [question, summary];
    for (const [i, { time }] of [summary.from, summary.to].entries()) {
      this.#sliders[i].ariaValueText = recordedTime(time, calendar);
      setText(byId(`${this.#sliders[i].id}-time`), this.#sliders[i].ariaValueText ?? "");
    }
    const [least, most] = heatRange(summary);
    setText(byId("heat-least"), `≤ ${dwell(least)}`);
    setText(byId("heat-most"), dwell(most));
    setText(byId("heat-title"), `Time in each ${summary.cell} m square`);
    this.map.refit();
    this.show();
  }
}

/** @param {number} seconds */
function dwell(seconds) {
  return seconds < 10 ? `${Number(seconds.toPrecision(2))} s` : duration(seconds);
}
