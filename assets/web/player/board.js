// The component that shows a player's run, and carries its messages to and from the server.
import { watchForLostServer } from "../lost.js";
import { feedFor } from "./feed.js";
import { Screen } from "./screen.js";

export function render(root, { data }) {
  const feed = feedFor(data.key);
  const trigger = (name) => (value) => root.ts1Component.setTriggerValue(name, value);
  if (!root.ts1Screen) {
    root.replaceChildren();
    const send = trigger("ask");
    const text = "This run can still be replayed and saved.";
    root.ts1Lost = watchForLostServer(root, text, () => feed.playback.store.complete);
    root.ts1Screen = new Screen(root, feed.playback, trigger("pick"));
    Object.assign(feed, { send, waiting: false });
    if (feed.playback.playing) feed.playback.schedule();
    root.ts1Dispose = () => {
      root.ts1Screen?.dispose();
      // If Streamlit mounts this root again, it must be connected again.
      root.ts1Screen = null;
      root.ts1Lost.observer.disconnect();
      if (feed.send !== send) return;
      feed.send = null;
      feed.playback.unschedule();
      feed.playback.changed();
    };
  }
  root.ts1Lost.line.hidden = true;
  root.ts1Screen.note = data.note;
  return feed.receive(data);
}
