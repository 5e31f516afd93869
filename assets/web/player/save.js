// Saves the run that the browser holds as one HTML file. The server has written all but its body.
import { element, saveFile } from "../dom.js";

const THEME = ["text-color", "background-color", "secondary-background-color", "primary-color"];

async function textOf(url) {
  const response = await fetch(url, { cache: "force-cache" });
  if (!response.ok) throw new Error(`${url}: ${response.status}`);
  return response.text();
}

let blankPage;

// Fetched ahead of need, so that a run can still be saved once the server has gone.
export function fetchBlankPage() {
  blankPage ??= textOf(new URL("../blank-page.txt", import.meta.url));
  blankPage.catch(() => {
    blankPage = undefined;
  });
  return blankPage;
}

// As `part` in `ts1core/ui/standalone_page.py`.
function addPart(parent, kind, data) {
  const root = element("div", parent, "ts1");
  const inert = JSON.stringify(data).replaceAll("<", "\\u003c");
  root.dataset.part = kind;
  element("script", root, "", inert).type = "application/json";
}

async function pageOf({ store, replayable, pace }, paces, root) {
  const style = getComputedStyle(root);
  const theme = THEME.map((name) => [`--st-${name}`, style.getPropertyValue(`--st-${name}`)]);
  const setting = decodeURIComponent(location.search.slice(1)).replaceAll("&", ", ");
  const ending = store.complete ? "" : ", saved before its end";
  const main = element("main");
  element("h1", main, "", document.querySelector("h1")?.textContent ?? document.title);
  element("p", main, "ts1-note", `A run of TS1 Lab${ending}. ${setting}`);
  addPart(main, "run", { store, replayable, pace, paces, theme });
  addPart(main, "plotly", { code: await textOf(window.ts1PlotlyUrl) });
  return (await fetchBlankPage()).replace("<!--body-->", () => main.outerHTML);
}

export async function saveRun(playback, paces, root) {
  root.querySelector(".ts1-note")?.remove();
  try {
    const page = await pageOf(playback, paces, root);
    saveFile(new Blob([page], { type: "text/html" }), "ts1-run.html");
  } catch {
    element("div", root, "ts1-note", "Saving needs the server, and it does not answer.");
  }
}
