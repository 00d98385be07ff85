// The benchmark of `lzReceive`. It prints what it measures, and holds docs/bridges.md to it.
import { expect } from "chai";
import { createMockChain } from "../../../lib/testing/index.ts";
import { readPage } from "../../support/markdown.ts";
import { decodePacket } from "./network.ts";
import { artifacts, deployBridge, KINDS, tokens } from "./rig.ts";

const PRECISION = 100;
const LONG_COMPOSE_BYTES = 10_000;
const MARGIN = 1.1;

const bytes = (count: number): string => `0x${"ff".repeat(count)}`;
const CASES = {
  Instant: { count: 100 },
  Locked: { count: 900 },
  "Instant, with compose": { count: 100, composeMsg: bytes(1) },
  "Locked, with compose": { count: 900, composeMsg: bytes(1) },
  longInstant: { count: 100, composeMsg: bytes(1 + LONG_COMPOSE_BYTES) },
  longLocked: { count: 900, composeMsg: bytes(1 + LONG_COMPOSE_BYTES) },
};

/** The dearest policy: it shares a budget, has credit on, and locks 900 only after it has read the budget. */
const configure = (token) => ({
  policies: [{ token, lockThreshold: tokens(1_000) + 1n, instantBudget: tokens(800) + 1n, inflowCredit: "1h" }],
  sharedBudget: { tokens: [token] },
});

/** The least gas with which the endpoint's `lzReceive` succeeds. It is more than the gas used, by what calls hold back. */
async function leastGas(bridge, executor, packet: string): Promise<number> {
  const { origin, receiver, guid, message } = decodePacket(packet);
  await bridge.library.validatePacket(packet);
  const succeeds = (gas) => executor.execute.staticCall(bridge.endpoint.address, origin, receiver, guid, message, gas);

  let [low, high] = [0, PRECISION * 2 ** 15];
  expect(await succeeds(high)).to.equal(true);
  while (high - low > PRECISION) {
    const middle = (low + high) / 2;
    if (await succeeds(middle)) high = middle;
    else low = middle;
  }
  return high;
}

/** For each case, the most that any of the four contracts needs for its first message, to a new holder. */
async function measure(hardfork: string): Promise<Record<string, number>> {
  const chain = await createMockChain({ hardfork });
  const executor = await chain.deploy(artifacts().Executor);
  const most = {};
  for (const kind of Object.values(KINDS)) {
    const bridge = await deployBridge(chain, kind, { configure });
    const start = await chain.snapshot();
    for (const [name, { count, composeMsg }] of Object.entries(CASES)) {
      const fields = { to: bridge.composer, amountSD: count * 1e6, composeFrom: chain.accounts.alice, composeMsg };
      most[name] = Math.max(most[name] ?? 0, await leastGas(bridge, executor, await bridge.nextPacket(fields)));
      await start.restore();
    }
  }
  await chain.close();

  const { longInstant, longLocked, ...gas } = most;
  const extra = Math.max(longInstant - gas["Instant, with compose"], longLocked - gas["Locked, with compose"]);
  return { ...gas, "Each byte of compose": Math.ceil(extra / LONG_COMPOSE_BYTES) };
}

for (const [column, hardfork] of ["osaka", "amsterdam"].entries()) {
  describe(`the gas of lzReceive on ${hardfork}`, () => {
    let gas;
    before(async () => console.table((gas = await measure(hardfork))));

    function documented(label: string): number {
      const rows = readPage("docs/bridges.md")
        .split("\n")
        .map((line) => line.split("|").map((cell) => cell.trim()));
      const row = rows.find((cells) => cells[1] === label) ?? expect.fail(`the manual has no row "${label}"`);
      return Number(row[2 + column].replace(/\D/g, ""));
    }

    it("is what the manual says, rounded up", () => {
      for (const [label, least] of Object.entries(gas))
        expect(documented(label), label).to.be.within(least, least * 1.02);
    });

    it("is a tenth or more below what the manual says to enforce", () => {
      const plain = Math.max(gas.Instant, gas.Locked);
      const composed = Math.max(gas["Instant, with compose"], gas["Locked, with compose"]);
      expect(documented("**Enforce for `SEND`**")).to.be.at.least(plain * MARGIN);
      expect(documented("**Enforce for `SEND_AND_CALL`**")).to.be.at.least(
        (composed + 1_000 * gas["Each byte of compose"]) * MARGIN,
      );
    });
  });
}
