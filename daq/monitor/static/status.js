// The heading and the banner: what the bench is doing, and what it is waiting for.

import { byId, set, write } from "./dom.js";
import { clock, duration, sentence, unitText } from "./format.js";

const ENDINGS = {
  done: ["good", "✓", "Finished"],
  stopped: ["idle", "■", "Stopped"],
  interrupted: ["idle", "■", "Interrupted"],
  tripped: ["bad", "!", "Tripped"],
  failed: ["bad", "!", "Failed"],
};
const PHASES = {
  moving: "Moving the valve",
  settling: "Waiting for steady readings",
  averaging: "Averaging",
  asking: "Taking the point",
  saving: "Saving the point",
  zeroing: "Zeroing",
};

const header = document.querySelector("header");
new ResizeObserver(() => byId("status").style.setProperty("--header", `${header.offsetHeight}px`)).observe(
  header,
);

export function showStatus(run) {
  const [tone, sign, headline, detail] = describe(run);
  set(document.body.dataset, "link", run.live ? "live" : run.lost ? "lost" : "ended");
  set(byId("status").dataset, "tone", tone);
  write(byId("sign"), sign);
  write(byId("headline"), headline);
  write(byId("detail"), detail);
  if (!run.state) return;

  const { name, simulated, time_scale: scale, recording, sweep, time } = run.state;
  set(document, "title", `${headline} · ${name}${simulated ? " (simulated)" : ""}`);
  write(byId("name"), name);
  set(byId("simulated"), "hidden", !simulated);
  write(
    byId("simulated"),
    simulated ? `SIMULATED · ${simulated}${scale === 1 ? "" : ` · ${scale}× speed`}` : "",
  );
  write(byId("recording"), `${clock(time)} · ${recording ? `run file ${recording}` : "not being recorded"}`);
  set(byId("progress"), "hidden", !sweep);
  if (sweep) {
    write(byId("count"), `${sweep.done} of ${sweep.steps} points`);
    set(byId("bar"), "max", sweep.steps);
    set(byId("bar"), "value", sweep.done);
  }
}

// Returns the tone, a sign that says the same without colour, the headline and the detail.
function describe({ state, lost, silence, refusal, stops_pump: stopsPump }) {
  if (lost) {
    const age = state
      ? `Nothing here is live: it is ${duration(silence)} old, and the pump may be running. `
      : "";
    const headline = state ? "Connection lost" : "Not connected";
    return ["bad", "✕", headline, age + (refusal ? `${sentence(refusal)}.` : "Trying again.")];
  }
  const reason = state.reason && `${sentence(state.reason)}. `;
  if (state.finished) {
    const [tone, sign, word] = ENDINGS[state.status];
    const pump = stopsPump ? "" : " pumpdaq has not switched the pump off.";
    return [tone, sign, word, `${reason}The run has ended.${pump}`];
  }
  if (state.status === "stopping") {
    const tripped = state.alarms.some((alarm) => alarm.trip);
    return tripped
      ? ["bad", "!", "Tripped: making the bench safe", reason]
      : ["warn", "■", "Making the bench safe", reason];
  }
  const target = state.sweep?.step ? `Step ${state.sweep.step}, ${unitText(state.sweep.target)}. ` : "";
  const action = state.prompts.find((prompt) => prompt.kind !== "reading");
  if (action) return ["ask", "➜", unitText(action.text).replace(/(\d) /g, "$1\u00a0"), "Then press Done."];
  if (state.status === "paused") {
    return ["warn", "Ⅱ", "Paused", `${target}Logging and the limits go on.`];
  }
  if (state.prompts.length) {
    const [first, ...others] = state.prompts;
    const more = others.length ? `Then ${others.length} more.` : "This is the last reading of the point.";
    return ["ask", "➜", `Type in: ${first.text}`, target + more];
  }
  const waits = Object.entries(state.waiting_for).map(
    ([name, why]) => `${state.channels[name].label}: ${why}.`,
  );
  const silent = Object.values(state.channels).filter((channel) => channel.stale && !channel.manual);
  if (silent.length) {
    const names =
      silent.length > 2
        ? `${silent.length} channels`
        : silent.map((c) => c.label.toLowerCase()).join(" and ");
    return [
      "warn",
      "!",
      `No reading of ${names}`,
      target + (PHASES[state.phase] ? `${PHASES[state.phase]}.` : ""),
    ];
  }
  if (PHASES[state.phase]) return ["busy", "▸", PHASES[state.phase], target + waits.join(" ")];
  if (state.sweep) return ["busy", "▸", "Sweeping", target];
  const unsteady = Object.values(state.channels).filter((channel) => channel.steady === false);
  const judged = Object.values(state.channels).some((channel) => channel.steady);
  if (unsteady.length)
    return ["busy", "~", "Monitoring: not steady", unsteady.map((c) => `${c.label}: ${c.why}.`).join(" ")];
  const advice = state.recording
    ? "Set the valve, then press Take point."
    : "To take points, start with --out FILE.";
  return judged ? ["good", "✓", "Monitoring: steady", advice] : ["busy", "▸", "Monitoring", advice];
}
