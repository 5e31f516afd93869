// A playback's replay bar, with a sign for each event.
import { element, rangeInput } from "../dom.js";

// Events of one kind that are closer than this share of the bar would only hide one another.
const EVENT_SPACING = 0.012;

export class Scrubber {
  constructor(parent, playback) {
    this.playback = playback;
    this.node = element("div", parent, "ts1-scrubber");
    this.events = element("div", this.node, "ts1-events");
    // The bar's keys reach every step, so the signs are for the pointer alone.
    this.events.ariaHidden = true;
    this.bar = rangeInput(this.node, "Replay the iterations", 0, 0, 1);
    this.bar.title = "Space plays and pauses. The arrow keys step.";
    this.bar.oninput = () => playback.seek(Number(this.bar.value));
  }

  draw() {
    const { store, index, replayable } = this.playback;
    this.node.hidden = !replayable;
    if (this.drawn?.store !== store || this.drawn.last !== store.last) {
      this.drawn = { store, last: store.last };
      Object.assign(this.bar, { max: Math.max(store.last, 0), disabled: store.last < 1 });
      this.drawEvents();
    }
    this.bar.value = index;
  }

  drawEvents() {
    const { events, last } = this.playback.store;
    const latest = {};
    this.events.replaceChildren();
    for (const { index, kind, glyph, colour, text } of events) {
      if (index - latest[kind + glyph] < EVENT_SPACING * last) continue;
      latest[kind + glyph] = index;
      const sign = element("span", this.events, `ts1-event-${kind}`, glyph);
      sign.title = `Iteration ${index}: ${text}`;
      Object.assign(sign.style, { left: `${(100 * index) / last}%`, color: colour });
      sign.onpointerdown = () => this.playback.seek(index);
    }
  }
}
