// The table of points, with Retake and the download.

import { command, request } from "./api.js";
import { takesCommands } from "./controls.js";
import { ask, attempt, say } from "./dialogs.js";
import { byId, make, set, watcher, write } from "./dom.js";
import { decimals, fixed, unitText } from "./format.js";
import { measured, resultNames, symbol, unitOf } from "./results.js";

const [tableChanged, buttonsChanged] = [watcher(), watcher()];
const rows = new Map(); // by number. They are kept, so that a new point takes no button from under a finger.
let run = null;

export function showPoints(latest) {
  const { points, retakes, recording, mode } = latest.state;
  if (!run) addHeadings(latest);
  else if (mode === "monitor" && points.length > rows.size) say(`Point ${points.length} is saved`);
  run = latest;
  set(byId("download"), "disabled", !points.length || !(run.live || run.csv));
  write(
    byId("no-points"),
    points.length ? "" : recording || run.between ? "None yet." : "None, as nothing is being recorded.",
  );
  if (tableChanged(points, run.reference)) points.forEach(fill);
  if (!buttonsChanged(points, retakes, takesCommands(run), run.state.finished)) return;
  for (const { number, superseded, test } of points) {
    const { button } = rows.get(number);
    const queued = retakes.includes(number);
    set(button, "hidden", superseded || run.state.finished || mode === "script" || test === "npsh");
    set(button, "disabled", queued || !takesCommands(run));
    write(button, queued ? "Queued" : "Retake");
  }
}

function addHeadings(run) {
  const heading = (name, unit) => make("th", "", name, " ", make("span", "unit", unit));
  const outputs = Object.values(run.state.outputs).map(({ label, unit }) => heading(label, unitText(unit)));
  const results = resultNames(run).map((name) => heading(symbol(run, name), unitOf(run, name)));
  byId("columns").append(
    heading("No.", ""),
    ...outputs,
    ...results,
    make("td"),
  );
}

function fill(point) {
  if (!rows.has(point.number)) rows.set(point.number, addRow(point));
  const { root, figures, remarks } = rows.get(point.number);
  root.classList.toggle("replaced", point.superseded);
  resultNames(run).forEach((name, i) => {
    measured(run, name, point).forEach((text, part) => write(figures[i].children[part], text));
  });
  const origin = point.replaces ? [`Replaces point ${point.replaces}.`] : [];
  write(remarks, [...origin, ...point.flags.map((flag) => flag.text)].join(" "));
}

function addRow({ number, outputs, test }) {
  const settings = Object.entries(run.state.outputs).map(([name, { label, unit, high }]) => {
    const text = fixed(outputs[name], decimals(Math.max(Math.abs(outputs[name]), high), 3));
    return { text, words: outputs[name] == null ? "" : `${label.toLowerCase()} ${text} ${unitText(unit)}` };
  });
  const figures = resultNames(run).map(() => make("td", "", make("span"), make("small")));
  const [remarks, button] = [make("p", "remarks"), make("button")];
  const below = Object.assign(make("td", "", remarks), { colSpan: settings.length + figures.length + 2 });
  button.setAttribute("aria-label", `Retake point ${number}`);
  button.onclick = () => {
    const known = settings.map(({ words }) => words).filter(Boolean);
    const was = known.length ? ` (${known.join(", ")})` : "";
    const how = run.state.sweep
      ? `After the present step, the test goes back to it${was}.`
      : `It is taken at once, so first set the bench as it was${was}.`;
    const retake = () => attempt(() => command("retake", { number }));
    ask(`Retake point ${number}?`, `${how} The old point is kept, and marked.`, "Retake", "primary", retake);
  };
  const cells = [
    make("th", "", number, test === "npsh" ? make("small", "", "NPSH") : ""),
    ...settings.map(({ text }) => make("td", "", text)),
    ...figures,
    make("td", "", button),
  ];
  // The remarks have a line of their own, so that they fit on a tablet.
  const root = make("tbody", "", make("tr", "", ...cells), make("tr", "", below));
  root.dataset.point = number;
  byId("points").tHead.after(root);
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
