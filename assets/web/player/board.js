// The component that shows a player's run, and carries its messages to and from the server.
import { element } from "../dom.js";
import { feedFor } from "./feed.js";
import { Screen } from "./screen.js";

// Streamlit's dialog about a lost server would block a replay that needs none. A line replaces it.
function watchForLostServer(root, playback) {
  const text = "The server does not answer. This run can still be replayed and saved.";
  const line = Object.assign(element("p", root, "ts1-note", text), { hidden: true });
  const observer = new MutationObserver(() => {
    const dialog = document.querySelector("[role=dialog]");
    if (!playback.film.complete || !dialog?.textContent.includes("Connection error")) return;
    dialog.querySelector("[aria-label=Close]")?.click();
    line.hidden = false;
  });
  observer.observe(document.body, { childList: true });
  return { line, observer };
}

export function render(root, { data }) {
  const feed = feedFor(data.key);
  const trigger = (name) => (value) => root.ts1Component.setTriggerValue(name, value);
  if (!root.ts1Screen) {
    const send = trigger("ask");
    root.ts1Lost = watchForLostServer(root, feed.playback);
    root.ts1Screen = new Screen(root, feed.playback, trigger("pick"));
    Object.assign(feed, { send, waiting: false });
    if (feed.playback.playing) feed.playback.schedule();
    root.ts1Dispose = () => {
      root.ts1Screen.dispose();
      root.ts1Lost.observer.disconnect();
      if (feed.send !== send) return;
      feed.send = null;
      feed.playback.unschedule();
      feed.playback.changed();
    };
  }
  root.ts1Lost.line.hidden = true;
  Object.assign(root.ts1Screen, { crowd: data.crowd, note: data.note });
  return feed.receive(data);
}
