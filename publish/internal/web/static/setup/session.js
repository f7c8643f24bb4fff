// The draft, its history, and keeping it in step with the server's.

import { address } from "../connection.js";

/** In ms. A save may have to restart the tracker, and an upload to cross a weak link. */
const POLL = 500;
const PATIENCE = 60_000;
const MOST_UNDONE = 200;

/**
 * @param {string} path under api/v1/setup
 * @param {object | Blob} [body]
 */
export async function ask(path, body) {
  const upload = body instanceof Blob;
  const response = await fetch(address(`api/v1/setup${path}`), {
    ...(body && {
      method: "POST",
      headers: { "Content-Type": upload ? "application/octet-stream" : "application/json" },
      body: upload ? body : JSON.stringify(body),
    }),
    // Under the page's own policy, some browsers would give the origin as "null", which is refused.
    referrerPolicy: "same-origin",
    signal: AbortSignal.timeout(PATIENCE),
  });
  return response.json();
}

/**
 * A copy that has every list and section.
 * @param {Partial<Setup.Draft>} draft
 * @returns {Setup.Draft}
 */
function whole(draft) {
  const copy = structuredClone(draft);
  const tags = Object.assign(Object.create(null), copy.tags); // a tag may be called "constructor"
  return { sources: [], anchors: [], zones: [], floors: [], outputs: {}, mqtt: {}, ...copy, tags };
}

export class Session {
  draft = whole({});
  /** @type {Setup.State} */
  state = { revision: 0, faults: [], file: "", unsaved: false, surveyed: false, devices: {}, ports: [] };
  /** @type {Setup.Draft[]} */
  past = [];
  /** @type {Setup.Draft[]} */
  future = [];
  /** Why the last request was refused. */
  refusal = { error: "", changed: false };
  /** The draft as the server has it. Drafts are replaced, never changed. */
  #sent = this.draft;
  #queue = Promise.resolve();

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    const poll = () => this.#enqueue(() => this.#exchange()).then(() => setTimeout(poll, POLL));
    void poll();
    addEventListener("beforeunload", (event) => this.draft !== this.#sent && event.preventDefault());
  }

  get unsaved() {
    return this.state.unsaved || this.draft !== this.#sent;
  }

  /**
   * @param {(draft: Setup.Draft) => unknown} change
   * @param {boolean} [undoable] is false for what the page does of its own accord
   */
  edit(change, undoable = true) {
    const draft = whole(this.draft);
    change(draft);
    if (JSON.stringify(draft) === JSON.stringify(this.draft)) return;
    if (undoable) [this.past, this.future] = [[...this.past.slice(-MOST_UNDONE), this.draft], []];
    this.#replace(draft);
  }

  /** @param {boolean} back is true to undo, and false to redo */
  travel(back) {
    const draft = (back ? this.past : this.future).pop();
    if (!draft) return;
    (back ? this.future : this.past).push(this.draft);
    this.#replace(draft);
  }

  /** @param {Setup.Draft} draft */
  #replace(draft) {
    this.draft = draft;
    this.refusal = { error: "", changed: false };
    this.changed();
    void this.#enqueue(() => this.#exchange());
  }

  /**
   * @param {"save" | "merge"} command
   * @param {string} [password]
   */
  command(command, password) {
    return this.#enqueue(async () => {
      this.refusal = { error: "skewd setup cannot be reached; try again once it is back", changed: false };
      await this.#exchange();
      const state = await ask(`/${command}`, { revision: this.state.revision, password });
      this.refusal = { error: "", changed: false };
      this.#take(state);
    });
  }

  /** @param {() => Promise<void>} request runs once the earlier ones have ended */
  #enqueue(request) {
    // The map reports a lost connection, and the next poll sends the draft again.
    this.#queue = this.#queue.then(request).catch(() => {});
    return this.#queue.then(this.changed);
  }

  async #exchange() {
    const { draft, state } = this;
    if (draft === this.#sent) return document.hidden ? undefined : this.#take(await ask(`?revision=${state.revision}`));
    const tags = Object.keys(draft.tags).length > 0 ? draft.tags : undefined;
    const answer = await ask("/draft", { revision: state.revision, draft: { ...draft, tags } });
    if (answer.error) this.#take(answer);
    else [this.state, this.#sent] = [answer, draft];
  }

  /** @param {Setup.State} state */
  #take(state) {
    if (state.error) this.refusal = { error: state.error, changed: Boolean(state.changed) };
    if (state.draft && state.revision !== this.state.revision) {
      // Undo brings back what another page's edit has replaced, and no more.
      [this.past, this.future] = [this.draft === this.#sent ? [] : [this.draft], []];
      this.draft = this.#sent = whole(state.draft);
    }
    if (state.revision) this.state = state;
  }
}
