// The component with a player's buttons. Only Reset, and the pace in the address, need the server.
import { Buttons } from "./buttons.js";
import { feedFor } from "./feed.js";
import { fetchBlankPage, saveRun } from "./save.js";

export function render(root, { data }) {
  const feed = feedFor(data.key);
  const { playback } = feed;
  const send = (name, value) => root.ts1Component.setTriggerValue(name, value);
  if (root.ts1Pace !== data.pace) playback.pace = root.ts1Pace = data.pace;
  root.ts1Buttons ??= new Buttons(root, playback, data.paces, {
    reset: (play) => {
      feed.start = null;
      send("reset", { play });
    },
    onPace: (pace) => send("pace", pace),
    save: () => saveRun(playback, root.ts1Component.data.paces, root),
    // A run that fails leaves its message in place of the board.
    hasFailed: () => !feed.send,
    hasStarted: () => root.ts1Component.data.started,
  });
  if (data.started) fetchBlankPage();
  root.ts1Dispose = () => root.ts1Buttons.dispose();
  root.ts1Buttons.draw();
}
