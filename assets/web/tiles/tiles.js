// The kinds of tile. Each builds its body once, and returns a function that updates it.
import { button, element, setImage, setText } from "../dom.js";
import { disposeCharts, drawChart } from "./charts.js";
import { describeChart } from "./describe.js";
import { drawLegend } from "./legend.js";
import { picture, wipe } from "./pictures.js";

// The points that a click can pick, for the keyboard.
function listPoints(body, { title, figure }, view) {
  const { customdata, text, hovertext } = figure.data.find((trace) => trace.customdata);
  if (!body.ts1Points) {
    const row = element("div", body, "ts1-buttons ts1-for-keys");
    body.ts1Points = Object.assign(element("select", row), { ariaLabel: title });
    button(row, "Open", () => view.onPick(customdata[body.ts1Points.selectedIndex]));
  }
  hovertext.forEach((name, at) => {
    setText(body.ts1Points[at] ?? element("option", body.ts1Points), `${name}: ${text[at]}`);
  });
}

const KINDS = {
  chart(body) {
    const legend = element("div", body, "ts1-legend");
    const plot = element("div", body, "ts1-plot");
    const node = element("div", plot, "ts1-chart");
    element("canvas", plot, "ts1-sketch");
    const note = element("div", plot, "ts1-chart-note");
    // Plotly would measure and place its own axis titles again in every frame.
    const titles = ["xaxis", "yaxis", "yaxis2"].map((axis) => [
      axis,
      element("div", plot, `ts1-axis ts1-${axis}`),
    ]);
    body.className = "ts1-figure";
    plot.role = "img";
    return (tile, view) => {
      if (!view.moving || !plot.ariaLabel) plot.ariaLabel = describeChart(tile.title, tile.figure);
      if (tile.figure.pick === "point") listPoints(body, tile, view);
      setText(note, tile.figure.note ?? "");
      for (const [axis, title] of titles) setText(title, tile.figure.layout[axis]?.label ?? "");
      drawLegend(legend, tile.figure.data);
      return drawChart(node, tile.figure, view);
    };
  },

  picture,
  wipe,

  // Its picture is drawn by whoever listens: Repair's editor. A saved run has none, and shows it.
  relay(body) {
    const image = body.closest(".ts1-saved") && element("img", body, "ts1-relayed");
    if (image) image.alt = "The part of the photo that is being repaired";
    return ({ picture, final }) => {
      if (image && picture) return setImage(image, picture.source);
      document.dispatchEvent(new CustomEvent("ts1-frame", { detail: final ? null : picture }));
    };
  },

  cells(body) {
    const scroller = element("div", body, "ts1-table");
    const table = element("table", Object.assign(scroller, { tabIndex: 0, role: "group" }));
    return (tile) => {
      scroller.ariaLabel = tile.title;
      const content = JSON.stringify(tile);
      if (table.ts1Content === content) return;
      table.ts1Content = content;
      table.replaceChildren();
      const head = element("tr", element("thead", table));
      for (const name of tile.header) element("th", head, "", name).scope = "col";
      const rows = element("tbody", table);
      tile.rows.forEach((cells, row) => {
        const line = element("tr", rows);
        cells.forEach((text, column) => {
          element("td", line, tile.marked?.[row][column] ? "ts1-filled" : "", text);
        });
      });
    };
  },

  text(body) {
    const paragraph = element("p", body, "ts1-text");
    return (tile) => setText(paragraph, tile.text);
  },
};

export function addKind(name, build) {
  KINDS[name] = build;
}

// The top layer escapes every container on the page, and Escape closes it.
function toggleLarge(node) {
  if (node.popover) return node.hidePopover();
  node.popover = "auto";
  node.onbeforetoggle = ({ newState }) => node.classList.toggle("ts1-large", newState === "open");
  node.ontoggle = ({ newState }) => newState === "closed" && node.removeAttribute("popover");
  setText(node.ts1Status, node.parentElement.ts1Status ?? "");
  node.showPopover();
}

function build(node, { kind, id }) {
  disposeCharts(node);
  node.replaceChildren();
  Object.assign(node, { ts1Kind: kind, ts1Shape: null });
  node.className = `ts1-tile ts1-kind-${kind}`;
  node.dataset.tile = id;
  const caption = element("figcaption", node);
  node.ts1Title = element("span", caption);
  node.ts1Help = Object.assign(element("details", caption, "ts1-help"), { name: "ts1-help" });
  element("summary", node.ts1Help, "", "?").ariaLabel = "Help";
  element("p", node.ts1Help);
  const closeHelp = () => node.ts1Help.removeAttribute("open");
  node.ts1Help.addEventListener("keydown", ({ key }) => key === "Escape" && closeHelp());
  node.ts1Help.addEventListener("focusout", closeHelp);
  const opener = button(node, "⤢", ({ detail }) => {
    // After a click with the mouse, the space bar must not press this button again.
    if (detail) opener.blur();
    toggleLarge(node);
  });
  Object.assign(opener, { className: "ts1-opener", title: "Open large, or close" });
  opener.setAttribute("aria-label", "Open large");
  node.ts1Update = KINDS[kind](element("div", node));
  node.ts1Status = element("div", node, "ts1-large-status");
}

function drawTile(node, tile, view) {
  if (node.ts1Kind !== tile.kind) build(node, tile);
  const shape = JSON.stringify([tile.span, tile.height, tile.help]);
  if (node.ts1Shape !== shape) {
    node.ts1Shape = shape;
    node.style.setProperty("--span", tile.span);
    node.style.setProperty("--usual-height", `${tile.height ?? 0}px`);
    node.ts1Help.hidden = !tile.help;
    node.ts1Help.lastChild.textContent = node.firstChild.title = tile.help ?? "";
  }
  const isBehind = tile.behind !== undefined && !view.playing;
  setText(node.ts1Title, isBehind ? `${tile.title} (at ${tile.behind})` : tile.title);
  if (node.popover) setText(node.ts1Status, node.parentElement.ts1Status ?? "");
  return node.ts1Update(tile, view);
}

export function drawTiles(grid, tiles, view) {
  const existing = new Map([...grid.children].map((node) => [node.dataset.tile, node]));
  for (const [id, node] of existing) {
    if (tiles.some((tile) => tile.id === id)) continue;
    disposeCharts(node);
    node.remove();
  }
  return Promise.all(
    tiles.map((tile, index) => {
      const node = existing.get(tile.id) ?? element("figure");
      if (grid.children[index] !== node) grid.insertBefore(node, grid.children[index] ?? null);
      return drawTile(node, tile, view);
    }),
  );
}
