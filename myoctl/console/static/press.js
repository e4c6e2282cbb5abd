// Which control is being pressed. A browser gives no click for one that is replaced in mid-press,
// so whatever would replace it waits.

const CONTROLS = "button, a, label, input, select, summary";
const CLICK_DUE_MS = 400; // after a finger lifts

/** @type {Element | null} */
let pressed = null;
let timer = 0;
/** @type {Map<Element, () => void>} */
const waiting = new Map();

/** @param {Element} node */
export const isPressed = (node) => node.contains(pressed);

/**
 * Now, or once the press inside this node has ended. Only the last that was asked for is done.
 * @param {Element} node
 * @param {() => void} redraw
 */
export function betweenPresses(node, redraw) {
  waiting.delete(node);
  if (isPressed(node)) waiting.set(node, redraw);
  else redraw();
}

/** @param {Event} event */
function begin({ target }) {
  const control = target instanceof Element ? target.closest(CONTROLS) : null;
  if (!control) return;
  clearTimeout(timer);
  pressed = control;
}

/** @param {number} ms */
function endIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => {
    pressed = null;
    for (const [node, redraw] of [...waiting]) betweenPresses(node, redraw);
  }, ms);
}

addEventListener("pointerdown", begin, true);
addEventListener("pointerup", () => endIn(CLICK_DUE_MS), true);
addEventListener("keydown", (event) => event.key === " " && begin(event), true);
addEventListener("keyup", (event) => event.key === " " && endIn(0), true);
for (const type of ["click", "change", "pointercancel", "contextmenu"]) {
  addEventListener(type, () => endIn(0), true);
}
addEventListener("blur", () => endIn(0));
// A menu that opens on the press may keep the release to itself.
addEventListener("pointerover", (event) => pressed && !event.buttons && endIn(CLICK_DUE_MS), true);
