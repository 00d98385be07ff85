import { once } from "node:events";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { setImmediate as turn } from "node:timers/promises";
import { Dispatch } from "../../../lib/keeper/alerts/dispatch.ts";

export const ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3";
const PATHS = {
  slack: "/services/T/B/S3CRET0FSLACK",
  discord: "/api/webhooks/1/S3CRET0FDISC0RD",
  pagerduty: "/v2/enqueue?routing_key=S3CRET0FTHEPAGER",
  telegram: "/bot1:S3CRET0FTHEB0T/sendMessage?chat_id=-100",
};

export const halted = (name) => ({ key: name, type: "halted", message: name });
export const stalled = (key) => ({ key, type: "stalled", message: `Stall ${key}` });
export const textOf = (body) => body.text ?? body.payload?.custom_details.text ?? "";

/** A clock that stands still but for `step`, so that no outcome depends on how fast the machine is. */
function steppedClock() {
  const sleepers = new Set();
  let now = 1_800_000_000_000;
  return {
    now: () => now,
    pause: (ms, signal) =>
      new Promise((resolve) => {
        const wake = () => (sleepers.delete(sleeper), signal?.removeEventListener("abort", wake), resolve());
        const sleeper = { at: now + ms, wake };
        sleepers.add(sleeper);
        signal?.addEventListener("abort", wake);
        if (signal?.aborted) wake();
      }),
    /** Moves on to the end of the next pause, but not past `limit`. */
    step(limit) {
      now = Math.max(now, Math.min(limit, ...[...sleepers].map(({ at }) => at)));
      for (const { at, wake } of [...sleepers]) if (at <= now) wake();
    },
  };
}

/** Services on loopback, a clock, and dispatches that save to `rig.disk`. */
export function useDelivery() {
  const realFetch = globalThis.fetch;
  const rig = {};
  let servers, stops, requests, hanging;

  beforeEach(() => {
    [servers, stops, requests, hanging] = [[], [], 0, new Set()];
    const state = { chainId: "1", address: ADDRESS, undelivered: [], outbox: { lines: [], sending: null } };
    Object.assign(rig, { clock: steppedClock(), disk: JSON.stringify(state), alerts: [], log: [] });
    // Requests are counted, so that the clock can wait for them.
    globalThis.fetch = async (...args) => {
      requests++;
      try {
        const response = await realFetch(...args);
        return new Response((await response.text()) || null, response);
      } finally {
        requests--;
      }
    };
  });
  afterEach(async () => {
    for (const stop of stops) stop.abort();
    await Promise.all(servers.map((server) => once(server.close(), "close", server.closeAllConnections())));
    globalThis.fetch = realFetch;
  });

  async function settle() {
    for (let quiet = 0; quiet < 3; await turn()) quiet = requests > hanging.size ? 0 : quiet + 1;
  }

  /** Lets `ms` go by on the clock. */
  rig.pass = async (ms) => {
    const end = rig.clock.now() + ms;
    for (await settle(); rig.clock.now() < end; await settle()) rig.clock.step(end);
  };

  /** Lets time go by until `work` is done. */
  rig.through = async (work) => {
    let isDone = false;
    const outcome = work.finally(() => (isDone = true));
    outcome.catch(() => undefined);
    while (!isDone) await rig.pass(100);
    return outcome;
  };

  /** Set `answer` to a function of the body. It returns undefined to accept, `{ status, body, headers }` or "hang". */
  rig.service = async (kind, severity = undefined) => {
    const service = { answer: () => undefined, offered: [], accepted: [], times: [] };
    const server = createServer(async (request, response) => {
      const posted = JSON.parse((await readText(request)) || "{}");
      const answer = service.answer(posted);
      service.offered.push(posted);
      service.times.push(rig.clock.now());
      if (!answer) service.accepted.push(posted);
      if (answer !== "hang") return response.writeHead(answer?.status ?? 200, answer?.headers).end(answer?.body);
      hanging.add(response);
      response.on("close", () => hanging.delete(response));
    });
    servers.push(server);
    await once(server.listen(0, "127.0.0.1"), "listening");
    return Object.assign(service, {
      channel: { kind, severity, url: `http://127.0.0.1:${server.address().port}${PATHS[kind]}` },
      text: () => service.accepted.map(textOf).join("\n"),
      release: () => hanging.forEach((response) => (hanging.delete(response), response.end())),
    });
  };

  rig.options = (services, options) => ({
    channels: services.map(({ channel }) => channel),
    onAlert: (alert) => void rig.alerts.push(alert),
    ...options,
  });

  /** Runs a dispatch on what was last saved. `kill` ends it with no last try, and `end` as a watcher does. */
  rig.start = (services, { save, ...options } = {}) => {
    const state = JSON.parse(rig.disk);
    const context = {
      state,
      clock: rig.clock,
      save: save ?? (async () => void (rig.disk = JSON.stringify(state))),
      log: (line) => rig.log.push(line),
    };
    const dispatch = new Dispatch(context, rig.options(services, options));
    const stop = new AbortController();
    stops.push(stop);
    const running = dispatch.run(stop.signal);
    const kill = () => (stop.abort(), rig.through(running));
    return Object.assign(dispatch, { kill, end: () => kill().then(() => rig.through(dispatch.finish())) });
  };
  return rig;
}
