// The pattern of effort now, laid over each class's own.

import { legend } from "./chart.js";
import { around } from "./contacts.js";
import { entry, h, percent, set, svg, write } from "./dom.js";
import { named } from "./gestures.js";

const RADIUS = 46;

/**
 * Round a star, with a spoke for each electrode. Fewer than three make no star, so they go across.
 * @param {number[]} amplitudes
 * @param {number} size of the longest spoke, from 0 to 1
 */
function outline(amplitudes, size) {
  const top = Math.max(...amplitudes, 1e-30);
  const lengths = amplitudes.map((each) => RADIUS * size * (0.12 + (0.88 * each) / top));
  const spokes = lengths.length < 3 ? lengths.flatMap((length) => [length, 5]) : lengths;
  return spokes.map((length, spoke) => around(spoke / spokes.length, length).join()).join(" ");
}

/** @type {(about: About) => Widget} */
export function efforts(about) {
  const tiles = about.classes
    .filter((name) => name !== about.rest)
    .map((name) => {
      const [own, live] = ["own", "now"].map((kind) => svg("polygon", { class: kind }));
      const frame = { viewBox: "-50 -50 100 100", "aria-hidden": "true" };
      const star = svg("svg", frame, svg("circle", { r: RADIUS }), own, live);
      const chance = h("span", "chance");
      return { name, own, live, chance, node: h("li", "", star, named(name), chance) };
    });
  return {
    node: h(
      "div",
      "",
      h("ul", "stars", ...tiles.map((tile) => tile.node)),
      legend({ solid: "Your effort now", area: "As calibrated" }),
    ),
    update({ now, about: latest }) {
      const levels = now.levels ?? [];
      // It grows to its full size with effort, so that the noise of rest makes no pattern.
      const size = Math.min(Math.sqrt((6 * Math.max(0, ...levels)) / (now.loudest ?? 1)), 1);
      for (const { name, own, live, chance, node } of tiles) {
        set(own, { points: outline(entry(latest?.patterns, name) ?? [], 1) });
        set(live, { points: outline(levels, size) });
        set(node, { class: name === now.likeliest && "likeliest" });
        const share = entry(now.chances, name);
        write(chance, share === undefined ? "–" : percent(share));
      }
    },
  };
}
