import { expect } from "chai";
import { bridgeAdapter } from "../../examples/bridge/adapter.ts";
import { checkIntegration } from "../../lib/testing/index.ts";
import { allBut, bankAdapter } from "../support/banks.ts";
import { useSystem } from "../support/chain.ts";

describe("checkIntegration: whether a protocol may share a budget", () => {
  const system = useSystem(() => ({}));
  const patient = (adapter) => ({
    ...adapter,
    async withdraw(...args) {
      await system.chain.advanceTime("1h");
      return adapter.withdraw(...args);
    },
  });
  const bank = (trait) => bankAdapter(trait, "standard");

  for (const [name, adapter, roundTrip, advice] of [
    ["a bank, though its adapter waits", patient(bank("")), "immediate", "Do not share a budget"],
    ["a bank with a cooldown", bank("has a cooldown"), "delayed", "only after a wait"],
    ["one whose adapter waits that out", patient(bank("has a cooldown")), "delayed", "only after a wait"],
    ["a bridge", { ...bridgeAdapter, unsupported: allBut("standard") }, "none", "A shared budget suits"],
    ["a bank that never pays", { ...bank(""), withdraw: async () => {} }, "unknown", "could not tell"],
  ]) {
    it(`is "${roundTrip}" for ${name}`, async () => {
      const report = await checkIntegration(adapter, { chain: system.chain });
      expect(report.roundTrip).to.equal(roundTrip);
      expect(String(report)).to.contain(advice);
    });
  }
});
