// Plotly charts that update in place and follow the theme.
let loading;

function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), {
      src: window.ts1PlotlyUrl,
      onload: () => resolve(window.Plotly),
      onerror: (error) => {
        loading = undefined;
        reject(error);
      },
    });
    document.head.append(script);
  });
  return loading;
}

const CONFIG = {
  displayModeBar: false,
  showAxisDragHandles: false,
  doubleClick: "reset",
  showTips: false,
};
const GRID = "rgba(128,128,128,0.2)";
// A fixed angle and free overflow spare Plotly from measuring every tick label.
const AXIS = { gridcolor: GRID, zerolinecolor: GRID, tickangle: 0, ticklabeloverflow: "allow" };

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.ts1Figure) drawChart(target, target.ts1Figure);
});

// Plotly's own ticks on a small logarithmic axis overlap.
function logTicks(axis, values) {
  const logs = axis.range ?? values.filter((value) => value > 0).map(Math.log10);
  const decades = Math.max(...logs) - Math.min(...logs);
  if (decades >= 2) return { dtick: Math.ceil(decades / 5), exponentformat: "power" };
  const tickformat = Math.max(...logs) < -2 ? ".2~e" : "~g";
  return {
    ...(decades > 0.6 && { dtick: "D2" }),
    nticks: 5,
    tickformat,
    minorloglabels: "complete",
  };
}

function themed(data, layout, style) {
  const result = {
    ...layout,
    width: style.width,
    height: style.height,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { color: style.color, family: style.fontFamily, size: 12 },
  };
  for (const axis of ["xaxis", "yaxis", "yaxis2"]) {
    if (!result[axis]) continue;
    const values = data
      .filter((trace) => !trace.yaxis || axis === "xaxis")
      .flatMap((trace) => trace[axis[0]]);
    const ticks = result[axis].type === "log" && logTicks(result[axis], values);
    result[axis] = { ...AXIS, ...ticks, ...result[axis] };
  }
  return result;
}

export async function drawChart(node, figure, onPick) {
  node.ts1Figure = figure;
  if (onPick) node.ts1OnPick = onPick;
  // All of a frame's tiles change, then all measure, then all draw: the page is laid out once.
  await loadPlotly();
  const { color, fontFamily } = getComputedStyle(node);
  const style = { color, fontFamily, width: node.clientWidth, height: node.clientHeight };
  const plotly = await loading;
  if (node.ts1Figure !== figure || !style.width) return;
  // "@ink" stands for the theme's text colour.
  const text = JSON.stringify(figure).replaceAll('"@ink"', JSON.stringify(style.color));
  const drawn = `${style.width} ${style.height} ${color} ${text}`;
  // A redraw in the middle of a zoom drag would cancel the drag.
  if (node.ts1Drawn === drawn || node._dragging) return;
  const first = !node.ts1Drawn;
  node.ts1Drawn = drawn;
  const { data, layout } = JSON.parse(text);
  await plotly.react(node, data, themed(data, layout, style), first ? CONFIG : undefined);
  if (!first) return;
  resizing.observe(node);
  node.on("plotly_click", ({ points }) => {
    if (node.ts1Figure.pick === "point" && points[0].customdata)
      node.ts1OnPick(points[0].customdata);
  });
  node.addEventListener("pointerdown", (event) => pickPlace(node, event));
}

function pickPlace(node, event) {
  if (node.ts1Figure.pick !== "place") return;
  const { xaxis, yaxis } = node._fullLayout;
  const box = node.getBoundingClientRect();
  const x = event.clientX - box.left - xaxis._offset;
  const y = event.clientY - box.top - yaxis._offset;
  const inside = x >= 0 && x <= xaxis._length && y >= 0 && y <= yaxis._length;
  if (inside) node.ts1OnPick([xaxis.p2d(x), yaxis.p2d(y)]);
}

export function disposeCharts(root) {
  for (const node of root.querySelectorAll(".ts1-chart")) {
    resizing.unobserve(node);
    node.ts1Figure = node.ts1Drawn = undefined;
    window.Plotly?.purge(node);
  }
}
