// Making elements. A string is always text, and never markup.

import { betweenPresses } from "./press.js";

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/**
 * @param {Element} node
 * @param {Attributes} attributes
 */
export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    const text = value === true ? "" : String(value);
    if (value === false || value === undefined) node.removeAttribute(name);
    else if (node.getAttribute(name) !== text) node.setAttribute(name, text);
  }
}

/**
 * @param {Element} node
 * @param {Child[]} children
 */
export function fill(node, ...children) {
  const present = children.flatMap((child) => (child ? [child] : []));
  betweenPresses(node, () => node.replaceChildren(...present));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} name
 * @param {Attributes | string} attributes a string is its class
 * @param {Child[]} children
 */
export function h(name, attributes = {}, ...children) {
  const node = document.createElement(name);
  set(node, typeof attributes === "string" ? { class: attributes || undefined } : attributes);
  fill(node, ...children);
  return node;
}

/**
 * @param {keyof SVGElementTagNameMap} name
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(name, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  set(node, attributes);
  fill(node, ...children);
  return node;
}

/**
 * Only if it differs, or a screen reader would say it again.
 * @param {Element} node
 * @param {string} text
 */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * A function that draws only when what it is given has changed.
 * @template T
 * @param {(value: T) => void} draw
 * @returns {(value: T) => void}
 */
export function onChange(draw) {
  /** @type {string | null} */
  let last = null;
  return (value) => {
    const key = JSON.stringify(value);
    if (key === last) return;
    last = key;
    draw(value);
  };
}

/**
 * The entry for a name that a user chose, which may be "constructor".
 * @template T
 * @param {Record<string, T> | undefined} table
 * @param {string} name
 */
export function entry(table, name) {
  return table && Object.hasOwn(table, name) ? table[name] : undefined;
}

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(share: number) => string} */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @type {(when: Date) => string} */
export const dated = (when) =>
  when.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
