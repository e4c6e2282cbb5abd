// Tones, vibration and speech, so that a calibration can be done without looking.

/** Each is notes of [Hz, ms], and a pattern of vibration in ms. */
// biome-ignore format: a table
const SOUNDS = {
  tick: { notes: [[520, 50]], buzz: [15] },
  go: { notes: [[660, 90], [990, 200]], buzz: [250] },
  good: { notes: [[880, 90], [660, 160]], buzz: [60, 60, 60] },
  again: { notes: [[220, 180], [196, 320]], buzz: [120, 60, 120, 60, 120] },
  done: { notes: [[523, 130], [659, 130], [784, 130], [1047, 300]], buzz: [80, 60, 80, 60, 400] },
  alarm: { notes: [[330, 250], [247, 250], [330, 250], [247, 250]], buzz: [500, 150, 500] },
};

/** @type {AudioContext | undefined} */
let audio;
let busyUntil = 0;

// A browser lets a page make sounds only after a touch or a key.
for (const event of ["click", "keydown"]) {
  addEventListener(event, () => {
    audio ??= new AudioContext();
    audio.resume().catch(() => {});
  });
}

export const isAudible = () => localStorage.getItem("sound") !== "off";

/** @param {boolean} on */
export function setAudible(on) {
  localStorage.setItem("sound", on ? "on" : "off");
}

/** @param {keyof typeof SOUNDS} name */
export function play(name) {
  if (!audio) return;
  navigator.vibrate?.(SOUNDS[name].buzz);
  if (!isAudible() || audio.state !== "running") return;
  let at = Math.max(audio.currentTime, busyUntil);
  for (const [hz, ms] of SOUNDS[name].notes) {
    const tone = new OscillatorNode(audio, { frequency: hz, type: "triangle" });
    const level = new GainNode(audio, { gain: 0 });
    level.gain.setValueAtTime(0, at);
    level.gain.linearRampToValueAtTime(0.4, at + 0.01);
    level.gain.linearRampToValueAtTime(0, at + ms / 1000);
    tone.connect(level).connect(audio.destination);
    tone.start(at);
    at += ms / 1000;
    tone.stop(at);
  }
  busyUntil = at;
}

/**
 * Only by a voice on the device itself: nothing goes to the internet.
 * @param {string} text
 */
export function speak(text) {
  const voices = window.speechSynthesis?.getVoices() ?? [];
  const voice = voices.find((each) => each.localService && each.lang.startsWith("en"));
  if (!voice || !isAudible()) return;
  const words = new SpeechSynthesisUtterance(text);
  words.voice = voice;
  speechSynthesis.cancel();
  speechSynthesis.speak(words);
}

window.speechSynthesis?.getVoices(); // the first call only starts loading them
