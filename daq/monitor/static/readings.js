// Fields for the manual channels. They are built once, so that no update disturbs the typing.

import { command } from "./api.js";
import { attempt } from "./dialogs.js";
import { byId, set, stamp, watcher, write } from "./dom.js";
import { parseNumber, plain, unitText } from "./format.js";

const form = byId("readings");
const [askingChanged, countChanged] = [watcher(), watcher()];
let fields = null;
let sending = Promise.resolve();

export function showReadings({ state, between }) {
  fields ??= Object.entries(state.channels)
    .filter(([, channel]) => channel.manual)
    .map(build);
  set(form, "hidden", !fields.length || state.finished || between);
  for (const field of fields) {
    const { value, unit } = state.channels[field.name];
    field.asked = state.prompts.some((prompt) => prompt.channel === field.name);
    field.known = value != null;
    let [look, hint] = field.asked ? ["asked", "➜ Needed now"] : ["", "No value"];
    if (field.known) [look, hint] = ["known", `✓ ${plain(value)} ${unitText(unit)}`];
    if (field.input.value.trim()) [look, hint] = ["draft", "Not entered yet"];
    if (field.input.hasAttribute("aria-invalid")) [look, hint] = ["refused", "✕ Not accepted"];
    set(field.root.dataset, "look", look);
    write(field.hint, hint);
  }
  steerFocus(state);
}

// Left where it was, the focus would put the next point's first reading into the last one's field.
// It is never taken from someone who is typing or answering a question.
function steerFocus({ points }) {
  const active = document.activeElement;
  const asked = fields.find((field) => field.asked);
  const [asks, saved] = [askingChanged(Boolean(asked)) && asked, countChanged(points.length)];
  if (form.contains(active) ? active.value : active.matches("input, dialog *")) return;
  if (asks) asked.input.focus();
  else if (saved && form.contains(active)) fields[0].input.focus();
}

// Sends what stands in the fields at this moment. Rejects at the first reading that is wrong.
export function enterReadings() {
  // One that is on its way is left out, or a quick second Enter would put it into the next point too.
  const filled = fields.filter((field) => field.input.value.trim() && field.input.value !== field.underway);
  // The last reading that was asked for closes the point, so corrections must go before it.
  filled.sort((a, b) => b.known - a.known);
  const batch = filled.map((field) => ({ field, text: (field.underway = field.input.value) }));
  // If an earlier batch is refused, this one stays in its fields.
  const sent = sending
    .then(() => send(batch))
    .finally(() => {
      for (const { field } of batch) field.underway = null;
      if (sending === sent) sending = Promise.resolve();
    });
  sending = sent;
  return sent;
}

async function send(batch) {
  let current = null;
  try {
    for (current of batch) current.value = parseNumber(current.text);
    for (current of batch) {
      const { field, text, value } = current;
      await command("enter", { channel: field.name, value });
      if (field.input.value === text) field.input.value = "";
      field.input.removeAttribute("aria-invalid");
    }
  } catch (error) {
    // What is typed next may be a correction, or the next reading. Neither may land in the other's field.
    const next = document.activeElement;
    if (next.matches("#readings input")) {
      if (next !== current.field.input) next.value = "";
      next.blur();
    }
    current.field.input.setAttribute("aria-invalid", "true");
    throw error;
  }
}

form.onsubmit = (event) => {
  event.preventDefault();
  // The focus moves at once, as the next number may be typed before pumpdaq has answered.
  const at = fields.findIndex((field) => field.input === document.activeElement);
  const empty = [...fields.slice(at + 1), ...fields.slice(0, Math.max(at, 0))].filter(
    (field) => !field.input.value,
  );
  if (fields.every(isReadable)) empty.find((field) => !field.known)?.input.focus();
  attempt(enterReadings);
};

function isReadable({ input }) {
  try {
    if (input.value.trim()) parseNumber(input.value);
    return true;
  } catch {
    return false;
  }
}

function build([name, channel]) {
  const field = stamp("field", byId("fields"), ".label", "input", ".unit", ".hint");
  field.input.name = name;
  field.input.oninput = () => field.input.removeAttribute("aria-invalid");
  // A correction must replace what was refused: -0.1 typed in front of 24 would be a plausible -0.124.
  field.input.onfocus = field.input.onclick = () => field.input.hasAttribute("aria-invalid") && field.input.select();
  write(field.label, channel.label);
  write(field.unit, unitText(channel.entry_unit));
  return { ...field, name };
}
