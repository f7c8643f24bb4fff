// Step 5: the site's name and broker, and writing the file.

import { learned, positionOf, settle } from "./anchors.js";
import { boxOf, button, callout, h } from "./form.js";

/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./form.js" */

export class SaveStep {
  name = "Save";
  title = "Save the site";
  keys = ["site", "mqtt"];
  /** The broker's, which is never part of the draft. */
  #password = "";
  #busy = false;
  #saved = false;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
  }

  done() {
    return this.#saved && !this.editor.session.unsaved;
  }

  /** @param {"save" | "merge"} command */
  async #run(command) {
    const { session } = this.editor;
    this.#busy = true;
    settle(this.editor);
    this.editor.show();
    await session.command(command, session.draft.mqtt.username && this.#password);
    [this.#busy, this.#saved] = [false, command === "save" && !session.refusal.error];
    if (this.#saved) this.#password = "";
    this.editor.show();
    document.querySelector(".step")?.scrollTo(0, 0);
  }

  /** @param {Form} form */
  render(form) {
    const { editor } = this;
    const { draft, state, refusal } = editor.session;
    const brokers = [draft.mqtt.broker ?? []].flat();
    const oninput = (/** @type {Event} */ event) => {
      this.#password = boxOf(event).value;
    };
    const password = h("input", {
      type: "password",
      autocomplete: "new-password",
      placeholder: "unchanged",
      value: this.#password ? undefined : "",
      oninput,
    });
    const fields = [
      h("div.line", {}, form.field("Site's name, as in its topics", ["site"], { placeholder: "default" })),
      brokers.length < 2 &&
        h(
          "div.line",
          {},
          form.field("MQTT broker", ["mqtt", "broker"], { placeholder: "Built in, or tcp://host:1883" }),
        ),
      brokers.length > 0 &&
        h(
          "div.line",
          {},
          form.field("User", ["mqtt", "username"]),
          h("label.field", {}, h("span", {}, "Password"), h("span.box", {}, password)),
        ),
    ];
    const elsewhere = [...form.unshown]
      .filter(({ key }) => editor.stepOf(key) !== this)
      .map(({ key, message }) => {
        const step = editor.stepOf(key);
        return callout(
          "bad",
          message,
          Boolean(key) && h("code", {}, key),
          step && button(`Go to ${step.name}`, () => editor.open(step)),
        );
      });
    const placed = draft.anchors.filter(positionOf).length + learned(editor).length;
    const counts = {
      Devices: draft.sources.length,
      Anchors: placed,
      Zones: draft.zones.length,
      Outputs: Object.values(draft.outputs).filter(Boolean).length,
    };
    const hint = editor.model.status?.hint;
    const silent = draft.sources.filter(({ name = "" }) => state.devices[name]?.readings.length === 0);
    const warnings = [
      ...silent.map(({ name }) => `nothing has been measured by ${name} yet`),
      hint && `the walk is not finished: ${hint}`,
      draft.fitting?.loose
        ? "the plan has not been fitted to the anchors"
        : placed > 0 &&
          !draft.anchors.some(positionOf) &&
          "with no plan or typed coordinates, the site may be a mirror image of the room",
    ];
    const conflict = `${refusal.error}, so nothing was written. Merging keeps both sets of changes, and yours where they clash.`;
    return [
      refusal.changed &&
        callout(
          "warn",
          conflict,
          button("Merge", () => this.#run("merge")),
        ),
      this.done() &&
        callout(
          "good",
          "Saved, and the tracker has taken it up.",
          !state.sample && h("p", {}, "From now on, start it with ", h("code", {}, `skewd run -c ${state.file}`)),
        ),
      elsewhere,
      this.done() ? [] : warnings.map((warning) => (warning ? callout("warn", warning) : undefined)),
      h(
        "dl.counts",
        {},
        Object.entries(counts).map(([name, count]) => h("div", {}, h("dt", {}, name), h("dd", {}, String(count)))),
      ),
      fields,
      h(
        "div.onward",
        {},
        h("code", {}, state.file),
        button(this.#busy ? "Saving…" : "Save", () => this.#run("save"), {
          "data-main": !this.done(),
          disabled: this.#busy || state.faults.length > 0,
        }),
      ),
    ];
  }
}
