// The history: the search, its tests, and each model's pass rate.

import { fetchJson } from "./api.js";
import "./away.js";
import { showDetails } from "./details.js";
import { byId, make, set, write } from "./dom.js";
import { day, sentence } from "./format.js";
import { typedIn } from "./forms.js";
import { showOverlay } from "./overlay.js";
import { tableOf } from "./verdict.js";

const TYPING = 200; // ms after the last key
const WHILE_READING = 400; // ms between questions

const form = byId("search");
const chosen = new Set(); // it outlasts a search, so that tests of different searches can be compared
let searches = 0;
let waiting = null;

async function search(again = false) {
  clearTimeout(waiting);
  const number = ++searches;
  let found;
  try {
    found = await fetchJson("history", { ...typedIn(form), ...(again && { again: 1 }) });
  } catch (error) {
    return number === searches && write(byId("found"), `✕ ${sentence(error.message)}`);
  }
  if (number !== searches) return;
  if (found.reading) waiting = setTimeout(search, WHILE_READING, true);
  show(found);
}

function show({ reading, count, tests, rates, damaged }) {
  const part = count > tests.length ? ` The newest ${tests.length} are shown; search to see others.` : "";
  const [done, total] = reading ?? [];
  const words = count || !reading ? `${count} test${count === 1 ? "" : "s"}.${part} ` : "";
  write(byId("found"), words + (reading ? `Reading the run files${total ? `: ${done} of ${total}` : ""}.` : ""));
  set(byId("reading"), "hidden", !total);
  if (total) Object.assign(byId("reading"), { max: total, value: done });
  const listed = JSON.stringify([tests, rates, damaged]);
  if (show.listed === listed) return; // new rows would take a button from under a finger
  show.listed = listed;
  byId("tests").replaceChildren(...tests.map(rowOf));
  byId("damaged").replaceChildren(...damaged.map((text) => make("li", "", `✕ ${text}`)));
  const share = (part, whole) => `${part} (${Math.round((100 * part) / whole)} %)`;
  const rows = rates.map(({ model, simulated, pumps, passed_first: first, passed_last: last, without_verdict: none }) => [
    `${model || "No model"}${simulated ? " (simulated)" : ""}`,
    ...[String(pumps), share(first, pumps), share(last, pumps), String(none)],
  ]);
  const headings = ["Model", "Pumps", "Accepted the first time", "Accepted in the end", "Others, with no verdict"];
  byId("rates").replaceChildren(rows.length ? tableOf([headings, ...rows]) : "No pump had its first verdict in these tests.");
}

function rowOf(test) {
  const tick = Object.assign(make("input"), { type: "checkbox", checked: chosen.has(test.file) });
  tick.setAttribute("aria-label", `Compare ${test.serial}, ${day(test.started)}`);
  tick.onchange = () => {
    chosen[tick.checked ? "add" : "delete"](test.file);
    showChosen();
  };
  const open = make("button", "", "Open");
  open.onclick = () => showDetails(test.file, search);
  const words = { accepted: "✓ Accepted", rejected: "✕ Rejected", none: "No verdict" };
  const kind = [test.retest ? "Retest" : "First test", test.revision && "amended", test.simulated && "simulated"];
  const cells = [
    make("label", "", tick),
    ...[day(test.started), test.model, test.serial, kind.filter(Boolean).join(", ")],
    make("b", `verdict ${test.verdict}`, test.finished ? words[test.verdict] : "Not finished"),
    open,
  ];
  return make("tr", "", ...cells.map((cell) => make("td", "", cell)));
}

function showChosen() {
  write(byId("compare"), `Overlay the chosen tests${chosen.size ? ` (${chosen.size})` : ""}`);
  byId("compare").disabled = byId("forget").disabled = !chosen.size;
}

form.oninput = () => {
  clearTimeout(waiting);
  waiting = setTimeout(search, TYPING);
};
form.onsubmit = (event) => event.preventDefault();
byId("compare").onclick = () => showOverlay("The chosen tests", [...chosen]);
byId("forget").onclick = () => {
  chosen.clear();
  for (const tick of byId("tests").querySelectorAll("input")) tick.checked = false;
  showChosen();
};

showChosen();
search();
const asked = new URLSearchParams(location.search).get("file");
if (asked) {
  byId("amending").open = true; // the live page's Amend leads here
  showDetails(asked, search);
}
