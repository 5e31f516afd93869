// Axes that stand still while a run moves. Redrawing them is what costs, so they grow in jumps.

export const AXES = ["xaxis", "yaxis", "yaxis2"];
// Shares of the data's extent: the room that a jump makes, and the margin of a finished plot.
const ROOM = 0.6;
const MARGIN = 0.06;

export const axisOf = (trace, letter) =>
  letter === "y" && trace.yaxis ? "yaxis2" : `${letter}axis`;

function extentOf(data, name, isLog) {
  let [low, high] = [Infinity, -Infinity];
  for (const trace of data) {
    if (axisOf(trace, name[0]) !== name) continue;
    for (const value of trace[name[0]]) {
      if (value === null || (isLog && value <= 0)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return null;
  return isLog ? [Math.log10(low), Math.log10(high)] : [low, high];
}

// `held` remembers each axis over the run. A `snug` range starts afresh, and just fits this figure.
export function heldRanges(held, { data, layout }, snug) {
  const ranges = {};
  for (const name of AXES) {
    const axis = layout[name];
    if (!axis || axis.range || axis.type === "category") continue;
    const extent = extentOf(data, name, axis.type === "log");
    if (!extent) continue;
    const before = snug ? null : held[name + axis.type];
    const low = Math.min(extent[0], before?.low ?? Infinity);
    const high = Math.max(extent[1], before?.high ?? -Infinity);
    const width = high - low || (axis.type === "log" ? 1 : Math.abs(high) || 1);
    let range = [low - MARGIN * width, high + MARGIN * width];
    if (before) {
      const [from, to] = before.range;
      const room = ROOM * Math.max(width, axis.rangemode === "nonnegative" ? 10 : 0);
      range = [low < from ? low - room : from, high > to ? high + room : to];
    }
    if (axis.rangemode === "nonnegative") range[0] = 0;
    held[name + axis.type] = { low, high, range };
    ranges[name] = range;
  }
  return ranges;
}
