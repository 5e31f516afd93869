// Which part of a photo a canvas shows. Places are in screen pixels from the canvas's centre.
const MOST_SCREEN_PIXELS = 32;

export class Viewport {
  constructor(canvas, width, height) {
    Object.assign(this, { canvas, width, height, zoom: 1, centre: [width / 2, height / 2] });
  }

  get size() {
    return [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  get fit() {
    return Math.min(this.size[0] / this.width, this.size[1] / this.height);
  }

  get scale() {
    return this.zoom * this.fit;
  }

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
    this.zoom = Math.max(1, Math.min(MOST_SCREEN_PIXELS / this.fit, this.zoom * factor));
    this.pan(place.map((offset) => offset * (1 - this.scale / before)));
  }

  pan(shift) {
    this.centre = [this.width, this.height].map((side, axis) => {
      const half = Math.min(side, this.size[axis] / this.scale) / 2;
      return Math.min(side - half, Math.max(half, this.centre[axis] - shift[axis] / this.scale));
    });
  }

  // What is in view as [left, top, right, bottom, step], or null if `coarse` steps are enough.
  detail(coarse) {
    const step = Math.max(1, Math.floor(1 / (this.scale * devicePixelRatio)));
    if (step >= coarse) return null;
    const corner = (sign) => this.inPhoto(this.size.map((side) => (sign * side) / 2));
    return [...corner(-1).map(Math.floor), ...corner(1).map(Math.ceil), step];
  }

  // A cleared context of `canvas` that draws in the photo's pixels, and only inside the photo.
  context(canvas) {
    [canvas.width, canvas.height] = this.size.map((side) => Math.round(side * devicePixelRatio));
    const pen = canvas.getContext("2d");
    pen.translate(canvas.width / 2, canvas.height / 2);
    pen.scale(this.scale * devicePixelRatio, this.scale * devicePixelRatio);
    pen.translate(-this.centre[0], -this.centre[1]);
    pen.rect(0, 0, this.width, this.height);
    pen.clip();
    pen.imageSmoothingEnabled = this.scale < 3;
    return pen;
  }
}
