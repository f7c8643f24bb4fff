// Step 3: a floor's plan, and how it lies among the anchors.

import { address } from "../connection.js";
import { point } from "../draw-site.js";
import { length } from "../format.js";
import { distance } from "../gestures.js";
import { mean, onPicture, onSite } from "../plane.js";
import { Ruler } from "../ruler.js";
import { dragger, rounded, settle } from "./anchors.js";
import { Fit } from "./fit.js";
import { boxOf, button, callout, entry, h, toggle, typed } from "./form.js";
import { ask } from "./session.js";

/** @import { Tool } from "../map.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./form.js" */

/** The server's limit, in bytes. */
const LARGEST = 10 << 20;
/** In metres: a new plan's width where no anchors suggest one, and the misfit from which a pin is doubted. */
const USUAL_WIDTH = 20;
const POOR_FIT = 0.5;

export class PlanStep {
  name = "Plan";
  title = "Fit a floor plan";
  keys = ["floors"];
  /** @type {"fit" | "scale" | "origin"} */
  #mode = "fit";
  /** @type {boolean | undefined} the user's choice of whether the site's coordinates stay */
  #keep;
  #problem = "";
  #ruler = new Ruler(() => this.editor.show());
  #dragger = dragger(
    () => this.editor.model.shownAnchors(),
    (id, place) =>
      this.#edit((fit) => {
        fit.fitting.pins = [...fit.fitting.pins.filter((pin) => pin.id !== id), { id, ...onPicture(fit.plan, place) }];
        fit.solve();
      }),
  );

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    addEventListener("dragover", (event) => event.preventDefault());
    addEventListener("drop", (event) => {
      const file = event.dataTransfer?.files[0];
      if (!file) return;
      event.preventDefault();
      editor.open(this);
      void this.#upload(file);
    });
  }

  /** The index in the draft of the floor that is shown, or −1. */
  get #floor() {
    return this.editor.session.draft.floors.findIndex(({ name }) => name === this.editor.model.floorName);
  }

  get #plan() {
    return this.editor.session.draft.floors[this.#floor]?.plan;
  }

  /** Other floors' plans and a place on the Earth are given in the site's coordinates, which must then stay. */
  get #bound() {
    return (
      Boolean(this.editor.served?.origin) ||
      this.editor.session.draft.floors.some(({ plan }, i) => plan && i !== this.#floor)
    );
  }

  /** @param {Setup.Draft} draft */
  #fit(draft) {
    return new Fit(draft, draft.floors[this.#floor], {
      kept: this.#kept,
      surveyed: this.editor.session.state.surveyed,
    });
  }

  /** Coordinates that were saved or typed stay, unless the user says otherwise. Those from a walk have an accuracy. */
  get #kept() {
    const { draft, state } = this.editor.session;
    const given = draft.anchors.filter(({ position, accuracy }) => position && !accuracy);
    return this.#bound || (this.#keep ?? (state.surveyed || given.length > 1));
  }

  /** @param {(fit: Fit) => unknown} change */
  #edit(change) {
    settle(this.editor);
    this.editor.session.edit((draft) => change(this.#fit(draft)));
    this.editor.map.fit([]); // the plan has moved from under the view
  }

  done() {
    return Boolean(this.#plan) && !this.editor.session.draft.fitting?.loose;
  }

  /** @param {File | undefined} file */
  async #upload(file) {
    if (!file) return;
    const answer =
      file.size > LARGEST
        ? { error: `this is larger than the limit of ${LARGEST >> 20} MB; export the plan with fewer pixels` }
        : await ask("/plans", file).catch(() => ({ error: "the plan did not reach skewd setup; try again" }));
    this.#problem = answer.error ?? "";
    if (answer.image) await this.#use(answer.image);
    this.editor.show();
  }

  /** @param {string} image its name on the server */
  async #use(image) {
    const picture = Object.assign(new Image(), { src: address(`api/v1/setup/plans/${image}`) });
    if (
      !(await picture.decode().then(
        () => picture.naturalWidth,
        () => 0,
      ))
    ) {
      this.#problem = "this picture is damaged; export it again";
      return;
    }
    const places = this.editor.model.shownAnchors().map(({ position }) => point(position));
    const middle = places.length > 1 ? mean(places) : undefined;
    const old = this.#plan?.bounds;
    const width = old
      ? old[2] - old[0]
      : middle
        ? Math.max(1, ...places.map((place) => 2.2 * distance(place, middle)))
        : USUAL_WIDTH;
    const height = (width * picture.naturalHeight) / picture.naturalWidth;
    const [left, bottom] = old ?? (middle ? [middle.x - width / 2, middle.y - height / 2] : [0, 0]);
    const plan = { ...this.#plan, image, bounds: [left, bottom, left + width, bottom + height].map(rounded) };
    this.editor.session.edit((draft) => {
      if (draft.floors.length === 0) draft.floors.push({ name: "Ground", level: 0, z: 0 });
      const floor = Object.assign(draft.floors[Math.max(this.#floor, 0)], { plan });
      draft.fitting = { floor: floor.name, pins: [], loose: Boolean(middle) && (!old || draft.fitting?.loose) };
    });
    this.editor.map.fit([]);
  }

  /** @param {"fit" | "scale" | "origin"} mode */
  #switchTo(mode) {
    [this.#mode, this.#ruler.ends, this.#problem] = [mode, [], ""];
    this.editor.show();
  }

  /** @returns {{tool?: Tool, prompt?: string}} */
  onMap() {
    const [plan, { fitting }] = [this.#plan, this.editor.session.draft];
    if (!plan) return {};
    if (this.#mode === "scale") {
      return {
        tool: this.#ruler,
        prompt: ["Tap one end of a length that you know", "Tap its other end", "Now give its length"][
          this.#ruler.ends.length
        ],
      };
    }
    if (this.#mode === "origin") {
      /** @type {Tool["tap"]} */
      const tap = (place) => {
        this.#edit((fit) => fit.shift(place));
        this.#switchTo("fit");
      };
      return { tool: { tap, aims: true }, prompt: "Tap the point that is to be x = 0, y = 0" };
    }
    const pins = fitting?.floor === this.editor.model.floorName ? fitting.pins : [];
    /** @type {Tool["draw"]} */
    const draw = (pen) => {
      for (const pin of pins) pen.handle(onSite(plan, pin), "good");
      this.#dragger.draw(pen);
    };
    const prompts = [
      "Drag an anchor to its place on the plan",
      "Now drag one that is far from it",
      "Drag a third, off the line of those two",
    ];
    return {
      tool: { grab: this.#dragger.grab, draw },
      prompt: this.editor.model.anchors.size > 0 ? prompts[pins.length] : "",
    };
  }

  /** @param {Form} form */
  render(form) {
    const { session } = this.editor;
    const { sample } = session.state;
    /** @param {Event} event */
    const onchange = (event) => {
      void this.#upload(boxOf(event).files?.[0]);
      boxOf(event).value = "";
    };
    const chooser = h("input", { type: "file", accept: "image/*", onchange });
    const problem = Boolean(this.#problem) && callout("bad", this.#problem);
    if (this.#floor < 0 && session.draft.floors.length > 0) return [h("p.note", {}, "Choose a floor on the map.")];
    if (!this.#plan) {
      return [
        h("p.note", {}, "A plan gives the site its axes, and something to draw zones on. You can do without one."),
        problem,
        h(
          "label.drop",
          {},
          chooser,
          h("b", {}, "Drop a plan here, or choose a file"),
          h("small", {}, "PNG, JPEG, GIF, WebP or SVG, up to 10 MB"),
        ),
        sample !== undefined && button("Use the warehouse's plan", () => this.#use(sample), { "data-main": true }),
      ];
    }
    /** @type {(draft: Setup.Draft, degrees: Setup.Typed | undefined) => void} */
    const rotate = (draft, degrees) => {
      const fit = this.#fit(draft);
      Object.assign(fit.plan, { rotation: degrees || undefined });
      if (this.#kept) fit.fitting.pins = [];
      else if (typeof degrees !== "string") fit.solve();
    };
    const modes = /** @type {const} */ ([
      ["fit", "Drag anchors"],
      ["scale", "Known length"],
      ["origin", "Origin"],
    ]);
    const remove = (/** @type {Setup.Draft} */ draft) => {
      draft.floors[this.#floor].plan = draft.fitting = undefined;
    };
    return [
      h(
        "div.segments",
        {},
        modes.map(([mode, text]) =>
          h(
            "button",
            {
              "aria-pressed": String(mode === this.#mode),
              disabled: mode === "origin" && this.#kept,
              onclick: () => this.#switchTo(mode),
            },
            text,
          ),
        ),
      ),
      problem,
      this.#mode === "fit" && this.#renderFit(),
      this.#mode === "scale" && this.#renderScale(),
      this.#mode === "origin" &&
        h(
          "p.note",
          {},
          "Positions count from the plan's lower left corner until you choose another point, such as a corner of the room.",
        ),
      h("h3", {}, "Picture"),
      h(
        "div.line",
        {},
        form.field("Rotation, anticlockwise", ["floors", this.#floor, "plan", "rotation"], {
          unit: "°",
          placeholder: "0",
          set: rotate,
        }),
        button("Turn 90°", () =>
          session.edit((draft) => rotate(draft, rounded(((Number(this.#plan?.rotation) || 0) + 90) % 360))),
        ),
      ),
      !this.#bound &&
        toggle("Keep the site's coordinates", "The plan moves, and the anchors stay.", this.#kept, (keep) => {
          this.#keep = keep;
          this.#switchTo("fit");
        }),
      h(
        "div.line",
        {},
        h("label.button", {}, chooser, "Replace"),
        button("Remove", () => session.edit(remove)),
      ),
    ];
  }

  #renderFit() {
    const { session, model } = this.editor;
    if (model.anchors.size === 0)
      return [callout("warn", "No anchor is placed yet. Walk first, or scale the plan by a known length.")];
    const fit = this.#fit({ ...session.draft });
    const count = fit.fitting.pins.length;
    /** @param {Fit} edited */
    const flip = (edited) => {
      edited.mirror();
      edited.solve();
    };
    const advice =
      this.#kept || fit.fitting.scaled
        ? ""
        : " A walk's scale can be 3 % off, so give a known length too if you have one.";
    let verdict = callout("good", `${count} anchors fit the plan to within ${length(fit.misfit)}.${advice}`);
    if (fit.misfit > POOR_FIT)
      verdict = callout(
        "warn",
        `An anchor is ${length(fit.misfit)} from its pin. Check which is which, or walk some more.`,
      );
    if (fit.mirrored)
      verdict = callout(
        "bad",
        "The site's coordinates are a mirror image of this plan, so it cannot fit while they are kept.",
      );
    return [
      count < 3
        ? h(
            "p.note",
            {},
            "Drag anchors to where they are on the plan. Two set its direction and scale, and a third tells a mirror image.",
          )
        : verdict,
      h(
        "div.line",
        {},
        !this.#kept && count < 3 && button("Mirror the anchors", () => this.#edit(flip)),
        count > 0 && button("Clear the pins", () => this.#edit((edited) => edited.fitting.pins.splice(0))),
      ),
    ];
  }

  #renderScale() {
    const [from, to] = this.#ruler.ends;
    /** @param {string} text */
    const apply = (text) => {
      const factor = Number(typed(text)) / distance(from, to);
      if (!(factor > 0 && factor < Infinity)) {
        this.#problem = "give the length in metres with no unit, such as 12.5";
        this.editor.show();
        return false;
      }
      this.editor.session.edit((draft) => {
        const fit = this.#fit(draft);
        fit.scale(factor, from);
        fit.fitting.scaled = true;
        fit.solve();
      });
      this.#switchTo("fit");
      this.editor.map.fit([]);
      return true;
    };
    return [
      h("p.note", {}, "Tap two points that are far apart, such as the ends of a wall, and say how far."),
      to &&
        entry(
          "Set the scale",
          { "aria-label": "Length", placeholder: "Length in metres", inputmode: "decimal" },
          apply,
        ),
    ];
  }
}
