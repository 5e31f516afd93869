// A playback's replay bar, with a mark wherever something changed.
import { element, rangeInput } from "../dom.js";

// Marks of one kind that are closer than this share of the bar would only hide one another.
const MARK_SPACING = 0.012;

export class Scrubber {
  constructor(parent, playback) {
    this.playback = playback;
    this.node = element("div", parent, "ts1-scrubber");
    this.marks = element("div", this.node, "ts1-marks");
    this.bar = rangeInput(this.node, "Replay the iterations", 0, 0, 1);
    this.bar.title = "Space plays and pauses. The arrow keys step.";
    this.bar.oninput = () => playback.seek(Number(this.bar.value));
  }

  draw() {
    const { film, index, replayable } = this.playback;
    this.node.hidden = !replayable;
    if (this.marked?.film !== film || this.marked.last !== film.last) {
      this.marked = { film, last: film.last };
      Object.assign(this.bar, { max: Math.max(film.last, 0), disabled: film.last < 1 });
      this.drawMarks();
    }
    this.bar.value = index;
  }

  drawMarks() {
    const { marks, last } = this.playback.film;
    const latest = {};
    this.marks.replaceChildren();
    for (const { index, kind, glyph, colour, text } of marks) {
      if (index - latest[kind + glyph] < MARK_SPACING * last) continue;
      latest[kind + glyph] = index;
      const mark = element("button", this.marks, `ts1-mark-${kind}`, glyph);
      Object.assign(mark, { title: `Iteration ${index}: ${text}`, tabIndex: -1 });
      Object.assign(mark.style, { left: `${(100 * index) / last}%`, color: colour });
      mark.onpointerdown = () => this.playback.seek(index);
    }
  }
}
