// Steering the simulated arm: hold a gesture's button, or its key.

import { fill, h, set } from "./dom.js";
import { named, partsOf } from "./gestures.js";
import { request } from "./link.js";

const [FIRM, GENTLE] = [0.6, 0.25];
const REPEAT_MS = 10_000; // left alone for long, the arm goes back to its routine
const KEYS = "1234567890";

/** @type {string[]} */
let held = [];
/** @type {Map<string, HTMLElement>} */
let pads = new Map();
let [gentle, steered, sending, again] = [false, false, false, false];
const strength = h("button", { type: "button", class: "pad", "aria-pressed": "false" }, "Gently");
const row = h("div", "pads");
const title = h("p", "", h("b", "", "Simulated arm."), " Hold a gesture to make it.");
export const pad = h(
  "section",
  { id: "steering", "aria-label": "Simulated arm", hidden: true },
  title,
  row,
);

/** One at a time, so that a release cannot overtake its press. */
async function send() {
  again = sending;
  if (sending) return;
  [sending, steered] = [true, true];
  const wish = { gesture: held.join("+") || "rest", effort: gentle ? GENTLE : FIRM };
  await request("steer", wish, 3000).catch(() => {});
  sending = false;
  if (again) send();
}

/** @type {(name: string | undefined, down: boolean) => void} */
function press(name, down) {
  if (name === undefined || held.includes(name) === down) return;
  held = down ? [...held, name].slice(-2) : held.filter((each) => each !== name);
  for (const [each, node] of pads) set(node, { "aria-pressed": `${held.includes(each)}` });
  send();
}

/** @param {boolean} on */
function soften(on) {
  if (gentle === on) return;
  gentle = on;
  set(strength, { "aria-pressed": `${on}` });
  if (held.length) send();
}

/** @type {(name: string, key: string | undefined) => HTMLElement} */
function padFor(name, key) {
  const attributes = { type: "button", class: "pad", "aria-pressed": "false" };
  const node = h("button", attributes, key && h("kbd", "", key), named(name));
  node.addEventListener("pointerdown", () => press(name, true));
  for (const event of ["pointerup", "pointercancel", "pointerleave"]) {
    node.addEventListener(event, () => press(name, false));
  }
  node.addEventListener("keydown", (event) => event.key === " " && press(name, true));
  node.addEventListener("keyup", (event) => event.key === " " && press(name, false));
  node.addEventListener("contextmenu", (event) => event.preventDefault());
  return node;
}

let shown = "";

/**
 * @param {About | null} about
 * @param {boolean} wanted by this screen
 * @param {boolean} testing so the arm must rest unless it is steered
 */
export function showSteering(about, wanted, testing) {
  const moving = about?.classes.filter((name) => name !== about.rest) ?? [];
  const motions = [...new Set(moving.length ? moving.flatMap(partsOf) : about?.usual)];
  const names = about?.simulated && wanted ? motions : [];
  const key = JSON.stringify([names, testing]);
  if (key === shown) return;
  shown = key;
  // Opposite motions stand side by side, the negative one on the left as on a gauge.
  const paired = about?.joints.flatMap((joint) => [joint.negative, joint.positive]) ?? [];
  const ordered = names.length ? [...new Set([...paired, ...names])] : [];
  for (const name of held) press(name, false);
  pads = new Map(ordered.map((name, index) => [name, padFor(name, KEYS[index])]));
  fill(row, ...pads.values(), strength);
  [pad.hidden, steered] = [!names.length, false];
  if (testing && names.length) send();
}

strength.addEventListener("click", () => soften(!gentle));
setInterval(() => steered && !pad.hidden && send(), REPEAT_MS);
addEventListener("blur", () => {
  for (const name of held) press(name, false);
});
for (const type of /** @type {const} */ (["keydown", "keyup"])) {
  addEventListener(type, (event) => {
    const typing = event.target instanceof HTMLSelectElement;
    if (pad.hidden || typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Shift") soften(type === "keydown");
    const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1];
    if (digit) press([...pads.keys()][KEYS.indexOf(digit)], type === "keydown");
  });
}
