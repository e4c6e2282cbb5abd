// "It moved by itself": the button, and the two ways to teach the model to ignore that.

import { act } from "./act.js";
import { stop } from "./banner.js";
import { button } from "./controls.js";
import { h } from "./dom.js";
import { dismiss, moveAbout, outcome, teach } from "./verdict.js";

export function movedByItself() {
  function press() {
    stop(); // which waits for nothing, and is sent until it gets through
    return act("moved-by-itself");
  }
  return button("unmeant", press, "It moved by itself");
}

/** @type {(kept: Unmeant) => import("./dom.js").Child[]} */
function ways({ problem, motions, seconds = 0, ago_s = 0, recent, earlier, faults = [] }) {
  const how = h(
    "p",
    "caption",
    "Move about as you normally do, and make none of your gestures. Keep this page open.",
  );
  if (problem) return [h("p", "lead", problem), moveAbout("primary"), how];
  const when =
    ago_s < 1.5 ? "just before you pressed" : `${Math.round(ago_s)} s before you pressed`;
  const sound = recent && !faults.length;
  const these = [
    button(sound ? "primary" : "", () => teach("kept"), "Learn to ignore that"),
    h(
      "p",
      "caption",
      `Only if you did not mean it. It learns from the ${Math.round(seconds)} s around it`,
      earlier ? ", and from no earlier motion." : ".",
    ),
  ];
  const about = [moveAbout(sound ? "" : "primary"), how];
  return [
    h("p", "lead", "It last moved ", when, ": ", h("b", "", h("bdi", "", motions)), "."),
    faults.length > 0 &&
      h("p", "problem", `The signal had a fault then, so see to that first. ${faults.join(" ")}`),
    ...(sound ? [...these, ...about] : [...about, ...these]),
  ];
}

/** @type {(kept: Unmeant, about: About) => Widget} */
export function whatNow(kept, about) {
  const unteachable = [
    h(
      "p",
      "lead",
      "This kind of model cannot be taught more. Ask for more certainty under Tune, or calibrate " +
        "anew and end with moving about.",
    ),
    h("a", { class: "button primary", href: "#tune" }, "Tune"),
  ];
  const node = outcome(
    "still",
    "It moved by itself",
    ...(about.updatable ? ways(kept) : unteachable),
    dismiss("Not now"),
  );
  node.classList.add("brief");
  return { node };
}
