// The charts that go with the map.
import {
  axis,
  chart,
  dots,
  INK,
  line,
  logAxis,
  rounded,
  spaced,
  thresholdCurve,
} from "../tiles/plots.js";
import { lamForThreshold, nonzeroBranch, regimeOf } from "../tl1.js";
import { BORDER, ratioName } from "./map_tile.js";

const HEIGHT = 200;
const DASHES = ["dash", "dot", "dashdot"];
// The threshold's plot is in units of t, and squeezed so that this size lies halfway along.
const HALFWAY = 3;
const END = 1000;

export const regimeAt = (ratio, looks) => looks.regimes[regimeOf(lamForThreshold(1, ratio), ratio)];

export function leastErrors({ head: { ratios }, least, rivals }, column, looks) {
  const ends = [ratios[0] / Math.SQRT2, ratios.at(-1) * Math.SQRT2];
  const known = ratios.filter((_, at) => least[at] !== null);
  const own = least.filter((error) => error !== null);
  const levels = rivals.map(({ errors }) => Math.min(...errors));
  const [low, high] = [Math.min, Math.max].map((end) => Math.max(end(...own, ...levels), 1e-12));
  const room = Math.max((high / low) ** 0.08, 1.01);
  const range = [low / room, high * room];
  const border = { dash: "dash", width: 1, hoverinfo: "skip" };
  const traces = [
    line([BORDER, BORDER], range, null, looks.regimes.critical.colour, border),
    line(known, own, `TS1 ${rounded(Math.min(...own))}`, INK, { width: 3 }),
    ...rivals.map(({ rival, gamma }, at) => {
      const name = `${rival}${gamma ? ` (γ ${gamma})` : ""} ${rounded(levels[at])}`;
      const look = { dash: DASHES[at % DASHES.length], width: 1.5 };
      return line(
        ends,
        [levels[at], levels[at]],
        name,
        looks.series[1 + (at % (looks.series.length - 1))],
        look,
      );
    }),
    dots([ratios[column]], [least[column]], null, INK, "circle", 11),
  ];
  const tickvals = ratios.filter((_, at) => at % 2 === 0);
  const across = logAxis("a / t", ends, { tickvals, ticktext: tickvals.map(ratioName) });
  const up = (high > 3 * low ? logAxis : axis)("error", range);
  const help = "The level lines are other thresholds in the same iteration, each at its best t.";
  const options = { span: 5, height: HEIGHT, help };
  return chart("least", "The least error at each a/t", traces, across, up, options);
}

const squeezed = (size) => (size === null ? null : size / (size + HALFWAY));

export function thresholdFunction({ values, rank }, ratio, t, looks) {
  const lam = lamForThreshold(1, ratio);
  const shrunk = (size) => nonzeroBranch(size, lam, ratio);
  const above = spaced(70, (share) => END ** (share ** 2));
  const curve = thresholdCurve(1, above, shrunk).map((sizes) => sizes.map(squeezed));
  const sizes = values.map((value) => value / t);
  const [kept, dropped] = [sizes.slice(0, rank), sizes.slice(rank)];
  const reach = squeezed(END);
  const traces = [
    line([0, reach], [0, reach], null, looks.grey, { dash: "dot", width: 1 }),
    line(...curve, null, regimeAt(ratio, looks).colour, { width: 3 }),
    dots(
      dropped.map(squeezed),
      dropped.map(() => 0),
      `${dropped.length} dropped`,
      looks.grey,
      "x",
      7,
    ),
    dots(kept.map(squeezed), kept.map(shrunk).map(squeezed), `${rank} kept`, INK, "circle-open", 8),
  ];
  const marks = [0, 1, 2, 4, 10, 100];
  const ticktext = marks.map((size) => ["0", "t"][size] ?? `${size}t`);
  const axes = ["σ before", "σ after"].map((label) =>
    axis(label, [-0.04 * reach, 1.04 * reach], { tickvals: marks.map(squeezed), ticktext }),
  );
  const help =
    "What the threshold does to each singular value at this point. On the dotted diagonal it " +
    "would be left as it is. Both axes squeeze large values together.";
  const options = { span: 4, height: HEIGHT, help, hovermode: false };
  return chart("function", "Threshold function", traces, ...axes, options);
}
