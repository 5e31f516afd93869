// Text alternatives for charts and pictures, made from their own figures.
import { rounded } from "./plots.js";

function describeTrace({ name, x, y, customdata, text }, layout) {
  // On the threshold plot the axes are folded, and the true sizes are in the hover's data.
  const [across, up] = typeof customdata?.[0] === "number" ? [customdata, text] : [x, y];
  const points = across.map((each, at) => [each, up[at]]).filter((point) => !point.includes(null));
  if (!points.length) return name;
  const shown = (value) => (typeof value === "number" ? rounded(value) : value);
  const place = ([at, value]) => `${shown(value)} at ${layout.xaxis.label} ${shown(at)}`;
  const [first, last] = [points[0], points.at(-1)];
  const values = points.map(([, value]) => value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  if (points.length === 1) return `${name}: ${place(first)}`;
  if (low === high) return `${name}: level at ${shown(low)}`;
  const turns = [
    ["lowest", low],
    ["highest", high],
  ]
    .filter(([, value]) => value !== first[1] && value !== last[1])
    .map(([word, value]) => `, ${word} ${place(points[values.indexOf(value)])}`);
  return `${name}: from ${place(first)} to ${place(last)}${turns.join("")}`;
}

export function describeChart(title, { data, layout, note }) {
  if (note) return `${title}. ${note}`;
  // Where ticks have names of their own, a line's coordinates are not the axis's values.
  const isFolded = layout.yaxis.ticktext;
  const traces = data
    .filter(({ name }) => name)
    .map((trace) => (isFolded && !trace.customdata ? trace.name : describeTrace(trace, layout)));
  const axes = layout.yaxis.label ? `${layout.yaxis.label} against` : "Against";
  return `${[title, `${axes} ${layout.xaxis.label}`, ...traces].join(". ")}.`;
}

// `scale` is in words, for a heat map.
export function describePicture(title, { naturalWidth, naturalHeight }, scale) {
  return `${title}: ${scale || `a picture, shown at ${naturalWidth} by ${naturalHeight} pixels`}.`;
}
