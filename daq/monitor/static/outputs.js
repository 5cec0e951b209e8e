// A field for each output that the operator of a monitor may set.

import { command } from "./api.js";
import { takesCommands } from "./controls.js";
import { attempt } from "./dialogs.js";
import { byId, set, stamp, write } from "./dom.js";
import { parseNumber, plain, sentence, unitText } from "./format.js";

const panel = byId("outputs");
let fields = null;

export function showOutputs(run) {
  const { mode, outputs, finished } = run.state;
  fields ??= Object.entries(outputs)
    .filter(([, output]) => mode === "monitor" && !output.by_hand)
    .map(build);
  set(panel, "hidden", !fields.length || finished);
  for (const { name, hint, button } of fields) {
    const { low, high, target } = outputs[name];
    const bounds = [low != null && `from ${plain(low)}`, high != null && `up to ${plain(high)}`];
    const parts = [target != null && `set to ${plain(target)}`, bounds.filter(Boolean).join(" ")];
    write(hint, sentence(parts.filter(Boolean).join(" · ")));
    set(button, "disabled", !takesCommands(run));
  }
}

function build([name, { label, unit }]) {
  const { root: form, button } = stamp("output", panel, "button");
  const field = stamp("field", form, ".label", "input", ".unit", ".hint");
  form.append(button);
  form.dataset.output = name;
  button.setAttribute("aria-label", `Set ${label}`);
  field.input.enterKeyHint = "go";
  write(field.label, label);
  write(field.unit, unitText(unit));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const text = field.input.value;
    if (!text.trim()) return field.input.focus();
    const sent = await attempt(() => command("set", { output: name, value: parseNumber(text) }));
    // Left there, the number would run into the next one that is typed.
    if (sent && field.input.value === text) field.input.value = "";
  };
  return { name, hint: field.hint, button };
}
