// Streamlit's dialog about a lost server would block a view that needs none. A line replaces it.
import { element } from "./dom.js";

export function watchForLostServer(root, text, goesOn = () => true) {
  const words = `The server does not answer. ${text}`;
  const line = Object.assign(element("p", root, "ts1-note", words), { hidden: true });
  const observer = new MutationObserver(() => {
    const dialog = document.querySelector("[role=dialog]");
    if (!goesOn() || !dialog?.textContent.includes("Connection error")) return;
    dialog.querySelector("[aria-label=Close]")?.click();
    line.hidden = false;
  });
  observer.observe(document.body, { childList: true });
  return { line, observer };
}
