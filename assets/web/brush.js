// Mark a photo, and see its results. The server holds the mask and the history. A stroke is drawn
// here, in the photo's own pixels, only until the server's mask includes it.
import { element, loadImage, setText } from "./dom.js";
import { Layers } from "./layers.js";
import { Toolbar } from "./toolbar.js";
import { Viewport } from "./viewport.js";

const SETTLE_MS = 150;
const RETRY_MS = 2500;

class Brush {
  constructor(root) {
    Object.assign(this, { root, pointers: new Map(), comparing: false, split: 0.5 });
    this.bar = new Toolbar(root, {
      undo: () => this.act({ kind: "undo" }),
      clear: () => this.act({ kind: "clear" }),
      retune: () => this.act({ kind: "retune", ...this.bar.colour }),
      zoom: (factor) => this.move(() => this.view.zoomBy(factor)),
      compare: () => this.compare(!this.comparing),
      choose: () => this.draw(),
    });
    const stage = element("div", root, "ts1-stage");
    this.canvas = element("canvas", stage, "ts1-brush");
    this.canvas.setAttribute("aria-label", "The photo. Paint over its damage.");
    this.ring = element("div", stage, "ts1-ring");
    this.divider = element("div", stage, "ts1-divider");
    Object.assign(this.divider, { tabIndex: 0, role: "slider", ariaLabel: "Before and after" });
    this.note = element("div", root, "ts1-note");
    this.ring.hidden = this.divider.hidden = true;
    this.listen();
    this.bar.choose("Brush");
  }

  listen() {
    const { canvas, divider } = this;
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.drag(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.release(event);
    canvas.onpointerleave = () => Object.assign(this.ring, { hidden: true });
    canvas.oncontextmenu = (event) => event.preventDefault();
    divider.onpointerdown = (event) => divider.setPointerCapture(event.pointerId);
    divider.onpointermove = (event) => {
      if (!divider.hasPointerCapture(event.pointerId)) return;
      this.divideAt(0.5 + this.view.place(event)[0] / canvas.clientWidth);
    };
    divider.onkeydown = ({ key }) =>
      this.divideAt(this.split + ({ ArrowLeft: -0.02, ArrowRight: 0.02 }[key] ?? 0));
    const wheel = (event) => {
      event.preventDefault();
      this.move(() => this.view.zoomBy(Math.exp(-event.deltaY / 400), this.view.place(event)));
    };
    canvas.parentElement.addEventListener("wheel", wheel, { passive: false });
    const leaving = new AbortController();
    const { signal } = leaving;
    document.addEventListener("ts1-frame", ({ detail }) => this.showFrame(detail), { signal });
    document.addEventListener("keydown", (event) => this.shortcut(event), { signal });
    const resizing = new ResizeObserver(() => this.move(() => this.view.pan([0, 0])));
    resizing.observe(canvas);
    this.root.ts1Dispose = () => {
      leaving.abort();
      resizing.disconnect();
      for (const timer of [this.retry, this.settling]) clearTimeout(timer);
    };
  }

  async update(data) {
    if (this.data?.id !== data.id) {
      this.view = new Viewport(this.canvas, data.width, data.height);
      this.root.style.setProperty("--aspect", data.width / data.height);
      Object.assign(this, { layers: new Layers(), actions: [], count: data.applied, asked: null });
    }
    this.data = data;
    const lacked = this.lacking?.join();
    this.lacking = this.layers.receive(data.pictures);
    if (this.lacking.length) {
      if (this.lacking.join() !== lacked) this.send();
      return;
    }
    this.decoding = this.layers.decoded(data.pictures);
    const shown = await this.decoding;
    if (this.data !== data) return;
    this.layers.shown = shown;
    this.actions = this.actions.filter(({ number }) => number > data.applied);
    if (!shown.before) this.comparing = false;
    this.move(() => {});
  }

  async showFrame(picture) {
    this.latestFrame = picture;
    // A run's last frame stays until the result that replaces it can be drawn.
    const image = await (picture ? loadImage(picture.source) : this.decoding);
    if (this.latestFrame !== picture || !this.layers) return;
    this.layers.frame = picture && { image, box: picture.box };
    this.draw();
  }

  act(action) {
    if (!this.data) return;
    this.actions.push({ ...action, number: ++this.count });
    this.send();
    // The marks lie on the result, so the original must not hide them.
    this.compare(this.comparing && action.kind === "undo");
  }

  send() {
    const { actions, lacking, asked: view } = this;
    const message = { id: this.data.id, actions, view, lacking, sent: performance.now() };
    this.root.ts1Component.setTriggerValue("message", message);
    clearTimeout(this.retry);
    this.retry = setTimeout(() => {
      const unseen = Boolean(this.asked) !== Boolean(this.data.pictures.photoDetail);
      if (this.actions.length || this.lacking.length || unseen) this.send();
    }, RETRY_MS);
  }

  // Change the view, and once it rests, ask for what it shows at full resolution.
  move(change) {
    if (!this.view || !this.canvas.clientWidth) return;
    change();
    this.draw();
    clearTimeout(this.settling);
    this.settling = setTimeout(() => {
      const wanted = this.view.detail(this.data.pictures.photo.box.step);
      if (String(wanted) === String(this.asked)) return;
      this.asked = wanted;
      this.send();
    }, SETTLE_MS);
  }

  compare(comparing) {
    this.comparing = comparing;
    this.draw();
  }

  divideAt(split) {
    this.split = Math.min(0.99, Math.max(0.01, split));
    this.draw();
  }

  shortcut(event) {
    const typing = event.target.matches("textarea, input:not([type=range], [type=checkbox])");
    if (event.key === "z" && (event.ctrlKey || event.metaKey) && !typing) this.bar.undo.click();
  }

  press(event) {
    if (!this.view) return;
    const place = this.view.place(event);
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, place);
    // A second finger turns the touch into a pinch, and takes back the mark that the first began.
    const marks = this.pointers.size === 1 && this.bar.tool !== "Move" && event.button === 0;
    this.stroke = marks && {
      kind: "stroke",
      points: [this.view.inPhoto(place)],
      radius: Math.max(0.5, this.bar.size.value / 2 / this.view.scale),
      erase: this.bar.tool === "Eraser",
    };
    this.draw();
  }

  drag(event) {
    if (!this.view) return;
    const place = this.view.place(event);
    const last = this.pointers.get(event.pointerId);
    this.ring.hidden = event.pointerType === "touch" || !this.bar.paints;
    this.ring.style.cssText = `--x:${place[0]}px;--y:${place[1]}px;--size:${this.bar.size.value}px`;
    if (!last) return;
    this.pointers.set(event.pointerId, place);
    if (this.stroke) {
      this.stroke.points.push(this.view.inPhoto(place));
      this.draw();
      return;
    }
    const other = [...this.pointers.values()].find((each) => each !== place);
    const reach = (from) => Math.hypot(from[0] - other[0], from[1] - other[1]) || 1;
    this.move(() => {
      if (other) this.view.zoomBy(reach(place) / reach(last), other);
      // Two fingers that move together each carry the photo half of the way.
      this.view.pan(place.map((offset, axis) => (offset - last[axis]) / (other ? 2 : 1)));
    });
  }

  release(event) {
    this.pointers.delete(event.pointerId);
    const stroke = this.stroke;
    this.stroke = null;
    if (!stroke || event.type === "pointercancel") this.draw();
    else if (this.bar.paints) this.act(stroke);
    else this.act({ kind: "colour", point: stroke.points[0], ...this.bar.colour });
  }

  draw() {
    this.drawing ??= requestAnimationFrame(() => {
      this.drawing = null;
      if (this.layers?.shown.photo && this.canvas.clientWidth) this.redraw();
    });
  }

  redraw() {
    const { bar, view, divider } = this;
    const marks = [...this.actions, bar.paints && this.stroke];
    const strokes = marks.filter((mark) => mark?.kind === "stroke");
    const [divide] = view.inPhoto([(this.split - 0.5) * view.size[0], 0]);
    this.layers.draw(view, strokes, this.comparing ? Math.max(0, divide) : null);
    divider.hidden = !this.comparing;
    divider.style.left = `${100 * this.split}%`;
    divider.ariaValueNow = Math.round(100 * this.split);
    bar.undo.disabled = !(this.data.canUndo || this.actions.length);
    bar.compare.disabled = !this.layers.shown.before;
    bar.compare.setAttribute("aria-pressed", this.comparing);
    this.canvas.style.cursor = bar.tool === "Move" ? "grab" : "crosshair";
    const hint = this.data.hasResult ? "Painting on this result keeps it." : "Pink will be filled.";
    const size = `Shown at ${Math.round(100 * view.scale)}%`;
    setText(this.note, `${hint} ${size}: scroll or pinch to zoom, Move to pan.`);
  }
}

export function render(root, { data }) {
  root.ts1Brush ??= new Brush(root);
  return root.ts1Brush.update(data);
}
