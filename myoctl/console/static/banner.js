// What is on every screen: the state in words, and Stop.

import { act } from "./act.js";
import { badge, button } from "./controls.js";
import { fill, h, onChange, set, write } from "./dom.js";
import { icon } from "./icons.js";
import { isFresh, request, state } from "./link.js";
import { play } from "./sounds.js";

const [STOP_AGAIN_MS, STOP_PATIENCE_MS] = [1000, 4000];
const header = /** @type {HTMLElement} */ (document.querySelector("header"));
const stopButton = /** @type {HTMLElement} */ (document.getElementById("stop"));
const [mark, title, detail] = [h("span"), h("p", "title"), h("p", "detail")];
const resume = button("primary", () => act("resume", { stops: state.desk.stops }), "Resume");
const unlock = button("primary", () => act("unlock"), "Unlock");
const announcer = h("p", { class: "unseen", role: "status" });
const simulated = h("p", { id: "simulated", hidden: true }, "Simulated arm");
let [presses, delivered, pressedAt, repeat] = [0, 0, 0, 0];

/** It is sent again and again until one gets through. A slow one is not given up. */
function sendStop() {
  const owed = presses;
  clearTimeout(repeat);
  if (delivered >= owed) return;
  repeat = setTimeout(sendStop, STOP_AGAIN_MS);
  request("stop", {}, STOP_PATIENCE_MS).then(
    () => {
      delivered = Math.max(delivered, owed);
    },
    () => {},
  );
}

export function stop() {
  if (delivered >= presses) pressedAt = performance.now();
  presses++;
  sendStop();
  play("tick");
}

// On the touch itself, since a shaking thumb may slide off before it lifts.
stopButton.addEventListener("pointerdown", stop);
stopButton.addEventListener("click", (event) => event.detail === 0 && stop());
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop());
stopButton.prepend(icon("stop"));
fill(header, mark, h("div", "heading", simulated, title), detail, resume, unlock, announcer);

/** @returns {Now} */
export function current() {
  /** @type {(title: string, detail: string) => Now} */
  const trouble = (title, detail) => ({ tone: "bad", title, detail, state: "lost" });
  const stopFailed = delivered < presses && performance.now() - pressedAt > STOP_AGAIN_MS;
  if (stopFailed && !(isFresh() && state.now.paused)) {
    return trouble("Stop has not got through", "Switch the limb off. This page keeps trying.");
  }
  if (isFresh() || (state.now.state === "connecting" && performance.now() < 3000)) return state.now;
  return trouble("Link lost", "This page cannot see or stop the limb.");
}

const showTone = onChange((/** @type {Tone} */ tone) => fill(mark, badge(tone)));

/** @type {(now: Now, busy: boolean) => void} */
export function showBanner(now, busy) {
  set(header, { class: now.tone, "data-state": now.state });
  showTone(now.tone);
  write(title, now.title);
  write(detail, now.detail);
  const spoken = now.tone === "warning" ? now.detail : now.title;
  // Each start and end of a motion would be too much to hear.
  write(announcer, ["good", "moving"].includes(now.tone) ? "Motion is on" : spoken);
  resume.hidden = !now.paused || busy || !state.about?.model;
  unlock.hidden = !now.locked || Boolean(now.paused);
  simulated.hidden = !state.about?.simulated;
}
