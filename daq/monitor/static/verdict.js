// A test's verdict and its certificate, on the live page and in the history.

import { address } from "./api.js";
import { make } from "./dom.js";
import { sentence } from "./format.js";

const RESULTS = { within: "good", outside: "bad", "not reached": "bad" };

// Returns the tone, a sign that says the same without colour, and the words.
export function lookOf(verdict, judgement) {
  if (verdict === "accepted") return ["good", "✓", "Accepted"];
  if (verdict === "rejected") return ["rejected", "✕", "Rejected"];
  return judgement?.text ? ["warn", "?", "No verdict"] : ["done", "■", "Finished"];
}

export function tableOf([headings, ...rows]) {
  const cells = (row) => row.map((text, i) => make(i ? "td" : "th", RESULTS[text] ?? "", text));
  const head = make("thead", "", make("tr", "", ...headings.map((text) => make("th", "", text))));
  const body = make("tbody", "", ...rows.map((row) => make("tr", "", ...cells(row))));
  return make("div", "scroll", make("table", "facts", head, body));
}

export function partsOf({ table, cautions }) {
  const notes = make("ul", "cautions", ...cautions.map((text) => make("li", "", sentence(text))));
  return [table.length && tableOf(table), cautions.length && notes].filter(Boolean);
}

export function link(text, href, className = "") {
  return Object.assign(make("a", `button ${className}`, text), { href });
}

// They open beside the page, so that the station stays in sight.
export function certificateLinks(file, judged) {
  const forms = { html: judged ? "Certificate" : "Report", pdf: "PDF", short: "Short PDF" };
  return Object.entries(forms).map(([form, text]) =>
    Object.assign(link(text, address("api/certificate", { file, form })), { target: "_blank" }),
  );
}
