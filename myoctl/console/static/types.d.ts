// What the console tells the page. view.py, calibrating.py, unmeant.py and online_tests.py
// make these.

type Numbers = Record<string, number>;
type Tone = "good" | "moving" | "warning" | "still" | "bad";
type Kind = "motion" | "tac" | "fitts";
type Outcome = "completed" | "failed" | "void";
type Summary = Record<string, number | null>;

interface Now {
  tone: Tone;
  title: string;
  detail: string;
  state: string;
  paused?: boolean;
  locked?: boolean;
  motions?: Numbers;
  likeliest?: string | null;
  chances?: Numbers;
  levels?: number[];
  loudest?: number | null;
  bad?: number[];
  faults?: Record<string, number[]>;
}

interface Joint {
  name: string;
  negative: string;
  positive: string;
}

interface ClassTuning {
  top_speed: number;
  confidence: number;
  off: boolean;
  tuned: boolean;
  in_model: boolean;
}

interface About {
  model: string | null;
  previous: string | null;
  classes: string[];
  rest: string | null;
  movers: string[];
  updatable: boolean;
  testable: boolean;
  tuning: {
    classes: Record<string, ClassTuning>;
    lock: string | null;
    lock_s: number;
    undo_steps: number;
    warnings: string[];
  };
  channels: string[];
  unit: string;
  column_s: number | null;
  simulated: boolean;
  band: { turn: number; mirrored: boolean } | null;
  patterns: Record<string, number[]>;
  gestures: string[];
  usual: string[];
  shapes: Record<string, Numbers>;
  joints: Joint[];
}

interface Calibration {
  kind: "calibration";
  id: string;
  phase: string;
  classes: string[];
  rest: string | null;
  update: boolean;
  gesture?: string;
  posture?: string;
  number?: number;
  total?: number;
  left?: number | null;
  length?: number | null;
  effort?: number;
  checks: number;
  check: { good: boolean; text: string } | null;
  findings: string[];
  reason?: string;
  good?: boolean;
  recall?: number | null;
  validated?: boolean;
  confused?: string[];
  notes?: string[];
  warnings?: string[];
  taught?: string;
  model?: string;
}

/** The last motions, or the problem that there are none to learn from. */
interface Unmeant {
  problem?: string;
  motions?: string;
  seconds?: number;
  ago_s?: number;
  recent?: boolean;
  earlier?: boolean;
  faults?: string[];
}

interface Rules {
  kind: Kind;
  variant: string;
  limit_s: number;
  hold_s: number;
  joints: Joint[];
  reach: number[];
}

interface Task {
  cue: string;
  start: number[];
  target: number[];
  width: number;
  movable: boolean[];
}

interface Test {
  kind: "test";
  id: string;
  phase: string;
  rules: Rules;
  task?: Task;
  outcomes?: Outcome[];
  total?: number;
  left?: number;
  progress?: number;
  position?: number[];
  inside?: boolean;
  reason?: string;
  summary?: Summary;
  missed?: string[];
  file?: string;
  offers_update?: boolean;
}

interface Spectrum {
  step_hz: number;
  typical: number[];
  strongest: number[];
}

interface State {
  now: Now;
  about: About | null;
  spectrum: Spectrum | null;
  activity: Calibration | Test | null;
  desk: { stops: number; unfinished: boolean; unmeant: Unmeant | null };
}

interface StoredResult {
  file: string;
  started: string;
  finished: boolean;
  simulated: boolean;
  kind: Kind;
  variant: string;
  summary: Summary;
}

interface StoredFile {
  name: string;
  bytes: number;
  time: number;
}

/** Built once, and then brought up to date with each frame. */
interface Widget {
  node: Element;
  update?: (state: State) => void;
}

/** It is built anew whenever its key changes. */
interface Tab {
  title: string;
  key: (state: State, about: About) => unknown;
  build: (state: State, about: About) => Widget;
  steers?: (state: State) => boolean;
}
