// A hand, drawn from its joints' angles: x runs to the thumb, y up the arm, z out of the palm.

import { clamp, fill, svg } from "./dom.js";

/**
 * @typedef {object} Pose
 * @property {number[]} curls of the thumb and each finger, from -1 (spread) to 1 (closed)
 * @property {number} reach how far the thumb is held out to meet the fingers, from 0 to 1
 * @property {number} bend degrees of flexion
 * @property {number} turn degrees of pronation
 * @property {number} tilt degrees towards the thumb
 */

const FINGERS = [
  { at: [23, 68], bones: [27, 18, 14], width: 15, splay: 5 },
  { at: [7.5, 72], bones: [30, 20, 15], width: 15.5, splay: 0 },
  { at: [-8, 69], bones: [27, 19, 14], width: 14.5, splay: -5 },
  { at: [-22.5, 62], bones: [21, 14, 13], width: 13, splay: -12 },
];
// The thumb's three joints and its tip, in four postures.
// biome-ignore format: a table
const THUMB = {
  relaxed: [[15, 14, 4], [35, 31, 7], [48, 48, 10], [55, 64, 12]],
  spread: [[15, 14, 2], [39, 27, 3], [58, 39, 2], [73, 45, 0]],
  closed: [[15, 14, 4], [29, 30, 20], [22, 44, 36], [4, 51, 38]],
  meeting: [[15, 14, 4], [26, 28, 21], [27, 42, 39], [25, 57, 48]],
};
// biome-ignore format: a table
const PALM = [[-13, 6], [13, 6], [22, 30], [22, 65], [7, 69], [-8, 66], [-21, 59], [-21, 26]];
const OUTLINE = 2.2;

/**
 * Turn a point in the plane of two of its axes.
 * @param {number[]} point
 * @param {number} a
 * @param {number} b
 * @param {number} degrees from a towards b
 */
function turned(point, a, b, degrees) {
  const [cos, sin] = [Math.cos, Math.sin].map((f) => f((degrees * Math.PI) / 180));
  const result = [...point];
  result[a] = point[a] * cos - point[b] * sin;
  result[b] = point[a] * sin + point[b] * cos;
  return result;
}

/** @type {(a: number[], b: number[], share: number) => number[]} */
const between = (a, b, share) => a.map((value, axis) => value + (b[axis] - value) * share);

/**
 * @param {(typeof FINGERS)[number]} finger
 * @param {number} curl
 */
function fingerJoints({ at, bones, splay }, curl) {
  const angles = between([14, 20, 10], curl < 0 ? [-6, 0, 0] : [82, 100, 55], Math.abs(curl));
  const joints = [[at[0], at[1], 0]];
  let bent = 0;
  bones.forEach((length, index) => {
    bent += angles[index];
    const bone = turned(turned([0, length, 0], 1, 2, bent), 1, 0, splay * (0.8 - 1.3 * curl));
    joints.push(joints[index].map((value, axis) => value + bone[axis]));
  });
  return joints;
}

/** @type {(pose: Pose) => number[][]} */
const thumbJoints = ({ curls: [curl], reach }) =>
  THUMB.relaxed.map((joint, index) => {
    const own = between(joint, THUMB[curl < 0 ? "spread" : "closed"][index], Math.abs(curl));
    return between(own, THUMB.meeting[index], reach);
  });

/** @type {(points: number[][]) => string} */
const path = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

/** @type {(d: string, kind: string, width: number) => Element} */
const stroke = (d, kind, width) => svg("path", { d, class: kind, "stroke-width": width });

/**
 * The shapes that make up the hand, the farthest first.
 * @param {Pose} pose
 * @param {number} view degrees from which it is seen: 0 faces the palm, and 90 the thumb
 */
export function handShapes(pose, view) {
  /** @type {(point: number[]) => number[]} */
  const onScreen = (point) => {
    const moved = turned(turned(point, 1, 0, pose.tilt), 1, 2, pose.bend);
    const [x, y, z] = turned(turned(moved, 0, 2, view + pose.turn), 1, 2, 8);
    return [x, -y, z];
  };
  const faces = [-3, 3].map((z) => `${path(PALM.map(([x, y]) => onScreen([x, y, z])))}Z`);
  const wrist = 13 - 4 * Math.abs(Math.sin(((view + pose.turn) * Math.PI) / 180));
  const arm = `${path([
    [-wrist, 0],
    [wrist, 0],
    [wrist + 5, 70],
    [-wrist - 5, 70],
  ])}Z`;
  const digits = [
    { joints: thumbJoints(pose), widths: [25, 18.5, 17] },
    ...FINGERS.map((finger, index) => ({
      joints: fingerJoints(finger, clamp(pose.curls[index + 1], -1, 1)),
      widths: [0, 0.6, 1.2].map((taper) => finger.width - taper),
    })),
  ];
  const outlines = [arm, ...faces].map((d) => stroke(d, "edge", 19 + 2 * OUTLINE));
  const palmward = onScreen([0, 0, 1])[2];
  const creases = [
    [
      [-20, 50],
      [-4, 52],
      [12, 60],
    ],
    [
      [17, 47],
      [5, 36],
      [2, 14],
    ],
  ].map((line) => {
    const [from, by, to] = line.map(([x, y]) => onScreen([x, y, 9]).slice(0, 2).join(" "));
    return stroke(`M${from}Q${by} ${to}`, "crease", 1.5);
  });
  const palm = [...faces.map((d) => stroke(d, "skin", 19)), ...(palmward > 0.45 ? creases : [])];
  const parts = [
    { depth: -99, nodes: [stroke(arm, "skin", 19)] },
    { depth: onScreen([0, 55, 0])[2], nodes: palm },
  ];
  for (const { joints, widths } of digits) {
    const points = joints.map(onScreen);
    const depth = (points[1][2] + points[2][2] + points[3][2]) / 3;
    const bones = widths.map((width, index) => ({ width, ends: points.slice(index, index + 2) }));
    outlines.push(...bones.map((b) => stroke(path(b.ends), "edge", b.width + 2 * OUTLINE)));
    const [edges, skins] = ["edge", "skin"].map((kind) =>
      bones.map(({ width, ends }) => stroke(path(ends), kind, width + (kind === "edge" ? 3 : 0))),
    );
    // The first bone gets no edge where it leaves the palm, and the thumb's is part of the palm.
    const [root, knuckle] = points;
    const outer = stroke(path([between(root, knuckle, 0.45), knuckle]), "edge cut", widths[0] + 3);
    const isThumb = joints === digits[0].joints;
    const endOn = Math.hypot(root[0] - knuckle[0], root[1] - knuckle[1]) < 14;
    const base = isThumb || endOn ? [skins[0]] : [outer, skins[0]];
    const seam = stroke(path([between(root, knuckle, 0.8), knuckle]), "skin", widths[0]);
    const tips = [...edges.slice(1), seam, ...skins.slice(1)];
    const [last, tip] = points.slice(2);
    const tipHidden = tip[2] < points[1][2] - 14;
    if (palmward < -0.25 && tip[1] < last[1]) {
      tips.push(stroke(path([between(last, tip, 0.75), tip]), "nail", widths[2] - 7));
    }
    parts.push({ depth: tipHidden ? points[1][2] : points[0][2] - 1, nodes: base });
    parts.push({ depth, nodes: tips });
  }
  return [...outlines, ...parts.sort((a, b) => a.depth - b.depth).flatMap((part) => part.nodes)];
}

/** @param {string} label empty where the words beside it say the same */
export function handCanvas(label) {
  const layers = { hand: svg("g"), marks: svg("g") };
  const meaning = label ? { role: "img", "aria-label": label } : { "aria-hidden": "true" };
  const frame = { class: "hand", viewBox: "-125 -156 250 196", ...meaning };
  // Mirrored, so that flexion goes to the right as it does on a gauge.
  const drawing = svg("g", { transform: "scale(-1 1)" }, ...Object.values(layers));
  const node = svg("svg", frame, svg("svg", CLIP, drawing));
  /** @type {(layer: keyof typeof layers, shapes: Element[]) => void} */
  const draw = (layer, shapes) => fill(layers[layer], ...shapes);
  return { node, draw };
}

// The arm runs out of the picture, whatever room the picture is given.
const CLIP = { x: -150, y: -170, width: 300, height: 210, viewBox: "-150 -170 300 210" };
