// Writes a run as one HTML file: its frames, this player's own modules, its style and plotly.js.
import { element, saveFile } from "../dom.js";

const IMPORT = /from "(\.[^"]+)"/g;
const WEB = new URL("..", import.meta.url).href;
const THEME = ["text-color", "background-color", "secondary-background-color", "primary-color"];

async function textOf(url) {
  const response = await fetch(url, { cache: "force-cache" });
  if (!response.ok) throw new Error(`${url}: ${response.status}`);
  return response.text();
}

// A module in a data address cannot import by a relative path, so each gets a name in an import map.
async function gather(url, modules) {
  const name = (address) => `ts1/${address.slice(WEB.length)}`;
  if (name(url) in modules) return modules;
  const needed = [];
  const code = (await textOf(url)).replace(IMPORT, (_, path) => {
    needed.push(new URL(path, url).href);
    return `from "${name(needed.at(-1))}"`;
  });
  modules[name(url)] = `data:text/javascript;charset=utf-8,${encodeURIComponent(code)}`;
  for (const each of needed) await gather(each, modules);
  return modules;
}

// With no "<" in it, nothing that a user named can end the script element or begin a tag.
const inert = (value) => JSON.stringify(value).replaceAll("<", "\\u003c");

let player;

// Fetched ahead of need, so that a run can still be saved once the server has gone.
export function fetchPlayer() {
  player ??= Promise.all([textOf(`${WEB}style.css`), gather(`${WEB}player/saved.js`, {})]);
  player.catch(() => {
    player = undefined;
  });
  return player;
}

async function pageOf(playback, paces, root) {
  const [css, imports] = await fetchPlayer();
  const style = getComputedStyle(root);
  const run = {
    store: playback.store,
    replayable: playback.replayable,
    pace: playback.pace,
    paces,
    title: document.querySelector("h1")?.textContent ?? document.title,
    setting: decodeURIComponent(location.search.slice(1)).replaceAll("&", ", "),
    theme: THEME.map((name) => [`--st-${name}`, style.getPropertyValue(`--st-${name}`)]),
    plotly: await textOf(window.ts1PlotlyUrl),
  };
  return `<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>TS1 Lab</title><link rel="icon" href="data:,">
<style>${css}</style>
<script type="importmap">${inert({ imports })}</script>
<body class="ts1-saved">
<script type="application/json" id="run">${inert(run)}</script>
<script type="module">import "ts1/player/saved.js";</script>
</html>`;
}

export async function saveRun(playback, paces, root) {
  root.querySelector(".ts1-note")?.remove();
  try {
    const page = new Blob([await pageOf(playback, paces, root)], { type: "text/html" });
    saveFile(page, "ts1-run.html");
  } catch {
    element("div", root, "ts1-note", "Saving needs the server, and it does not answer.");
  }
}
