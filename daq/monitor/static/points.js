// The table of points, with Retake and the download.

import { command, request } from "./api.js";
import { takesCommands } from "./controls.js";
import { ask, attempt, say } from "./dialogs.js";
import { byId, make, set, watcher, write } from "./dom.js";
import { fixed } from "./format.js";
import { RESULTS, measured, symbol, unitOf } from "./results.js";

const [tableChanged, buttonsChanged] = [watcher(), watcher()];
const rows = new Map(); // by number. They are kept, so that a new point takes no button from under a finger.
let run = null;

export function showPoints(latest) {
  const { points, retakes, recording, sweep } = latest.state;
  if (!run) addHeadings(latest);
  else if (!sweep && points.length > rows.size) say(`Point ${points.length} is saved`);
  run = latest;
  set(byId("download"), "disabled", !points.length || !(run.live || run.csv));
  write(
    byId("no-points"),
    points.length ? "" : recording ? "None yet." : "None, as nothing is being recorded.",
  );
  if (tableChanged(points, run.reference)) points.forEach(fill);
  if (!buttonsChanged(points, retakes, takesCommands(run), run.state.finished)) return;
  for (const { number, superseded } of points) {
    const { button } = rows.get(number);
    const queued = retakes.includes(number);
    set(button, "hidden", superseded || run.state.finished);
    set(button, "disabled", queued || !takesCommands(run));
    write(button, queued ? "Queued" : "Retake");
  }
}

function addHeadings(run) {
  const heading = (name, unit) => make("th", "", name, " ", make("span", "unit", unit));
  const results = Object.keys(RESULTS).map((name) => heading(symbol(name), unitOf(run, name)));
  byId("columns").append(
    heading("No.", ""),
    heading("Valve", "%"),
    ...results,
    make("th", "remarks", "Remarks"),
    make("td"),
  );
}

function fill(point) {
  if (!rows.has(point.number)) rows.set(point.number, addRow(point));
  const { root, figures, remarks } = rows.get(point.number);
  root.classList.toggle("replaced", point.superseded);
  Object.keys(RESULTS).forEach((name, i) => {
    measured(run, name, point).forEach((text, part) => write(figures[i].children[part], text));
  });
  const origin = point.replaces ? [`Replaces point ${point.replaces}.`] : [];
  write(remarks, [...origin, ...point.flags.map((flag) => flag.text)].join(" "));
}

function addRow({ number, valve }) {
  const figures = Object.keys(RESULTS).map(() => make("td", "", make("span"), make("small")));
  const [remarks, button] = [make("td", "remarks"), make("button")];
  button.setAttribute("aria-label", `Retake point ${number}`);
  button.onclick = () => {
    const was = valve == null ? "" : ` (valve ${fixed(valve, 1)} %)`;
    const how = run.state.sweep
      ? `After the present step, the sweep goes back to it${was}.`
      : `It is taken at once, so first set the bench as it was${was}.`;
    const retake = () => attempt(() => command("retake", { number }));
    ask(`Retake point ${number}?`, `${how} The old point is kept, and marked.`, "Retake", "primary", retake);
  };
  const root = make(
    "tr",
    "",
    make("th", "", number),
    make("td", "", fixed(valve, 1)),
    ...figures,
    remarks,
    make("td", "", button),
  );
  root.dataset.point = number;
  byId("points").prepend(root);
  return { root, figures, remarks, button };
}

byId("download").onclick = () =>
  attempt(async () => {
    const { recording, simulated } = run.state;
    const file = run.csv
      ? new Blob([run.csv], { type: "text/csv" })
      : await (await request("points.csv")).blob();
    const download = `${recording.replace(/\.[^.]*$/, "")}${simulated ? "-simulated" : ""}-points.csv`;
    const link = Object.assign(make("a"), { href: URL.createObjectURL(file), download });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
