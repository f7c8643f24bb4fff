// The list of tags, and the details of the selected one.

import { byId, element, List, row, setText, setTexts, tableRow } from "./dom.js";
import { colourOf } from "./draw-tags.js";
import { ago, fixed, joined, length, naturally, percent, signedLength } from "./format.js";
import { linkTone, stateTones } from "./tones.js";

/** @import { Model, Tag } from "./model.js" */
/** @typedef {[name: string, value: string, wide?: boolean]} Fact */

export class TagsPane {
  #search = /** @type {HTMLInputElement} */ (byId("search"));

  /** @type {List<Fact>} */
  #facts = new List(byId("facts"), {
    key: ([name]) => name,
    create: ([, , wide]) => element("div", wide ? "wide" : "", ["dt", "dd"]),
    update: (target, [name, value]) => setTexts(target, [name, value]),
  });

  /** @type {List<Api.Link>} */
  #links = new List(byId("links"), {
    key: farEnd,
    create: () => tableRow(5),
    update(target, link) {
      target.dataset.tone = linkTone(link);
      target.title = `${farEnd(link)}: excess path ${length(link.excess)}, weight ${link.weight}`;
      setTexts(target, [
        link.anchor ?? link.satellite ?? "",
        length(link.measured),
        length(link.expected),
        signedLength(link.residual),
        percent(link.blocked),
      ]);
    },
  });

  /**
   * @param {Model} model
   * @param {(id: string) => void} select
   */
  constructor(model, select) {
    this.model = model;
    /** @type {List<Tag>} */
    this.list = new List(byId("tags"), {
      key: (tag) => tag.id,
      create(tag) {
        const [item, button] = [element("li"), row("button")];
        button.addEventListener("click", () => select(tag.id));
        item.append(button);
        return item;
      },
      update: (item, tag) => {
        item.style.setProperty("--tone", `var(--${colourOf(tag)})`);
        setTexts(item.children[0], ["", tag.name, tag.fix ? `±${length(tag.fix.accuracy)}` : "", this.#summary(tag)]);
      },
      more: byId("more-tags"),
    });
    this.#search.addEventListener("input", () => this.show());
    this.#search.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || this.list.items.length === 0) return;
      event.preventDefault(); // or the key would also press the button that gets the focus
      select(this.list.items[0].id);
    });
    byId("back").addEventListener("click", () => select(""));
  }

  show() {
    const browsing = this.model.selection === "";
    byId("browse").hidden = !browsing;
    byId("details").hidden = browsing;
    if (browsing) this.#showList();
    else this.#showDetails();
  }

  /**
   * Puts the focus on a tag's row, or on the search if it has none.
   * @param {string} id
   */
  focus(id) {
    const item = byId("tags").children[this.list.items.findIndex((tag) => tag.id === id)];
    (item?.querySelector("button") ?? this.#search).focus();
  }

  /** @param {Tag} tag */
  #summary({ fix, state, reason }) {
    if (!fix || state !== "tracking") return joined(state, reason);
    const floor = this.model.site.floors.length > 1 && fix.floor;
    return joined(floor, fix.zones?.join(", "), `${fixed(fix.x, 1)}, ${fixed(fix.y, 1)}`, speed(fix));
  }

  #showList() {
    const words = this.#search.value.toLowerCase().split(/\s+/);
    const matching = [...this.model.tags.values()].filter(({ id, name, state, fix }) => {
      const text = joined(id, name, state, fix?.floor, ...(fix?.zones ?? [])).toLowerCase();
      return words.every((word) => text.includes(word));
    });
    this.list.show(matching);
    const why =
      this.model.tags.size > 0
        ? "No tag matches."
        : "No tag has been heard yet. Health shows the state of each source.";
    setText(byId("no-tags"), matching.length > 0 ? "" : why);
  }

  #showDetails() {
    const { selection, selected, links } = this.model;
    const state = selected?.state ?? "lost";
    setText(byId("tag-name"), this.model.nameOf(selection));
    setText(byId("tag-state"), state);
    byId("tag-state").dataset.tone = stateTones[state];
    setText(byId("tag-reason"), selected?.reason ?? "This tag has not been heard lately.");
    this.#facts.show(selected?.fix ? factsOf(selected.fix) : []);
    this.#links.show([...links].sort((a, b) => naturally(farEnd(a), farEnd(b))));
    setText(byId("no-links"), links.length > 0 ? "" : "No recent ranges.");
  }
}

/** @param {Api.Link} link */
function farEnd({ anchor, satellite }) {
  return satellite ? `Satellite ${satellite}` : `Anchor ${anchor}`;
}

/** @param {Api.Fix} fix */
function speed({ vx, vy }) {
  return `${fixed(Math.hypot(vx, vy), 1)} m/s`;
}

/** @param {Api.Fix} fix */
function factsOf(fix) {
  /** @type {Fact[]} */
  const facts = [
    ["x", `${fixed(fix.x, 2)} m`],
    ["y", `${fixed(fix.y, 2)} m`],
    ["z", `${fixed(fix.z, 2)} m`],
    ["Accuracy (95 %)", `±${length(fix.accuracy)}`],
    ["Speed", speed(fix)],
    ["Sources", fix.sources.join(", ") || "–"],
  ];
  if (fix.name) facts.push(["ID", fix.tag]);
  if (fix.age !== undefined) facts.push(["Last measured", ago(fix.age)]);
  if (fix.lat !== undefined && fix.lon !== undefined) {
    facts.push(["Latitude, longitude", `${fix.lat.toFixed(7)}, ${fix.lon.toFixed(7)}`, true]);
  }
  if (fix.zones) facts.push(["Zones", fix.zones.join(", ") || "–"]);
  return facts;
}
