// The drawn hand of the Live and Tune screens. Like a limb, it stays where it was left.

import { clamp, entry, h, onChange, write } from "./dom.js";
import { poseOf } from "./gestures.js";
import { handCanvas, handShapes } from "./hand.js";

export const VIEW = 38;
const TRAVEL_S = 0.6; // from the middle to an end, at full speed
const JOINTS = ["grip", "bend", "turn", "tilt"];

/** @type {Numbers} */
let held = {};

export function centre() {
  held = {};
}

/**
 * @param {Numbers} motions
 * @param {About} about
 * @param {number} seconds
 */
function move(motions, about, seconds) {
  for (const [name, speed] of Object.entries(motions)) {
    const step = (speed * seconds) / TRAVEL_S;
    let shape = entry(about.shapes, name) ?? {};
    const joint = about.joints.find((each) => [each.negative, each.positive].includes(name));
    if (joint && !Object.keys(shape).length) {
      shape = { [joint.name]: name === joint.positive ? 1 : -1 };
    }
    for (const [key, sign] of Object.entries(shape)) {
      held[key] = clamp((held[key] ?? 0) + sign * step, -1, 1);
    }
    // The fingers can be in one grasp only, so each takes over from the others.
    if (Object.keys(shape).some((key) => key === "grip" || !JOINTS.includes(key))) {
      for (const key of Object.keys(held)) {
        if (!JOINTS.includes(key) && !(key in shape)) held[key] = Math.max(held[key] - step, 0);
      }
    }
  }
}

/** @type {(about: About) => Widget} */
export function limb(about) {
  const canvas = handCanvas("A hand that moves as the limb would");
  const caption = h("p", "motion");
  const draw = onChange((/** @type {Numbers} */ shape) =>
    canvas.draw("hand", handShapes(poseOf(shape), VIEW)),
  );
  let last = performance.now();
  return {
    node: h("div", "limb", canvas.node, caption),
    update({ now }) {
      const seconds = Math.min((performance.now() - last) / 1000, 0.2);
      last = performance.now();
      move(now.motions ?? {}, about, seconds);
      draw(held);
      const moving = Object.entries(now.motions ?? {}).map(
        ([name, speed]) => `${name}, ${Math.round(100 * speed)}% speed`,
      );
      write(caption, moving.join("; ") || "Still");
    },
  };
}
