// The state of the loop, the broker, the sources and the anchors.

import { byId, element, List, row, setText, setTexts, tableRow } from "./dom.js";
import { ago, duration, fixed, joined, length, naturally, percent, signedLength } from "./format.js";
import { anchorTone, findingOf, sourceTone, stalled } from "./tones.js";

/** @import { Tone } from "./tones.js" */
/** @typedef {{tone: Tone, title: string, figure: string, note: string}} Line */

/**
 * @param {string} id
 * @returns {List<Line>}
 */
function lines(id) {
  return new List(byId(id), {
    key: (line) => line.title,
    create: () => row(),
    update(target, { tone, title, figure, note }) {
      target.dataset.tone = tone;
      setTexts(target, ["", title, figure, note]);
    },
  });
}

export class HealthPane {
  #service = lines("service");
  #sources = lines("sources");

  /** @type {List<string>} */
  #problems = new List(byId("problems"), {
    key: (problem) => problem,
    create: () => element("li", "callout"),
    update(target, problem) {
      target.dataset.tone = "bad";
      setText(target, problem);
    },
  });

  /** @type {List<Api.Anchor>} */
  #anchors = new List(byId("anchors"), {
    key: (anchor) => anchor.id,
    create: () => tableRow(5),
    update(target, anchor) {
      target.dataset.tone = anchorTone(anchor);
      target.title = anchor.suspect || `${anchor.id} at ${anchor.position.map((n) => fixed(n, 2)).join(", ")}`;
      target.children[0].setAttribute("data-finding", findingOf(anchor));
      const accuracy = anchor.accuracy ? `±${length(anchor.accuracy)}` : "fixed";
      setTexts(target, [anchor.id, ago(anchor.age), accuracy, signedLength(anchor.offset), percent(anchor.blocked)]);
    },
    more: byId("more-anchors"),
  });

  /**
   * @param {Api.Status} status
   * @param {string[]} ownProblems those that only the page knows of
   */
  show(status, ownProblems) {
    const anchors = [...(status.anchors ?? [])].sort(
      (a, b) => Number(!findingOf(a)) - Number(!findingOf(b)) || naturally(a.id, b.id),
    );
    const told = status.problems ?? [];
    const suspects = anchors
      .filter(({ suspect }) => suspect && !told.some((problem) => problem.includes(suspect)))
      .map(({ id, suspect }) => `Anchor ${id}: ${suspect}`);
    const problems = [...told, ...ownProblems, ...suspects];
    const service = [loopLine(status), brokerLine(status.broker), ...dropLines(status.drops ?? {})];
    const sources = (status.sources ?? []).map(sourceLine);

    const faults = problems.length + [...service, ...sources].filter((line) => line.tone === "bad").length;
    setText(byId("fault-count"), faults > 0 ? String(faults) : "");
    if (byId("health-pane").hidden) return;
    this.#problems.show(problems);
    this.#service.show(service);
    this.#sources.show(sources);
    this.#anchors.show(anchors);
  }
}

/**
 * @param {Api.Status} status
 * @returns {Line}
 */
function loopLine(status) {
  const { loop, uptime, version } = status;
  return {
    tone: stalled(status) ? "bad" : "good",
    title: "Positioning",
    figure: stalled(status) ? "stalled" : `${loop.rate} Hz`,
    note: joined(
      `${fixed(1000 * loop.busy, 1)} ms a tick`,
      `${loop.overruns} missed`,
      `up ${duration(uptime)}`,
      version,
    ),
  };
}

/**
 * @param {Api.Status["broker"]} broker
 * @returns {Line}
 */
function brokerLine({ address, embedded, connected, problem, published }) {
  if (!address) return { tone: "muted", title: "Broker", figure: "off", note: "Nothing is published." };
  return {
    tone: connected ? "good" : "bad",
    title: "Broker",
    figure: connected ? `${published.toLocaleString()} sent` : "not connected",
    note: joined(address, embedded && "embedded", problem),
  };
}

/**
 * @param {Record<string, number>} drops
 * @returns {Line[]}
 */
function dropLines(drops) {
  const causes = Object.entries(drops);
  if (causes.length === 0) return [];
  const figure = causes.reduce((sum, [, count]) => sum + count, 0).toLocaleString();
  const note = joined(...causes.map(([cause, count]) => `${cause.replaceAll("_", " ")} ${count.toLocaleString()}`));
  return [{ tone: "muted", title: "Dropped", figure, note }];
}

/**
 * @param {Api.Source} source
 * @returns {Line}
 */
function sourceLine(source) {
  return {
    tone: sourceTone(source),
    title: source.name,
    figure: source.connected ? `heard ${ago(source.age)}` : "not connected",
    note: joined(source.driver, source.link, source.corrupt > 0 && `${source.corrupt} corrupt`, source.problem),
  };
}
