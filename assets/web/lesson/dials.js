// Sliders that report while they are dragged; Streamlit's own report only on release.
import { button, element, latestSender, rangeInput, setText } from "./dom.js";
import { expectTiles, fillSlots } from "./slots.js";

const rounded = (value) => Number(value.toPrecision(3));

function build(root, data) {
  const bar = element("div", root, "ts1-dials");
  const sender = latestSender((value) => root.ts1Component.setTriggerValue("turn", value));
  const state = { values: { ...data.values }, sender, dials: [] };
  // Only a final value goes into the address, or a drag would fill the browser's history.
  state.set = (values, final) => {
    Object.assign(state.values, values);
    expectTiles();
    sender.offer({ values: { ...state.values }, final, at: performance.now() });
    show(state);
  };
  for (const dial of data.dials) {
    const label = element("label", bar, "ts1-dial");
    label.title = dial.help;
    const readout = element("span", label);
    const input = rangeInput(label, dial.label, Math.log10(dial.low), Math.log10(dial.high), 0.01);
    const report = (final) => state.set({ [dial.name]: rounded(10 ** input.value) }, final);
    input.oninput = () => report(false);
    input.onchange = () => report(true);
    state.dials.push({ ...dial, readout, input });
  }
  const presets = element("div", bar, "ts1-buttons");
  state.presets = data.presets.map(({ label }, index) =>
    button(presets, label, () => state.set(root.ts1Component.data.presets[index].values, true)),
  );
  return state;
}

function show(state) {
  for (const { name, label, readout, input } of state.dials) {
    setText(readout, `${label} = ${rounded(state.values[name])}`);
    input.value = Math.log10(state.values[name]);
  }
}

export async function render(root, { data }) {
  root.ts1Dials ??= build(root, data);
  const state = root.ts1Dials;
  state.sender.answered();
  if (state.sender.isIdle()) Object.assign(state.values, data.values);
  show(state);
  data.presets.forEach(({ active, colour }, index) => {
    state.presets[index].setAttribute("aria-pressed", active);
    state.presets[index].style.setProperty("--accent", colour);
  });
  await fillSlots(data.tiles, ([a, lam]) => state.set({ a: rounded(a), lam: rounded(lam) }, true));
}
