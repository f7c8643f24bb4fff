// The panel's parts. Each step builds itself afresh, and morph makes the page match without taking the focus away.

/** @import { Session } from "./session.js" */
/** @typedef {Node | string | false | undefined} Child */
/** @typedef {(string | number)[]} Path the keys that lead to a value in the draft */

const HANDLERS = /** @type {const} */ (["onclick", "onchange", "oninput", "onsubmit", "onfocus"]);

/**
 * Text is only ever made into text nodes.
 * @param {string} selector a name with any classes, as in "p.note"
 * @param {Record<string, unknown>} attributes and handlers
 * @param {(Child | Child[])[]} children
 */
export function h(selector, attributes, ...children) {
  const [name, ...classes] = selector.split(".");
  const made = document.createElement(name);
  made.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") Object.assign(made, { [key]: value });
    else if (value !== undefined && value !== false) made.setAttribute(key, String(value));
  }
  made.append(...children.flat().filter((child) => child !== false && child !== undefined));
  return made;
}

/** @param {Node} node */
function identity(node) {
  return node instanceof Element ? [node.nodeName, node.className, node.getAttribute("data-key")].join() : "";
}

/**
 * @param {Node} shown
 * @param {Node} wanted
 */
export function morph(shown, wanted) {
  if (!(shown instanceof HTMLElement && wanted instanceof HTMLElement)) {
    if (shown.nodeValue !== wanted.nodeValue) shown.nodeValue = wanted.nodeValue;
    return;
  }
  if (shown instanceof HTMLInputElement && wanted instanceof HTMLInputElement) {
    // What is being typed stays until the draft has something new to say.
    if (shown.defaultValue !== wanted.defaultValue) shown.value = wanted.value;
    shown.checked = wanted.checked;
  }
  for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes)
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  for (const handler of HANDLERS) Object.assign(shown, { [handler]: wanted[handler] });
  const spare = [...shown.childNodes];
  const pairs = [...wanted.childNodes].map((child) => {
    const i = spare.findIndex((old) => identity(old) === identity(child));
    return [i < 0 ? child : spare.splice(i, 1)[0], child];
  });
  for (const child of spare) child.remove();
  for (const [i, [kept, child]] of pairs.entries()) {
    if (kept !== child) morph(kept, child);
    if (shown.childNodes[i] !== kept) shown.insertBefore(kept, shown.childNodes[i] ?? null);
  }
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {Record<string, unknown>} [attributes]
 */
export function button(text, onclick, attributes = {}) {
  return h("button.button", { type: "button", onclick, ...attributes }, text);
}

/**
 * @param {string} what is removed
 * @param {() => unknown} onclick
 */
export function remover(what, onclick) {
  return h("button.icon.remove", { type: "button", onclick, "aria-label": `Remove ${what}`, title: `Remove ${what}` });
}

/** @param {string} text in the manner of an error, which this makes a sentence of */
export function sentence(text) {
  return text
    .replace(/^(is|has|needs) /, "this $&")
    .replace(/^[a-z]/, (first) => first.toUpperCase())
    .replace(/([^.:?…])$/, "$1.");
}

/**
 * @param {string} tone
 * @param {string} text
 * @param {Child[]} actions
 */
export function callout(tone, text, ...actions) {
  return h("div.callout", { "data-tone": tone, "data-key": tone }, h("p", {}, sentence(text)), actions);
}

/**
 * A text box with a button, which is emptied once it has been used.
 * @param {string} action
 * @param {Record<string, unknown>} attributes of the box
 * @param {(text: string) => unknown} use
 */
export function entry(action, attributes, use) {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const box = /** @type {HTMLInputElement} */ (/** @type {HTMLFormElement} */ (event.target).elements[0]);
    if (box.value.trim() && use(box.value.trim()) !== false) box.value = "";
  };
  const box = h("input", { autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...attributes });
  return h("form.line", { onsubmit, "data-key": action }, box, h("button.button", {}, action));
}

/**
 * A number, with a decimal point or comma, or else the text as it is, for the server to find fault with.
 * @param {string} text
 */
export function typed(text) {
  const plain = text.trim().replace("−", "-").replace(",", ".");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : text.trim();
}

/** @param {Event} event */
export function boxOf(event) {
  return /** @type {HTMLInputElement} */ (event.target);
}

/** @param {Path} path */
function keyOf(path) {
  return path.map((part, i) => (typeof part === "number" ? `[${part}]` : i > 0 ? `.${part}` : part)).join("");
}

/**
 * @param {object} object
 * @param {Path} path
 */
export function valueAt(object, path) {
  return path.reduce((inner, key) => inner && Reflect.get(inner, key), object);
}

/** Fields that edit the draft, for one showing of the panel. Each fault is shown once, as near to its field as it can be. */
export class Form {
  /** @param {Session} session */
  constructor(session) {
    this.session = session;
    this.unshown = new Set(session.state.faults);
  }

  /**
   * The faults at or under a path that have not been shown yet.
   * @param {Path} path
   */
  faults(path) {
    const key = keyOf(path);
    const here = [...this.unshown].filter((fault) => [".", "["].some((next) => `${fault.key}.`.startsWith(key + next)));
    return here.map((fault) => this.unshown.delete(fault) && h("p.fault", { role: "alert" }, sentence(fault.message)));
  }

  /**
   * @param {string} label
   * @param {Path} path
   * @param {object} [options]
   * @param {string} [options.unit] makes it a number
   * @param {string} [options.placeholder]
   * @param {Setup.Typed} [options.value] in place of the one at the path
   * @param {(draft: Setup.Draft, value: Setup.Typed | undefined) => unknown} [options.set] in place of setting that
   * @param {boolean} [options.bare] leaves the label to screen readers
   */
  field(label, path, { unit, placeholder, bare, value, set } = {}) {
    const faults = this.faults(path);
    /** @param {Event} event */
    const onchange = (event) => {
      const text = boxOf(event).value.trim();
      const fresh = text === "" ? undefined : unit ? typed(text) : text;
      this.session.edit((draft) =>
        set ? set(draft, fresh) : Reflect.set(valueAt(draft, path.slice(0, -1)), path[path.length - 1], fresh),
      );
    };
    const box = h("input", {
      name: keyOf(path),
      value: value ?? valueAt(this.session.draft, path) ?? "",
      placeholder,
      onchange,
      "aria-label": label,
      "aria-invalid": faults.length > 0,
      // The decimal keypad has no minus on some phones.
      inputmode: unit && /height/i.test(label) ? "decimal" : undefined,
      autocomplete: "off",
      spellcheck: "false",
    });
    const parts = [!bare && h("span", {}, label), h("span.box", { "data-unit": unit }, box)];
    return [h(unit ? "label.field.number" : "label.field", { "data-key": label }, parts), ...faults];
  }
}

/**
 * @param {string} label
 * @param {string} note
 * @param {boolean} checked
 * @param {(checked: boolean) => unknown} set
 */
export function toggle(label, note, checked, set) {
  const onchange = (/** @type {Event} */ event) => set(boxOf(event).checked);
  const box = h("input", { type: "checkbox", role: "switch", "aria-label": label, checked, onchange });
  return h("label.switch", { "data-key": label }, h("span", {}, h("b", {}, label), h("small", {}, note)), box);
}
