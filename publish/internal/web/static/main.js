// Wires the connection, the model, the map and the panel together.

import { ActivityPane } from "./activity-pane.js";
import { connect, fetchLinks } from "./connection.js";
import { byId, setText } from "./dom.js";
import { clock } from "./format.js";
import { HealthPane } from "./health-pane.js";
import { SiteMap } from "./map.js";
import { Model } from "./model.js";
import { PlaybackBar } from "./playback-bar.js";
import { SpanPicker } from "./span-picker.js";
import { Tabs } from "./tabs.js";
import { TagsPane } from "./tags-pane.js";
import { stalled } from "./tones.js";

/** Figures that change faster than this cannot be read, in ms. */
const PANEL_INTERVAL = 330;

const model = new Model();
const map = new SiteMap(model, select);
const tabs = new Tabs(showPanel);
const [tagsPane, healthPane, activityPane] = [new TagsPane(model, select), new HealthPane(), new ActivityPane()];
const [playbackBar, spanPicker] = [new PlaybackBar(), new SpanPicker(model, map)];
const floorChoice = /** @type {HTMLSelectElement} */ (byId("floor"));
let panelTimer = 0;
/** The tag whose links are on their way, so that a slow network gets one request at a time. */
let awaitedLinks = "";
/** @type {Date | undefined} */
let lastHeard;
/** @type {Promise<import("./setup/editor.js").Editor> | undefined} only under skewd setup */
let editor;

function showPanel() {
  clearTimeout(panelTimer);
  panelTimer = 0;
  setText(byId("tag-count"), model.tags.size.toLocaleString());
  byId("follow").setAttribute("aria-pressed", String(map.following));
  if (tabs.current === "tags") tagsPane.show();
  if (tabs.current === "activity") activityPane.show(model);
  spanPicker.show();
  const ownProblems = map.planBroken ? [`The plan of ${model.floorName} cannot be shown; check its plan.image.`] : [];
  if (model.status) healthPane.show(model.status, ownProblems);
}

function showPanelSoon() {
  panelTimer ||= setTimeout(() => {
    showPanel();
    void refreshLinks();
  }, PANEL_INTERVAL);
}

/**
 * @param {"live" | "stalled" | "offline"} state
 * @param {string} notice
 */
function showConnection(state, notice) {
  document.body.dataset.connection = state;
  const { playback } = model;
  let [label, tone] = [state[0].toUpperCase() + state.slice(1), state === "live" ? "good" : "bad"];
  if (playback && state === "live") {
    [label, tone] = [playback.ended ? "Playback ended" : playback.paused ? "Playback paused" : "Playback", "accent"];
  }
  byId("connection").dataset.tone = tone;
  setText(byId("connection"), label);
  setText(byId("notice"), notice);
}

/** @param {string} name */
function showFloor(name) {
  floorChoice.value = model.floorName = name;
  map.showFloor();
  spanPicker.show();
}

/** @param {Api.Site} site */
function showSite(site) {
  model.setSite(site);
  setText(byId("site-name"), site.site);
  document.title = `${site.site} · skewd`;
  const floors = site.floors.map(({ name }) => new Option(name, name)).reverse();
  floorChoice.replaceChildren(...floors, new Option("All floors", ""));
  floorChoice.hidden = floors.length < 2;
  showFloor(model.floorName);
}

/** Goes to the selected tag's floor, unless all floors are shown. */
function followFloor() {
  const floor = model.selected?.fix?.floor;
  if (floor && model.floorName && floor !== model.floorName) showFloor(floor);
}

/** @param {string} id of a tag, or empty for none */
function select(id) {
  const previous = model.selection;
  if (id === previous) return;
  const focusInPane = byId("tags-pane").contains(document.activeElement);
  Object.assign(model, { selection: id, links: [] });
  history.replaceState(null, "", `${location.href.split("#")[0]}${id && `#${new URLSearchParams({ tag: id })}`}`);
  document.body.classList.toggle("selecting", id !== "");
  map.following = false;
  followFloor();
  if (model.selected) map.reveal(model.selected);
  map.redraw();
  if (id) tabs.open("tags");
  showPanel();
  if (focusInPane && id) byId("back").focus();
  else if (focusInPane) tagsPane.focus(previous);
  void refreshLinks();
}

function selectFromAddress() {
  select(new URLSearchParams(location.hash.slice(1)).get("tag") ?? "");
}

async function refreshLinks() {
  const id = model.selection;
  if (!id || id === awaitedLinks) return;
  awaitedLinks = id;
  const links = await fetchLinks(id);
  awaitedLinks = "";
  if (id !== model.selection) return;
  model.links = links;
  map.redraw();
  showPanel();
}

floorChoice.addEventListener("change", () => showFloor(floorChoice.value));
byId("follow").addEventListener("click", () => {
  map.following = !map.following;
  map.redraw();
  showPanel();
});
addEventListener("hashchange", selectFromAddress);
addEventListener("keydown", (event) => {
  if (event.key === "Escape") select("");
  if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  select("");
  tabs.open("tags");
  showPanel();
  byId("search").focus();
});

connect({
  open() {
    model.events = []; // each connection starts with the recent ones
    model.playback = undefined;
  },
  drop() {
    const shown = lastHeard && !model.playback ? ` This is the site as it was at ${clock(lastHeard)}.` : "";
    showConnection("offline", `Connection lost.${shown} Reconnecting…`);
  },
  site(site) {
    if (editor && !site.setup) location.reload(); // the daemon has taken setup's place
    if (!site.setup) return showSite(site);
    editor ??= import("./setup/editor.js").then(({ Editor }) => new Editor(model, map, showSite));
    void editor.then((opened) => opened.serve(site));
  },
  tags(frame) {
    const floorBefore = model.selected?.fix?.floor;
    model.setTags(frame, performance.now());
    if (model.selected?.fix?.floor !== floorBefore) followFloor();
    if (model.anchors.size > 0) map.redraw();
    else map.refit();
    showPanelSoon();
  },
  status(status) {
    model.setStatus(status);
    void editor?.then((opened) => opened.show());
    lastHeard = new Date();
    playbackBar.show(model.playback);
    if (stalled(status)) showConnection("stalled", "Positioning has stalled. These positions are out of date.");
    else showConnection("live", "");
    map.refit();
    showPanel();
    void refreshLinks();
  },
  events(events) {
    model.addEvents(events);
    showPanelSoon();
  },
  playback(state) {
    model.playback = state;
    playbackBar.show(state);
    showConnection("live", "");
  },
  seek() {
    model.forgetPast();
  },
});
selectFromAddress();
