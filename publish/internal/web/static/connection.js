// The map's contact with the server.

/** The server speaks every second, so this long a silence is a dead connection that TCP has not noticed, in ms. */
const SILENCE = 5000;
const RETRY = 1500;

/**
 * Resolves a path beside the page, without any password that was typed into its address.
 * @param {string} path
 */
export function address(path) {
  return new URL(path, location.origin + location.pathname).href;
}

/**
 * Follows the event stream for as long as the page is visible, and reconnects by itself.
 * A playback's is followed while hidden too, because a finished one exits when its last map has gone.
 * @param {object} on
 * @param {() => void} on.open
 * @param {() => void} on.drop
 * @param {(site: Api.Site) => void} on.site
 * @param {(tags: Api.Tags) => void} on.tags
 * @param {(status: Api.Status) => void} on.status
 * @param {(events: Api.ZoneEvent[]) => void} on.events
 * @param {(state: Api.Playback) => void} on.playback
 * @param {() => void} on.seek
 */
export function connect(on) {
  /** @type {EventSource | undefined} */
  let source;
  let timer = 0;
  let playback = false;

  function close() {
    source?.close();
    clearTimeout(timer);
  }

  function drop() {
    close();
    playback = false;
    on.drop();
    timer = setTimeout(open, RETRY);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(drop, SILENCE);
  }

  function open() {
    close();
    if (document.hidden) return;
    source = new EventSource(address("api/v1/stream?hold"));
    source.addEventListener("open", on.open);
    source.addEventListener("error", drop);
    for (const kind of /** @type {const} */ (["site", "tags", "status", "events", "playback", "seek"])) {
      source.addEventListener(kind, (event) => {
        expectMore();
        playback ||= kind === "playback";
        on[kind](JSON.parse(event.data));
      });
    }
    expectMore();
  }

  document.addEventListener("visibilitychange", () => playback || open());
  open();
}

/**
 * @param {string} tag
 * @returns {Promise<Api.Link[]>} none if the server cannot be reached, which the stream reports
 */
export async function fetchLinks(tag) {
  try {
    const url = address(`api/v1/links?${new URLSearchParams({ tag })}`);
    const response = await fetch(url, { signal: AbortSignal.timeout(SILENCE) });
    return (await response.json()).links;
  } catch {
    return [];
  }
}

/**
 * The stream tells what came of it, or that the server cannot be reached.
 * @param {Api.Command} command
 */
export async function sendCommand(command) {
  await fetch(address("api/v1/playback"), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(command),
    // Under the page's own policy, some browsers would give the origin as "null", which is refused.
    referrerPolicy: "same-origin",
    signal: AbortSignal.timeout(SILENCE),
  }).catch(() => {});
}

/**
 * @param {URLSearchParams} query
 * @returns {Promise<Api.Summary | undefined>}
 */
export function fetchSummary(query) {
  return fetch(address(`api/v1/playback/summary?${query}`))
    .then((response) => response.json())
    .catch(() => undefined);
}
