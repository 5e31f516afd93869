// A grid of tiles under a status line. While a run plays, the board asks for the next frame once
// it has drawn the last, so a slow browser is never flooded and a closed tab stops the work.
import { disposeCharts } from "./charts.js";
import { element, latestSender, rangeInput, setText } from "./dom.js";
import { drawTiles } from "./tiles.js";

const RETRY_MS = 3000;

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
  root.ts1Dispose = () => {
    clearTimeout(board.timer);
    board.data = null;
    disposeCharts(root);
  };
  return board;
}

export async function render(root, { data }) {
  const board = (root.ts1Board ??= build(root));
  const began = performance.now();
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
  await drawTiles(board.grid, data.tiles, (value) => board.send("pick", value)).catch(console.error);
  if (data.state !== "running" || board.data !== data) return;
  const ask = () => {
    board.send("tick", Date.now());
    board.timer = setTimeout(ask, RETRY_MS);
  };
  board.timer = setTimeout(ask, data.delay - (performance.now() - began));
}
