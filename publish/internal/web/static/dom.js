// Builds the page from elements and text nodes only, so that no name from a device is ever parsed as markup.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {string} name
 * @param {string} [className]
 * @param {string[]} [children] the names of empty elements to put in it
 */
export function element(name, className = "", children = []) {
  const made = document.createElement(name);
  if (className) made.className = className;
  made.append(...children.map((child) => document.createElement(child)));
  return made;
}

/**
 * Leaves unchanged text alone, which keeps a selection and spares screen readers.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {Element} parent
 * @param {string[]} texts one for each child
 */
export function setTexts(parent, texts) {
  for (const [i, text] of texts.entries()) setText(parent.children[i], text);
}

/** Makes a line with a dot, a title, a figure and a note, which are the texts of its four children. */
export function row(name = "li") {
  return element(name, "row", ["i", "b", "span", "small"]);
}

/**
 * Makes a table row whose first cell is its heading.
 * @param {number} columns
 */
export function tableRow(columns) {
  const made = element("tr", "", ["th", ...Array(columns - 1).fill("td")]);
  made.children[0].setAttribute("scope", "row");
  return made;
}

/**
 * Keeps a parent's children in step with some items. An item keeps its element, and so the focus.
 * @template T
 */
export class List {
  /** @type {Map<string, HTMLElement>} */
  #shown = new Map();
  #limit = Infinity;

  /**
   * @param {HTMLElement} parent
   * @param {object} options
   * @param {(item: T, index: number) => string} options.key
   * @param {(item: T) => HTMLElement} options.create
   * @param {(target: HTMLElement, item: T) => void} options.update
   * @param {HTMLElement} [options.more] a button that reveals the rest of a long list, a page at a time
   */
  constructor(parent, options) {
    this.parent = parent;
    this.options = options;
    /** @type {T[]} */
    this.items = [];
    if (options.more) this.#limit = 100;
    options.more?.addEventListener("click", () => {
      this.#limit *= 4;
      this.show(this.items);
    });
  }

  /** @param {T[]} items */
  show(items) {
    const { key, create, update, more } = this.options;
    this.items = items;
    const wanted = new Map(items.slice(0, this.#limit).map((item, i) => [key(item, i), item]));
    for (const [id, child] of this.#shown) {
      if (wanted.has(id)) continue;
      child.remove();
      this.#shown.delete(id);
    }
    let next = this.parent.firstElementChild;
    for (const [id, item] of wanted) {
      const child = this.#shown.get(id) ?? create(item);
      this.#shown.set(id, child);
      update(child, item);
      if (child === next) next = child.nextElementSibling;
      else this.parent.insertBefore(child, next);
    }
    if (more) {
      more.hidden = items.length <= this.#limit;
      setText(more, `Show more of ${items.length}`);
    }
  }
}
