import { chart, legend } from "./chart.js";
import { fill, h } from "./dom.js";

const RANGE_DB = 80;

/** @type {() => Widget} */
export function spectrum() {
  const plot = h("div");
  /** @type {Spectrum | null} */
  let drawn = null;
  let top = Number.NEGATIVE_INFINITY;

  /** @param {Spectrum} spectrum */
  function draw({ step_hz, typical, strongest }) {
    const peak = 20 * Math.ceil(Math.max(...strongest) / 20);
    if (peak > top || peak < top - RANGE_DB / 2) top = peak; // so the axis does not jump about
    const highest = step_hz * typical.length;
    const every = highest > 250 ? 100 : highest > 100 ? 50 : highest > 40 ? 25 : 10;
    /** @type {(decibels: number[]) => [number, number][]} */
    const points = (decibels) => decibels.map((value, line) => [(line + 1) * step_hz, value]);
    const hertz = Array.from({ length: Math.floor(highest / every) + 1 }, (_, n) => n * every);
    return chart(
      "The spectrum of the raw signal",
      { low: 0, high: highest, ticks: hertz.map((hz) => [hz, hz ? `${hz}` : "0 Hz"]) },
      {
        low: top - RANGE_DB,
        high: top,
        ticks: [0, 20, 40, 60, 80].map((down) => [top - down, `${top - down}${down ? "" : " dB"}`]),
      },
      [
        { points: points(strongest), kind: "dashed" },
        { points: points(typical), kind: "solid" },
      ],
    );
  }
  return {
    node: h(
      "div",
      "",
      plot,
      legend({ solid: "Typical electrode", dashed: "Strongest" }),
      h("p", "caption", "Muscle makes a broad hill. A spike at 50 or 60 Hz is mains hum."),
    ),
    update(state) {
      if (state.spectrum === drawn) return;
      drawn = state.spectrum;
      fill(plot, drawn && draw(drawn));
    },
  };
}
