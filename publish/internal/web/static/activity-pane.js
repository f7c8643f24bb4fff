// The latest entries to and exits from zones.

import { byId, List, row, setText, setTexts } from "./dom.js";
import { clock } from "./format.js";

/** @import { Model } from "./model.js" */

export class ActivityPane {
  /** @type {List<Api.ZoneEvent>} */
  #events = new List(byId("events"), {
    key: (event) => JSON.stringify(event),
    create: () => row(),
    update(target, { tag, zone, event, time }) {
      const entered = event === "enter";
      target.dataset.tone = entered ? "good" : "muted";
      setTexts(target, ["", tag, clock(new Date(time)), `${entered ? "entered" : "left"} ${zone}`]);
    },
  });

  /** @param {Model} model */
  show({ events, site }) {
    this.#events.show(events);
    const why =
      site.zones.length > 0
        ? "No tag has entered or left a zone yet."
        : "Add zones to the configuration to see tags enter and leave them.";
    setText(byId("no-events"), events.length > 0 ? "" : why);
  }
}
