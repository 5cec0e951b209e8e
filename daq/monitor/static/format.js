// Numbers, units and times as people read and type them.

export const MISSING = "—";

export const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

// As on a multimeter, a leading 1 comes on top of the `digits`: 52.3, but 19.42.
export function decimals(size, digits) {
  if (!size) return digits - 1;
  return Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(size) / 2)), 0), 9);
}

// No more than a reading with this `resolution` has.
export function resolved(places, resolution) {
  return resolution ? Math.min(places, Math.max(Math.ceil(-Math.log10(resolution) - 1e-9), 0)) : places;
}

export function fixed(value, places) {
  if (value == null) return MISSING;
  const tooSmall = value !== 0 && places === 9 && Math.abs(value) < 1e-7;
  const text = Math.abs(value) >= 1e7 || tooSmall ? value.toExponential(2) : value.toFixed(places);
  return (Number(text) === 0 ? text.replace("-", "") : text).replaceAll("-", "−");
}

// A typed reading, with no digits that were not typed.
export const plain = (value) => String(Number(value.toPrecision(7))).replaceAll("-", "−");

export function unitText(unit) {
  const signs = { "^2": "²", "^3": "³", "*": "·", degC: "°C", degF: "°F" };
  return unit.replace(/\^[23](?![\d.])|\*|deg[CF]/g, (found) => signs[found]);
}

export function clock(seconds) {
  const whole = Math.floor(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const pad = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

// As the PC that ran the test gave it: "2026-03-31 14:05".
export const day = (started) => `${started.slice(0, 10)} ${started.slice(11, 16)}`;

export function duration(seconds) {
  if (seconds < 1) return "<1 s";
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// Takes a decimal comma too, unless it could be a thousands separator.
export function parseNumber(typed) {
  const text = typed.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new Error(
      `is that ${text.replace(",", "")} or ${text.replace(",", ".")}? Type it without the comma`,
    );
  }
  const number = Number(text.replace(",", "."));
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) || !Number.isFinite(number)) {
    throw new Error(`'${text}' is not a number; type it like 12.5, without its unit`);
  }
  return number;
}
