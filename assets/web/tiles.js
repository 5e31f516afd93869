// The kinds of tile. Each builds its body once, and returns a function that updates it.
import { disposeCharts, drawChart } from "./charts.js";
import { element, rangeInput, setImage, setText } from "./dom.js";
import { drawLegend } from "./legend.js";

const KINDS = {
  chart(body) {
    const legend = element("div", body, "ts1-legend");
    const plot = element("div", body, "ts1-plot");
    const node = element("div", plot, "ts1-chart");
    // Plotly would measure and place its own axis titles again in every frame.
    const titles = ["xaxis", "yaxis", "yaxis2"].map((axis) => [
      axis,
      element("div", plot, `ts1-axis ts1-${axis}`),
    ]);
    body.className = "ts1-figure";
    return (tile, onPick) => {
      body.style.height = `${tile.height}px`;
      for (const [axis, title] of titles) setText(title, tile.figure.layout[axis]?.label ?? "");
      drawLegend(legend, tile.figure.data);
      return drawChart(node, tile.figure, onPick);
    };
  },

  picture(body) {
    const image = element("img", body, "ts1-picture");
    return (tile) => {
      image.alt = tile.title;
      image.style.height = `${tile.height}px`;
      image.style.objectFit = tile.stretch ? "fill" : "contain";
      image.style.imageRendering = tile.crisp ? "pixelated" : "auto";
      return setImage(image, tile.source);
    };
  },

  wipe(body) {
    const frame = element("div", body, "ts1-wipe");
    const [after, before] = ["After", "Before"].map((alt) =>
      Object.assign(element("img", frame, "ts1-picture"), { alt }),
    );
    const edge = element("div", frame, "ts1-wipe-edge");
    const slider = rangeInput(frame, "Before and after", 0, 100, 0.5);
    slider.value = 50;
    slider.oninput = () => {
      before.style.clipPath = `inset(0 ${100 - slider.value}% 0 0)`;
      edge.style.left = `${slider.value}%`;
    };
    slider.oninput();
    return (tile) => {
      frame.style.aspectRatio = tile.aspect;
      frame.style.width = `min(100%, ${tile.height * tile.aspect}px)`;
      frame.classList.toggle("ts1-wipe-off", !tile.active);
      return Promise.all([setImage(before, tile.before), setImage(after, tile.source)]);
    };
  },

  // Its picture is drawn by whoever listens: Repair's editor.
  relay() {
    return ({ picture }) => {
      document.dispatchEvent(new CustomEvent("ts1-frame", { detail: picture }));
    };
  },

  cells(body) {
    const table = element("table", element("div", body, "ts1-table"));
    return (tile) => {
      const content = JSON.stringify(tile);
      if (table.ts1Content === content) return;
      table.ts1Content = content;
      table.replaceChildren();
      const head = element("tr", element("thead", table));
      for (const name of tile.header) element("th", head, "", name);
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

export function drawTile(node, tile, onPick) {
  if (node.ts1Kind !== tile.kind) {
    disposeCharts(node);
    node.replaceChildren();
    node.ts1Kind = tile.kind;
    node.ts1Title = element("figcaption", node);
    node.ts1Update = KINDS[tile.kind](element("div", node));
  }
  node.className = `ts1-tile ts1-kind-${tile.kind}`;
  node.dataset.tile = tile.id;
  node.style.setProperty("--span", tile.span);
  node.ts1Title.title = tile.help ?? "";
  node.ts1Title.classList.toggle("ts1-has-help", Boolean(tile.help));
  setText(node.ts1Title, tile.title);
  return node.ts1Update(tile, onPick);
}

export function drawTiles(grid, tiles, onPick) {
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
      return drawTile(node, tile, onPick);
    }),
  );
}
