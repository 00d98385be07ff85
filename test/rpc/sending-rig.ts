import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import { startZerem } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { always, transactionOf } from "../support/faults.ts";

export const SEND = "eth_sendRawTransaction";
export const COUNT = "eth_getTransactionCount";
export const gwei = (amount) => parseUnits(String(amount), "gwei");
const SPEED = 20;

/** Ways to run commands through the proxy of `useWatching`, on a fast clock, and to see what they sent. */
export function useSending(rig) {
  const { system } = rig;
  const clock = {};
  beforeEach(() => void Object.assign(clock, testClock(SPEED)));
  const sent = () => rig.proxy.requests.map(transactionOf).filter(Boolean);
  const start = (name, ...command) =>
    startZerem(
      [command, "--rpc", rig.proxy.url, "--address", system.zerem],
      { ZEREM_PRIVATE_KEY: system.chain.keyOf(name) },
      false,
      clock,
    );

  return {
    clock,
    sent,
    start,
    rpc: (method, ...params) => system.chain.provider.send(method, params),
    lock: (count) => system.protocol.spray(system.token, system.alice, 1_000, count, { gasLimit: 16_000_000 }),

    /** Runs a command that must succeed, and returns its transactions, each of which it must have named. */
    async succeeds(name, ...command) {
      const run = await start(name, command, "--json").done;
      expect(run.code, run.err).to.equal(0);
      for (const hash of run.json().transactions) expect(run.err).to.contain(`sent as ${hash}`);
      return Promise.all(run.json().transactions.map((hash) => system.chain.provider.getTransaction(hash)));
    },

    /** A fault that gives this nonce until the next transaction is sent. */
    staleUntilSent(nonce) {
      const before = sent().length;
      return always(({ method }) => method === COUNT && sent().length === before, { result: toQuantity(nonce) });
    },
  };
}
