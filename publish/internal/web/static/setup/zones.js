// Step 4: zones, tags and outputs.

import { point } from "../draw-site.js";
import { naturally } from "../format.js";
import { rounded } from "./anchors.js";
import { button, h, remover, toggle } from "./form.js";

/** @import { Tool } from "../map.js" */
/** @import { Point } from "../model.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Form } from "./form.js" */

/**
 * Each output's key, name and purpose, and the labels and examples of the keys that it needs. Those with a tag are lists.
 * @type {[string, string, string, Record<string, [string, string]>?][]}
 */
const OUTPUTS = [
  ["home_assistant", "Home Assistant", "Each tag as a device, by MQTT discovery"],
  ["owntracks", "OwnTracks", "Needs the site's origin on the Earth"],
  ["omlox", "omlox", "Feeds an omlox hub"],
  ["dwm", "DWM1001 gateway", "The topics of Qorvo's gateway"],
  ["ros", "ROS 2", "Odometry through rosbridge", { bridge: ["Bridge", "ws://robot:9090"] }],
  [
    "mavlink",
    "MAVLink",
    "One tag's position to an autopilot",
    { tag: ["Tag", "ID"], link: ["Link", "udp://host:14550"] },
  ],
  ["nmea", "NMEA", "One tag as a GPS receiver", { tag: ["Tag", "ID"], listen: ["Address", "127.0.0.1:10110"] }],
];

/** @param {Point} place */
const corner = ({ x, y }) => [x, y].map((metres) => rounded(Math.round(100 * metres) / 100));

export class ZonesStep {
  name = "Zones";
  title = "Zones, tags and outputs";
  keys = ["zones", "tags", "outputs"];
  /** @type {Point[] | undefined} the corners so far of a zone being drawn */
  #drawing;
  /** @type {{zone: number, corner: number, at: Point} | undefined} */
  #held;

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#draw(undefined));
  }

  done() {
    return this.editor.session.draft.zones.length > 0;
  }

  /** @param {Point[] | undefined} corners */
  #draw(corners) {
    this.#drawing = corners;
    this.editor.show();
  }

  /** Two corners make a rectangle. On a site with several floors, the zone is on the one that is shown. */
  #finish() {
    const { session, model } = this.editor;
    const [a, b, ...rest] = this.#drawing ?? [];
    const corners = rest.length > 0 ? [a, b, ...rest] : [a, { x: b.x, y: a.y }, b, { x: a.x, y: b.y }];
    const { floors } = model.site;
    const floor = floors.findIndex(({ name }) => name === model.floorName);
    const heights = floor < 0 ? {} : { min_z: floor > 0 ? floors[floor].z : undefined, max_z: floors[floor + 1]?.z };
    this.#drawing = undefined;
    session.edit(({ zones }) => {
      let n = zones.length + 1;
      while (zones.some(({ name }) => name === `Zone ${n}`)) n++;
      zones.push({ name: `Zone ${n}`, polygon: corners.map(corner), ...heights });
    });
    const box = document.querySelector(`[name="zones[${session.draft.zones.length - 1}].name"]`);
    if (!(box instanceof HTMLInputElement)) return;
    box.focus();
    box.select();
  }

  /** @returns {{tool: Tool, prompt?: string}} */
  onMap() {
    const drawing = this.#drawing;
    if (!drawing) return { tool: this.#reshaper() };
    /** @type {Tool} */
    const tool = {
      aims: true,
      tap: (place, view) => {
        if (drawing.length > 1 && view.nearest(drawing, (each) => each, place)) this.#finish();
        else this.#draw([...drawing, place]);
      },
      draw(pen) {
        pen.trace(drawing);
        pen.fill("accent", 0.12);
        pen.stroke("accent", 2);
        for (const place of drawing) pen.handle(place);
      },
    };
    const prompts = [
      "Tap the zone's first corner",
      "Tap the next corner",
      "Tap more corners, or this one again for a rectangle",
    ];
    return { tool, prompt: prompts[drawing.length] ?? "Tap more corners, or the first to close the zone" };
  }

  /** @returns {Tool} */
  #reshaper() {
    const { session, model } = this.editor;
    const corners = model
      .shownZones()
      .flatMap((shown) =>
        shown.polygon.map((place, corner) => ({ zone: model.site.zones.indexOf(shown), corner, at: point(place) })),
      );
    return {
      grab: (place, view) => {
        const held = view.nearest(corners, ({ at }) => at, place);
        return (
          held && {
            move: (at) => {
              this.#held = { ...held, at };
            },
            end: (at) => {
              this.#held = undefined;
              if (at) session.edit((draft) => draft.zones[held.zone].polygon.splice(held.corner, 1, corner(at)));
            },
          }
        );
      },
      draw: (pen) => {
        for (const { at } of corners) pen.handle(at, "zone");
        const held = this.#held;
        if (!held) return;
        pen.trace(model.site.zones[held.zone].polygon.map((place, i) => (i === held.corner ? held.at : point(place))));
        pen.context.closePath();
        pen.stroke("accent", 2);
        pen.handle(held.at);
      },
    };
  }

  /** @param {Form} form */
  render(form) {
    const { session } = this.editor;
    const { zones, tags } = session.draft;
    const ids = [...new Set([...Object.keys(tags), ...this.editor.readings().map(({ tag }) => tag)])].sort(naturally);
    return [
      h("p.note", {}, "A tag that enters or leaves a zone makes an event. Drag a corner to change a zone."),
      h(
        "ul.items",
        {},
        zones.map(({ name }, i) =>
          h(
            "li",
            {},
            h(
              "div.line",
              {},
              form.field("Zone's name", ["zones", i, "name"], { bare: true }),
              remover(name, () => session.edit((draft) => draft.zones.splice(i, 1))),
            ),
            form.faults(["zones", i]),
          ),
        ),
      ),
      h(
        "div.line",
        {},
        this.#drawing
          ? [
              button("Finish", () => this.#finish(), { "data-main": true, disabled: this.#drawing.length < 2 }),
              button("Cancel", () => this.#draw(undefined)),
            ]
          : button("Draw a zone", () => this.#draw([]), { "data-main": zones.length === 0 }),
      ),
      h("h3", {}, ids.length > 0 ? "Tags" : "No tag has been heard yet"),
      h(
        "ul.items",
        {},
        ids.map((id) => this.#tag(form, id)),
      ),
      h("h3", {}, "Outputs"),
      h("p.note", {}, "Positions and events always go to MQTT. These start when you save."),
      OUTPUTS.flatMap((output) => this.#output(form, output)),
    ];
  }

  /**
   * @param {Form} form
   * @param {string} id
   */
  #tag(form, id) {
    /** @type {(key: string) => (draft: Setup.Draft, value: unknown) => void} */
    const set = (key) => (draft, value) => {
      draft.tags[id] = { ...draft.tags[id], [key]: value };
      if (Object.values(draft.tags[id]).every((each) => each === undefined)) delete draft.tags[id];
    };
    const usual = String(this.editor.session.draft.tag_height ?? "height");
    return h(
      "li",
      { "data-key": id },
      h(
        "div.line",
        {},
        h("b.id", { title: id }, id),
        form.field(`Name of ${id}`, ["tags", id, "name"], { bare: true, placeholder: "Name", set: set("name") }),
        form.field(`Height of ${id}`, ["tags", id, "height"], {
          bare: true,
          unit: "m",
          placeholder: usual,
          set: set("height"),
        }),
      ),
      form.faults(["tags", id]),
    );
  }

  /**
   * @param {Form} form
   * @param {(typeof OUTPUTS)[number]} output
   */
  #output(form, [key, name, purpose, needs = {}]) {
    const { session } = this.editor;
    const settings = session.draft.outputs[key];
    const fresh = needs.tag ? [{ tag: this.editor.readings()[0]?.tag }] : {};
    const paths = Array.isArray(settings)
      ? settings.map((_, i) => ["outputs", key, i])
      : settings
        ? [["outputs", key]]
        : [];
    return [
      toggle(name, purpose, Boolean(settings), (on) =>
        session.edit(({ outputs }) => Reflect.set(outputs, key, on ? fresh : undefined)),
      ),
      ...paths.map((path) =>
        h(
          "div.line",
          { "data-key": path.join() },
          Object.entries(needs).flatMap(([inner, [label, placeholder]]) =>
            form.field(label, [...path, inner], { placeholder }),
          ),
        ),
      ),
      ...form.faults(["outputs", key]),
    ];
  }
}
