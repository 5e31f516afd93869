// A run as the browser holds it. `ts1core/ui/live/film.py` writes what this reads.

// A frame is rebuilt from the last whole one, so a seek applies at most this many patches.
const WHOLE_EVERY = 16;
const MOST_PICTURE_BYTES = 32e6;

// What a patch leaves alone is shared with `value`, and `value` is never changed.
function patched(value, patch) {
  if (!patch) return value;
  if (Array.isArray(patch))
    return patch.length === 1 ? patch[0] : value.slice(0, patch[0]).concat(patch[1]);
  const copy = Array.isArray(value) ? [...value] : { ...value };
  for (const [key, part] of Object.entries(patch)) copy[key] = patched(value[key], part);
  return copy;
}

const sizeOf = ({ value }) => (value?.source ?? value ?? "").length;

export class Film {
  constructor({ frames = [], pictures = [], marks = [], complete = false } = {}) {
    Object.assign(this, { frames, marks, complete, pictures: new Map(pictures), head: null });
  }

  get last() {
    return this.frames.length - 1;
  }

  toJSON() {
    const { frames, marks, complete } = this;
    return { frames, marks, complete, pictures: [...this.pictures] };
  }

  // A shot with the last frame's index amends that frame.
  add(shots) {
    for (const { index, patch, pictures = {}, marks = [], complete } of shots) {
      this.head = patched(this.head, patch);
      const whole = index <= this.last || index % WHOLE_EVERY === 0;
      this.frames[index] = whole ? { whole: this.head } : { patch };
      for (const [id, value] of Object.entries(pictures)) {
        const takes = this.pictures.get(id) ?? [];
        if (takes.at(-1)?.index === index) takes.pop();
        takes.push({ index, value });
        this.pictures.set(id, takes);
      }
      for (const mark of marks) this.marks.push({ index, ...mark });
      this.complete = Boolean(complete);
    }
    this.thin();
  }

  // Drops the pictures that lie closest after another, so that those left cover the whole run.
  thin() {
    const all = () => [...this.pictures.values()].flat();
    const bytes = () => all().reduce((sum, take) => sum + sizeOf(take), 0);
    for (let gap = 2; bytes() > MOST_PICTURE_BYTES && gap < 2 * this.last; gap *= 2) {
      for (const [id, takes] of this.pictures) {
        const stretch = (at) => Math.ceil(takes[at].index / gap);
        const kept = (_, at) => at < 2 || at === takes.length - 1 || stretch(at) > stretch(at - 1);
        this.pictures.set(id, takes.filter(kept));
      }
    }
  }

  // A tile whose picture was thinned out gets the one before, and `behind` says which that is.
  at(index) {
    let from = index;
    while (!this.frames[from]?.whole) from--;
    let frame = this.frames[from].whole;
    while (from < index) frame = patched(frame, this.frames[++from]?.patch);
    const tiles = frame.tiles.map((tile) => {
      if (!tile.held) return tile;
      const take = this.pictures.get(tile.id).findLast((each) => each.index <= index);
      const behind = take.index < tile.held.since ? take.index : undefined;
      return { ...tile, [tile.held.field]: take.value, behind };
    });
    return { ...frame, tiles };
  }
}
