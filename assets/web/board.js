// A grid of tiles under a status line. While a run plays, the board asks for each frame as it
// takes up the last, so a slow browser is never flooded and a closed tab stops the work.
import { disposeCharts } from "./charts.js";
import { element, latestSender, rangeInput, setText } from "./dom.js";
import { drawTiles } from "./tiles.js";

const RETRY_MS = 3000;
const LONGEST_FRAME_MS = 6000;

function build(root) {
  const bar = element("div", root, "ts1-bar");
  const status = element("div", bar, "ts1-status");
  const scrubber = element("label", bar, "ts1-scrubber", "Replay");
  const scrub = rangeInput(scrubber, "Replay the iterations", 0, 0, 1);
  const progress = Object.assign(element("progress", bar), { max: 1 });
  const send = (name, value) => root.ts1Component.setTriggerValue(name, value);
  const seeker = latestSender((index) => send("seek", { index }));
  scrub.oninput = () => seeker.offer(Number(scrub.value));
  const grid = element("div", root, "ts1-grid");
  const board = { bar, status, progress, scrubber, scrub, seeker, grid, send };
  // Frames already on their way must not outrun a click on Pause.
  const hold = ({ target }) => {
    if (!target.closest('[class*="st-key-"][class*="-pause"]')) return;
    board.heldUntil = performance.now() + RETRY_MS / 2;
  };
  document.addEventListener("click", hold, true);
  root.ts1Dispose = () => {
    document.removeEventListener("click", hold, true);
    clearTimeout(board.timer);
    board.data = null;
    disposeCharts(root);
  };
  return board;
}

export async function render(root, { data }) {
  root.ts1Board ??= build(root);
  const board = root.ts1Board;
  if (data.state !== "running") board.heldUntil = 0;
  if (performance.now() < board.heldUntil) return;
  board.data = data;
  clearTimeout(board.timer);
  board.bar.hidden = data.status === undefined;
  setText(board.status, data.status ?? "");
  board.status.dataset.state = data.state ?? "";
  board.progress.hidden = data.progress == null;
  board.progress.value = data.progress ?? 0;
  board.scrubber.hidden = !data.scrub;
  board.seeker.answered();
  if (data.scrub) {
    board.scrub.disabled = data.state === "running" || data.scrub.last < 1;
    board.scrub.max = data.scrub.last;
    if (board.seeker.isIdle()) board.scrub.value = data.scrub.index;
  }
  // Asking first lets the server compute the next frame while this one is drawn.
  const wait = frameInterval(board, data) - (performance.now() - (board.asked ?? 0));
  if (data.state === "running") {
    if (wait > 0) board.timer = setTimeout(ask, wait, board);
    else await ask(board);
  }
  if (board.data !== data) return;
  const began = performance.now();
  await drawTiles(board.grid, data.tiles, (value) => board.send("pick", value));
  board.drawingMs = performance.now() - began;
}

// A crowd's tabs may share one machine, with each other and the server. A tab that finds itself
// slow to draw then takes no more than its share.
function frameInterval({ drawingMs = 0 }, { delay, crowd }) {
  return crowd > 2 ? Math.min(LONGEST_FRAME_MS, Math.max(delay, 3 * crowd * drawingMs)) : delay;
}

function ask(board) {
  board.asked = performance.now();
  board.send("tick", board.asked);
  board.timer = setTimeout(ask, RETRY_MS, board);
  // Streamlit sends on a timer of its own, which must get its turn before the drawing.
  return new Promise((resolve) => setTimeout(resolve, 2));
}
