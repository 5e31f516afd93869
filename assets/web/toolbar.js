// The editor's buttons. Each tool shows only its own settings.
import { button, element, rangeInput } from "./dom.js";

const TOOLS = {
  Brush: "Paint over what is to be filled",
  Eraser: "Take pink away",
  Colour: "Click a colour to select it, for date stamps and text",
  Move: "Drag the photo. So does the right button, with any tool",
};

export class Toolbar {
  constructor(root, on) {
    const bar = element("div", root, "ts1-buttons");
    this.tools = Object.entries(TOOLS).map(([name, title]) =>
      Object.assign(
        button(bar, name, () => this.choose(name)),
        { title },
      ),
    );
    this.undo = button(bar, "Undo", on.undo);
    this.undo.title = "Back through strokes and results (Ctrl+Z)";
    button(bar, "Clear", on.clear).title = "Remove all pink";
    button(bar, "−", () => on.zoom(0.5)).setAttribute("aria-label", "Zoom out");
    button(bar, "+", () => on.zoom(2)).setAttribute("aria-label", "Zoom in");
    this.compare = button(bar, "Compare", on.compare);
    this.compare.title = "The original on the left, and the result on the right";
    // The style sheet does the rest.
    const expand = button(bar, "Expand", () => {
      expand.ariaPressed = String(expand.classList.toggle("ts1-expanded"));
    });
    Object.assign(expand, { className: "ts1-expand", title: "Fill the window, or go back" });

    this.forBrush = element("label", bar, "ts1-setting ts1-tool-settings", "Size");
    this.size = Object.assign(rangeInput(this.forBrush, "Brush size", 2, 160, 1), { value: 16 });
    this.forColour = element("div", bar, "ts1-setting ts1-tool-settings");
    const tolerance = element("label", this.forColour, "ts1-setting", "Tolerance");
    this.tolerance = Object.assign(rangeInput(tolerance, "Tolerance", 0, 128, 1), { value: 40 });
    const everywhere = element("label", this.forColour, "ts1-setting", "All");
    everywhere.title = "This colour in the whole photo, and not only near the click";
    this.everywhere = Object.assign(element("input", everywhere), { type: "checkbox" });
    this.tolerance.onchange = this.everywhere.onchange = on.retune;
    this.onChoose = on.choose;
  }

  choose(tool) {
    this.tool = tool;
    for (const node of this.tools) node.setAttribute("aria-pressed", node.textContent === tool);
    this.forColour.hidden = tool !== "Colour";
    this.forBrush.hidden = tool === "Colour";
    this.onChoose();
  }

  get paints() {
    return this.tool === "Brush" || this.tool === "Eraser";
  }

  get colour() {
    return { tolerance: Number(this.tolerance.value), everywhere: this.everywhere.checked };
  }
}
