// Paint a mask over a photo. Strokes are kept in the photo's own pixels, whatever the zoom.
import { button, element, loadImage, rangeInput, setText } from "./dom.js";

const MASK_COLOUR = "#ff2d9b";
const MAX_ZOOM = 64;

class Brush {
  constructor(root) {
    this.root = root;
    this.pointers = new Map();
    this.layer = document.createElement("canvas");
    const bar = element("div", root, "ts1-buttons");
    this.tools = ["Brush", "Eraser", "Move"].map((name) =>
      button(bar, name, () => this.choose(name)),
    );
    this.undo = button(bar, "Undo", () => this.commit(this.strokes.slice(0, -1)));
    button(bar, "Clear", () => this.commit([...this.strokes, { clear: true }]));
    for (const [sign, label, factor] of [
      ["−", "Zoom out", 0.5],
      ["+", "Zoom in", 2],
    ]) {
      button(bar, sign, () => this.zoomBy(factor)).setAttribute("aria-label", label);
    }
    const size = element("label", bar, "ts1-scrubber", "Size");
    this.size = Object.assign(rangeInput(size, "Brush size", 2, 80, 1), { value: 16 });
    this.canvas = element("canvas", root, "ts1-brush");
    this.canvas.setAttribute("aria-label", "The photo. Paint over its damage.");
    this.note = element("div", root, "ts1-note");
    this.listen();
    this.choose("Brush");
  }

  listen() {
    const canvas = this.canvas;
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.drag(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.release(event);
    canvas.onpointerleave = () => {
      this.hover = null;
      this.draw();
    };
    canvas.oncontextmenu = (event) => event.preventDefault();
    const wheel = (event) => {
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / 400), this.place(event));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    const resizing = new ResizeObserver(() => this.draw());
    resizing.observe(canvas);
    this.root.ts1Dispose = () => resizing.disconnect();
  }

  async update(data) {
    if (this.data?.photoId !== data.photoId) {
      this.strokes = data.strokes;
      this.zoom = 1;
      this.centre = [data.width / 2, data.height / 2];
    }
    this.data = data;
    const images = await Promise.all([loadImage(data.photo), loadImage(data.mask)]);
    if (this.data !== data) return;
    [this.photo, this.mask] = images;
    this.draw();
  }

  choose(tool) {
    this.tool = tool;
    for (const node of this.tools) node.setAttribute("aria-pressed", node.textContent === tool);
    this.canvas.style.cursor = tool === "Move" ? "grab" : "crosshair";
  }

  get scale() {
    const { clientWidth, clientHeight } = this.canvas;
    return this.zoom * Math.min(clientWidth / this.data.width, clientHeight / this.data.height);
  }

  // A pointer's place in screen pixels from the canvas's centre.
  place(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2];
  }

  inPhoto(place) {
    return place.map(
      (offset, axis) => Math.round((this.centre[axis] + offset / this.scale) * 10) / 10,
    );
  }

  zoomBy(factor, place = [0, 0]) {
    const before = this.scale;
    this.zoom = Math.min(MAX_ZOOM, Math.max(1, this.zoom * factor));
    this.pan(place.map((offset) => offset * (1 - this.scale / before)));
  }

  pan(shift) {
    const view = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.centre = [this.data.width, this.data.height].map((side, axis) => {
      const half = Math.min(side, view[axis] / this.scale) / 2;
      return Math.min(side - half, Math.max(half, this.centre[axis] - shift[axis] / this.scale));
    });
    this.draw();
  }

  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.place(event));
    // A second finger turns the touch into a pinch, and takes back the stroke that the first began.
    const paints = this.pointers.size === 1 && this.tool !== "Move" && event.button === 0;
    this.stroke = paints && {
      points: [this.inPhoto(this.place(event))],
      radius: Math.max(0.5, this.size.value / 2 / this.scale),
      erase: this.tool === "Eraser",
    };
    this.draw();
  }

  drag(event) {
    const place = this.place(event);
    const last = this.pointers.get(event.pointerId);
    this.hover = event.pointerType === "touch" ? null : place;
    if (last) this.pointers.set(event.pointerId, place);
    if (last && this.stroke) {
      this.stroke.points.push(this.inPhoto(place));
    } else if (last) {
      const other = [...this.pointers.values()].find((each) => each !== place);
      const reach = (from) => Math.hypot(from[0] - other[0], from[1] - other[1]) || 1;
      if (other) this.zoomBy(reach(place) / reach(last), other);
      else this.pan([place[0] - last[0], place[1] - last[1]]);
    }
    this.draw();
  }

  release(event) {
    this.pointers.delete(event.pointerId);
    const stroke = this.stroke;
    this.stroke = null;
    if (stroke) this.commit([...this.strokes, stroke]);
  }

  commit(strokes) {
    this.strokes = strokes;
    this.root.ts1Component.setTriggerValue("painted", { photoId: this.data.photoId, strokes });
    this.draw();
  }

  context(canvas) {
    const { clientWidth, clientHeight } = this.canvas;
    canvas.width = clientWidth * devicePixelRatio;
    canvas.height = clientHeight * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.translate(canvas.width / 2, canvas.height / 2);
    context.scale(this.scale * devicePixelRatio, this.scale * devicePixelRatio);
    context.translate(-this.centre[0], -this.centre[1]);
    context.imageSmoothingEnabled = this.scale < 3;
    return context;
  }

  drawMask() {
    const { width, height } = this.data;
    const pen = this.context(this.layer);
    pen.drawImage(this.mask, 0, 0, width, height);
    Object.assign(pen, { lineCap: "round", lineJoin: "round" });
    for (const { clear, points, radius, erase } of [...this.strokes, this.stroke].filter(Boolean)) {
      if (clear) {
        pen.clearRect(-width, -height, 3 * width, 3 * height);
        continue;
      }
      pen.globalCompositeOperation = erase ? "destination-out" : "source-over";
      pen.lineWidth = 2 * radius;
      pen.beginPath();
      pen.moveTo(points[0][0] + 0.01, points[0][1]);
      for (const [x, y] of points) pen.lineTo(x, y);
      pen.stroke();
    }
    Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: MASK_COLOUR });
    pen.fillRect(0, 0, width, height);
  }

  draw() {
    if (!this.photo || !this.canvas.clientWidth) return;
    this.drawMask();
    const pen = this.context(this.canvas);
    pen.drawImage(this.photo, 0, 0, this.data.width, this.data.height);
    pen.resetTransform();
    pen.globalAlpha = 0.55;
    pen.drawImage(this.layer, 0, 0);
    if (this.hover && this.tool !== "Move") {
      const [x, y] = this.hover.map((offset) => offset * devicePixelRatio);
      const radius = (this.size.value / 2) * devicePixelRatio;
      Object.assign(pen, { globalAlpha: 1, strokeStyle: MASK_COLOUR });
      pen.arc(this.canvas.width / 2 + x, this.canvas.height / 2 + y, radius, 0, 2 * Math.PI);
      pen.stroke();
    }
    this.undo.disabled = !this.strokes.length;
    const zoom = `Zoom ${Number(this.zoom.toPrecision(2))}×`;
    setText(this.note, `Pink will be filled. ${zoom}: scroll or pinch to zoom, Move to pan.`);
  }
}

export function render(root, { data }) {
  root.ts1Brush ??= new Brush(root);
  return root.ts1Brush.update(data);
}
