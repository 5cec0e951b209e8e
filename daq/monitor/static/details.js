// One test of the history: its verdict, its certificate, and the form that amends it.

import { fetchJson } from "./api.js";
import { attempt, say } from "./dialogs.js";
import { byId, make, set, write } from "./dom.js";
import { day, sentence } from "./format.js";
import { option, showErrors, submit, typedIn } from "./forms.js";
import { showOverlay } from "./overlay.js";
import { pumpOf, resumeButton } from "./resume.js";
import { certificateLinks, lookOf, partsOf } from "./verdict.js";

const NAMES = ["serial", "customer", "reference", "operator", "witness"];

const [panel, form] = [byId("details"), byId("amend")];
let opened = 0;

// `changed` is called after an amendment.
export async function showDetails(file, changed) {
  const number = ++opened;
  panel.hidden = false;
  byId("about").hidden = true; // the last test's buttons must not pass for this one's
  write(byId("title"), "Opening the test");
  panel.scrollIntoView();
  let test, orders;
  const load = async () => ([test, { orders }] = await Promise.all([fetchJson("test", { file }), fetchJson("orders")]));
  const loaded = await attempt(load);
  if (number !== opened) return;
  panel.hidden = !loaded;
  if (!loaded) return;
  describe(test);
  prepareAmending(test, orders, () => [changed(), showDetails(file, changed)]);
  byId("about").hidden = false;
  panel.scrollIntoView();
}

function describe(test) {
  const { file, judgement, unfinished } = test;
  const [tone, sign, word] = judgement ? lookOf(test.verdict, judgement) : ["idle", "■", "Not finished"];
  write(byId("title"), `${sentence(pumpOf(test))}, ${day(test.started)}${test.simulated ? " (simulated)" : ""}`);
  byId("status").dataset.tone = tone;
  write(byId("sign"), sign);
  write(byId("headline"), word);
  write(byId("detail"), judgement ? sentence(judgement.text || "it has no guarantee") : `The test ${unfinished}.`);
  const compare = (text, against) => {
    const onclick = () => showOverlay(`${sentence(pumpOf(test))} ${text.toLowerCase()}`, [file], against);
    return Object.assign(make("button", "", text), { onclick });
  };
  byId("actions").replaceChildren(
    ...(test.points.length ? certificateLinks(file, judgement?.text) : []),
    ...(test.retest ? [compare("Against its first test", "first")] : []),
    ...(test.model ? [compare("Against the model's other pumps", "model")] : []),
    ...(test.own && test.resumable ? [resumeButton(test)] : []),
  );
  const amendments = test.amendments.map((text, i) => make("li", "", `Amendment ${i + 1}, ${text}`));
  byId("judgement").replaceChildren(
    ...(judgement ? partsOf(judgement) : []),
    make("ul", "cautions", ...amendments, make("li", "", `Run file: ${file}`)),
  );
}

function prepareAmending(test, orders, done) {
  const fields = form.elements;
  set(byId("amending"), "hidden", !test.own);
  showErrors(form, {});
  fields.why.value = "";
  for (const name of NAMES) fields[name].value = test[name];
  fields.order.replaceChildren(option("", "Keep its order"), ...orders.map(({ name }) => option(name, name)));
  fields.order.onchange = () => {
    const order = orders.find(({ name }) => name === fields.order.value);
    for (const name of ["customer", "reference"]) fields[name].value = order?.[name] || test[name];
  };
  const ticks = test.points.map(({ number, struck }) => {
    const tick = Object.assign(make("input"), { type: "checkbox", checked: struck });
    tick.setAttribute("aria-label", `Strike out point ${number}`);
    return tick;
  });
  const rows = test.points.map(({ number, test: kind, figures, remarks }, i) => {
    const cells = [make("label", "", ticks[i]), `${number}${kind === "npsh" ? " (NPSH)" : ""}`, ...figures, remarks];
    return make("tr", "", ...cells.map((cell) => make("td", "", cell)));
  });
  byId("struck").replaceChildren(...rows);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const turned = (to) =>
      test.points.filter(({ struck }, i) => struck !== to && ticks[i].checked === to).map(({ number }) => number);
    const changes = { ...typedIn(form), file: test.file, exclude: turned(true), include: turned(false) };
    if (!(await submit(form, "amend", changes))) return;
    say("The amendment is saved");
    byId("amending").open = false;
    done();
  };
}

byId("close-details").onclick = () => {
  opened++;
  panel.hidden = true;
};
