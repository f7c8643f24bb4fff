// The editor of skewd setup: five steps in a panel, and the draft on the map.

import { address } from "../connection.js";
import { byId } from "../dom.js";
import { AnchorsStep, shownAnchors } from "./anchors.js";
import { DevicesStep } from "./devices.js";
import { button, callout, Form, h, morph, sentence } from "./form.js";
import { PlanStep } from "./plan.js";
import { SaveStep } from "./save.js";
import { Session } from "./session.js";
import { ZonesStep } from "./zones.js";

/** @import { SiteMap, Tool } from "../map.js" */
/** @import { Model } from "../model.js" */
/** @import { Child } from "./form.js" */

/**
 * @typedef {object} Step
 * @property {string} name
 * @property {string} title
 * @property {string[]} keys those of the draft that it edits
 * @property {() => boolean} done
 * @property {(form: Form) => (Child | Child[])[]} render
 * @property {() => {tool?: Tool, prompt?: string}} [onMap]
 */

export class Editor {
  session = new Session(() => this.show());
  /** @type {Api.Site | undefined} the tracker's, which lacks an edit that is not valid */
  served;
  plan = new PlanStep(this);
  /** @type {Step[]} */
  steps = [new DevicesStep(this), new AnchorsStep(this), this.plan, new ZonesStep(this), new SaveStep(this)];
  /** @type {Step | undefined} chosen once the draft has come */
  step;
  #panel = h("aside.setup", {});
  #tools = h("div.tools", {});
  #prompt = h("p.prompt", { role: "status" });
  #folded = false;
  #showing = false;
  #drawn = "";

  /**
   * @param {Model} model
   * @param {SiteMap} map
   * @param {(site: Api.Site) => void} showSite
   */
  constructor(model, map, showSite) {
    this.model = model;
    this.map = map;
    this.showSite = showSite;
    map.margin = innerWidth > 760 ? 90 : 58;
    document.head.append(h("link", { rel: "stylesheet", href: address("setup/setup.css") }));
    document.body.append(this.#panel);
    document.body.classList.add("editing");
    byId("connection").before(this.#tools);
    byId("notice").before(this.#prompt);
    addEventListener("keydown", (event) => {
      if (
        !(event.ctrlKey || event.metaKey) ||
        event.key.toLowerCase() !== "z" ||
        event.target instanceof HTMLInputElement
      )
        return;
      event.preventDefault();
      this.session.travel(!event.shiftKey);
    });
  }

  /** @param {Api.Site} site */
  serve(site) {
    this.served = site;
    this.show();
  }

  /** @param {Step} step */
  open(step) {
    [this.step, this.#folded] = [step, false];
    history.replaceState({ step: step.name }, "");
    this.show();
  }

  /** @param {string} key of a fault */
  stepOf(key) {
    return this.steps.find((step) => step.keys.includes(key.split(/[.[]/)[0]));
  }

  /** The latest that each tag has measured to each anchor. */
  readings() {
    return Object.values(this.session.state.devices).flatMap((device) => device?.readings ?? []);
  }

  show() {
    const { session, model, map } = this;
    // Removing a field that has the focus can make it report a change.
    if (!this.served || !session.state.revision || this.#showing) return;
    this.step ??=
      this.steps.find(({ name }) => name === history.state?.step) ?? this.steps[Number(session.state.surveyed)];
    const editing = document.body.classList.contains("editing");
    this.#showDraft(this.served);
    model.anchors = shownAnchors(session.draft, model.status?.anchors ?? []);
    const { tool, prompt } = (editing && this.step.onMap?.()) || {};
    map.tool = tool;
    map.refit();
    this.#showing = true;
    morph(this.#prompt, h("p.prompt", { role: "status" }, prompt && sentence(prompt)));
    morph(this.#tools, this.#renderTools(editing));
    morph(this.#panel, this.#renderPanel(this.step));
    this.#showing = false;
  }

  /** @param {Api.Site} served */
  #showDraft(served) {
    const { site = "", zones, floors } = this.session.draft;
    const drawn = {
      ...served,
      site,
      zones: zones.map((zone) => ({ ...zone, name: zone.name ?? "" })),
      floors: [...floors]
        .sort((a, b) => a.z - b.z)
        .map(({ plan, ...floor }) => ({
          ...floor,
          plan: plan && { ...plan, image: `api/v1/setup/plans/${plan.image}`, rotation: Number(plan.rotation) || 0 },
        })),
    };
    if (this.#drawn !== JSON.stringify(drawn)) this.showSite(drawn);
    this.#drawn = JSON.stringify(drawn);
  }

  /** @param {boolean} editing */
  #renderTools(editing) {
    const { session } = this;
    /** @type {(name: string, back: boolean, steps: unknown[]) => HTMLElement} */
    const arrow = (name, back, steps) =>
      h(`button.icon.${name.toLowerCase()}`, {
        "aria-label": name,
        title: name,
        disabled: steps.length === 0,
        onclick: () => session.travel(back),
      });
    const swap = () => {
      document.body.classList.toggle("editing");
      this.show();
    };
    return h(
      "div.tools",
      {},
      session.unsaved && h("span.pill", { "data-tone": "warn" }, "Not saved"),
      arrow("Undo", true, session.past),
      arrow("Redo", false, session.future),
      button(editing ? "Tags and health" : "Back to setup", swap),
    );
  }

  /** @param {Step} step */
  #renderPanel(step) {
    const { faults } = this.session.state;
    const form = new Form(this.session);
    const content = step.render(form);
    const rest = step.keys.flatMap((key) => form.faults([key]));
    const { error, changed } = this.session.refusal;
    const tabs = this.steps.map((each, i) => {
      const mark = faults.some(({ key }) => this.stepOf(key) === each) ? "fault" : each.done() ? "done" : undefined;
      const attributes = { "aria-current": each === step && "step", "data-mark": mark, onclick: () => this.open(each) };
      return h("button", attributes, h("i", {}, String(i + 1)), each.name);
    });
    const fold = () => {
      this.#folded = !this.#folded;
      this.show();
    };
    const next = this.steps[this.steps.indexOf(step) + 1];
    return h(
      "aside.setup",
      { "aria-label": "Setup", "data-folded": this.#folded },
      h(
        "nav.steps",
        {},
        tabs,
        h("button.icon.fold", { "aria-label": "Panel", "aria-expanded": String(!this.#folded), onclick: fold }),
      ),
      h(
        "div.step",
        { "data-key": step.name },
        h("h2", {}, step.title),
        Boolean(error) && !changed && callout("bad", error),
        rest,
        ...content,
        next &&
          h(
            "div.onward",
            {},
            button(`Next: ${next.name}`, () => this.open(next), { "data-main": step.done() }),
          ),
      ),
    );
  }
}
