// Places among a page's text, which the dials fill. Those on screen are drawn first.

import { element } from "./dom.js";
import { disposeCharts } from "./tiles/charts.js";
import { drawTiles } from "./tiles/tiles.js";

// What shows behind the page's header or the dials does not count as on screen.
const HEADER_PX = 90;
const DIALS_PX = 130;

const slots = new Map();
let latest = { tiles: [], onPick: null };
let catchUp;

function draw(grid, ids) {
  const tiles = latest.tiles.filter((tile) => ids.includes(tile.id));
  return drawTiles(grid, tiles, { onPick: latest.onPick });
}

function onScreen(grid) {
  const box = grid.getBoundingClientRect();
  return box.bottom > HEADER_PX && box.top < innerHeight - DIALS_PX;
}

function drawWhenIdle(waiting, delay) {
  catchUp = setTimeout(() => {
    if (!waiting.length) return;
    draw(...waiting[0]);
    drawWhenIdle(waiting.slice(1), 20);
  }, delay);
}

// New tiles are on their way, and drawing old ones off the screen would only hold them up.
export function expectTiles() {
  clearTimeout(catchUp);
}

export function fillSlots(tiles, onPick) {
  latest = { tiles, onPick };
  clearTimeout(catchUp);
  drawWhenIdle([...slots], 500);
  return Promise.all([...slots].filter(([grid]) => onScreen(grid)).map((slot) => draw(...slot)));
}

export function render(root, { data }) {
  root.ts1Grid ??= element("div", root, "ts1-grid");
  const grid = root.ts1Grid;
  grid.style.minHeight = `${data.height}px`;
  slots.set(grid, data.ids);
  root.ts1Dispose = () => {
    slots.delete(grid);
    disposeCharts(root);
  };
  fillSlots(latest.tiles, latest.onPick);
}
