// A small line chart, for the spectrum and for results over the days.

import { h, svg } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [340, 190, 42, 322, 10, 164];

/**
 * @typedef {object} Axis
 * @property {number} low
 * @property {number} high
 * @property {[number, string][]} ticks
 */

/**
 * @param {string} label
 * @param {Axis} across
 * @param {Axis} up
 * @param {{points: [number, number][], kind: string, dots?: boolean}[]} lines
 */
export function chart(label, across, up, lines) {
  /** @type {(axis: Axis, from: number, to: number) => (value: number) => number} */
  const scale = (axis, from, to) => (value) =>
    from + ((Math.max(value, axis.low) - axis.low) / (axis.high - axis.low)) * (to - from);
  const [x, y] = [scale(across, LEFT, RIGHT), scale(up, BOTTOM, TOP)];
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label },
    ...up.ticks.flatMap(([value, text]) => [
      svg("path", { class: "grid", d: `M${LEFT} ${y(value)}H${RIGHT}` }),
      svg("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, text),
    ]),
    ...across.ticks.map(([value, text]) =>
      svg("text", { x: x(value), y: BOTTOM + 19, "text-anchor": "middle" }, text),
    ),
    ...lines.flatMap(({ points, kind, dots }) => [
      svg("polyline", { class: kind, points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") }),
      ...(dots ? points.map(([a, b]) => svg("circle", { cx: x(a), cy: y(b), r: 4 })) : []),
    ]),
  );
}

/** @param {Record<string, string>} entries the words for each kind of line */
export function legend(entries) {
  const items = Object.entries(entries).map(([kind, text]) => h("li", "", h("i", kind), text));
  return h("ul", "legend", ...items);
}
