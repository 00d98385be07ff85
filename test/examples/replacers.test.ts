import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { Bridge, Gateway, MintBridge, Pool, Vault } from "../../examples/generated/contracts.ts";
import { useSystem } from "../support/chain.ts";

describe("the examples' replacers", () => {
  const system = useSystem(async (chain) => ({
    zerem: await chain.deployZerem({}),
    token: await chain.tokens.standard(),
  }));

  for (const [name, contract, argumentsOf] of [
    ["bridge", Bridge, ({ sender, owner }) => [sender, owner]],
    ["gateway", Gateway, ({ token, sender }) => [token, sender]],
    ["lending pool", Pool, ({ token, owner }) => [token, token, owner]],
    ["mint bridge", MintBridge, ({ sender }) => [sender]],
    ["vault", Vault, ({ token }) => [token]],
  ]) {
    it(`the ${name} has none until the owner and the resolver name one`, async () => {
      const { chain, zerem, owner, resolver, carol } = system;
      const protocol = await chain.deploy(contract, zerem.address, ...argumentsOf(system));
      expect(await protocol.zeremReplacer()).to.equal(ZeroAddress);
      for (const key of [owner, resolver]) await protocol.connect(key).nameZeremReplacer(carol);
      expect(await protocol.zeremReplacer()).to.equal(carol.address);
    });
  }
});
