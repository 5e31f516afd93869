// Scrolls to the part of the page that holds it, each time `stamp` changes.
import { prefersStillness } from "./dom.js";

export function render(root, { data }) {
  if (root.ts1Stamp === data.stamp) return;
  root.ts1Stamp = data.stamp;
  const part = root.closest("[data-testid=stVerticalBlock]") ?? root;
  part.scrollIntoView({ block: "nearest", behavior: prefersStillness() ? "auto" : "smooth" });
}
