import { act, toast } from "./act.js";
import { button, card, download, page } from "./controls.js";
import { dated, fill, h } from "./dom.js";

/**
 * Over the screen, but not over Stop.
 * @param {string} name
 */
export function showReport(name) {
  const opener = document.activeElement;
  const frame = h("iframe", { src: `/files/${name}`, title: "The report", sandbox: "" });
  const covered = /** @type {HTMLElement} */ (document.querySelector("main"));
  function close() {
    sheet.remove();
    covered.inert = false;
    if (opener instanceof HTMLElement) opener.focus();
  }
  const back = button("", close, "Back");
  const sheet = h("div", "sheet", h("div", "row", back, download(name, "Download")), frame);
  covered.after(sheet);
  covered.inert = true;
  addEventListener("hashchange", close, { once: true });
  back.focus();
}

/** @type {(bytes: number) => string} */
const size = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

/** @type {(file: StoredFile) => string} */
const when = (file) => dated(new Date(1000 * file.time));

/** @param {StoredFile[]} files */
function calibrationRows(files) {
  const folders = new Set(files.map(({ name }) => name.slice(0, name.lastIndexOf("/") + 1)));
  return [...folders].map((folder) => {
    const own = files.filter(({ name }) => name.startsWith(folder));
    /** @type {(name: string) => boolean} */
    const has = (name) => own.some((file) => file.name === folder + name);
    const actions = h(
      "div",
      "actions",
      has("report.html") && button("", () => showReport(`${folder}report.html`), "Report"),
      has("model.onnx") && download(`${folder}model.onnx`, "Model"),
      has("recording.bdf") && download(`${folder}recording.bdf`, "Signal"),
    );
    return h("li", "", h("b", "grow", when(own[0]), !has("model.onnx") && ", unfinished"), actions);
  });
}

/** @type {Tab} */
export const files = {
  title: "Files",
  key: (_, about) => about.model,
  build(_, about) {
    const [snapshots, calibrations] = [h("ul", "list"), h("ul", "list")];
    async function list() {
      /** @type {StoredFile[]} */
      const all = (await act("files")) ?? [];
      /** @type {(folder: string) => StoredFile[]} */
      const under = (folder) => all.filter(({ name }) => name.startsWith(folder));
      const saved = under("snapshots/").map((file) => {
        const words = h(
          "span",
          "grow",
          h("b", "", when(file)),
          h("span", "caption", size(file.bytes)),
        );
        return h("li", "", words, download(file.name, "Signal"));
      });
      const made = calibrationRows(under("calibrations/"));
      fill(snapshots, ...saved);
      fill(
        calibrations,
        ...(made.length ? made : [h("li", "caption", "None has been made here.")]),
      );
    }
    async function save() {
      if ((await act("snapshot")) === null) toast("The snapshot is saved.");
      await list();
    }
    list();
    const node = page(
      "Files",
      card(
        "Snapshots",
        h("p", "", "Did it just do something odd? Keep the last minute of signal and decisions."),
        button("primary", save, "Save a snapshot"),
        snapshots,
      ),
      about.model &&
        card(
          "Model in use",
          h("div", "row", h("b", "", about.model), download("in-use.onnx", "Model")),
        ),
      card("Calibrations", calibrations),
    );
    node.classList.add("column");
    return { node };
  },
};
