// The heading of the pages that have no live readings. It says whether a test is running.

import { address, fetchJson } from "./api.js";
import { byId, set, write } from "./dom.js";

const EVERY = 2000; // ms

async function check() {
  let words = "The station does not answer.";
  try {
    const { name, station, unsafe, prompts } = await fetchJson("state");
    write(byId("name"), name);
    words = station.ready ? "" : `A test is running${prompts.length ? ", and is waiting for you" : ""}.`;
    if (unsafe) words = "The bench is not confirmed to be safe.";
  } catch {
    // the words stand
  }
  write(byId("meanwhile"), words);
  set(byId("meanwhile"), "hidden", !words);
  setTimeout(check, EVERY);
}

for (const place of byId("places").children) place.href = address(place.getAttribute("href"));
check();
