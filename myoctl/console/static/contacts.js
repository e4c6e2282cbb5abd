// Each electrode's contact: round the arm for a band, and else in a row.

import { fill, h, onChange, svg } from "./dom.js";

const RADIUS = 84;

/** @type {(turns: number, radius: number) => number[]} */
export const around = (turns, radius) => [
  radius * Math.sin(2 * Math.PI * turns),
  -radius * Math.cos(2 * Math.PI * turns),
];

/**
 * @param {NonNullable<About["band"]>} band
 * @param {number} count
 */
function describeTurn({ turn, mirrored }, count) {
  const steps = Math.abs(((turn + count / 2) % count) - count / 2);
  if (mirrored) return "The band is upside down, and that is allowed for.";
  if (steps < 0.2) return "The band sits as it did at the first calibration.";
  const amount = `${Number(steps.toFixed(1))} electrode${Math.abs(steps - 1) < 0.05 ? "" : "s"}`;
  return `The band is turned by ${amount}, and that is allowed for.`;
}

/**
 * @param {string[]} states
 * @param {NonNullable<About["band"]>} band
 */
function ring(states, band) {
  const count = states.length;
  const size = Math.min(17, (Math.PI * RADIUS) / count - 0.5);
  const electrodes = states.map((state, channel) => {
    // The arm keeps still in the picture, and the band turns round it.
    const place = (band.mirrored ? band.turn - channel : channel - band.turn) / count;
    const [x, y] = around(place, RADIUS);
    const corner = state === "bad" ? 2 : size;
    return svg(
      "g",
      { class: `electrode ${state}`, transform: `translate(${x} ${y})`, "font-size": size + 1 },
      svg("rect", { x: -size, y: -size, width: 2 * size, height: 2 * size, rx: corner }),
      svg("text", { y: 0.36 * size }, state === "bad" ? "!" : `${channel + 1}`),
    );
  });
  const good = states.filter((state) => state === "good").length;
  return svg(
    "svg",
    { class: "band", viewBox: "-112 -120 224 228", "aria-hidden": "true" },
    svg("circle", { class: "arm", r: RADIUS - 12 }),
    svg("circle", { class: "strap", r: RADIUS }),
    svg("path", { class: "home", d: "M-7 -118h14l-7 11z" }),
    svg("text", { class: "count", y: 2 }, states.includes("unknown") ? "?" : `${good} of ${count}`),
    svg("text", { class: "word", y: 24 }, "in contact"),
    ...electrodes,
  );
}

/** @type {() => Widget} */
export function contacts() {
  const node = h("div", "contacts");
  const draw = onChange((/** @type {[string[], string[], About["band"], string[]]} */ all) => {
    const [states, reasons, band, names] = all;
    const chips = states.map((state, channel) =>
      h(
        "li",
        `chip ${state}`,
        `${{ good: "✓", bad: "!" }[state] ?? "?"} `,
        h("bdi", "", names[channel]),
      ),
    );
    const summary = states.includes("unknown")
      ? "Contact cannot be judged now."
      : "All are in contact.";
    fill(
      node,
      band ? ring(states, band) : h("ul", "chips", ...chips),
      ...(reasons.length ? reasons.map((reason) => h("p", "problem", reason)) : []),
      h(
        "p",
        "caption",
        reasons.length ? "" : `${summary} `,
        band && describeTurn(band, states.length),
      ),
    );
  });
  return {
    node,
    update({ now, about }) {
      if (!about) return;
      const faults = Object.entries(now.faults ?? {});
      const reasons = about.channels.map((_, channel) => {
        const words = faults
          .filter(([, which]) => which.includes(channel + 1))
          .map(([word]) => word);
        const why =
          words.join(", ").replaceAll("_", " ") || (now.bad?.includes(channel + 1) && "left out");
        return why ? `Electrode ${channel + 1}: ${why}` : "";
      });
      const judged = now.levels?.length && now.state !== "bad_signal";
      const states = reasons.map((reason) => (reason ? "bad" : judged ? "good" : "unknown"));
      draw([states, reasons.filter(Boolean), about.band, about.channels]);
    },
  };
}
