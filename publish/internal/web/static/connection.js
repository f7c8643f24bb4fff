// The page's only contact with the server.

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
 * @param {object} on
 * @param {() => void} on.open
 * @param {() => void} on.drop
 * @param {(site: Api.Site) => void} on.site
 * @param {(tags: Api.Tags) => void} on.tags
 * @param {(status: Api.Status) => void} on.status
 * @param {(events: Api.ZoneEvent[]) => void} on.events
 */
export function connect(on) {
  /** @type {EventSource | undefined} */
  let source;
  let timer = 0;

  function close() {
    source?.close();
    clearTimeout(timer);
  }

  function drop() {
    close();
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
    source = new EventSource(address("api/v1/stream"));
    source.addEventListener("open", on.open);
    source.addEventListener("error", drop);
    for (const kind of /** @type {const} */ (["site", "tags", "status", "events"])) {
      source.addEventListener(kind, (event) => {
        expectMore();
        on[kind](JSON.parse(event.data));
      });
    }
    expectMore();
  }

  document.addEventListener("visibilitychange", open);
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
