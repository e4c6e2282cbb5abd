// A test under way. It only draws: the console moves the joints, and keeps the score.

import { meter } from "./controls.js";
import { dial } from "./cues.js";
import { fill, h, onChange, set, svg, write } from "./dom.js";
import { hintOf, named, picture, poseOf } from "./gestures.js";
import { handCanvas, handShapes } from "./hand.js";
import { icon } from "./icons.js";
import { VIEW } from "./limb.js";
import { play, speak } from "./sounds.js";

/**
 * @typedef {object} Board
 * @property {Element[]} nodes
 * @property {(task: Task) => void} pose
 * @property {(position: number[], now: Now) => void} move
 */

/** @type {Record<Outcome, ["good" | "cross" | "dash", string]>} */
const OUTCOMES = {
  completed: ["good", "Completed"],
  failed: ["cross", "Out of time"],
  void: ["dash", "Not counted: the signal or the link failed"],
};

/** @type {(rules: Rules, about: About) => Board} */
function motionBoard(_, about) {
  const [image, hint] = [h("div", "picture"), h("p", "hint")];
  let cue = "";
  return {
    nodes: [image, hint],
    pose(task) {
      cue = task.cue;
      fill(image, picture(cue, about));
      speak(`Next, ${cue}`);
    },
    move(_, now) {
      const made = Object.keys(now.motions ?? {}).join("+");
      write(hint, made && made !== cue ? `That reads as ${made}` : hintOf(cue, about));
    },
  };
}

/** @type {(rules: Rules) => Board} */
function tacBoard({ joints, reach }) {
  const [canvas, goal] = [handCanvas("The drawn hand"), handCanvas("Its target")];
  const hands = h(
    "div",
    "hands",
    h("div", "picture", canvas.node, h("p", "caption", "You")),
    h("div", "picture target", goal.node, h("p", "caption", "Target")),
  );
  /** @type {(values: number[]) => Element[]} */
  const shapes = (values) => {
    const shares = joints.map(({ name }, index) => [name, values[index] / reach[index]]);
    return handShapes(poseOf(Object.fromEntries(shares)), VIEW);
  };
  const gauges = joints.map((joint, index) => {
    const [zone, knob] = [h("i", "zone"), h("i", "knob")];
    const ends = h("div", "ends", named(joint.negative), named(joint.positive));
    /** @type {(value: number) => string} */
    const along = (value) => `${50 + (50 * value) / reach[index]}%`;
    return { node: h("div", "joint", ends, h("div", "track", zone, knob)), zone, knob, along };
  });
  const draw = onChange((/** @type {number[]} */ values) => canvas.draw("hand", shapes(values)));
  return {
    nodes: [hands, ...gauges.map((gauge) => gauge.node)],
    pose({ target, width, movable }) {
      goal.draw("hand", shapes(target));
      gauges.forEach(({ node, zone, along }, index) => {
        node.hidden = !movable[index];
        zone.style.left = along(target[index] - width / 2);
        zone.style.width = `${(50 * width) / reach[index]}%`;
      });
    },
    move(position) {
      draw(position);
      gauges.forEach(({ knob, along }, index) => {
        knob.style.left = along(position[index]);
      });
    },
  };
}

/** @type {(rules: Rules) => Board} */
function fittsBoard({ joints: [across, up] }) {
  const [target, cursor] = [
    svg("circle", { class: "zone" }),
    svg("circle", { class: "knob", r: 2.2 }),
  ];
  /** @type {(text: string, x: number, y: number, anchor: string) => Element} */
  const label = (text, x, y, anchor) => svg("text", { x, y, "text-anchor": anchor }, text);
  const field = svg(
    "svg",
    { class: "field", viewBox: up ? "-84 -84 168 168" : "-84 -40 168 80", role: "img" },
    svg("title", {}, "The dot, and its target"),
    svg("path", { d: up ? "M-80 0H80M0-72V72" : "M-80 0H80" }),
    label(`← ${across.negative}`, -82, 22, "start"),
    label(`${across.positive} →`, 82, 22, "end"),
    up && label(`↑ ${up.positive}`, 0, -76, "middle"),
    up && label(`↓ ${up.negative}`, 0, 82, "middle"),
    target,
    cursor,
  );
  return {
    nodes: [h("div", "picture", field)],
    pose: ({ target: [x, y = 0], width }) => set(target, { cx: x, cy: -y, r: width / 2 }),
    move: ([x, y = 0]) => set(cursor, { cx: x, cy: -y }),
  };
}

/** @type {(test: Test, about: About) => Widget} */
export function trial({ rules }, about) {
  const board = { motion: motionBoard, tac: tacBoard, fitts: fittsBoard }[rules.kind](rules, about);
  const [verb, title, count] = [h("p", "verb"), h("h1", { tabindex: -1 }), h("span")];
  const words = h("div", { class: "words", "aria-live": "assertive" }, verb, title);
  const [clock, hold, progress] = [dial(), meter("Held"), meter("Progress")];
  const stage = h("section", "cue", h("div", "top", words, clock.node), ...board.nodes);
  const check = h("p", { class: "check", role: "status" });
  const holding = h("div", "gauge", h("span", "", "Held"), hold.node);

  let ended = -1;
  const showOutcomes = onChange((/** @type {Outcome[]} */ outcomes) => {
    const last = outcomes.at(-1);
    if (last && ended >= 0) play(last === "completed" ? "good" : "again");
    ended = outcomes.length;
    set(check, { class: `check ${last ? (last === "completed" ? "good" : "bad") : ""}` });
    fill(
      check,
      last && icon(OUTCOMES[last][0]),
      last && `Last: ${OUTCOMES[last][1].toLowerCase()}`,
    );
  });
  const pose = onChange((/** @type {[Task, number]} */ [task]) => board.pose(task));
  const go = onChange((/** @type {boolean} */ going) => going && play("go"));
  const arrive = onChange((/** @type {boolean} */ inside) => inside && play("tick"));
  const headline = onChange((/** @type {[boolean, boolean, string]} */ [going, inside, cue]) => {
    write(verb, going ? "Now" : cue ? "Relax. Next is" : "Get ready");
    fill(title, cue ? named(cue) : !going ? "Relax" : inside ? "Stay there" : "Reach it");
  });

  return {
    node: h("div", "page focus", h("div", "gauge", count, progress.node), stage, holding, check),
    update({ activity, now }) {
      if (activity?.kind !== "test" || !activity.task) return;
      const { task, outcomes = [], total = 1, left = 0, inside = false } = activity;
      const going = activity.phase === "trial";
      set(stage, { "data-phase": going ? "hold" : "pause", "data-inside": inside });
      showOutcomes(outcomes);
      pose([task, outcomes.length]);
      board.move(activity.position ?? [], now);
      go(going);
      arrive(inside);
      headline([going, inside, task.cue]);
      clock.show(going ? left / rules.limit_s : 0, going ? `${Math.ceil(left)}` : "");
      hold.show(going ? (activity.progress ?? 0) : 0);
      progress.show(outcomes.length / total);
      write(count, `${Math.min(outcomes.length + 1, total)} of ${total}`);
    },
  };
}
