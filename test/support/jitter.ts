// Holds up requests at random, so that they overtake one another. A test that then fails counts on their order or speed.
import http, { type ClientRequest } from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";

const LONGEST_MS = Number(process.env.ZEREM_JITTER_MS ?? 100);

/** Most requests are not held up, some are for a moment, and a few are for long. */
async function delay(): Promise<void> {
  const draw = Math.random();
  if (draw < 0.02) await sleep(Math.random() * LONGEST_MS);
  else if (draw < 0.15) await sleep((Math.random() * LONGEST_MS) / 10);
}

// The product asks with fetch, and the tests and their proxies ask with node:http.
const { fetch } = globalThis;
globalThis.fetch = async (...args) => {
  await delay();
  const response = await fetch(...args);
  await delay();
  return response;
};

const { request } = http;
http.request = (...args) => {
  const pending: ClientRequest = request(...args);
  const end = pending.end.bind(pending);
  pending.end = (...body) => (void delay().then(() => end(...body)), pending);
  return pending;
};
syncBuiltinESMExports();
