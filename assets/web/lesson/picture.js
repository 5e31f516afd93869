// A square grey picture, put together from its singular vectors and new singular values.
import { bytesOf } from "../dom.js";

// The vectors come one after another, as 16-bit integers in these units.
const UNIT = 32767;
const unpacked = new WeakMap();

// The vectors as they are, and at half their length.
function vectors(text) {
  const whole = Float32Array.from(new Int16Array(bytesOf(text).buffer), (value) => value / UNIT);
  const pairs = { length: whole.length / 2 };
  return [whole, Float32Array.from(pairs, (_, at) => (whole[2 * at] + whole[2 * at + 1]) / 2)];
}

// While a hand is `moving`, the picture has half the resolution, and takes a quarter of the time.
export function rebuilt(svd, kept, moving) {
  if (!unpacked.has(svd)) unpacked.set(svd, [svd.left, svd.right].map(vectors));
  const [left, right] = unpacked.get(svd).map((sizes) => sizes[Number(moving)]);
  const side = left.length / svd.values.length;
  const image = new ImageData(side, side);
  const sums = new Float32Array(side);
  for (let row = 0; row < side; row++) {
    const weight = (layer) => (layer < kept.length ? kept[layer] * left[layer * side + row] : 0);
    sums.fill(0);
    // Four layers at a time, which more than halves the time.
    for (let layer = 0; layer < kept.length; layer += 4) {
      const [p, q, r, s] = [weight(layer), weight(layer + 1), weight(layer + 2), weight(layer + 3)];
      for (let column = 0, at = layer * side; column < side; column++, at++)
        sums[column] +=
          p * right[at] +
          q * right[at + side] +
          r * right[at + 2 * side] +
          s * right[at + 3 * side];
    }
    for (let column = 0, at = 4 * row * side; column < side; column++, at += 4) {
      image.data[at] = image.data[at + 1] = image.data[at + 2] = 255 * sums[column];
      image.data[at + 3] = 255;
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: side, height: side });
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  return canvas.toDataURL("image/jpeg", 0.9);
}
