// Asks the server for a playback's frames. It computes only what is asked for here, so a paused
// run, a page that was left and a closed tab all stop the work by themselves.
import { unpacked } from "../dom.js";
import { Playback } from "./playback.js";
import { FrameStore } from "./store.js";

// More is asked for once under the first of these is in hand, and up to the second.
const LOW_SECONDS = 0.8;
const AHEAD_SECONDS = 1.2;
const MOST_AHEAD = 400;
const AHEAD_OF_A_STEP = 4;
// On a busy server turns are far apart, so a tab asks for as much again for each queued run.
const MOST_STRETCH = 6;
// Beyond the time for which the server may wait for a turn.
const RETRY_MS = 700;
// After an answer with nothing in it, as when the server holds as many steps as it may.
const BACK_OFF_MS = 60;
const AWAITED_MS = 10_000;

// One for each of the app's players. They outlive a visit to another page.
const feeds = new Map();

export function feedFor(key) {
  if (!feeds.has(key)) feeds.set(key, new Feed());
  return feeds.get(key);
}

class Feed {
  constructor() {
    this.playback = new Playback();
    this.playback.listeners.add(() => this.requestIfNeeded());
    this.arrivals = Promise.resolve();
    this.asked = 0;
    this.send = null;
  }

  // Unpacking takes a moment, and batches must keep their order.
  receive(data) {
    const take = () => this.take(data);
    this.arrivals = this.arrivals.then(take, take);
    return this.arrivals;
  }

  async take({ run, replayable, batches, command, answer, queued, timeout }) {
    const { playback } = this;
    Object.assign(this, { queued, timeout });
    const isNew = run !== this.run;
    const fresh = batches.filter(({ serial }) => isNew || serial > this.have);
    const updates = (await Promise.all(fresh.map(({ packed }) => unpacked(packed)))).flat();
    // Run was pressed after a setting had changed, but before that setting's run had come.
    const isAwaited = isNew && playback.playing && performance.now() < this.start?.lapses;
    if (isNew || answer >= this.start?.number) this.start = null;
    if (isNew) {
      Object.assign(this, { run, have: 0, command: 0, waiting: false, told: "false false" });
      this.wasPlaying = false;
      playback.load(new FrameStore(), replayable);
    }
    playback.store.add(updates);
    this.have = fresh.at(-1)?.serial ?? this.have;
    if (command.serial > this.command) {
      this.command = command.serial;
      if (command.play) playback.autoplay();
      else playback.pause();
      // Nobody pressed Run, so a run that replaces this one need not start.
      this.start = null;
    }
    if (isAwaited && !playback.playing) playback.play();
    if (answer === this.asked) playback.stopping = false;
    if (this.waiting && answer === this.asked) this.wait(updates.length ? 0 : BACK_OFF_MS);
    playback.extended();
  }

  wait(milliseconds, isRetry = false) {
    clearTimeout(this.timer);
    this.waiting = milliseconds > 0;
    if (!this.waiting) return;
    this.timer = setTimeout(() => {
      this.waiting = false;
      if (isRetry) this.told = null;
      this.requestIfNeeded();
    }, milliseconds);
  }

  // The frame to compute up to, or 0 while enough is in hand.
  wanted() {
    const { store, index, seen, playing, stepWanted } = this.playback;
    const ahead = store.last - index;
    if (store.complete) return 0;
    if (!playing) {
      const stepping = stepWanted || (seen > this.toldSeen && ahead < AHEAD_OF_A_STEP / 2);
      return stepping ? index + AHEAD_OF_A_STEP : 0;
    }
    const stretch = Math.min(Math.max(1, this.queued), MOST_STRETCH);
    const rate = Math.min(this.playback.rateAt(store.last), MOST_AHEAD);
    const frames = (seconds) => Math.ceil(seconds * stretch * rate) + 1;
    return ahead < frames(LOW_SECONDS) ? index + frames(AHEAD_SECONDS) : 0;
  }

  // Each message is the whole state, so one that is lost or repeated does no harm.
  requestIfNeeded() {
    const { store, seen, playing } = this.playback;
    if (!this.send || !this.run) return;
    const ended = store.complete && seen >= store.last;
    const state = `${playing && !ended} ${ended}`;
    const until = this.wanted();
    const hasNews = until > 0 || (!playing && seen > this.toldSeen);
    if (state === this.told && (this.waiting || !hasNews)) return;
    if (playing && !this.wasPlaying)
      this.start = { number: this.asked + 1, lapses: performance.now() + AWAITED_MS };
    Object.assign(this, { wasPlaying: playing, told: state, toldSeen: seen });
    this.playback.stopping = !this.playback.replayable && !playing && !ended;
    const rate = playing ? this.playback.rateAt(Math.max(store.last, (store.last + until) / 2)) : 0;
    const { run, have, command } = this;
    const message = { run, have, command, seen, until, playing, number: ++this.asked };
    this.send({ ...message, rate: Number.isFinite(rate) ? rate : null });
    this.wait(1000 * this.timeout + RETRY_MS, true);
  }
}
