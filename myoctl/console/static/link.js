// The link to the console. viewers.py says how a frame's age is known.

const FRESH_MS = 800;
const GIVE_UP_MS = 5000;
const RETRY_MS = 500;

/** @type {State} */
export const state = {
  now: { tone: "still", title: "Connecting", detail: "", state: "connecting" },
  about: null,
  spectrum: null,
  activity: null,
  desk: { stops: 0, unfinished: false, unmeant: null },
};
export const link = { page: "", echo: Number.NEGATIVE_INFINITY, refused: "" };

export const isFresh = () => performance.now() - link.echo < FRESH_MS;

/** @param {(columns: Float32Array, first: boolean) => void} onFrame */
export function connect(onFrame) {
  link.page = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/live?page=${link.page}`);
  let first = true;
  let timer = setTimeout(drop, GIVE_UP_MS);

  function drop() {
    clearTimeout(timer);
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    link.echo = Number.NEGATIVE_INFINITY;
    document.removeEventListener("visibilitychange", drop);
    retry(onFrame, first);
  }
  // A locked phone shows no cue, and the console must know that at once.
  document.addEventListener("visibilitychange", drop);
  socket.onclose = drop;
  socket.onopen = () => socket.send(String(performance.now()));
  socket.onmessage = (message) => {
    socket.send(String(performance.now()));
    clearTimeout(timer);
    timer = setTimeout(drop, GIVE_UP_MS);
    /** @type {{echo: number, columns: string, parts: Partial<State>}} */
    const frame = JSON.parse(message.data);
    Object.assign(state, frame.parts);
    Object.assign(link, { echo: frame.echo, refused: "" });
    const bytes = Uint8Array.from(atob(frame.columns), (letter) => letter.charCodeAt(0));
    onFrame(new Float32Array(bytes.buffer), first);
    first = false;
  };
}

/**
 * @param {Parameters<typeof connect>[0]} onFrame
 * @param {boolean} neverOpened
 */
async function retry(onFrame, neverOpened) {
  do await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  while (document.hidden);
  if (neverOpened) {
    // A WebSocket hides why it was refused, and a plain request tells.
    const answer = await fetch("/live", { signal: AbortSignal.timeout(2000) }).catch(() => null);
    link.refused = answer && [403, 503].includes(answer.status) ? await answer.text() : "";
  }
  connect(onFrame);
}

/**
 * Throws an error whose message is for the wearer.
 * @param {string} what
 * @param {object} details
 * @param {number} patienceMs
 */
export async function request(what, details = {}, patienceMs = 40_000) {
  const answer = await fetch("/do", {
    method: "POST",
    body: JSON.stringify({ do: what, page: link.page, ...details }),
    signal: AbortSignal.timeout(patienceMs),
  }).catch(() => null);
  if (!answer) throw new Error("The console did not answer.");
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}
