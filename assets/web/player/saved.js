// The page of a saved run. It opens on the last frame.
import { element } from "../dom.js";
import { Buttons } from "./buttons.js";
import { Playback } from "./playback.js";
import { Screen } from "./screen.js";
import { FrameStore } from "./store.js";

const run = JSON.parse(document.getElementById("run").textContent);
window.ts1PlotlyUrl = URL.createObjectURL(new Blob([run.plotly], { type: "text/javascript" }));
for (const [name, value] of run.theme) document.body.style.setProperty(name, value);
document.title = `${run.title} · TS1 Lab`;

const root = element("main", document.body, "ts1");
element("h1", root, "", run.title);
const ending = run.store.complete ? "" : ", saved before its end";
element("p", root, "ts1-note", `A run of TS1 Lab${ending}. ${run.setting}`);

const playback = new Playback();
playback.load(new FrameStore({ ...run.store, complete: true }), run.replayable);
playback.pace = run.pace;
if (run.replayable) new Buttons(element("div", root), playback, run.paces, {});
new Screen(element("div", root), playback, () => {});
playback.seek(playback.store.last);
