// The tile with the map: a cell for each a/t and t, and a point that a hand or the keys can move.
import { element, setText } from "../dom.js";
import { rounded } from "../tiles/plots.js";

// From the least error to the most.
const RAMP = [
  [255, 250, 215],
  [254, 196, 108],
  [232, 104, 84],
  [146, 44, 122],
  [40, 18, 76],
];
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ROWS_PER_TICK = 3;
export const BORDER = 2;

export const ratioName = (ratio) => (ratio < 1 ? `1/${1 / ratio}` : `${ratio}`);

// The root gives more of the colours to the valley's floor, where the differences are small.
function colourAt(share) {
  const place = Math.sqrt(Math.max(0, Math.min(share, 1))) * (RAMP.length - 1);
  const stop = Math.min(Math.floor(place), RAMP.length - 2);
  const mix = (from, part) => Math.round(from + (RAMP[stop + 1][part] - from) * (place - stop));
  return `rgb(${RAMP[stop].map(mix)})`;
}

const middle = (index, count) => `${(100 * (index + 0.5)) / count}%`;

function drawFrame(field, names, { t, ratios }, { regimes }) {
  field.replaceChildren();
  names.replaceChildren();
  field.style.gridTemplate = `repeat(${t.length}, 1fr) / repeat(${ratios.length}, 1fr)`;
  const cells = t.map(() => ratios.map(() => element("div", field)));
  const border = middle(ratios.indexOf(BORDER), ratios.length);
  element("div", field, "ts1-map-border", "a = 2t").style.left = border;
  for (const regime of ["super-critical", "sub-critical"])
    element("span", names, "", regimes[regime].name).style.borderColor = regimes[regime].colour;
  names.firstChild.style.width = border;
  ratios.forEach((ratio, at) => {
    const tick = element("span", field, "ts1-map-across", at % 2 ? "" : ratioName(ratio));
    tick.style.left = middle(at, ratios.length);
  });
  t.forEach((value, at) => {
    const size = Number(value.toPrecision(2));
    const name = size < 1e-3 || size >= 1e5 ? size.toExponential(0) : size;
    const tick = element("span", field, "ts1-map-up", at % ROWS_PER_TICK ? "" : name);
    tick.style.top = middle(at, t.length);
  });
  const best = element("div", field, "ts1-map-best", "★");
  return { cells, best, point: element("div", field, "ts1-map-point") };
}

// A column that has not come yet borrows from the nearest that has, and is paler.
function paint(cells, scale, map) {
  const errors = map.columns.flat().map(({ error }) => Math.max(error, 1e-12));
  const [low, high] = [Math.min(...errors), Math.max(...errors)];
  cells.forEach((nodes, row) => {
    nodes.forEach(({ style }, column) => {
      const { error } = map.columns[map.nearestKnown(column)][row];
      style.background = colourAt(Math.log(error / low) / Math.log(high / low) || 0);
      style.opacity = map.columns[column] ? 1 : 0.7;
    });
  });
  const stops = Array.from({ length: 25 }, (_, at) => colourAt(at / 24));
  scale.replaceChildren();
  element("span", scale, "", `error ${rounded(low)}`);
  element("span", scale, "ts1-ramp").style.background = `linear-gradient(90deg, ${stops})`;
  element("span", scale, "", `${rounded(high)}`);
  element("span", scale, "", "· ★ best");
}

export function mapTile(body) {
  body.className = "ts1-figure ts1-map";
  const scale = element("div", body, "ts1-scale");
  const names = element("div", body, "ts1-map-names");
  const plot = element("div", body, "ts1-plot");
  const field = Object.assign(element("div", plot, "ts1-map-field"), { tabIndex: 0 });
  field.setAttribute("role", "application");
  const reading = Object.assign(element("div", body, "ts1-unseen"), { role: "status" });
  setText(element("div", plot, "ts1-axis ts1-xaxis"), "a / t");
  setText(element("div", plot, "ts1-axis ts1-yaxis"), "threshold t");
  let shown = {};

  const follow = ({ clientX, clientY }) => {
    const { left, top, width, height } = field.getBoundingClientRect();
    const { t, ratios } = shown.map.head;
    const column = Math.floor(((clientX - left) / width) * ratios.length);
    shown.view.onMove(column, Math.floor(((clientY - top) / height) * t.length));
  };
  field.onpointerdown = (event) => {
    field.setPointerCapture(event.pointerId);
    follow(event);
  };
  field.onpointermove = (event) => field.hasPointerCapture(event.pointerId) && follow(event);
  field.onkeydown = (event) => {
    if (!(event.key in KEYS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    shown.view.onStep(...KEYS[event.key]);
  };

  return ({ map, cell, looks }, view) => {
    const frame = map === shown.map ? shown.frame : drawFrame(field, names, map.head, looks);
    if (map !== shown.map || map.parts !== shown.parts) paint(frame.cells, scale, map);
    shown = { map, parts: map.parts, frame, view };
    const said = ([column, row]) =>
      `${rounded(map.columns[column][row].error)} at a/t ${ratioName(map.head.ratios[column])} ` +
      `and t ${rounded(map.head.t[row])}`;
    field.ariaLabel = `The map of the error, least ${said(map.best)}. The arrow keys move the point.`;
    if (!view.moving) setText(reading, `Error ${said(cell)}`);
    for (const [node, [column, row]] of [
      [frame.best, map.best],
      [frame.point, cell],
    ]) {
      node.style.left = middle(column, map.head.ratios.length);
      node.style.top = middle(row, map.head.t.length);
    }
  };
}
