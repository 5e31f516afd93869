// Limits how often charts are redrawn while a slider or a point is dragged.

// After this long with no move, the charts become Plotly's own again, with hover.
export const SETTLE_MS = 250;

// Calls `draw(true)` at most once a screen frame while a hand moves, and `draw(false)` as it rests.
export function throttled(draw) {
  let frame;
  let settling;
  const stop = () => {
    cancelAnimationFrame(frame);
    clearTimeout(settling);
    frame = null;
  };
  const moved = () => {
    frame ??= requestAnimationFrame(() => {
      frame = null;
      draw(true);
    });
    clearTimeout(settling);
    settling = setTimeout(() => {
      stop();
      draw(false);
    }, SETTLE_MS);
  };
  return { moved, stop };
}
