import { svg } from "./dom.js";

const PATHS = {
  good: "M5 12.5l4.5 4.5L19 7.5",
  moving: "M4 12h15M13 6l6 6-6 6",
  still: "M9 6v12M15 6v12",
  bad: "M12 5v9M12 18.5v.5",
  warning: "M12 5v9M12 18.5v.5",
  cross: "M6 6l12 12M18 6L6 18",
  dash: "M6 12h12",
  live: "M2 12h4l3-7 5 14 3-7h5",
  calibrate:
    "M12 4a8 8 0 100 16 8 8 0 000-16M12 9.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5M12 1.5v3M12 19.5v3M1.5 12h3M19.5 12h3",
  tune: "M4 7h9M19 7h1M4 17h1M11 17h9M16 4a3 3 0 100 6 3 3 0 000-6M8 14a3 3 0 100 6 3 3 0 000-6",
  tests: "M5 21V4M5 5h13l-3 4 3 4H5",
  files: "M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h6",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  undo: "M8 5L4 9l4 4M4 9h10a5.5 5.5 0 010 11H9",
  stop: "M7 7h10v10H7z",
};

/** @param {keyof typeof PATHS} name */
export function icon(name) {
  const attributes = { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: PATHS[name] }));
}
