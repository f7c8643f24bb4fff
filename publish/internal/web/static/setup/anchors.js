// Step 2: where the anchors are, from a walk or as typed, and what the tracker finds wrong with them.

import { point } from "../draw-site.js";
import { fixed, length, naturally } from "../format.js";
import { distance } from "../gestures.js";
import { drawSpot } from "../ruler.js";
import { button, callout, entry, h } from "./form.js";

/** @import { Drag, Tool } from "../map.js" */
/** @import { Point } from "../model.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./form.js" */

/** The accuracy from which an anchor is firm, as it is for the tracker's hint, in metres. */
const FIRM = 0.15;
/** No walk is trusted to be more accurate than this, in metres. */
const BEST = 0.05;
/** A finding has been dealt with once the draft is this near to the estimate, in metres. */
const MENDED = 0.1;

/** @param {number} metres */
export function rounded(metres) {
  return Math.round(1000 * metres) / 1000 + 0;
}

/** @param {Setup.Anchor | undefined} anchor */
export function positionOf(anchor) {
  const numbers = anchor?.position?.filter((value) => typeof value === "number");
  return numbers?.length === 3 ? numbers : undefined;
}

/**
 * The anchors where the draft has them or, failing that, where the tracker does.
 * @param {Setup.Draft} draft
 * @param {Api.Anchor[]} estimates
 */
export function shownAnchors(draft, estimates) {
  const shown = new Map(estimates.map((estimate) => [estimate.id, estimate]));
  for (const anchor of draft.anchors) {
    const [position, estimate] = [positionOf(anchor), shown.get(anchor.id)];
    if (!position) continue;
    const mended =
      estimate?.finding &&
      (estimate.finding === "unlisted" || Math.hypot(...position.map((n, i) => n - estimate.position[i])) < MENDED);
    shown.set(anchor.id, {
      id: anchor.id,
      age: -1,
      offset: 0,
      blocked: 0,
      ...estimate,
      position,
      ...(mended && { finding: "", suspect: "" }),
    });
  }
  return shown;
}

/**
 * An anchor's entry, which is added if need be.
 * @param {Setup.Draft} draft
 * @param {string} id
 */
function listed({ anchors }, id) {
  return anchors.find((anchor) => anchor.id === id) ?? anchors[anchors.push({ id }) - 1];
}

/**
 * @param {Setup.Draft} draft
 * @param {Api.Anchor} estimate
 */
function adopt(draft, { id, position: [x, y, z], accuracy = 0 }) {
  const anchor = listed(draft, id);
  Object.assign(anchor, {
    position: [rounded(x), rounded(y), anchor.height ?? rounded(z)],
    height: undefined,
    accuracy: Math.max(Number(accuracy.toFixed(2)), BEST),
  });
}

/**
 * The anchors that only the tracker has positions for. A stranger on a site that is mapped already is a finding instead.
 * @param {Editor} editor
 */
export function learned({ session: { draft, state }, model }) {
  const given = new Map(draft.anchors.map((anchor) => [anchor.id, anchor]));
  return [...model.anchors.values()].filter(({ id }) => (given.has(id) ? !given.get(id)?.position : !state.surveyed));
}

/**
 * Writes the walk's result into the draft. That is no step to undo, since the tracker could not take the walk up again.
 * @param {Editor} editor
 */
export function settle(editor) {
  const estimates = learned(editor);
  editor.session.edit((draft) => estimates.map((estimate) => adopt(draft, estimate)), false);
}

/**
 * Lets one of some anchors be dragged, with a line from where it was.
 * @param {() => Api.Anchor[]} anchors
 * @param {(id: string, place: Point) => void} drop
 * @returns {Required<Pick<Tool, "grab" | "draw">>}
 */
export function dragger(anchors, drop) {
  /** @type {Point[]} */
  let line = [];
  return {
    grab(place, view) {
      const held = view.nearest(anchors(), ({ position }) => point(position), place);
      /** @type {Drag | undefined} */
      const drag = held && {
        move(to) {
          line = [point(held.position), to];
        },
        end(at) {
          line = [];
          if (at) drop(held.id, at);
        },
      };
      return drag;
    },
    draw(pen) {
      if (line.length === 0) return;
      pen.trace(line);
      pen.stroke("accent", 1.5, 1, [5, 4]);
      // A finger hides the point itself.
      const far = 46 / pen.view.scale;
      for (const [x, y] of [
        [far, 0],
        [0, far],
      ]) {
        pen.trace([-1, 1].map((side) => ({ x: line[1].x + side * x, y: line[1].y + side * y })));
        pen.stroke("accent", 1);
      }
      drawSpot(pen, line[1]);
    },
  };
}

export class AnchorsStep {
  name = "Anchors";
  title = "Place the anchors";
  keys = ["anchors", "tag_height"];
  /** The ID of the one whose coordinates are shown, and which can be dragged. */
  #chosen = "";
  /** @type {Setup.Typed | undefined} the height that was given for all, and so is for any that are heard later */
  #usual;
  /** @type {Set<string>} those that have had it */
  #known = new Set();
  #dragger = dragger(
    () => this.editor.model.shownAnchors().filter(({ id }) => id === this.#chosen),
    (id, { x, y }) => {
      settle(this.editor);
      const z = this.editor.model.anchors.get(id)?.position[2] ?? 0;
      this.editor.session.edit((draft) => Object.assign(listed(draft, id), { position: [x, y, z].map(rounded) }));
    },
  );

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
  }

  /** Every anchor that is listed, heard or placed. */
  #ids() {
    const { session, model } = this.editor;
    const heard = this.editor.readings().flatMap(({ anchor }) => anchor ?? []);
    return [...new Set([...session.draft.anchors.map(({ id }) => id), ...heard, ...model.anchors.keys()])].sort(
      naturally,
    );
  }

  done() {
    const { anchors, status } = this.editor.model;
    return anchors.size >= 3 && !status?.hint && ![...anchors.values()].some(({ finding }) => finding);
  }

  /** @param {string} id */
  #choose(id) {
    this.#chosen = id;
    this.editor.show();
    document.querySelector(".setup [data-chosen]")?.scrollIntoView({ block: "nearest" });
  }

  onMap() {
    const { model } = this.editor;
    /** @type {Tool} */
    const tool = {
      grab: this.#dragger.grab,
      tap: (place, view) =>
        this.#choose(view.nearest(model.shownAnchors(), ({ position }) => point(position), place)?.id ?? ""),
      draw: (pen) => {
        for (const { id, position } of model.status?.anchors ?? []) {
          const shown = model.anchors.get(id);
          if (shown?.finding !== "moved" || distance(point(position), point(shown.position)) < MENDED) continue;
          pen.trace([shown.position, position].map(point));
          pen.stroke("bad", 1.5, 1, [4, 4]);
          pen.handle(point(position), "bad");
        }
        const chosen = model.anchors.get(this.#chosen);
        if (chosen) drawSpot(pen, point(chosen.position));
        this.#dragger.draw(pen);
      },
    };
    return { tool, prompt: model.anchors.has(this.#chosen) ? `Drag ${this.#chosen} to move it` : model.status?.hint };
  }

  /** @param {Form} form */
  render(form) {
    const { session, model } = this.editor;
    const ids = this.#ids();
    const unmeasured = ids.filter((id) => !session.draft.anchors.some((anchor) => anchor.id === id && anchor.position));
    /** @type {(draft: Setup.Draft, some: string[]) => unknown} */
    const level = (draft, some) => some.map((id) => Object.assign(listed(draft, id), { height: this.#usual }));
    const late = unmeasured.filter((id) => !this.#known.has(id) && !model.anchors.has(id));
    if (this.#usual !== undefined && late.length > 0)
      queueMicrotask(() => session.edit((draft) => level(draft, late), false));
    this.#known = new Set([...this.#known, ...ids]);
    const heights = new Set(unmeasured.map((id) => session.draft.anchors.find((anchor) => anchor.id === id)?.height));
    const firm = [...model.anchors.values()].filter(
      ({ id, accuracy = 0 }) => accuracy <= FIRM || !unmeasured.includes(id),
    );
    return [
      this.#findings(),
      h(
        "p.note",
        {},
        unmeasured.length > 0 || ids.length === 0
          ? "Give the heights, then carry a tag around the whole site. Or open an anchor and type its coordinates."
          : "Open an anchor to type its coordinates, or to drag it on the map.",
      ),
      h(
        "div.line",
        {},
        unmeasured.length > 0 &&
          form.field("Anchors' height", ["anchor_height"], {
            unit: "m",
            value: heights.size === 1 ? [...heights][0] : "",
            placeholder: heights.size === 1 ? "" : "various",
            set: (draft, value) => {
              this.#usual = value;
              level(draft, unmeasured);
            },
          }),
        form.field("Tags' height", ["tag_height"], { unit: "m", placeholder: "varies" }),
      ),
      h("h3", {}, ids.length > 0 ? `${model.anchors.size} of ${ids.length} placed` : "No anchor has been heard yet"),
      unmeasured.length > 0 &&
        h("progress", { max: 2 * ids.length, value: model.anchors.size + firm.length, "aria-label": "Placed" }),
      h(
        "ul.items",
        {},
        ids.map((id) => this.#row(form, id)),
      ),
      entry("Add", { "aria-label": "Anchor's ID", placeholder: "ID of an anchor that is out of reach" }, (id) => {
        session.edit((draft) => listed(draft, id));
        this.#choose(id);
      }),
    ];
  }

  #findings() {
    const { session, model } = this.editor;
    const estimates = (model.status?.anchors ?? []).filter(
      ({ id, finding }) => finding && model.anchors.get(id)?.finding,
    );
    /** @type {(estimate: Api.Anchor) => (draft: Setup.Draft) => void} */
    const mend = (estimate) => (draft) => {
      const twin = estimates.find(({ id, suspect }) => id !== estimate.id && suspect === estimate.suspect);
      if (!twin) return adopt(draft, estimate);
      const [a, b] = [listed(draft, estimate.id), listed(draft, twin.id)];
      [a.position, b.position] = [b.position, a.position];
    };
    const actions = { moved: "Use this position", swapped: "Exchange them", unlisted: "Add it", "": "" };
    const mendable = new Set((model.status?.anchors ?? []).map(({ finding, suspect }) => finding && suspect));
    return (model.status?.problems ?? []).map((problem) => {
      const estimate = estimates.find(({ suspect }) => suspect === problem);
      if (!estimate) return !mendable.has(problem) && callout("warn", problem);
      // The button stands for the remedy at the sentence's end.
      const accept = button(actions[estimate.finding ?? ""], () => session.edit(mend(estimate)));
      return callout("bad", problem.replace(/; (exchange|put it back|add it).*$/, ""), accept);
    });
  }

  /**
   * @param {Form} form
   * @param {string} id
   */
  #row(form, id) {
    const { session, model } = this.editor;
    const i = session.draft.anchors.findIndex((anchor) => anchor.id === id);
    const [anchor, shown] = [session.draft.anchors[i], model.anchors.get(id)];
    const heard = this.editor.readings().some((reading) => reading.anchor === id);
    const [tone, note] = !shown
      ? heard
        ? ["warn", "heard, not placed"]
        : ["muted", "not heard"]
      : shown.finding
        ? ["bad", shown.finding]
        : anchor?.position
          ? [
              "good",
              shown.position
                .slice(0, 2)
                .map((n) => fixed(n, 2))
                .join(", "),
            ]
          : [(shown.accuracy ?? 0) > FIRM ? "accent" : "good", `±${length(shown.accuracy ?? 0)}`];
    const open =
      id === this.#chosen ||
      session.state.faults.some(({ key }) => [0, 1].some((axis) => key === `anchors[${i}].position[${axis}]`));
    /** @type {(axis: number) => (draft: Setup.Draft, value: Setup.Typed | undefined) => unknown} */
    const setAxis = (axis) => (draft, value) => {
      const entry = listed(draft, id);
      if (axis === 2 && !entry.position) return Object.assign(entry, { height: value });
      const position = entry.position ?? shown?.position.map(rounded) ?? ["", "", entry.height ?? ""];
      position[axis] = value ?? "";
      return Object.assign(entry, { position, height: undefined });
    };
    const forget = (/** @type {Setup.Draft} */ draft) =>
      Object.assign(draft.anchors[i], { height: anchor.position?.[2], position: undefined, accuracy: undefined });
    return h(
      "li",
      { "data-key": id, "data-tone": tone, "data-chosen": open },
      h(
        "div.line",
        {},
        h(
          "button.item",
          { "aria-expanded": String(open), onclick: () => this.#choose(open ? "" : id) },
          h("i", {}),
          h("b", {}, id),
          h("small", {}, note),
        ),
        form.field(`Height of ${id}`, ["anchors", i, ...(anchor?.position ? ["position", 2] : ["height"])], {
          unit: "m",
          bare: true,
          set: setAxis(2),
          placeholder: shown ? fixed(shown.position[2], 1) : "height",
        }),
      ),
      open && [
        h(
          "div.line",
          {},
          ["x", "y"].flatMap((name, axis) =>
            form.field(name, ["anchors", i, "position", axis], {
              unit: "m",
              set: setAxis(axis),
              placeholder: shown && fixed(shown.position[axis], 2),
            }),
          ),
        ),
        h(
          "div.line",
          {},
          anchor?.position && button("Learn from a walk", () => session.edit(forget)),
          anchor && button("Remove", () => session.edit((draft) => draft.anchors.splice(i, 1))),
        ),
      ],
      form.faults(["anchors", i]),
    );
  }
}
