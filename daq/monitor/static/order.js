// The form for a new order.

import { address, fetchJson } from "./api.js";
import "./away.js";
import { byId } from "./dom.js";
import { option, showErrors, submit } from "./forms.js";

const form = byId("order");

form.onsubmit = async (event) => {
  event.preventDefault();
  const saved = await submit(form, "new_order");
  if (!saved) return;
  sessionStorage.setItem("order", saved.name); // the station then has it chosen
  location.href = address("./");
};

fetchJson("orders").then(
  ({ grades }) => form.elements.grade.append(...Object.entries(grades).map((each) => option(...each))),
  (error) => showErrors(form, { "": error.message }),
);
