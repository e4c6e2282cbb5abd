// Choosing a test. trial.js shows it under way, and results.js what came of it.

import { act } from "./act.js";
import { button, card, choice, page, toggle } from "./controls.js";
import { h, set, write } from "./dom.js";
import { firstStep } from "./live.js";
import { history, result, TITLES } from "./results.js";
import { trial } from "./trial.js";

const picked = { rounds: 1, condition: 1, easy: false };

/** @type {(about: About) => Widget} */
function setup(about) {
  /** @type {((ready: boolean) => void)[]} */
  const readiness = [];
  /** @type {(kind: Kind, text: string, ...more: Element[]) => HTMLElement} */
  function offer(kind, text, ...more) {
    const start = button("primary", () => act("test", { choice: { kind, ...picked } }), "Start");
    start.ariaLabel = `Start the ${TITLES[kind]}`;
    const lacking = kind !== "motion" && !about.joints.length;
    const why = h("p", "problem", "It needs two opposite gestures, such as close and open.");
    // The console has the signal and the model a moment after the page opens, and refuses till then.
    readiness.push((ready) => {
      set(start, { disabled: !ready });
      write(start, ready ? "Start" : "Waiting for the signal");
    });
    return card(TITLES[kind], h("p", "grow", text), ...(lacking ? [why] : [...more, start]));
  }
  const conditions = choice(
    "Joints that move",
    [
      [1, "One"],
      [2, "Any"],
      [3, "All"],
    ],
    picked.condition,
    (value) => Object.assign(picked, { condition: value }),
  );
  const options = card(
    "Options",
    choice(
      "Rounds",
      [
        [1, "1"],
        [2, "2"],
        [3, "3"],
      ],
      picked.rounds,
      (rounds) => Object.assign(picked, { rounds }),
    ),
    toggle("Easy targets: twice as wide, held half as long", picked.easy, (easy) =>
      Object.assign(picked, { easy }),
    ).node,
  );
  const offers = [
    offer("motion", "Make each gesture as it is shown. Can you pick it, and keep it?"),
    offer(
      "tac",
      "Bring the drawn hand to a posture, and stop there.",
      ...(about.joints.length > 1 ? [conditions] : []),
    ),
    offer("fitts", "Steer a dot into targets near and far, large and small."),
  ];
  return {
    node: page(
      "Tests",
      h("p", "lead", "Practise, and see how your control grows. The real limb holds still."),
      about.model
        ? h("div", "cards", ...offers, options, history())
        : h("div", "cards", firstStep("A test needs a calibration."), history()),
    ),
    update(state) {
      for (const show of readiness) show(Boolean(state.about?.testable));
    },
  };
}

/** @type {(state: State) => boolean} */
const underWay = ({ activity }) =>
  activity?.kind === "test" && !["result", "interrupted"].includes(activity.phase);

/** @type {Tab} */
export const tests = {
  title: "Tests",
  key: (state, about) => [state.activity?.id, underWay(state), about.model, about.joints],
  steers: underWay,
  build(state, about) {
    if (state.activity?.kind !== "test") return setup(about);
    return underWay(state) ? trial(state.activity, about) : result(state.activity, about);
  },
};
