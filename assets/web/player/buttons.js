// A playback's buttons and keys.
import { button, element, setText } from "../dom.js";

// Where a key already means something.
const TAKES_ARROWS = "input, textarea, select, [role=slider], [role=radio], [role=grid], canvas";
const TAKES_SPACE =
  "input:not([type=range]), textarea, select, button:enabled, summary, [role=grid], canvas";

export class Buttons {
  // With no `paces` there is no stepping. `actions` may have reset, save and onPace.
  constructor(root, playback, paces, actions) {
    Object.assign(this, { playback, actions });
    const bar = element("div", root, "ts1-buttons ts1-transport");
    const add = (label, title, act) => {
      const node = button(bar, label, ({ detail }) => {
        // After a click with the mouse, the space bar must not press this button again.
        if (detail) node.blur();
        act();
      });
      return Object.assign(node, { title });
    };
    this.run = add("Run", "Space", () => this.start());
    this.run.className = "ts1-primary";
    this.pause = add(paces ? "Pause" : "Stop", "Space", () => playback.pause());
    if (paces) {
      this.back = add("Back", "Left arrow", () => playback.step(-1));
      this.step = add("Step", "Right arrow", () => playback.step(1));
    }
    if (actions.reset) this.reset = add("Reset", "", () => actions.reset(false));
    if (paces) this.addPaces(bar, paces);
    const saving = "One HTML file that replays this run, with no server and no network.";
    if (actions.save) this.save = add("Save this run", saving, actions.save);

    this.update = () => this.draw();
    this.onKey = (event) => this.press(event);
    playback.listeners.add(this.update);
    document.addEventListener("keydown", this.onKey);
  }

  dispose() {
    this.playback.listeners.delete(this.update);
    document.removeEventListener("keydown", this.onKey);
  }

  addPaces(bar, paces) {
    this.pace = element("select", bar);
    this.pace.setAttribute("aria-label", "Pace");
    for (const [value, label] of paces) element("option", this.pace, "", label).value = value;
    this.pace.onchange = () => {
      this.playback.pace = this.pace.value;
      this.playback.changed();
      this.actions.onPace?.(this.pace.value);
    };
  }

  start() {
    const { atEnd, replayable } = this.playback;
    if (this.actions.hasFailed?.() || (atEnd && !replayable)) this.actions.reset?.(true);
    else this.playback.play();
  }

  press(event) {
    const { key, target, shiftKey } = event;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    const by = { ArrowLeft: -1, ArrowRight: 1 }[key];
    const isOurs = target.closest?.(".ts1-scrubber");
    if (key === " " && !target.closest?.(TAKES_SPACE)) {
      if (this.playback.playing) this.playback.pause();
      else this.start();
    } else if (by && (isOurs || !target.closest?.(TAKES_ARROWS))) {
      this.playback.step(shiftKey ? 10 * by : by);
    } else return;
    event.preventDefault();
  }

  draw() {
    const { film, index, atEnd, replayable, pace } = this.playback;
    const playing = this.playback.playing && !this.actions.hasFailed?.();
    const started = playing || film.last > 0 || this.actions.hasStarted?.();
    const enable = (node, able) => node?.toggleAttribute("disabled", !able);
    setText(this.run, atEnd && replayable && film.last > 0 ? "Replay" : "Run");
    enable(this.run, !playing && film.last >= 0);
    enable(this.pause, playing);
    enable(this.back, index > 0);
    enable(this.step, !atEnd && film.last >= 0);
    enable(this.reset, started);
    enable(this.save, started);
    if (this.pace && this.pace.value !== pace) this.pace.value = pace;
  }
}
