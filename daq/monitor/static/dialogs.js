// Questions before an action, and messages after one. Neither is modal, so Stop is always in reach.

import { byId, write } from "./dom.js";
import { sentence } from "./format.js";

const [dialog, toast] = [byId("question"), byId("toast")];
let action = null;
let fading = null;

// Cancel has the focus, and the answer lies away from Stop, so that a double press or a double tap does nothing.
export function ask(title, text, answer, style, then) {
  write(byId("question-title"), title);
  write(byId("question-text"), text);
  write(byId("yes"), answer);
  byId("yes").className = style;
  action = then;
  dialog.show();
  byId("no").focus({ preventScroll: true });
}

export const dismiss = () => dialog.close();

// A failure stays until it is tapped or the next command works.
export function say(text, failed = false) {
  clearTimeout(fading);
  toast.hidden = !text;
  toast.className = failed ? "bad" : "";
  write(toast, `${failed ? "✕" : "✓"} ${sentence(text)}`);
  if (!failed) fading = setTimeout(say, 2500, "");
}

// Returns whether `work` succeeded, and says so.
export async function attempt(work, success = "") {
  try {
    await work();
  } catch (error) {
    say(error.message, true);
    return false;
  }
  if (success || toast.className) say(success);
  return true;
}

byId("yes").onclick = () => {
  dismiss();
  action();
};
byId("no").onclick = dismiss;
toast.onclick = () => say("");
addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  dismiss();
  say("");
});
