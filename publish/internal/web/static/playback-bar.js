// The controls of a paced replay: its clock, pause, speed and time line.

import { sendCommand } from "./connection.js";
import { byId, setText } from "./dom.js";
import { joined, percent, recordedDate, recordedTime } from "./format.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 30, 100, 300];
/** How far the buttons beside Play go, in seconds. */
const SKIP = 10;

export class PlaybackBar {
  #seek = /** @type {HTMLInputElement} */ (byId("seek"));
  #speed = /** @type {HTMLSelectElement} */ (byId("speed"));
  /** @type {Api.Playback | undefined} */
  #state;
  /** @type {{paused: boolean} | undefined} how it was when the user took hold of the time line */
  #beforeDrag;
  /** @type {Api.Command | undefined} what waits for the command that is on its way */
  #waiting;
  #sending = false;

  constructor() {
    byId("play").addEventListener("click", () => this.#toggle());
    byId("skip-back").addEventListener("click", () => this.#skip(-SKIP));
    byId("skip-on").addEventListener("click", () => this.#skip(SKIP));
    this.#speed.addEventListener("change", () => this.#send({ speed: Number(this.#speed.value) }));
    this.#seek.addEventListener("input", () => {
      this.#beforeDrag ??= { paused: this.#state?.paused ?? false };
      this.#paint();
      void this.#send({ position: this.#seek.valueAsNumber, paused: true });
    });
    // A drag that ends where it began fires no change.
    for (const kind of ["change", "pointerup", "pointercancel", "blur"]) {
      this.#seek.addEventListener(kind, () => {
        if (this.#beforeDrag) void this.#send(this.#beforeDrag);
        this.#beforeDrag = undefined;
      });
    }
    addEventListener("keydown", (event) => this.#press(event));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const busy = event.target instanceof Element && event.target.closest("select, input:not([type=range])");
    if (!this.#state || busy || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "k" || (event.key === " " && !(event.target instanceof HTMLButtonElement))) this.#toggle();
    else if (event.key === "j") this.#skip(-SKIP);
    else if (event.key === "l") this.#skip(SKIP);
    else return;
    event.preventDefault();
  }

  #toggle() {
    const state = this.#state;
    if (state) void this.#send(state.ended ? { position: 0, paused: false } : { paused: !state.paused });
  }

  /** @param {number} seconds */
  #skip(seconds) {
    // The margin keeps rounding from landing a tick short.
    if (this.#state) void this.#send({ position: this.#state.now.position + seconds + 1e-6 });
  }

  /**
   * Sends one command at a time, so that a drag's positions arrive in order and only the latest waits.
   * @param {Api.Command} command
   */
  async #send(command) {
    this.#waiting = { ...this.#waiting, ...command };
    if (this.#sending) return;
    this.#sending = true;
    while (this.#waiting) {
      const next = this.#waiting;
      this.#waiting = undefined;
      await sendCommand(next);
    }
    this.#sending = false;
  }

  /** @param {Api.Playback | undefined} state absent on a live site */
  show(state) {
    this.#state = state;
    byId("playback").hidden = !state;
    if (!state) return;
    const { now, start, end, calendar, paused, ended, reading, read } = state;
    const action = ended ? "Play again" : paused ? "Play" : "Pause";
    Object.assign(byId("play"), { ariaLabel: action, title: `${action} (Space)` }).dataset.action = action;
    setText(byId("clock"), recordedTime(now.time, calendar, 1));
    const progress = reading && (read > 0 ? `reading ${percent(read)}` : "reading");
    setText(byId("date"), joined(calendar && `${recordedDate(now.time)} UTC`, progress));
    setText(byId("start-time"), recordedTime(start.time, calendar));
    setText(byId("end-time"), recordedTime(end.time, calendar));
    Object.assign(this.#seek, { min: start.position, max: end.position, ariaValueText: byId("clock").textContent });
    if (!this.#beforeDrag && !this.#sending) this.#seek.valueAsNumber = now.position;
    this.#paint();
    if (!this.#sending) this.#showSpeed(state.speed);
  }

  #paint() {
    this.#seek.style.setProperty("--to", String(shareOf(this.#seek)));
  }

  /** @param {number} speed */
  #showSpeed(speed) {
    if (this.#speed.dataset.speed === String(speed)) return;
    const speeds = new Set([...SPEEDS, speed, ...[...this.#speed.options].map((option) => Number(option.value))]);
    this.#speed.replaceChildren(...[...speeds].sort((a, b) => a - b).map((n) => new Option(`${n}×`, String(n))));
    this.#speed.value = this.#speed.dataset.speed = String(speed);
  }
}

/**
 * How far along a slider stands, from 0 to 1.
 * @param {HTMLInputElement} slider
 */
export function shareOf({ valueAsNumber, min, max }) {
  return (valueAsNumber - Number(min)) / (Number(max) - Number(min)) || 0;
}
