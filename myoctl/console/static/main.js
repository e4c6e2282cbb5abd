// Which screen is shown, and when it is drawn.

import { current, showBanner } from "./banner.js";
import { calibrate } from "./calibrate.js";
import { badge } from "./controls.js";
import { fill, h, onChange, set } from "./dom.js";
import { files } from "./files.js";
import { icon } from "./icons.js";
import { connect, link, state } from "./link.js";
import { live } from "./live.js";
import { isPressed } from "./press.js";
import { play, speak } from "./sounds.js";
import { pad, showSteering } from "./steering.js";
import { tests } from "./tests.js";
import { keepColumns } from "./traces.js";
import { tune } from "./tune.js";

const TABS = { live, calibrate, tune, tests, files };
const NAMES = /** @type {(keyof typeof TABS)[]} */ (Object.keys(TABS));
const ENDINGS = ["verdict", "result", "interrupted"];
const SWITCH_OFF = "If the limb must stop, switch it off.";
/** @type {Record<string, string>} what to do while nothing true can be shown */
const REMEDIES = {
  lost: `Check the Wi-Fi and the board's power. ${SWITCH_OFF}`,
  unreachable: "The console runs, but the program that moves the limb does not answer.",
  connecting: "",
};

const [main, nav, curtain] = ["main", "nav", "#curtain"].map(
  (query) => /** @type {HTMLElement} */ (document.querySelector(query)),
);
const links = NAMES.map((name) => h("a", { href: `#${name}` }, icon(name), TABS[name].title));
/** @type {Widget | undefined} */
let screen;

const build = onChange((/** @type {[keyof typeof TABS, unknown]} */ [name]) => {
  if (!state.about) return;
  const first = !screen;
  screen = TABS[name].build(state, state.about);
  main.replaceChildren(screen.node);
  main.scrollTop = 0;
  document.title = `${TABS[name].title} · myoctl`;
  if (!first) main.querySelector("h1")?.focus({ preventScroll: true });
});

/** Nothing old is left in view: with no link, the whole screen is covered. */
const cover = onChange((/** @type {[string, string, string] | null} */ why) => {
  curtain.hidden = !why;
  main.classList.toggle("covered", Boolean(why));
  if (!why) return;
  const [name, title, refused] = why;
  const remedy = REMEDIES[name] && `${REMEDIES[name]} This page comes back by itself.`;
  const words = h("p", "lead", refused ? `${refused} ${SWITCH_OFF}` : remedy);
  fill(curtain, badge(name === "connecting" ? "still" : "bad"), h("h1", "", title), words);
});

let wasBusy = false;
/** @type {Promise<WakeLockSentinel | undefined> | undefined} */
let awake;

/** Keep the phone from locking meanwhile, and say how it ended to one who is not looking. */
const followActivity = onChange((/** @type {[boolean, boolean]} */ [busy, lost]) => {
  awake?.then((lock) => lock?.release());
  awake = busy && !lost ? navigator.wakeLock?.request("screen").catch(() => undefined) : undefined;
  const { activity } = state;
  if (wasBusy && (lost || !busy)) {
    const stopped = lost || Boolean(activity?.reason);
    const poor = activity?.kind === "calibration" && !activity.good;
    play(stopped ? "alarm" : poor ? "again" : "done");
    speak(stopped ? "Stopped." : poor ? "Finished, but not good enough yet." : "Finished.");
  }
  wasBusy = busy;
});

function draw() {
  const { activity, about } = state;
  const now = current();
  const blind = now.state in REMEDIES;
  const busy = Boolean(activity && !ENDINGS.includes(activity.phase));
  const own = activity?.kind === "test" ? "tests" : "calibrate";
  const name = busy ? own : (NAMES.find((each) => `#${each}` === location.hash) ?? "live");
  if (busy && location.hash !== `#${own}`) location.hash = own;
  showBanner(now, busy);
  cover(blind || !about ? [blind ? now.state : "connecting", now.title, link.refused] : null);
  followActivity([busy, now.state === "lost"]);
  document.body.classList.toggle("busy", busy && !blind);
  for (const [index, tab] of links.entries()) {
    set(tab, { "aria-current": NAMES[index] === name && "page" });
  }
  if (!about || blind) return;
  showSteering(about, TABS[name].steers?.(state) ?? false, busy);
  // A new screen waits for a press to end, unless it has a cue, which cannot wait.
  if (busy || !isPressed(main)) build([name, TABS[name].key(state, about)]);
  screen?.update?.(state);
}

history.replaceState(null, "", `/${location.hash}`); // the cookie has the token now
fill(nav, ...links);
document.body.append(pad);
addEventListener("hashchange", draw);
document.addEventListener("visibilitychange", () => setTimeout(draw));

let due = true;
connect((columns, first) => {
  keepColumns(columns, state.about, first);
  // A slow phone draws fewer frames, rather than falling behind.
  if (!due) return;
  due = false;
  requestAnimationFrame(() => {
    due = true;
    draw();
  });
});
setInterval(() => current().state === "lost" && draw(), 50);
draw();
