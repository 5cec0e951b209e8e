// Requests to pumpdaq.

const token = new URLSearchParams(location.search).get("token");
const PATIENCE = 5000; // ms
export const LONG_PATIENCE = 120_000; // ms to begin a test; instruments that do not answer are tried several times

export class Refusal extends Error {}

export async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}`, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  const refusal = new Refusal(answer.error ?? `pumpdaq answered with status ${response.status}`);
  throw Object.assign(refusal, { fields: answer.fields });
}

export async function fetchJson(path, query = {}) {
  try {
    return await (await request(`${path}?${new URLSearchParams(query)}`)).json();
  } catch (error) {
    throw error instanceof Refusal ? error : new Error("pumpdaq did not answer; is the station open?");
  }
}

// For a link, which can carry the token in no other way.
export function address(path, query = {}) {
  const asked = String(new URLSearchParams({ ...query, ...(token && { token }) }));
  return asked ? `${path}?${asked}` : path;
}

// It gives up early: a command that arrived a minute late could do harm.
export async function command(name, body = {}, patience = PATIENCE) {
  const headers = { "Content-Type": "application/json" };
  const aborter = new AbortController();
  setTimeout(() => aborter.abort(), patience);
  try {
    const options = { method: "POST", headers, body: JSON.stringify(body), signal: aborter.signal };
    return await (await request(name, options)).json();
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : new Error("pumpdaq did not answer, so that may not have been done");
  }
}
