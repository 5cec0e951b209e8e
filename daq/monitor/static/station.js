// The verdict, and at a station what comes between tests: acknowledging, resuming, and the next pump.

import { address, command, fetchJson } from "./api.js";
import { ask, attempt } from "./dialogs.js";
import { byId, make, set, watcher, write } from "./dom.js";
import { day, sentence, unitText } from "./format.js";
import { option, showErrors, submit, typedIn } from "./forms.js";
import { pumpOf, resumeButton } from "./resume.js";
import { certificateLinks, link, partsOf } from "./verdict.js";

const WHILE_READING = 500; // ms between questions to the history
const NAMES = ["customer", "reference", "operator", "witness"];
const KEPT = ["order", "operator", "witness"]; // from one pump to the next, in this tab
const MEASURE_AGAIN =
  "To measure a point again, press Amend, strike the point out, save, and press Resume. " +
  "For more points, test the pump again with an order that has more.";

const form = byId("begin");
const fields = form.elements;
const [outcomeChanged, readyChanged] = [watcher(), watcher()];
let orders = [];
let pumpRuns = false;

export function showStation(run) {
  const { station, judgement, unsafe, points, finished } = run.state;
  const ready = Boolean(station?.ready && run.live);
  if (outcomeChanged(judgement, finished, points.length > 0)) showOutcome(run.state);
  set(byId("places"), "hidden", !station);
  if (!station) return;
  pumpRuns = run.state.pump_runs;
  set(byId("acknowledge"), "hidden", !(ready && unsafe));
  set(form, "hidden", !(station.ready || station.starting) || Boolean(unsafe));
  set(byId("fill-in"), "disabled", !ready);
  set(byId("unfinished"), "hidden", !ready || Boolean(unsafe) || !byId("unfinished").children.length);
  if (readyChanged(ready && !unsafe) && ready) prepare(station.file);
}

function showOutcome({ station, verdict, judgement, finished, points }) {
  const file = finished && points.length && station?.file;
  const amend = file && link("Amend", address("history", { file }));
  const links = file ? [make("div", "actions", ...certificateLinks(file, judgement?.text), amend)] : [];
  const cure = file && verdict === "none" && judgement.text ? [make("p", "", MEASURE_AGAIN)] : [];
  byId("outcome").replaceChildren(...links, ...cure, ...(judgement ? partsOf(judgement) : []));
  set(byId("outcome"), "hidden", !byId("outcome").children.length);
}

function prepare(file) {
  if (document.activeElement === document.body) fields.serial.focus({ preventScroll: true });
  loadOrders().catch((error) => showErrors(form, { "": error.message }));
  offerResume(file).catch(() => {}); // the history has that button too
}

async function loadOrders() {
  ({ orders } = await fetchJson("orders"));
  const chosen = fields.order.value || sessionStorage.getItem("order");
  const only = orders.length === 1 ? orders[0].name : "";
  fields.order.replaceChildren(option("", "Choose an order"), ...orders.map(({ name }) => option(name, name)));
  fields.order.value = orders.some(({ name }) => name === chosen) ? chosen : only;
  describeOrder();
}

function describeOrder() {
  const order = orders.find(({ name }) => name === fields.order.value);
  let words = orders.length ? "" : "There are no orders yet. Press New order.";
  if (order) {
    const promise = order.guarantee ? `Guarantee: ${unitText(order.guarantee)}` : "No guarantee";
    words = order.problem ?? `${sentence([order.pump, order.tests].filter(Boolean).join(": "))}. ${promise}.`;
  }
  write(byId("about-order"), words);
  for (const name of NAMES) fields[name].placeholder = order?.[name] ?? "";
}

// Of the test that is shown, which may be an old one that was resumed, or else of the newest.
async function offerResume(shown) {
  let found = await fetchJson("history");
  while (found.reading) {
    await new Promise((resolve) => setTimeout(resolve, WHILE_READING));
    found = await fetchJson("history", { again: 1 });
  }
  const last = found.tests.find(({ own, file }) => (shown ? file === shown : own));
  const words = last && `The test of ${pumpOf(last)}, begun ${day(last.started)}, has points left to measure.`;
  byId("unfinished").replaceChildren(...(last?.resumable ? [make("p", "", words), resumeButton(last)] : []));
}

async function describePump() {
  const serial = fields.serial.value.trim();
  const { tests } = serial ? await fetchJson("history", { serial }) : { tests: [] };
  const last = tests.find((test) => test.finished && test.serial.toLowerCase() === serial.toLowerCase());
  const verdict = last?.verdict === "none" ? "tested" : last?.verdict;
  if (serial === fields.serial.value.trim())
    write(byId("about-pump"), last ? `${sentence(pumpOf(last))} was ${verdict} ${day(last.started)}.` : "");
}

for (const name of KEPT) fields[name].value = sessionStorage.getItem(name) ?? "";
for (const place of byId("places").children) place.href = address(place.getAttribute("href"));
fields.order.onchange = describeOrder;
fields.serial.onchange = () => describePump().catch(() => {});
addEventListener("focus", () => form.hidden || loadOrders().catch(() => {}));

// A scanner ends its code with Enter. That must not move the valves, and a second scan replaces the first.
form.onkeydown = (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  event.target.select();
  describePump().catch(() => {});
};

form.onsubmit = (event) => {
  event.preventDefault();
  const typed = typedIn(form);
  if (!typed.order) return showErrors(form, { order: "choose one from the list" });
  for (const name of KEPT) sessionStorage.setItem(name, typed[name]);
  submit(form, "begin", typed);
};

byId("acknowledge").onclick = () => {
  const seen = pumpRuns ? "The sensors show that the pump is still running. " : "";
  const text = `${seen}Look at the pump and its valves first. No test can begin until you have done that.`;
  ask("Is the bench safe?", text, "Yes, it is safe", "primary", () => attempt(() => command("acknowledge")));
};
