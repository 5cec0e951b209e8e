// Requests to pumpdaq.

const token = new URLSearchParams(location.search).get("token");
const PATIENCE = 5000; // ms

export class Refusal extends Error {}

export async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(`api/${path}`, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.error ?? `pumpdaq answered with status ${response.status}`);
}

// It gives up early: a command that arrived a minute late could do harm.
export async function command(name, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const aborter = new AbortController();
  setTimeout(() => aborter.abort(), PATIENCE);
  try {
    await request(name, { method: "POST", headers, body: JSON.stringify(body), signal: aborter.signal });
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : new Error("pumpdaq did not answer, so that may not have been done");
  }
}
