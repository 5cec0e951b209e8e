// Going on with a test that was not finished.

import { address, command, LONG_PATIENCE } from "./api.js";
import { ask, attempt, say } from "./dialogs.js";
import { make } from "./dom.js";

export const pumpOf = ({ model, serial }) =>
  [model, serial ? `serial ${serial}` : "no serial number"].filter(Boolean).join(", ");

export function resumeButton(test) {
  const button = make("button", "", "Resume");
  const resume = async () => {
    say("Resuming the test");
    const begun = await attempt(() => command("resume", { file: test.file }, LONG_PATIENCE));
    if (begun && location.pathname.endsWith("history")) location.href = address("./");
  };
  // Points of another pump would make a certificate that looks right and is wrong.
  const text = `The pump on the bench must be ${pumpOf(test)}. Keep clear of any valve that has a motor.`;
  button.onclick = () => ask("Is it the same pump?", text, "Yes, resume", "primary", resume);
  return button;
}
