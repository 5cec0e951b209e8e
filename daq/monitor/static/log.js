// The run's recent events, and the field for a note.

import { command } from "./api.js";
import { attempt } from "./dialogs.js";
import { byId, make, set } from "./dom.js";
import { clock, sentence } from "./format.js";

const [list, note] = [byId("log"), byId("note")];
let newest = 0;
let sending = false;

export function showLog({ state }) {
  set(byId("noting"), "hidden", !state.recording || (state.finished && !note.value));
  for (const { id, time, kind, message } of state.events) {
    if (id <= newest) continue;
    newest = id;
    const item = make(
      "li",
      "",
      make("time", "", clock(time)),
      make("span", "", make("b", "", sentence(kind)), " ", message),
    );
    item.dataset.kind = kind;
    list.prepend(item);
  }
  while (list.children.length > state.events.length) list.lastChild.remove();
}

byId("noting").onsubmit = async (event) => {
  event.preventDefault();
  const text = note.value;
  if (sending || !text.trim()) return;
  sending = true;
  const added = await attempt(() => command("note", { text }), "Note added");
  if (added && note.value.startsWith(text)) note.value = note.value.slice(text.length);
  sending = false;
};
