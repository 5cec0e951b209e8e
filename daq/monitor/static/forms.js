// Sends a form as a command, and shows each error beside its field.

import { command, LONG_PATIENCE } from "./api.js";
import { make, write } from "./dom.js";
import { sentence } from "./format.js";

export const typedIn = (form) => Object.fromEntries(new FormData(form));

// Returns the answer, or null if it was refused.
export async function submit(form, name, body = typedIn(form)) {
  const button = form.querySelector("button.primary");
  showErrors(form, {});
  button.disabled = true;
  try {
    return await command(name, body, LONG_PATIENCE);
  } catch (error) {
    showErrors(form, error.fields ?? { "": error.message });
    return null;
  } finally {
    button.disabled = false;
  }
}

export function showErrors(form, errors) {
  for (const old of form.querySelectorAll("label .error")) old.remove();
  for (const field of form.elements) field.removeAttribute("aria-invalid");
  const others = [];
  for (const [name, text] of Object.entries(errors)) {
    const field = name && form.elements.namedItem(name);
    if (field) {
      field.setAttribute("aria-invalid", "true");
      field.closest("label").append(make("span", "error", `✕ ${sentence(text)}`));
    } else others.push(`✕ ${sentence(text)}`);
  }
  write(form.querySelector("p.error"), others.join(" "));
  form.querySelector("[aria-invalid]")?.focus();
}

export const option = (value, text) => Object.assign(make("option", "", text), { value });
