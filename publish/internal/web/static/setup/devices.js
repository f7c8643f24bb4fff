// Step 1: the attached devices, and what they measure.

import { joined, length, naturally } from "../format.js";
import { button, callout, entry, h, remover } from "./form.js";

/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./form.js" */

/** A reading older than this is greyed, in seconds. */
export const STALE = 3;
const MOST_SHOWN = 48;

export class DevicesStep {
  name = "Devices";
  title = "Connect a device";
  keys = ["sources"];

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
  }

  done() {
    return this.editor.readings().length > 0;
  }

  onMap() {
    return { prompt: this.editor.model.anchors.size > 0 ? "" : "anchors appear here as you walk, in step 2" };
  }

  /** @param {Form} form */
  render(form) {
    const { draft, state } = this.editor.session;
    const ports = (state.ports ?? []).filter((port) => !draft.sources.some(({ link }) => link === port));
    return [
      h(
        "p.note",
        {},
        "Plug a tag into this machine, or an anchor that reports every tag. Its protocol and speed are detected.",
      ),
      draft.sources.map((_, i) => this.#card(form, i)),
      ports.map((port) =>
        h(
          "div.card.line",
          { "data-key": port },
          h("code", {}, port),
          button("Use", () => this.#add(port)),
        ),
      ),
      draft.sources.length + ports.length === 0 &&
        callout(
          "accent",
          "No USB device is attached yet. One appears here once it is plugged in with a cable that carries data.",
        ),
      !state.sample && [
        h("h3", {}, "Another port or address"),
        entry("Add", { "aria-label": "Link", placeholder: "/dev/serial0 or tcp://host:port" }, (link) =>
          this.#add(link),
        ),
      ],
    ];
  }

  /** @param {string} link */
  #add(link) {
    this.editor.session.edit(({ sources }) => {
      let name = "device";
      for (let n = 2; sources.some((source) => source.name === name); n++) name = `device${n}`;
      sources.push({ name, link });
    });
  }

  /**
   * @param {Form} form
   * @param {number} i
   */
  #card(form, i) {
    const { session, model } = this.editor;
    const { name = "", link, pattern } = session.draft.sources[i];
    const status = model.status?.sources?.find((source) => source.link === link);
    const { readings, lines, ...proposal } = session.state.devices[status?.name ?? name] ?? { readings: [] };
    const live = readings.some(({ age }) => age < STALE);
    const [tone, word] = live
      ? ["good", "Measuring"]
      : status?.problem && !status.connected
        ? ["bad", "Not connected"]
        : ["warn", "Listening"];
    const adopt = () => session.edit((draft) => Object.assign(draft.sources[i], { driver: "auto" }, proposal));
    return h(
      "div.card",
      { "data-key": link },
      h(
        "div.line",
        {},
        !session.state.sample ? form.field("Name", ["sources", i, "name"], { bare: true }) : h("b.grow", {}, name),
        h("span.pill", { "data-tone": tone }, word),
        !session.state.sample && remover(name, () => session.edit((draft) => draft.sources.splice(i, 1))),
      ),
      h("small", {}, joined(status?.driver !== "auto" && status?.driver, link)),
      !lines && status?.problem ? callout(tone, status.problem) : undefined,
      ranges(readings),
      lines && [
        callout(
          "warn",
          pattern
            ? "No line matches the pattern. The device prints lines such as these."
            : "No driver knows this text, but a pattern can read it.",
        ),
        h("pre", {}, lines.join("\n")),
        proposal.pattern !== undefined &&
          h(
            "div.line",
            {},
            h("code", {}, joined(proposal.pattern, proposal.unit)),
            button("Use this pattern", adopt, { "data-main": true }),
          ),
      ],
      Boolean(lines || pattern) &&
        h(
          "div.line",
          {},
          form.field("Pattern", ["sources", i, "pattern"], { placeholder: "{anchor},{range}" }),
          h("div.narrow", {}, form.field("Unit", ["sources", i, "unit"], { placeholder: "m" })),
        ),
      form.faults(["sources", i]),
    );
  }
}

/** @param {Setup.Device["readings"]} readings */
function ranges(readings) {
  const shown = readings.slice(0, MOST_SHOWN);
  return [...new Set(shown.map(({ tag }) => tag))].flatMap((tag) => [
    h("h3", {}, "Tag ", h("span.id", {}, tag)),
    h(
      "ul.ranges",
      {},
      shown
        .filter((reading) => reading.tag === tag)
        .sort((a, b) => naturally(a.anchor ?? "", b.anchor ?? ""))
        .map(({ anchor, metres, age }) =>
          h(
            "li",
            { "data-stale": age >= STALE },
            h("small", {}, anchor ?? "Own fix"),
            metres === undefined ? "heard" : length(metres),
          ),
        ),
    ),
  ]);
}
