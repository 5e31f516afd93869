// The editor's pictures. The server sends each once, and afterwards names it by its stamp.
import { loadImage } from "./dom.js";

const MASK_COLOUR = "#ff2d9b";
const MASK_OPACITY = 0.55;

export class Layers {
  constructor() {
    this.loading = new Map();
    this.shown = {};
    this.frame = null;
    this.scratch = document.createElement("canvas");
  }

  // Takes up the sources that came, and returns the stamps of pictures that never did.
  receive(pictures) {
    const held = this.loading;
    this.loading = new Map();
    for (const { stamp, source } of Object.values(pictures)) {
      const image = held.get(stamp) ?? (source && loadImage(source));
      if (image) this.loading.set(stamp, image);
    }
    const stamps = Object.values(pictures).map(({ stamp }) => stamp);
    return stamps.filter((stamp) => !this.loading.has(stamp));
  }

  decoded(pictures) {
    const entries = Object.entries(pictures).map(async ([name, { stamp, box }]) => [
      name,
      { box, image: await this.loading.get(stamp) },
    ]);
    return Promise.all(entries).then(Object.fromEntries);
  }

  // `frame` is a run's picture so far. `divide` is where the original ends, in the photo's pixels.
  draw(view, strokes, divide) {
    const pen = view.context(view.canvas);
    this.drawLayer(pen, "photo");
    if (this.frame) drawPicture(pen, this.frame);
    if (divide !== null) {
      pen.save();
      pen.beginPath();
      pen.rect(0, 0, divide, view.height);
      pen.clip();
      this.drawLayer(pen, "before");
      pen.restore();
    }
    if (this.frame && !strokes.length) return;
    this.drawMask(view, strokes);
    pen.resetTransform();
    pen.globalAlpha = MASK_OPACITY;
    pen.drawImage(this.scratch, 0, 0);
  }

  drawLayer(pen, name) {
    const [overview, detail] = [this.shown[name], this.shown[`${name}Detail`]];
    if (overview) drawPicture(pen, overview);
    if (detail) drawPicture(pen, detail, name === "mask");
  }

  drawMask(view, strokes) {
    const pen = view.context(this.scratch);
    this.drawLayer(pen, "mask");
    Object.assign(pen, { lineCap: "round", lineJoin: "round" });
    for (const { points, radius, erase } of strokes) {
      pen.globalCompositeOperation = erase ? "destination-out" : "source-over";
      pen.lineWidth = 2 * radius;
      pen.beginPath();
      pen.moveTo(points[0][0] + 0.01, points[0][1]);
      for (const [x, y] of points) pen.lineTo(x, y);
      pen.stroke();
    }
    Object.assign(pen, { globalCompositeOperation: "source-in", fillStyle: MASK_COLOUR });
    pen.fillRect(0, 0, view.width, view.height);
  }
}

function drawPicture(pen, { image, box }, replacing = false) {
  const [width, height] = [box.right - box.left, box.bottom - box.top];
  const place = [box.left, box.top, width, height];
  if (replacing) pen.clearRect(...place);
  pen.drawImage(image, 0, 0, width / box.step, height / box.step, ...place);
}
