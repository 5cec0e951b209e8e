// Text reaches the page only through these, and never as markup.

export const byId = (id) => document.getElementById(id);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Setting an attribute to the value that it has already still costs the browser work.
export function set(target, key, value) {
  if (target[key] !== value) target[key] = value;
}

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

// Adds a copy of a template to `parent`. Returns its root, and the parts that `selectors` name.
export function stamp(template, parent, ...selectors) {
  const root = parent.appendChild(byId(template).content.firstElementChild.cloneNode(true));
  const parts = selectors.map((selector) => [selector.replace(".", ""), root.querySelector(selector)]);
  return { root, ...Object.fromEntries(parts) };
}

// Returns a function that says whether its arguments differ from the last ones.
export function watcher() {
  let last = null;
  return (...values) => {
    const changed = !last || values.some((value, i) => value !== last[i]);
    last = values;
    return changed;
  };
}

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
