// Choosing a calibration. cues.js shows it under way, and verdict.js how it ended.

import { act, toast } from "./act.js";
import { button, card, choice, page, toggle } from "./controls.js";
import { cues } from "./cues.js";
import { h, write } from "./dom.js";
import { named, picture } from "./gestures.js";
import { icon } from "./icons.js";
import { isAudible, setAudible } from "./sounds.js";
import { interrupted, verdict } from "./verdict.js";

const pace = { hold_s: 3, pause_s: 2, postures: false };
const POSTURES = 4;

/** @type {(holds: number, more?: number) => string} */
function duration(holds, more = 0) {
  const seconds = 3 + more + holds * (pace.hold_s + pace.pause_s);
  return seconds < 90 ? `${5 * Math.ceil(seconds / 5)} s` : `${Math.round(seconds / 60)} minutes`;
}

/** @param {About} about */
function gesturePicker(about) {
  const own = about.classes.filter((name) => name !== about.rest);
  const chosen = new Set(own.length ? own : about.usual);
  /** @param {string} name */
  function tile(name) {
    const input = h("input", { type: "checkbox", checked: chosen.has(name) });
    input.addEventListener("change", () =>
      input.checked ? chosen.add(name) : chosen.delete(name),
    );
    return h("label", "tile", input, picture(name, about), named(name));
  }
  const names = new Set([...own, ...about.gestures]);
  const tiles = h(
    "div",
    { class: "tiles", role: "group", "aria-label": "Gestures" },
    ...[...names].map(tile),
  );
  const field = h("input", { type: "text", maxlength: 100, autocapitalize: "none" });
  function add() {
    const name = field.value.trim();
    if (!name || name.toLowerCase() === "rest" || names.has(name)) {
      toast(name ? `${name} is there already.` : "Type a name first.");
      return;
    }
    names.add(name);
    chosen.add(name);
    tiles.append(tile(name));
    field.value = "";
    tiles.dispatchEvent(new Event("change", { bubbles: true }));
  }
  field.addEventListener("keydown", (event) => event.key === "Enter" && add());
  const label = h("label", "field", "Another gesture, or a pair such as close+pronation", field);
  return { tiles, adding: h("div", "row end", label, button("", add, "Add")), chosen };
}

/** @type {(state: State, about: About) => Widget} */
function setup(state, about) {
  const wishes = { repetitions: 4, everyday: false };
  const picker = gesturePicker(about);
  const [long, short] = [h("p", "caption"), h("p", "caption")];
  function start() {
    if (!picker.chosen.size) return toast("Choose at least one gesture.");
    return act("calibrate", { wishes: { ...wishes, ...pace, gestures: [...picker.chosen] } });
  }
  /** @type {(values: number[], unit?: string) => [number, string][]} */
  const options = (values, unit = "") => values.map((value) => [value, `${value}${unit}`]);
  const node = page(
    "Calibrate",
    h("p", "lead", "The limb holds still all the while. Sit at ease, and use medium force."),
    state.desk.unfinished &&
      card(
        "Unfinished",
        h("p", "", "The last calibration was cut short. Its finished repetitions are kept."),
        button("primary", () => act("go-on"), "Go on with it"),
      ),
    about.updatable &&
      card(
        "Quick update",
        h("p", "", "Each gesture once. For when control has slipped, or you have put it on anew."),
        button("primary", () => act("calibrate", { wishes: { update: true, ...pace } }), "Update"),
        short,
      ),
    card(
      about.model ? "Full calibration" : "Choose your gestures",
      picker.tiles,
      toggle("End with 30 s of moving about, so that it starts by itself less", false, (on) => {
        wishes.everyday = on;
      }).node,
      button(about.updatable ? "" : "primary", start, "Start calibration"),
      long,
    ),
    card(
      "Options",
      toggle("Tones and speech", isAudible(), setAudible).node,
      choice("Repetitions of each", options([2, 3, 4, 6]), wishes.repetitions, (value) => {
        wishes.repetitions = value;
      }),
      choice("Hold each for", options([1.5, 2, 3, 5], " s"), pace.hold_s, (value) => {
        pace.hold_s = value;
      }),
      choice("Rest between", options([1, 2, 3, 5], " s"), pace.pause_s, (value) => {
        pace.pause_s = value;
      }),
      toggle("In four arm positions, so that it holds when you reach", pace.postures, (on) => {
        pace.postures = on;
      }).node,
      picker.adding,
    ),
    about.previous &&
      card(
        "Was it better before?",
        button("", () => undo(about), icon("undo"), "Go back to the model before"),
      ),
  );
  function estimate() {
    const each = pace.postures ? POSTURES : 1;
    const holds = (picker.chosen.size + 1) * each * Math.ceil(wishes.repetitions / each);
    write(
      long,
      `${holds} holds, rest included: about ${duration(holds, wishes.everyday ? 34 : 0)}.`,
    );
    write(short, `About ${duration(about.classes.length * each)}.`);
  }
  node.addEventListener("change", estimate);
  estimate();
  node.classList.add("column");
  return { node };
}

/** @param {About} about */
async function undo(about) {
  if ((await act("undo", { model: about.model })) === null) toast("The model before is in use.");
}

/** @param {State} state */
function stageOf({ activity }) {
  if (activity?.kind !== "calibration") return "setup";
  return ["verdict", "interrupted"].includes(activity.phase) ? activity.phase : "cues";
}

/** @type {Tab} */
export const calibrate = {
  title: "Calibrate",
  key: (state, about) =>
    stageOf(state) === "cues"
      ? "cues"
      : [stageOf(state), state.activity?.id, state.desk.unfinished, about.model, about.updatable],
  build(state, about) {
    const { activity } = state;
    if (activity?.kind !== "calibration") return setup(state, about);
    if (activity.phase === "verdict") return verdict(activity, about);
    return activity.phase === "interrupted" ? interrupted(activity) : cues(about);
  },
};
