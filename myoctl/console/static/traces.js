// Each electrode's raw signal, over the last few seconds.

import { h, write } from "./dom.js";

const SHOWN_S = 4;
const MARGIN = 28; // for the electrodes' numbers

/** @type {Float32Array[]} each holds every channel's lowest and highest value */
let columns = [];
let received = 0;

/**
 * @param {Float32Array} values
 * @param {About | null} about
 * @param {boolean} afresh
 */
export function keepColumns(values, about, afresh) {
  const size = 2 * (about?.channels.length ?? 0);
  if (afresh || !about?.column_s || columns[0]?.length !== size) columns = [];
  if (!size || !about?.column_s) return;
  for (let at = 0; at + size <= values.length; at += size) {
    columns.push(values.subarray(at, at + size));
  }
  received += values.length;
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
export function traces(about) {
  const count = about.channels.length;
  const canvas = h("canvas", { role: "img", "aria-label": "Each electrode's raw signal" });
  canvas.style.height = `${Math.min(Math.max(count * 34, 140), count * 20 + 120)}px`;
  const caption = h("p", "caption");
  let [peak, drawn] = [0, ""];

  /** @param {State} state */
  function update({ now }) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const key = `${received} ${columns.length} ${width}`;
    if (key === drawn) return;
    drawn = key;
    // One scale for all, which one wild electrode does not set.
    const newest = Array.from({ length: count }, (_, channel) =>
      Math.max(0, ...columns.slice(-10).map((column) => Math.abs(column[2 * channel + 1]))),
    );
    peak = Math.max(0.998 * peak, newest.sort((a, b) => a - b)[Math.floor(0.7 * count)] ?? 0);
    const scale = roundUp(Math.max(now.loudest ?? peak, 1e-12));
    const unit = about.unit.replace("uV", "µV");
    const range = `±${Number(scale.toPrecision(1))} ${unit}`.trim();
    write(
      caption,
      columns.length ? `The last ${SHOWN_S} s. Each row spans ${range}.` : "No signal.",
    );

    const ratio = Math.min(devicePixelRatio, 2);
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    const pen = canvas.getContext("2d");
    if (!pen) return;
    pen.scale(ratio, ratio);
    const style = getComputedStyle(canvas);
    Object.assign(pen, { font: `600 12px ${style.fontFamily}`, textBaseline: "middle" });
    const [lane, step] = [height / count, ((width - MARGIN) * (about.column_s ?? 0)) / SHOWN_S];
    for (let channel = 0; channel < count; channel++) {
      const bad = now.bad?.includes(channel + 1);
      const middle = (channel + 0.5) * lane;
      /** @type {(value: number) => number} */
      const y = (value) => middle - (Math.max(Math.min(value / scale, 1), -1) * lane) / 2;
      pen.fillStyle = style.getPropertyValue(bad ? "--bad" : "--soft");
      pen.fillText(`${channel + 1}${bad ? "!" : ""}`, 0, middle);
      pen.fillStyle = style.getPropertyValue(bad ? "--bad" : "--accent");
      // Bars, which cost far less than a stroked line. Each reaches to the one before.
      columns.forEach((column, index) => {
        const before = columns[index - 1] ?? column;
        const top = y(Math.max(column[2 * channel + 1], before[2 * channel]));
        const bottom = y(Math.min(column[2 * channel], before[2 * channel + 1]));
        const x = width - (columns.length - index) * step;
        pen.fillRect(x, top - 0.5, step + 0.4, bottom - top + 1);
      });
    }
  }
  return { node: h("div", "traces", canvas, caption), update };
}
