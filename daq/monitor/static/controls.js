// Take point, Cancel point, Pause, Stop and Done.

import { Refusal, command } from "./api.js";
import { ask, attempt, dismiss } from "./dialogs.js";
import { byId, set, watcher, write } from "./dom.js";
import { enterReadings } from "./readings.js";

const SECOND_TAP = 600; // ms, within which a press is taken for a slip of the finger

const [take, pause, stop, confirm, cancel] = ["take", "pause", "stop", "confirm", "cancel-point"].map(byId);
const [promptChanged, pauseChanged] = [watcher(), watcher()];
const restsUntil = new Map();
let run = null;
let prompt = null;

const rest = (button) => restsUntil.set(button, performance.now() + SECOND_TAP);
const resting = (button) => performance.now() < (restsUntil.get(button) ?? 0);

export const takesCommands = ({ live, state }) => live && state.status !== "stopping";

export function showControls(latest) {
  run = latest;
  const { state } = run;
  const [open, paused] = [takesCommands(run), state.status === "paused"];
  prompt = state.prompts.find(({ kind }) => kind !== "reading");
  // These buttons have just changed their meaning, perhaps under a finger.
  if (promptChanged(prompt?.id)) rest(confirm);
  if (pauseChanged(paused)) rest(pause);

  const busy = paused || prompt || ["moving", "zeroing", "saving", "asking"].includes(state.phase);
  set(take, "hidden", !state.recording);
  set(take, "disabled", Boolean(!open || busy || resting(take)));
  set(pause, "hidden", !state.sweep);
  set(pause, "disabled", !open || resting(pause));
  write(pause, paused ? "Continue" : "Pause");
  set(confirm, "hidden", !(prompt && open));
  set(confirm, "disabled", resting(confirm));
  set(cancel, "hidden", !(open && !state.sweep && state.phase === "asking"));
  set(stop, "disabled", state.finished); // with the connection lost, it is still worth a try
  if (state.finished) dismiss();
}

take.onclick = () => {
  rest(take);
  take.disabled = true;
  attempt(async () => {
    await enterReadings(); // what stands in the fields is meant for this point
    await command("take_point");
  });
};
cancel.onclick = () => attempt(() => command("cancel_point"));
pause.onclick = () => attempt(() => command("pause", { paused: run.state.status !== "paused" }));
confirm.onclick = () => {
  rest(confirm);
  confirm.disabled = true;
  attempt(() => command("confirm", { prompt: prompt.id }));
};
stop.onclick = () => {
  const pump = run?.stops_pump ? "The stop relay switches the pump off." : "The pump is not switched off.";
  const text = `The bench goes to its safe state, and the points so far are kept. ${pump}`;
  ask("Stop the run?", text, "■ Stop now", "danger", () => attempt(stopRun));
};

async function stopRun() {
  try {
    await command("stop");
  } catch (error) {
    const why = error instanceof Refusal ? error.message : "pumpdaq did not answer";
    throw new Error(`Stop was not confirmed: ${why}. Use Ctrl-C on the PC, or the bench's own stop.`);
  }
}
