// How a calibration ended, and what can be done about it.

import { act, toast } from "./act.js";
import { badge, button, choice, page } from "./controls.js";
import { h, percent, set } from "./dom.js";
import { showReport } from "./files.js";
import { icon } from "./icons.js";
import { state } from "./link.js";

/** @typedef {import("./dom.js").Child} Child */

const SECOND_TAP_MS = 500;

/** @type {(tone: Tone, title: string, ...children: Child[]) => HTMLElement} */
export function outcome(tone, title, ...children) {
  const node = page(title, ...children);
  node.prepend(badge(tone));
  node.classList.add("column", "outcome", "arriving");
  // The second half of a double tap must not press what has come under the finger.
  setTimeout(() => node.classList.remove("arriving"), SECOND_TAP_MS);
  return node;
}

/** @type {(label: string, kind?: string) => HTMLElement} */
export const dismiss = (label, kind = "") => button(kind, () => act("dismiss"), label);

/** @param {"kept" | "moving about"} source of the movement to ignore */
export async function teach(source) {
  if ((await act("teach", { source })) === null) location.hash = "calibrate";
}

/** @type {(kind: string) => HTMLElement} */
export const moveAbout = (kind) => button(kind, () => teach("moving about"), "Move about for 30 s");

/** @type {(notes: string[]) => Child} */
const listed = (notes) =>
  notes.length > 0 && h("ul", "notes", ...notes.map((note) => h("li", "", note)));

/** @type {(calibration: Calibration) => Widget} */
export function interrupted({ reason, classes }) {
  const still = h("p", "lead", "The limb stays still.");
  const gestures = classes.length > 0;
  return {
    node: outcome(
      "still",
      gestures ? "Calibration stopped" : "Nothing was learned",
      h("p", "lead", reason),
      gestures && h("p", "lead", "Finished repetitions are kept."),
      still,
      gestures ? button("primary", () => act("go-on"), "Go on") : moveAbout("primary"),
      dismiss("Leave it"),
    ),
    update: ({ now }) => set(still, { hidden: !now.paused }),
  };
}

/** @type {(calibration: Calibration) => Widget} */
function installed({ model }) {
  async function resume() {
    if ((await act("resume", { stops: state.desk.stops })) === null) await leave();
  }
  async function leave() {
    if ((await act("dismiss")) === null) location.hash = "live";
  }
  async function undo() {
    if ((await act("undo", { model })) === null) toast("The model before is in use again.");
  }
  const back = button("", undo, icon("undo"), "Undo");
  const whilePaused = [
    h("p", "lead", "Try it on the drawn hand, or turn motion on when you are ready."),
    // First, so that a double tap on "Use it" cannot set the limb moving.
    button("primary", leave, "Practise first"),
    button("", resume, "Turn motion on"),
  ];
  // After Resume, "practising" would move the real limb.
  const whileOn = [h("p", "lead", "Motion is on."), button("primary", leave, "Done")];
  return {
    node: outcome("good", "It is in use", ...whilePaused, ...whileOn, back),
    update({ about, now }) {
      for (const each of whilePaused) set(each, { hidden: !now.paused });
      for (const each of whileOn) set(each, { hidden: Boolean(now.paused) });
      set(back, { hidden: !about?.previous });
    },
  };
}

/** @type {(calibration: Calibration) => Widget} of an update that only taught what to ignore */
function ignoring({ good, model, taught, notes = [], warnings = [] }) {
  const install = () => act("install", { model });
  const node = outcome(
    good && !warnings.length ? "good" : "warning",
    good ? "Ready to use" : "That did not help",
    h("p", "lead", taught),
    ...warnings.map((warning) => h("p", "problem", warning)),
    good ? button("primary", install, "Use it") : moveAbout("primary"),
    listed(notes),
    !good && button("", install, "Use it all the same"),
    dismiss("Do not use it"),
  );
  node.classList.add("brief");
  return { node };
}

/** @type {(calibration: Calibration, about: About) => Widget} */
export function verdict(calibration, about) {
  const { good, model, classes, confused = [], notes = [], warnings = [], recall } = calibration;
  if (model === about.model) return installed(calibration);
  if (typeof recall !== "number") return ignoring(calibration);
  const basis = calibration.validated
    ? "judged on repetitions that it had not learned from"
    : "judged on what it has just learned from, which flatters it";
  /** @type {(names: string[]) => Promise<unknown>} */
  const redo = (names) => act("go-on", { redo: names });
  const install = () => act("install", { model });
  const doubtful = confused.length > 0 || !good;
  let other = classes[0];
  const names = classes.map((name) => /** @type {[string, string]} */ ([name, name]));
  const again = confused.length ? confused : classes;
  return {
    node: outcome(
      good ? "good" : "bad",
      good ? (doubtful ? "Good, with a weak spot" : "A good calibration") : "Not good enough yet",
      h("p", "lead", h("b", "", `${percent(recall)} recognised`), `, ${basis}.`),
      doubtful &&
        button(
          good ? "" : "primary",
          () => redo(again),
          `Record ${confused.join(", ") || "it all"} again`,
        ),
      button(good ? "primary" : "", install, good ? "Use it" : "Use it all the same"),
      listed([...notes, ...warnings]),
      h(
        "details",
        "",
        h("summary", "", "Record one gesture again"),
        choice("Gesture", names, other, (name) => {
          other = name;
        }),
        button("", () => redo([other]), "Record it"),
      ),
      h(
        "div",
        "pair",
        button("", () => showReport(`calibrations/${calibration.id}/report.html`), "Report"),
        dismiss("Do not use it"),
      ),
    ),
  };
}
