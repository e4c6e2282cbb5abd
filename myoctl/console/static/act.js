// Asking the console for something, and telling the wearer how that went.

import { request } from "./link.js";

const SHOWN_MS = 7000;
const box = /** @type {HTMLElement} */ (document.getElementById("toast"));
let timer = 0;

/** @param {string} text */
export function toast(text) {
  box.textContent = text;
  box.hidden = !text;
  clearTimeout(timer);
  timer = setTimeout(() => toast(""), text ? SHOWN_MS : 2 ** 30);
}
box.addEventListener("click", () => toast(""));

/**
 * Gives the answer, or undefined once it has said why there is none.
 * @param {string} what
 * @param {object} details
 */
export async function act(what, details = {}) {
  try {
    return await request(what, details);
  } catch (error) {
    toast(error instanceof Error ? error.message : String(error));
    return undefined;
  }
}
