// A large figure for each result.

import { byId, set, stamp, write } from "./dom.js";
import { figure, labelOf, measured, resultNames, symbol, unitOf } from "./results.js";

const tiles = {};

export function showFigures(run) {
  const last = run.state.points.at(-1);
  const stopped = run.state.pump_runs === false; // someone may take these words as permission to touch it
  for (const name of resultNames(run)) {
    const tile = (tiles[name] ??= build(run, name));
    const value = run.state.results[name];
    const text = figure(run, name, value);
    write(tile.value, text);
    tile.value.classList.toggle("none", value == null);
    // A long number is set smaller: one that was cut off would read as another.
    const length = text.replace(".", "").length;
    set(tile.root.dataset, "length", length > 6 ? "longer" : length > 4 ? "long" : "");
    set(tile.root.dataset, "look", !run.live ? "stale" : value == null ? "missing" : "live");
    let caption = value != null ? "" : stopped && name.endsWith("efficiency") ? "Pump stopped" : "No value";
    if (run.state.station?.connecting) caption = "";
    if (!run.live) caption = run.lost ? "NOT LIVE" : "When the run ended";
    else if (last && !run.between) caption = `Point ${last.number}: ${measured(run, name, last).join(" ").replace("± ", "±\u00a0")}`;
    write(tile.caption, caption);
  }
}

function build(run, name) {
  const tile = stamp("figure", byId("figures"), ".symbol", ".label", ".unit", ".value", ".caption");
  tile.root.dataset.result = name;
  tile.symbol.append(symbol(run, name));
  write(tile.label, labelOf(run, name));
  write(tile.unit, unitOf(run, name));
  return tile;
}
