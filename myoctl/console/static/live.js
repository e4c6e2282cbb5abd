import { contacts } from "./contacts.js";
import { button, card, page, together } from "./controls.js";
import { h, write } from "./dom.js";
import { efforts } from "./efforts.js";
import { centre, limb } from "./limb.js";
import { spectrum } from "./spectrum.js";
import { traces } from "./traces.js";
import { movedByItself, whatNow } from "./unmeant.js";

/** @param {string} lead */
export const firstStep = (lead) =>
  card(
    "Start here",
    h("p", "", lead),
    h("a", { class: "button primary", href: "#calibrate" }, "Calibrate"),
  );

/** @type {(about: About) => Widget} */
function handCard(about) {
  const [hand, note] = [limb(about), h("p", "caption")];
  const node = card("Your hand", hand.node, h("div", "row", note, button("", centre, "Centre")));
  /** @param {State} state */
  const update = ({ now }) =>
    write(
      note,
      now.paused ? "Practice: only this hand moves." : "It moves as the limb is told to.",
    );
  return together(node, [hand, { node, update }]);
}

/** @type {Tab} */
export const live = {
  title: "Live",
  key: ({ desk }, about) =>
    desk.unmeant ? [desk.unmeant, about.updatable] : [about.model, about.channels, about.rest],
  steers: ({ desk }) => !desk.unmeant,
  build({ desk }, about) {
    if (desk.unmeant) return whatNow(desk.unmeant, about);
    /** @type {(title: string, widget: Widget, kind?: string) => Widget} */
    const framed = (title, widget, kind = "narrow") => {
      const node = card(title, widget.node);
      node.classList.add(kind);
      return { ...widget, node };
    };
    const welcome = "Put the electrodes on, and see below that each one answers when you tense.";
    const cards = [
      ...(about.model
        ? [handCard(about), framed("Electrodes", contacts()), framed("Effort", efforts(about))]
        : [
            {
              node: firstStep(`${welcome} Then teach it your gestures, which takes a few minutes.`),
            },
          ]),
      framed("Signal", traces(about), "wide"),
      framed("Spectrum", spectrum()),
    ];
    const grid = h("div", `cards live${about.model ? "" : " empty"}`, ...cards.map((c) => c.node));
    return together(page("Live", about.model && movedByItself(), grid), cards);
  },
};
