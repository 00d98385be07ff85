// Nodes and channels whose faults depend on a seed, and a chain that keeps time with a clock.
import assert from "node:assert";
import { id, keccak256, toQuantity } from "ethers";
import { always, behind, claiming, firstOf, logRange, refusal } from "./faults.ts";

export const pick = (seed, choices) => choices[parseInt(id(seed).slice(2, 10), 16) % choices.length];

/**
 * Fails about one request in eight, in a way that depends on the seed, the method and how often it has been called.
 * @param earlier Gives a block of a moment ago, from whose state some calls are answered.
 */
function randomFaults(seed, earlier) {
  const calls = {};
  const fault = async (call, forward) => {
    const { method, params } = call;
    const digest = id(`${seed}:${method}:${(calls[method] = (calls[method] ?? 0) + 1)}`);
    const draw = (place, bound) => parseInt(digest.slice(2 + 4 * place, 6 + 4 * place), 16) % bound;
    // Sends are few, and so fail more often.
    if (draw(0, method === "eth_sendRawTransaction" ? 2 : 8) !== 0) return undefined;

    const words = [
      "gas",
      "evm",
      "static",
      "quota",
      "stack",
      "nonce",
      "fee",
      "block",
      "backend",
      "Fehler",
      "失败",
      "limit",
    ];
    const unheardOf = refusal(-32000 - draw(1, 100), `${words[draw(2, 12)]} ${digest.slice(-6)} ${words[draw(3, 12)]}`);
    const general = [
      unheardOf,
      unheardOf,
      "drop",
      { status: 429 },
      { status: 502, body: "<html>" },
      { status: 200, body: "{" },
    ];
    const particular = {
      eth_getLogs: [{ result: [] }, { result: [] }, { status: 400, body: JSON.stringify(unheardOf) }],
      eth_getTransactionCount: [{ result: "0x0" }, { result: "0x0" }],
      eth_getTransactionReceipt: [{ result: null }, { result: null }],
      eth_call: [() => forward({ ...call, params: [params[0], toQuantity(earlier())] })],
      eth_getTransactionByHash: [{ result: null }],
      eth_sendRawTransaction: [
        () => ({ result: keccak256(params[0]) }),
        () => forward(call).then(() => "drop"),
        () => forward(call).then(() => unheardOf),
      ],
    };
    const answers = [...general, ...(particular[method] ?? [])];
    const answer = answers[draw(4, answers.length)];
    fault.hits++;
    return typeof answer === "function" ? answer() : answer;
  };
  return Object.assign(fault, { hits: 0 });
}

/** A lasting fault of a node, or none. `blockAt` gives the block that was the newest so many seconds ago. */
function lastingFault(seed, blockAt) {
  const logsBehind = (seconds) =>
    always("eth_getLogs", async (call, forward) => ({
      result: (await forward(call)).result?.filter(({ blockNumber }) => blockNumber <= blockAt(seconds)) ?? [],
    }));
  const faults = {
    sound: () => undefined,
    "8 s behind": behind(() => blockAt(8)),
    "50 s behind": behind(() => blockAt(50)),
    "2 h behind": behind(() => blockAt(7_200)),
    "logs 8 s behind": logsBehind(8),
    "logs 2 h behind": logsBehind(7_200),
    "no logs": always("eth_getLogs", refusal(-32005, "limit exceeded")),
    "logs 10 blocks at a time": logRange(10),
    "swallows transactions": always("eth_sendRawTransaction", ({ params }) => ({ result: keccak256(params[0]) })),
    "claims a far head": claiming(({ number }) => ({ number: toQuantity(Number(number) + 1_000_000) })),
    down: () => "drop",
  };
  const name = pick(seed, Object.keys(faults));
  return { name, fault: faults[name] };
}

export function faultyNode(seed, blockAt) {
  const { name, fault } = lastingFault(seed, blockAt);
  const random = randomFaults(seed, () => blockAt(3));
  return { name, random, fault: firstOf(random, fault) };
}

/** Makes a webhook answer in a way that depends on the seed. Its `way` names that. */
export function makeFaulty(webhook, seed) {
  const accepting = 202;
  const ways = {
    sound: () => accepting,
    "one 403": () => (webhook.offered.length === 1 ? 403 : accepting),
    "every other 500": () => (webhook.offered.length % 2 === 1 ? 500 : accepting),
    "refuses one message": () => (JSON.stringify(webhook.offered.at(-1)).includes("Lock 2:") ? 400 : accepting),
    "always 429": () => 429,
    down: () => 503,
  };
  webhook.way = pick(seed, Object.keys(ways));
  Object.defineProperty(webhook, "status", { get: ways[webhook.way], configurable: true });
}

export function heal(webhook) {
  Object.defineProperty(webhook, "status", { value: 202, configurable: true });
}

/** Runs the clock, and mines blocks at this pace whose times are the clock's, until it is stopped. */
export function keepTime({ provider }, clock, blockMs, history) {
  const stepMs = Math.max(blockMs, 1_000);
  const miner = { aheadSec: 0, isRunning: true };
  const mining = (async () => {
    await provider.send("anvil_setBlockTimestampInterval", [0]);
    while (miner.isRunning) {
      await provider.send("evm_setNextBlockTimestamp", [Math.floor(clock.now() / 1000) + miner.aheadSec]);
      await provider.send("anvil_mine", [stepMs / blockMs]);
      history.push({ at: clock.now(), block: Number(await provider.send("eth_blockNumber", [])) });
      await clock.run(stepMs);
    }
  })();
  // With the miner gone the clock stands still, and the test would only time out.
  mining.catch((error) => setImmediate(assert.ifError, error));
  return Object.assign(miner, { stop: () => ((miner.isRunning = false), mining) });
}
