// A heat map's colours and values. Its data address names the scale, and its PNG has the palette:
// see `matrix_source` in `ts1core/ui/charts/pictures.py`.
import { element } from "../dom.js";

const LEVELS = 253;
const KEYS = { 253: "set aside", 254: "undetermined", 255: "no value" };
const RAMP_STOPS = 12;
const probe = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });

export const headerOf = (source) => source.slice(0, source.indexOf(","));

export function scaleOf(source) {
  const header = headerOf(source);
  const scale = Object.fromEntries(new URLSearchParams(header.replaceAll(";", "&")));
  if (!("low" in scale)) return null;
  const start = atob(source.slice(header.length + 1, header.length + 1201));
  const first = start.indexOf("PLTE") + 4;
  const colour = (_, level) => [0, 1, 2].map((part) => start.charCodeAt(first + 3 * level + part));
  const [low, high, down, across] = ["low", "high", "down", "across"].map((name) => +scale[name]);
  const keys = scale.keys ? scale.keys.split("-") : [];
  const palette = Array.from({ length: 256 }, colour);
  return { low, high, down, across, keys, palette, isLog: "log" in scale };
}

function valueAt({ low, high, isLog }, level) {
  const value = low + ((high - low) * level) / (LEVELS - 1);
  if (isLog) return (10 ** value).toExponential(0);
  // No more digits than the colours can tell apart.
  const decimals = Math.max(0, Math.floor(-Math.log10((high - low) / LEVELS || 1)) + 1);
  return Math.abs(value) < 1e6 && decimals < 6 ? value.toFixed(decimals) : value.toExponential(1);
}

export function drawScale(node, scale) {
  node.replaceChildren();
  if (!scale) return;
  const css = (level) => `rgb(${scale.palette[Math.round(level)]})`;
  const stops = Array.from({ length: RAMP_STOPS + 1 }, (_, at) => (at * (LEVELS - 1)) / RAMP_STOPS);
  element("span", node, "", valueAt(scale, 0));
  element("span", node, "ts1-ramp").style.background = `linear-gradient(90deg, ${stops.map(css)})`;
  element("span", node, "", valueAt(scale, LEVELS - 1));
  for (const key of scale.keys)
    element("span", node, "ts1-key", KEYS[key]).style.setProperty("--colour", css(key));
}

export function describeScale(scale, { naturalWidth, naturalHeight }) {
  if (!scale) return "";
  const size = `${naturalHeight} rows and ${naturalWidth} columns`;
  const range = `coloured from ${valueAt(scale, 0)} to ${valueAt(scale, LEVELS - 1)}`;
  const flagged = scale.keys.map((key) => `. Some cells are ${KEYS[key]}`).join("");
  return `a heat map, drawn in ${size}, ${range}${flagged}`;
}

// What the picture shows at `place`, which is in shares of its width and height.
export function readingAt(image, scale, place) {
  if (!image.naturalWidth) return "";
  const [x, y] = [image.naturalWidth, image.naturalHeight].map((side, axis) =>
    Math.min(Math.floor(place[axis] * side), side - 1),
  );
  probe.drawImage(image, x, y, 1, 1, 0, 0, 1, 1);
  const colour = [...probe.getImageData(0, 0, 1, 1).data.slice(0, 3)];
  const shares = colour.map((level) => (level / 255).toFixed(2));
  if (!scale) return `≈ ${new Set(shares).size === 1 ? shares[0] : shares.join(", ")}`;
  const distances = scale.palette.map((each) => Math.hypot(...each.map((v, at) => v - colour[at])));
  const level = distances.indexOf(Math.min(...distances));
  const sign = level === 0 ? "≤" : level === LEVELS - 1 ? "≥" : "≈";
  const value = KEYS[level] ?? `${sign} ${valueAt(scale, level)}`;
  return `(${y * scale.down}, ${x * scale.across}) ${value}`;
}
