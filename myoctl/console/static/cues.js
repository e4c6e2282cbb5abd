// A calibration under way: the gesture, the countdown, and how the last repetition went.

import { meter } from "./controls.js";
import { fill, h, onChange, set, svg, write } from "./dom.js";
import { EVERYDAY, hintOf, named, picture } from "./gestures.js";
import { icon } from "./icons.js";
import { play, speak } from "./sounds.js";

/** @type {Record<string, string>} */
const VERBS = { pause: "Relax. Next is", hold: "Hold", move: "Now" };

/** A ring that empties or fills, round a figure. */
export function dial() {
  const arc = svg("circle", { class: "arc", r: 26, pathLength: 1, transform: "rotate(-90)" });
  const figure = svg("text", { y: 9 });
  const frame = { class: "dial", viewBox: "-32 -32 64 64", role: "timer" };
  /** @type {(share: number, text: string) => void} */
  const show = (share, text) => {
    set(arc, { "stroke-dasharray": `${share} 1` });
    write(figure, text);
  };
  return { node: svg("svg", frame, svg("circle", { r: 26 }), arc, figure), show };
}

/** @type {(about: About) => Widget} */
export function cues(about) {
  const [verb, title, hint] = [h("p", "verb"), h("h1", { tabindex: -1 }), h("p", "hint")];
  const words = h("div", { class: "words", "aria-live": "assertive" }, verb, title);
  const [image, count, check] = [h("div", "picture"), h("span"), h("p", { role: "status" })];
  const [clock, effort, progress] = [dial(), meter("Effort"), meter("Progress")];
  const stage = h("section", "cue", h("div", "top", words, clock.node), image, hint);
  const node = h(
    "div",
    "page focus",
    h("div", "gauge", count, progress.node),
    stage,
    h("div", "gauge", h("span", "", "Effort"), effort.node),
    check,
  );

  let lastPosture = "";
  const showCue = onChange((/** @type {[string, string, string | null, string]} */ cue) => {
    const [phase, gesture, rest, posture] = cue;
    const known = { ...about, rest: rest ?? "rest" };
    set(stage, { "data-phase": phase });
    if (phase in VERBS) {
      const spoken = gesture === EVERYDAY ? "move about" : gesture;
      write(verb, VERBS[phase]);
      fill(title, named(gesture));
      write(hint, [hintOf(gesture, known), posture && `Arm ${posture}`].filter(Boolean).join(". "));
      fill(image, picture(gesture, known));
      const move = posture && posture !== lastPosture ? `Now keep the arm ${posture}. ` : "";
      if (phase === "pause") speak(`${move}Next, ${spoken}.`);
      else play("go");
      lastPosture = posture;
      return;
    }
    const learning = phase === "training";
    write(verb, learning ? "Well done" : "Checking the signal");
    write(title, learning ? "Learning" : "Relax");
    write(hint, learning ? "This takes a moment" : hintOf(known.rest, known));
    fill(image, picture(known.rest, known));
    if (phase === "check") speak("Relax your arm.");
  });
  let checks = -1;
  const showCheck = onChange((/** @type {[number, Calibration["check"], string[]]} */ all) => {
    const [number, last, findings] = all;
    if (last && checks >= 0 && number > checks) play(last.good ? "good" : "again");
    checks = number;
    set(check, { class: `check ${last ? (last.good ? "good" : "bad") : ""}` });
    fill(check, last && icon(last.good ? "good" : "bad"), last ? last.text : findings.join(" "));
  });
  const tick = onChange((/** @type {boolean} */ soon) => soon && play("tick"));

  return {
    node,
    update({ activity }) {
      if (activity?.kind !== "calibration") return;
      const { phase, number = 0, total = 0, left, length } = activity;
      const timed = phase !== "training" && left && length;
      showCheck([activity.checks, activity.check, activity.findings]);
      showCue([phase, activity.gesture ?? "", activity.rest, activity.posture ?? ""]);
      clock.show(timed ? left / length : 0, timed ? `${Math.ceil(left)}` : "");
      tick(Boolean(phase === "pause" && left && left < 0.6));
      effort.show(timed ? (activity.effort ?? 0) : 0);
      progress.show(phase === "training" ? 1 : total ? (number - 1) / total : 0);
      write(count, total ? `${number} of ${total}` : "Starting");
    },
  };
}
