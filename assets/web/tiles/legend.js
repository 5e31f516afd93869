// A legend in HTML. Plotly's own changes the plot's size as entries come and go.
import { element } from "../dom.js";

const SVG = "http://www.w3.org/2000/svg";
const DASHES = { dash: "6 3", dot: "2 2", dashdot: "6 2 2 2" };
export const SHAPES = {
  circle: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M-4-4h8v8h-8z",
  diamond: "M0-5l5 5l-5 5l-5-5z",
  "triangle-up": "M0-5l5 9h-10z",
  "triangle-down": "M0 5l5-9h-10z",
  x: "M-5-3l2-2l3 3l3-3l2 2l-3 3l3 3l-2 2l-3-3l-3 3l-2-2l3-3z",
  cross: "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
  star: "M0-5l3 9.5l-8-6h10l-8 6z",
};

function shape(parent, tag, attributes) {
  const node = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

export function drawLegend(node, traces) {
  const entries = traces
    .filter((trace) => trace.showlegend)
    .map(({ name, mode = "markers", line, marker }) => ({ name, mode, line, marker }));
  const content = JSON.stringify(entries);
  if (node.ts1Content === content) return;
  node.ts1Content = content;
  node.replaceChildren();
  for (const { name, mode, line, marker } of entries) {
    const item = element("span", node);
    const colour = (marker?.color ?? line.color).replace("@ink", "currentColor");
    const width = mode.includes("lines") ? 20 : 10;
    const viewBox = `${-width / 2} -5 ${width} 10`;
    const key = shape(item, "svg", { width, height: 10, viewBox, "aria-hidden": true });
    if (mode.includes("lines")) {
      const dashes = DASHES[line.dash] ?? "none";
      shape(key, "path", {
        d: "M-10 0h20",
        stroke: colour,
        "stroke-width": 2,
        "stroke-dasharray": dashes,
      });
    }
    if (mode.includes("markers")) {
      const symbol = marker?.symbol ?? "square";
      const paint = symbol.endsWith("-open") ? { fill: "none", stroke: colour } : { fill: colour };
      shape(key, "path", { d: SHAPES[symbol.replace("-open", "")], ...paint });
    }
    item.append(name);
  }
}
