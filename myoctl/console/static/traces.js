// Each electrode's raw signal, over the last few seconds. It sweeps, as a bedside monitor does, so
// that a frame costs only its new columns.

import { clamp, h, onChange, write } from "./dom.js";

const SHOWN_S = 4;
const DARK = matchMedia("(prefers-color-scheme: dark)");
const GAP = 12; // columns left blank ahead of the newest
const MARGIN = 28; // for the electrodes' numbers

/** @type {Float32Array[]} each holds every channel's lowest and highest value */
let columns = [];
let received = 0; // columns, in all
let restarts = 0;

/**
 * @param {Float32Array} values
 * @param {About | null} about
 * @param {boolean} afresh
 */
export function keepColumns(values, about, afresh) {
  const size = 2 * (about?.channels.length ?? 0);
  if (afresh || !about?.column_s || columns[0]?.length !== size) {
    restarts += Number(columns.length > 0);
    [columns, received] = [[], 0];
  }
  if (!size || !about?.column_s) return;
  for (let at = 0; at + size <= values.length; at += size) {
    columns.push(values.subarray(at, at + size));
    received++;
  }
  columns = columns.slice(-Math.round(SHOWN_S / about.column_s));
}

/**
 * The next of 1, 2 and 5 times a power of ten.
 * @param {number} value
 */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((n) => n * power >= value) ?? 10);
}

/** @type {(about: About) => Widget} */
export function traces({ channels }) {
  const count = channels.length;
  const canvas = h("canvas", { role: "img", "aria-label": "Each electrode's raw signal" });
  canvas.style.height = `${Math.min(Math.max(count * 34, 140), count * 20 + 120)}px`;
  const caption = h("p", "caption");
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  let [peak, drawn, width, height] = [0, 0, 0, 0];
  /** @type {string[]} */
  let colours = [];
  new ResizeObserver(() => {
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
  }).observe(canvas);

  const clear = onChange((/** @type {[number[], ...unknown[]]} */ [bad]) => {
    const [ratio, style] = [Math.min(devicePixelRatio, 2), getComputedStyle(canvas)];
    [canvas.width, canvas.height, drawn] = [width * ratio, height * ratio, 0];
    pen.scale(ratio, ratio);
    Object.assign(pen, { font: `600 12px ${style.fontFamily}`, textBaseline: "middle" });
    colours = channels.map((_, channel) => {
      const isBad = bad.includes(channel + 1);
      pen.fillStyle = style.getPropertyValue(isBad ? "--bad" : "--soft");
      pen.fillText(`${channel + 1}${isBad ? "!" : ""}`, 0, ((channel + 0.5) * height) / count);
      return style.getPropertyValue(isBad ? "--bad" : "--accent");
    });
  });

  /** @type {(scale: number, across: number) => void} */
  function drawNew(scale, across) {
    const [lane, step] = [height / count, (width - MARGIN) / across];
    /** @type {(number: number) => number} */
    const x = (number) => MARGIN + (number % across) * step;
    const oldest = received - columns.length;
    const from = Math.max(drawn, oldest, received - across + GAP);
    for (let number = from; number < received + GAP; number++) {
      pen.clearRect(x(number), 0, step + 1, height);
    }
    colours.forEach((colour, channel) => {
      /** @type {(value: number) => number} */
      const y = (value) => (channel + 0.5 - clamp(value / scale, -1, 1) / 2) * lane;
      pen.fillStyle = colour;
      for (let number = from; number < received; number++) {
        const column = columns[number - oldest];
        const before = columns[number - oldest - 1] ?? column; // each bar reaches to the last
        const top = y(Math.max(column[2 * channel + 1], before[2 * channel]));
        const bottom = y(Math.min(column[2 * channel], before[2 * channel + 1]));
        pen.fillRect(x(number), top - 0.5, step + 0.4, bottom - top + 1);
      }
    });
    drawn = received;
  }

  /** @param {State} state */
  function update({ now, about }) {
    // One scale for all, which one wild electrode does not set.
    const newest = channels.map((_, channel) =>
      Math.max(0, ...columns.slice(-10).map((column) => Math.abs(column[2 * channel + 1]))),
    );
    peak = Math.max(0.998 * peak, newest.sort((a, b) => a - b)[Math.floor(0.7 * count)] ?? 0);
    const scale = roundUp(Math.max(now.loudest ?? peak, 1e-12));
    const range = `±${Number(scale.toPrecision(1))} ${about?.unit.replace("uV", "µV")}`.trim();
    write(caption, received ? `The last ${SHOWN_S} s. Each row spans ${range}.` : "No signal.");
    clear([now.bad ?? [], scale, width, height, restarts, DARK.matches]);
    if (about?.column_s && width) drawNew(scale, Math.round(SHOWN_S / about.column_s));
  }
  return { node: h("div", "traces", canvas, caption), update };
}
