// What each gesture looks like, and how to say it.

import { clamp, entry, h, svg } from "./dom.js";
import { handCanvas, handShapes } from "./hand.js";

export const EVERYDAY = "(everyday)";
const DIGITS = ["thumb", "index", "middle", "ring", "little"];
/** @type {Record<string, {curls: number[], reach: number}>} */
const GRASPS = {
  pinch: { curls: [0, 0.47, -0.3, -0.5, -0.7], reach: 1 },
  tripod: { curls: [0, 0.47, 0.5, 1, 1], reach: 1 },
  key: { curls: [0.25, 0.8, 0.9, 1, 1], reach: 0 },
  point: { curls: [1, -1, 1, 1, 1], reach: 0 },
};
/** @type {Record<string, [string, string]>} the negative way, and the positive */
const HINTS = {
  grip: ["open your hand wide", "make a fist"],
  bend: ["bend your wrist back", "bend your wrist in"],
  turn: ["turn your palm up", "turn your palm down"],
  tilt: ["tilt your hand towards the little finger", "tilt your hand towards the thumb"],
  pinch: ["", "press thumb and forefinger together"],
  tripod: ["", "press your thumb against two fingers"],
  key: ["", "grip as you would a key"],
  point: ["", "point with your forefinger"],
};

/** @type {(name: string) => string[]} as `parts_of` in model/motions.py */
export function partsOf(name) {
  const parts = name.split("+").map((part) => part.trim());
  return parts.length > 1 && parts.every(Boolean) ? [...new Set(parts)] : [name];
}

/**
 * @param {string} name
 * @param {About} about
 * @returns {Numbers}
 */
export function shapeOf(name, about) {
  return Object.assign({}, ...partsOf(name).map((part) => entry(about.shapes, part)));
}

/**
 * @param {Numbers} shape each joint, grasp or finger, from -1 to 1
 * @returns {import("./hand.js").Pose}
 */
export function poseOf(shape) {
  let curls = DIGITS.map((digit) => clamp((shape.grip ?? 0) + (shape[digit] ?? 0), -1, 1));
  let reach = 0;
  for (const [name, grasp] of Object.entries(GRASPS)) {
    const share = shape[name] ?? 0;
    curls = curls.map((curl, digit) => curl + (grasp.curls[digit] - curl) * share);
    reach += (grasp.reach - reach) * share;
  }
  const { bend = 0, turn = 0, tilt = 0 } = shape;
  return { curls, reach, bend: 55 * bend, turn: 75 * turn, tilt: 28 * tilt };
}

/**
 * @param {string} name
 * @param {About} about
 */
export function hintOf(name, about) {
  if (name === about.rest) return "Let your arm go slack";
  if (name === EVERYDAY) return "Move as you normally do, and make none of your gestures";
  const hints = Object.entries(shapeOf(name, about)).map(
    ([key, sign]) => HINTS[key]?.[Number(sign > 0)] ?? `${sign > 0 ? "bend" : "lift"} the ${key}`,
  );
  const text = hints.join(", and ") || "make your gesture of this name";
  return text[0].toUpperCase() + text.slice(1);
}

/**
 * A still picture. A gesture whose name tells nothing gets its first letters.
 * @param {string} name
 * @param {About} about
 */
export function picture(name, about) {
  const shape = shapeOf(name, about);
  if (!Object.keys(shape).length && name !== about.rest && name !== EVERYDAY) {
    const letters = svg("text", { x: 50, y: 52 }, [...name].slice(0, 3).join(""));
    const frame = { class: "hand initials", viewBox: "0 0 100 82", "aria-hidden": "true" };
    return svg("svg", frame, svg("circle", { cx: 50, cy: 43, r: 32 }), letters);
  }
  const canvas = handCanvas("");
  const turning = shape.turn && !shape.bend;
  const pinching = shape.pinch || shape.tripod || shape.key;
  const view = shape.bend ? 55 - 75 * (shape.turn ?? 0) : turning ? 85 : pinching ? 62 : 22;
  const grip = (shape.bend || shape.turn || shape.tilt) && !pinching ? -0.5 : 0;
  canvas.draw("hand", handShapes(poseOf({ grip, ...shape }), view));
  canvas.draw("marks", [
    ...(shape.bend ? [arrow("M0 -140Q-55 -142 -92 -112", -92, -112, 140, shape.bend)] : []),
    ...(shape.tilt ? [arrow("M-40 -6Q-66 -8 -86 -22", -86, -22, 212, -shape.tilt)] : []),
    ...(shape.turn ? [arrow("M44 4C62 34 -50 42 -50 8", -50, 8, -98, shape.turn)] : []),
  ]);
  return canvas.node;
}

/** @type {(d: string, x: number, y: number, heading: number, side: number) => Element} */
const arrow = (d, x, y, heading, side) =>
  svg(
    "g",
    { class: "arrow", transform: `scale(${side} 1)` },
    svg("path", { d }),
    svg("path", { d: "M-12 -10L2 0L-12 10", transform: `translate(${x} ${y}) rotate(${heading})` }),
  );

/**
 * A class's name, kept apart from the words around it whichever way it is written.
 * @param {string} name
 */
export const named = (name) => h("bdi", "name", name === EVERYDAY ? "move about" : name);
