// The few controls that every screen is made of.

import { h, set } from "./dom.js";
import { icon } from "./icons.js";

/** @typedef {import("./dom.js").Child} Child */
let groups = 0;

/**
 * While its work is under way, another tap does nothing.
 * @param {string} kind its class
 * @param {() => unknown} work
 * @param {Child[]} label
 */
export function button(kind, work, ...label) {
  const node = h("button", { type: "button", class: `button ${kind}` }, ...label);
  node.addEventListener("click", async () => {
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    try {
      await work();
    } finally {
      node.ariaBusy = null;
    }
  });
  return node;
}

/** @type {(file: string, label: string) => HTMLElement} */
export const download = (file, label) =>
  h("a", { class: "button", href: `/files/${file}`, download: true }, icon("download"), label);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) => h("section", "card", h("h2", "", title), ...children);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const page = (title, ...children) =>
  h("div", "page", h("h1", { tabindex: -1 }, title), ...children);

/** @type {(tone: Tone) => HTMLElement} */
export const badge = (tone) => h("span", `badge ${tone}`, icon(tone));

/**
 * One of a few values, as radio buttons.
 * @template T
 * @param {string} legend
 * @param {[T, string][]} options
 * @param {T} chosen
 * @param {(value: T) => void} choose
 */
export function choice(legend, options, chosen, choose) {
  const name = `choice-${groups++}`;
  const labels = options.map(([value, text]) => {
    const input = h("input", { type: "radio", name, checked: value === chosen });
    input.addEventListener("change", () => choose(value));
    return h("label", "", input, h("span", "", text));
  });
  return h("fieldset", "choice", h("legend", "", legend), h("div", "", ...labels));
}

/**
 * @param {Child} label
 * @param {boolean} on
 * @param {(on: boolean) => void} choose
 */
export function toggle(label, on, choose) {
  const input = h("input", { type: "checkbox", role: "switch", checked: on });
  input.addEventListener("change", () => choose(input.checked));
  return { node: h("label", "toggle", h("span", "", label), input), input };
}

/** @param {string} label */
export function meter(label) {
  const node = h("progress", { max: 1, value: 0, "aria-label": label });
  /** @param {number} share */
  const show = (share) => set(node, { value: share.toFixed(3) });
  return { node, show };
}

/**
 * Several widgets as one.
 * @param {Element} node
 * @param {Widget[]} widgets
 * @returns {Widget}
 */
export function together(node, widgets) {
  return {
    node,
    update(state) {
      for (const widget of widgets) widget.update?.(state);
    },
  };
}
