// The component that shows a map, asks the server for the rest of it, and reports the point.
import { watchForLostServer } from "../lost.js";
import { ErrorMap } from "./error_map.js";
import { MapView } from "./view.js";

// A message can be lost to a run of the whole page.
const RETRY_MS = 3000;

class Board {
  constructor(root, looks) {
    this.told = 0;
    this.send = (message) => root.ts1Component.setTriggerValue("tell", message);
    this.view = new MapView(root, looks, {
      onRest: () => this.tell(),
      watch: () => {
        this.watch = this.view.map === this.map && this.view.cell;
        this.tell();
      },
    });
    this.lost = watchForLostServer(root, "This map goes on without it.", () => this.view.map);
  }

  dispose() {
    clearTimeout(this.retry);
    this.lost.observer.disconnect();
    this.view.dispose();
  }

  // Each message is the whole state, so one that is lost or repeated does no harm.
  tell() {
    const { id, map, revision, view, watch } = this;
    this.send({
      map: id,
      have: map.parts,
      revision,
      point: view.point,
      watch,
      number: ++this.told,
    });
    clearTimeout(this.retry);
    if (!map.complete) this.retry = setTimeout(() => this.tell(), RETRY_MS);
  }

  receive({ map: id, head, from, parts, point, revision }) {
    this.lost.line.hidden = true;
    const isMoved = revision !== this.revision;
    if (id !== this.id) Object.assign(this, { id, map: new ErrorMap(head), watch: null });
    if (isMoved) this.view.point = point;
    this.revision = revision;
    const fresh = from > this.map.parts ? [] : parts.slice(this.map.parts - from);
    this.map.add(fresh);
    // Before the drawing, so that the server works meanwhile.
    if (!this.map.complete) this.tell();
    else clearTimeout(this.retry);
    if (fresh.length || isMoved) this.view.show(this.map);
  }
}

export function render(root, { data }) {
  root.ts1Board ??= new Board(root, data.looks);
  root.ts1Dispose = () => root.ts1Board.dispose();
  root.ts1Board.receive(data);
}
