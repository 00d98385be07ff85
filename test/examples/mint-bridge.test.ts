import { expect } from "chai";
import { id, MaxUint256 } from "ethers";
import { MintBridge } from "../../examples/generated/contracts.ts";
import { predictZeremAddress } from "../../lib/index.ts";
import { POLICY, useSystem } from "../support/chain.ts";
import { liquidateThief, refusalsOf } from "./support.ts";

describe("the example mint bridge", () => {
  const refusal = refusalsOf(MintBridge);
  const system = useSystem(async (chain) => {
    const { deployer, sender: messenger } = chain.accounts;
    const bridge = await chain.deploy(MintBridge, await predictZeremAddress(deployer, 1), messenger);
    const zerem = await chain.deployZerem({ senders: [bridge], policies: [{ token: bridge, ...POLICY }] });
    return { zerem, bridge: bridge.connect(messenger) };
  });

  it("lets no forged mint fill the supply", async () => {
    const { bridge, alice, thief } = system;
    for (const amount of [MaxUint256, 2n ** 128n, 0n]) {
      expect(await refusal(bridge.arrive(id("forged"), thief, amount))).to.equal(`MintBridgeInvalidAmount ${amount}`);
    }
    await bridge.arrive(id("forged"), thief, 2n ** 128n - 1n);
    await bridge.arrive(id("real"), alice, 500);
    expect(await bridge.balanceOf(alice)).to.equal(500n);
  });

  it("burns what was recovered with no departure, and frees the id that the forger took", async () => {
    const { bridge, alice, thief, recovery } = system;
    await bridge.arrive(id("alice's"), thief, 1_000_000);
    expect(await refusal(bridge.arrive(id("alice's"), alice, 500))).to.contain("MintBridgeAlreadyDelivered");
    await liquidateThief(system);

    const { logs } = await (await bridge.connect(recovery).burn(1_000_000)).wait();
    expect(logs.map((log) => bridge.interface.parseLog(log).name)).to.deep.equal(["Transfer"]);
    expect(await refusal(bridge.reopen([id("alice's")]))).to.contain("MintBridgeNotRecovery");
    await bridge.connect(recovery).reopen([id("alice's")]);
    await bridge.arrive(id("alice's"), alice, 500);
    expect(await bridge.totalSupply()).to.equal(500n);
  });
});
