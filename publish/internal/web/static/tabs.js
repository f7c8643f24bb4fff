// The panel's tabs, and its fold on a phone.

import { byId } from "./dom.js";

const NAMES = ["tags", "health", "activity"];

export class Tabs {
  current = "";

  /** @param {() => void} changed */
  constructor(changed) {
    for (const [i, name] of NAMES.entries()) {
      const tab = byId(`${name}-tab`);
      tab.addEventListener("click", () => {
        this.open(name);
        changed();
      });
      tab.addEventListener("keydown", ({ key }) => {
        if (key !== "ArrowLeft" && key !== "ArrowRight") return;
        const next = byId(`${NAMES.at((i + (key === "ArrowLeft" ? -1 : 1)) % NAMES.length)}-tab`);
        next.focus();
        next.click();
      });
    }
    byId("fold").addEventListener("click", () => this.#fold(byId("fold").getAttribute("aria-expanded") === "true"));
    this.open(NAMES[0]);
  }

  /** @param {string} chosen */
  open(chosen) {
    this.current = chosen;
    for (const name of NAMES) {
      byId(`${name}-tab`).setAttribute("aria-selected", String(name === chosen));
      byId(`${name}-tab`).tabIndex = name === chosen ? 0 : -1;
      byId(`${name}-pane`).hidden = name !== chosen;
    }
    this.#fold(false);
  }

  /** @param {boolean} folded */
  #fold(folded) {
    byId("fold").setAttribute("aria-expanded", String(!folded));
    byId("fold").closest("aside")?.classList.toggle("folded", folded);
  }
}
