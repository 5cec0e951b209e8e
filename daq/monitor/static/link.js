// Follows the server's updates, knows how old they are, and reconnects by itself.

import { Refusal, request } from "./api.js";

const LIVE_FOR = 2; // seconds after the server saw the state
const GIVE_UP_AFTER = 3;
const RETRY_EVERY = 1;
const EVENTS = 100;

const now = () => Date.now() / 1000; // performance.now() may stand still while a tablet sleeps

// Calls `show` after each update, and often enough without one, with what is known of the run: the
// server's extras, `state`, `history`, `silence` (the state's age), `live`, `lost`, `refusal`, and
// `between`, while a station runs no test.
export function follow(show) {
  const run = { state: null, history: [], refusal: "" };
  let aborter = null; // while there is a stream, or an attempt at one
  let open = false;
  let tried = -Infinity;
  let offset = 0; // our clock less the server's, by the quickest update
  let seen = 0; // on the server's clock
  let resting = false;
  let failed = false; // until then, a page with no state is only connecting

  function refresh() {
    const finished = Boolean(run.state?.finished && !run.state.station); // a station goes on reading
    run.silence = now() - offset - seen;
    run.live = open && !finished && run.silence < LIVE_FOR;
    run.lost = !run.live && !finished;
    run.between = Boolean(run.state?.station?.ready || run.state?.station?.starting);
    if (run.state || failed) show(run);
  }

  function apply(update) {
    if (update.now !== undefined) {
      if (run.state && update.extras.run !== run.run) {
        location.reload(); // another run, perhaps of another bench
        throw new Refusal("another run has started");
      }
      Object.assign(run, { state: null, history: [], refusal: "" });
      offset = now() - update.now;
      open = true;
    }
    seen = update.seen;
    offset = Math.min(offset, now() - seen);
    const [known, fresh] = [run.state?.events ?? [], update.state?.events];
    Object.assign(run, update.extras);
    run.state = { ...run.state, ...update.state };
    if (fresh) run.state.events = [...known, ...fresh].slice(-EVENTS);
    if (update.history?.length) {
      run.history = [...run.history, ...update.history].filter(
        (slice) => slice.time > run.state.time - run.span,
      );
    }
  }

  async function listen() {
    aborter = new AbortController();
    tried = now();
    try {
      const reader = (await request("updates", { signal: aborter.signal })).body.getReader();
      const decoder = new TextDecoder();
      let rest = "";
      for (let part = await reader.read(); !part.done; part = await reader.read()) {
        const events = (rest + decoder.decode(part.value, { stream: true })).split("\n\n");
        rest = events.pop();
        for (const event of events) apply(JSON.parse(event.slice("data: ".length)));
        refresh();
      }
    } catch (error) {
      run.refusal = error instanceof Refusal ? error.message : "";
    }
    aborter.abort();
    aborter = null;
    open = false;
    failed = true;
    refresh();
  }

  function check() {
    refresh();
    const waited = Math.abs(now() - tried);
    // A new stream skips any backlog, and compares the two clocks afresh.
    if (aborter && waited > GIVE_UP_AFTER && (run.lost || !open)) aborter.abort();
    else if (!aborter && !resting && waited > RETRY_EVERY) listen();
  }

  // A browser keeps six connections to a server. If forgotten tabs held them all, Stop could not get through.
  const tabs = new BroadcastChannel("pumpdaq");
  tabs.onmessage = () => {
    resting = document.hidden;
    if (resting) aborter?.abort();
  };
  function wake() {
    resting = false;
    tabs.postMessage("in use");
    check();
  }
  document.addEventListener("visibilitychange", () => document.hidden || wake());
  setInterval(check, 250);
  wake();
}
