// Draws the parts of a page that has no server. `ts1core/ui/standalone_page.py` writes the page.
import { element, unpacked } from "../dom.js";
import { ErrorMap } from "../explore/error_map.js";
import { MapView } from "../explore/view.js";
import { Sliders } from "../lesson/sliders.js";
import { render as renderSlot } from "../lesson/slots.js";
import { Buttons } from "../player/buttons.js";
import { Playback } from "../player/playback.js";
import { Screen } from "../player/screen.js";
import { FrameStore } from "../player/store.js";

// A number in the address, as the app's pages have them.
function setting(name, [low, high], usual) {
  const value = Number(new URLSearchParams(location.search).get(name));
  return value >= low && value <= high ? value : usual;
}

// A notebook's frame has no address of its own.
function publish(values) {
  if (location.protocol === "about:") return;
  history.replaceState(null, "", `?${new URLSearchParams(values)}${location.hash}`);
}

// In the order in which they are drawn.
const PARTS = {
  async plotly(_root, { address, code, packed }) {
    const text = packed ? await unpacked(packed) : code;
    const own = text && URL.createObjectURL(new Blob([text], { type: "text/javascript" }));
    window.ts1PlotlyUrl = own ?? address;
    window.ts1Failed = (root) => {
      const words = `The charts need ${address}, beside this page. Copy the whole folder.`;
      root.ts1Alert ??= Object.assign(element("p", root, "ts1-failed", words), { role: "alert" });
    };
  },

  // A run that the browser saved has its `store`. One that Python recorded is `packed`.
  async run(root, { store, packed, replayable, pace, paces, plays, theme = [] }) {
    for (const [name, value] of theme) document.body.style.setProperty(name, value);
    const playback = new Playback();
    playback.load(new FrameStore({ ...store, complete: true }), replayable);
    if (packed) playback.store.add(await unpacked(packed));
    playback.pace = pace;
    if (replayable) new Buttons(element("div", root), playback, paces, {});
    new Screen(element("div", root), playback, () => {});
    if (plays) playback.autoplay();
    else playback.seek(playback.store.last);
  },

  map(root, { head, parts, looks }) {
    const onRest = () => publish(view.point ? { a_over_t: view.point.ratio, t: view.point.t } : {});
    const [map, view] = [new ErrorMap(head), new MapView(root, looks, { onRest })];
    const [ratio, t] = ["a_over_t", "t"].map((name) => setting(name, [1e-300, 1e300]));
    if (ratio && t) view.point = { ratio, t };
    map.add(parts);
    view.show(map);
  },

  slot: (root, data) => renderSlot(root, { data }),

  sliders(root, data) {
    const values = data.sliders.map(({ name, range }) => [
      name,
      setting(name, range, data.values[name]),
    ]);
    new Sliders(root, data, publish).show(Object.fromEntries(values), false);
  },
};

for (const [kind, draw] of Object.entries(PARTS)) {
  for (const root of document.querySelectorAll(`[data-part=${kind}]`)) {
    const data = JSON.parse(root.textContent);
    root.replaceChildren();
    await draw(root, data);
  }
}

// In a notebook the frame takes the page's height. A course page sets its own frame's.
if (location.protocol === "about:" && window.frameElement) {
  const page = document.documentElement;
  const fit = () => window.frameElement.style.setProperty("height", `${page.offsetHeight + 1}px`);
  new ResizeObserver(fit).observe(page);
}
