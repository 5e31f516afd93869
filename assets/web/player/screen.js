// What a playback looks like: a status line, the tiles and the step's sentence.
import { element, setText } from "../dom.js";
import { disposeCharts } from "../tiles/charts.js";
import { SETTLE_MS } from "../tiles/motion.js";
import { drawTiles } from "../tiles/tiles.js";

// A crowd's tabs may share one machine. A tab that is this slow then takes only its share.
const SLOW_DRAWING_MS = 15;
const LONGEST_REST_MS = 2000;

export class Screen {
  constructor(root, playback, onPick) {
    Object.assign(this, { root, playback, onPick, crowd: 1, note: "", drawingMs: 0, drawnAt: 0 });
    const bar = element("div", root, "ts1-bar");
    this.status = element("div", bar, "ts1-status");
    this.progress = Object.assign(element("progress", bar), { max: 1, hidden: true });
    this.grid = element("div", root, "ts1-grid");
    this.sentence = element("p", root, "ts1-sentence");
    this.update = () => this.draw();
    playback.listeners.add(this.update);
  }

  dispose() {
    this.playback.listeners.delete(this.update);
    clearTimeout(this.settling);
    disposeCharts(this.root);
  }

  draw(settled = false) {
    const { film, index, playing, replayable, state, atEnd } = this.playback;
    const began = performance.now();
    if (film.last < 0) return;
    const wasPlaying = this.status.dataset.state === "running";
    const moved = film === this.film && index !== this.index;
    const frame = film.frames[index];
    const same = film === this.film && !moved && frame === this.frame && this.note === this.said;
    if (playing && state === this.status.dataset.state && (same || this.isResting(began))) return;
    Object.assign(this, { film, index, frame, said: this.note, drawnAt: began });

    const { status, sentence, progress, tiles } = film.at(index);
    const note = playing || this.playback.stepWanted ? this.note : "";
    // The first frame's status asks for Run to be pressed, and it has been.
    const isInvitation = index === 0 && (note || (playing && /press Run/i.test(status)));
    setText(this.status, isInvitation ? note || "Starting…" : note + status);
    this.status.dataset.state = state;
    this.grid.ts1Status = status;
    setText(this.sentence, sentence);
    this.progress.hidden = progress === null;
    if (progress !== null) this.progress.value = progress;

    const busy = playing || wasPlaying || moved || Boolean(this.settling);
    const moving = replayable && index > 0 && busy && !settled;
    clearTimeout(this.settling);
    this.settling = moving && !playing && setTimeout(() => this.draw(true), SETTLE_MS);
    const run = replayable ? film : undefined;
    drawTiles(this.grid, tiles, { onPick: this.onPick, run, moving, playing, atEnd });
    this.drawingMs = 0.8 * this.drawingMs + 0.2 * (performance.now() - began);
  }

  isResting(now) {
    const rest = Math.min(this.crowd * this.drawingMs, LONGEST_REST_MS);
    return this.crowd > 2 && this.drawingMs > SLOW_DRAWING_MS && now - this.drawnAt < rest;
  }
}
