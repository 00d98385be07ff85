import { expect } from "chai";
import { id, MaxUint256, toBeHex } from "ethers";
import { Bridge, MintBridge, NoBreaker } from "../../examples/generated/contracts.ts";
import { predictZeremAddress } from "../../lib/index.ts";
import { createMockChain } from "../../lib/testing/index.ts";
import { toCheck } from "../../lib/verify/index.ts";
import { POLICY, useSystem } from "../support/chain.ts";
import { readPage } from "../support/markdown.ts";
import { liquidateThief, refusalsOf, verdictsOf } from "./support.ts";

describe("the example mint bridge", () => {
  const refusal = refusalsOf(MintBridge);
  const system = useSystem(async (chain) => {
    const { deployer, sender: messenger } = chain.accounts;
    const bridge = await chain.deploy(MintBridge, await predictZeremAddress(deployer, 1), messenger);
    const zerem = await chain.deployZerem({ senders: [bridge], policies: [{ token: bridge, ...POLICY }] });
    return { zerem, bridge: bridge.connect(messenger) };
  });

  it("has a rule that tells a mint with a deposit from one with none", async () => {
    const { chain, zerem, bridge, alice, thief } = system;
    const source = await createMockChain();
    try {
      const { deployer } = source.accounts;
      const token = await source.tokens.standard();
      const entrance = await source.deploy(Bridge, await source.deploy(NoBreaker), deployer, deployer);
      await token.mint(deployer, 500);
      await token.approve(entrance, 500);
      await entrance.deposit(token, alice, 500);
      const sent = [await bridge.arrive(toBeHex(1, 32), alice, 500), await bridge.arrive(toBeHex(2, 32), thief, 500)];
      await source.setTime((await chain.now()) + 400n);

      const addresses = { 1: bridge.address, 2: entrance.address, 3: token.address };
      const text = readPage("examples/mint-bridge/rule.json").replace(/0x(\d)\1{39}/g, (_, digit) => addresses[digit]);
      const check = toCheck(JSON.parse(text), { SOURCE_RPC_URL: "http://127.0.0.1" });
      const connect = async () => source.provider;
      expect(await verdictsOf(zerem, check, sent, { connect })).to.deep.equal(["genuine", "forged"]);
    } finally {
      await source.close();
    }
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

  it("lets recovery alone free no id whose mint was paid, is waiting, or has not come", async () => {
    const { bridge, alice, recovery } = system;
    await bridge.arrive(id("instant"), alice, 500);
    await bridge.arrive(id("locked"), alice, 5_000);
    for (const messageId of ["instant", "locked", "unknown"].map(id)) {
      expect(await refusal(bridge.connect(recovery).reopen([messageId]))).to.equal(`MintBridgeNotForged ${messageId}`);
    }
  });

  it("frees the id of an instant forgery with a second key's word, which serves once", async () => {
    const { bridge, alice, thief, recovery, resolver } = system;
    const ids = [id("alice's")];
    expect(await refusal(bridge.connect(resolver).markForged(ids))).to.contain("MintBridgeNotDelivered");
    await bridge.arrive(ids[0], thief, 1);
    expect(await refusal(bridge.connect(thief).markForged(ids))).to.contain("MintBridgeNotSecondKey");
    await bridge.connect(resolver).markForged(ids);
    await bridge.connect(recovery).reopen(ids);
    await bridge.arrive(ids[0], alice, 500);
    expect(await bridge.balanceOf(alice)).to.equal(500n);
    expect(await refusal(bridge.connect(recovery).reopen(ids))).to.contain("MintBridgeNotForged");
  });

  it("takes no word from a key that is recovery too, or that has changed hands", async () => {
    const { bridge, zerem, alice, owner, recovery } = system;
    const ids = [id("alice's")];
    await bridge.arrive(ids[0], alice, 500);
    await bridge.connect(owner).markForged(ids);
    await zerem.contract.connect(owner).transferOwnership(recovery);
    await zerem.contract.connect(recovery).acceptOwnership();
    expect(await refusal(bridge.connect(recovery).reopen(ids))).to.contain("MintBridgeNotForged");
    expect(await refusal(bridge.connect(recovery).markForged(ids))).to.contain("MintBridgeNotSecondKey");
  });

  it("mints no message twice, even if its id is freed", async () => {
    const { bridge, alice, thief, recovery, resolver } = system;
    await bridge.arrive(id("honest"), alice, 500);
    await bridge.arrive(id("forged"), thief, 5_000);
    await liquidateThief(system);
    await bridge.connect(resolver).markForged([id("honest")]);
    await bridge.connect(recovery).reopen([id("honest"), id("forged")]);
    expect(await refusal(bridge.arrive(id("honest"), alice, 500))).to.contain("MintBridgeAlreadyDelivered");
    expect(await refusal(bridge.arrive(id("forged"), thief, 5_000))).to.contain("MintBridgeAlreadyDelivered");

    await bridge.arrive(id("forged"), alice, 700);
    expect(await refusal(bridge.connect(recovery).reopen([id("forged")]))).to.contain("MintBridgeNotForged");
  });
});
