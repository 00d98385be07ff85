import { expect } from "chai";
import { ruleFor, serveBridge, ZEREM } from "../../bench/synthetic-bridge.ts";
import { systemClock } from "../../lib/base/clock.ts";
import { zeremAbi } from "../../lib/generated/zerem.ts";
import { attach } from "../../lib/rpc/contract.ts";
import { connectRpc } from "../../lib/rpc/provider.ts";
import { createVerifier, toCheck } from "../../lib/verify/index.ts";

const FLOOD = { payouts: 100_000, perBlock: 1, hasTimes: true, isHonest: false, nodes: 1 };

/** Reads until the first `forged`. Returns the ranges of blocks whose logs Zerem's chain had been asked for by then. */
async function rangesUntilForged(traffic) {
  const bridge = await serveBridge(traffic);
  const provider = await connectRpc(bridge.url);
  const send = provider.send.bind(provider);
  const ranges = [];
  const found = new AbortController();
  provider.send = (method, params) => {
    if (method === "eth_getLogs" && !found.signal.aborted) {
      ranges.push({ first: Number(params[0].fromBlock), last: Number(params[0].toBlock) });
    }
    return send(method, params);
  };

  const verifier = createVerifier({
    deployment: { provider, contract: attach(zeremAbi, ZEREM, provider), version: 2n },
    check: toCheck(ruleFor(bridge.url, traffic)),
    // It stands still, so that the machine's speed does not set the rests between reviews.
    clock: { ...systemClock, now: () => 0 },
    state: {},
    onFindings({ judged }) {
      if (judged.some(({ verdict }) => verdict === "forged")) found.abort();
    },
  });
  try {
    await verifier.catchUp({ signal: found.signal });
  } finally {
    verifier.close();
    provider.destroy();
    bridge.close();
  }
  expect(found.signal.aborted, "a forged verdict").to.equal(true);
  return ranges;
}

describe("a flood of forged payouts", () => {
  it("gets its first verdict before a tenth of it has been asked for", async () => {
    const ranges = await rangesUntilForged(FLOOD);
    expect(Math.max(...ranges.map(({ last }) => last))).to.be.within(1, FLOOD.payouts / 10);
  });

  it("is read in small pages, also from a node that would give all of it at once", async () => {
    const traffic = { ...FLOOD, payouts: 10_000, perBlock: 100, isUnlimited: true };
    const ranges = await rangesUntilForged(traffic);
    expect(Math.max(...ranges.map(({ first, last }) => last - first + 1)) * traffic.perBlock).to.be.within(1, 5_000);
  });
});
