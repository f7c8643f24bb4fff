// The latest entries to and exits from zones.

import { byId, List, row, setText, setTexts } from "./dom.js";
import { clock, recordedTime } from "./format.js";

/** @import { Model } from "./model.js" */

export class ActivityPane {
  /** @type {List<Api.ZoneEvent & {name: string, when: string}>} */
  #events = new List(byId("events"), {
    key: ({ tag, zone, event, time }) => JSON.stringify([tag, zone, event, time]),
    create: () => row(),
    update(target, { name, zone, event, when }) {
      const entered = event === "enter";
      target.dataset.tone = entered ? "good" : "muted";
      setTexts(target, ["", name, when, `${entered ? "entered" : "left"} ${zone}`]);
    },
  });

  /** @param {Model} model */
  show(model) {
    const { events, site, playback } = model;
    /** @param {Date} date */
    const written = (date) => (playback ? recordedTime(date.getTime() / 1000, playback.calendar) : clock(date));
    this.#events.show(
      events.map((event) => ({ ...event, name: model.nameOf(event.tag), when: written(new Date(event.time)) })),
    );
    const why =
      site.zones.length > 0
        ? "No tag has entered or left a zone yet."
        : "Add zones to the configuration to see tags enter and leave them.";
    setText(byId("no-events"), events.length > 0 ? "" : why);
  }
}
