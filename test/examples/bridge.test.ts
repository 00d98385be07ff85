import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { validatorOf } from "../../examples/bridge/validator.ts";
import { Bridge } from "../../examples/generated/contracts.ts";
import { NATIVE } from "../../lib/index.ts";
import { POLICY, useSystem } from "../support/chain.ts";
import { liquidateThief, refusalsOf } from "./support.ts";

describe("the example bridge", () => {
  const system = useSystem(async (chain) => {
    const { sender: validator, owner, deployer } = chain.accounts;
    const token = await chain.tokens.fee();
    const zerem = await chain.deployZerem({ policies: [token, NATIVE].map((each) => ({ token: each, ...POLICY })) });
    const bridge = await chain.deploy(Bridge, zerem.address, validator, owner);
    await zerem.initSenders([bridge]);
    await token.mint(deployer, 100_000);
    await token.approve(bridge, 100_000);
    await bridge.deposit(NATIVE, deployer, 50_000, { value: 50_000 });
    return { zerem, token, bridge, sign: await validatorOf(bridge, validator) };
  });

  const refusal = refusalsOf(Bridge);

  it("announces what arrived of a deposit", async () => {
    const { bridge, token, alice, deployer } = system;
    const { logs } = await (await bridge.deposit(token, alice, 10_000)).wait();
    expect(bridge.interface.parseLog(logs.at(-1)).args.toArray()).to.deep.equal([
      2n,
      token.address,
      alice.address,
      deployer.address,
      9_900n,
    ]);
  });

  it("pays a signed withdrawal once, whoever relays it", async () => {
    const { chain, bridge, zerem, sign, alice, bob } = system;
    const [before, small] = [await chain.balanceOf(NATIVE, alice), await sign(NATIVE, alice.address, 999n)];
    await bridge.connect(bob).withdraw(...small);
    await bridge.connect(bob).withdraw(...(await sign(NATIVE, alice.address, 1_000n)));

    expect([(await chain.balanceOf(NATIVE, alice)) - before, (await zerem.getLock(1)).balance]).to.deep.equal([
      999n,
      1_000n,
    ]);
    expect(await refusal(bridge.withdraw(...small))).to.equal(`BridgeAlreadyWithdrawn ${small[0].id}`);
  });

  it("refuses a signature by another key, for another bridge, or of other values", async () => {
    const { bridge, token, sign, sender, thief, alice } = system;
    const [withdrawal, signature] = await sign(NATIVE, alice.address, 5n);
    for (const forged of [
      await (await validatorOf(bridge, thief))(NATIVE, thief.address, 5n),
      await (await validatorOf(token, sender))(NATIVE, alice.address, 5n),
      ...[{ id: 99n }, { token: token.address }, { to: thief.address }, { amount: 6n }].map((change) => [
        { ...withdrawal, ...change },
        signature,
      ]),
      [withdrawal, "0x"],
    ]) {
      expect(await refusal(bridge.withdraw(...forged))).to.equal(`BridgeInvalidSignature ${forged[0].id}`);
    }
  });

  it("lets only its owner replace the validator", async () => {
    const { bridge, sign, owner, bob, thief } = system;
    expect(await refusal(bridge.connect(thief).setValidator(thief))).to.contain("OwnableUnauthorizedAccount");
    await bridge.connect(owner).setValidator(bob);
    expect(await refusal(bridge.withdraw(...(await sign(NATIVE, thief.address, 5n))))).to.contain(
      "BridgeInvalidSignature",
    );
  });

  it("never takes a validator back, whose old signatures anyone could then relay", async () => {
    const { bridge, owner, sender, bob } = system;
    await bridge.connect(owner).setValidator(bob);
    expect(await refusal(bridge.connect(owner).setValidator(sender))).to.equal(
      `BridgeRetiredValidator ${sender.address}`,
    );
  });

  it("announces what arrived of recovered funds", async () => {
    const { bridge, token } = system;
    const { logs } = await (await bridge.restore(token, 10_000)).wait();
    const restored = logs.find(({ address }) => address === bridge.address);
    expect(bridge.interface.parseLog(restored).args.amount).to.equal(9_900n);
  });

  it("takes back recovered funds with no claim on the other chain, and no credit", async () => {
    const { chain, bridge, token, zerem, sign, thief, recovery } = system;
    await bridge.withdraw(...(await sign(NATIVE, thief.address, 50_000n)));
    await liquidateThief(system);
    await token.mint(recovery, 100);
    await token.connect(recovery).approve(bridge, 100);
    expect(await refusal(bridge.connect(recovery).restore(NATIVE, 6, { value: 5 }))).to.equal(
      "BridgeUnexpectedValue 5",
    );

    for (const [asset, amount, value] of [
      [NATIVE, 50_000, 50_000],
      [token, 100, 0],
    ]) {
      const { logs } = await (await bridge.connect(recovery).restore(asset, amount, { value })).wait();
      const ours = logs.filter(({ address }) => address === bridge.address || address === zerem.address);
      expect(ours.map((log) => bridge.interface.parseLog(log)?.name)).to.deep.equal(["Restored"]);
    }
    expect([await chain.balanceOf(NATIVE, bridge), await token.balanceOf(bridge)]).to.deep.equal([50_000n, 99n]);
  });

  it("pays the withdrawals whose ids a stolen validator used up, and still none twice", async () => {
    const { chain, bridge, owner, sender, alice, bob, thief } = system;
    const signAll = async (key, withdrawals) => {
      const sign = await validatorOf(bridge, key);
      const signed = [];
      for (const [to, amount] of withdrawals) signed.push(await sign(NATIVE, to.address, amount));
      return signed;
    };
    const [real, dust, empty] = await signAll(sender, [
      [alice, 5n],
      [thief, 1n],
      [thief, 0n],
    ]);
    await bridge.withdraw(...real);
    await bridge.withdraw(...dust);
    expect(await refusal(bridge.withdraw(...empty))).to.equal("BridgeEmptyWithdrawal 3");
    expect(await refusal(bridge.withdraw(...(await signAll(sender, [[alice, 6n]]))[0]))).to.equal(
      "BridgeAlreadyWithdrawn 1",
    );

    await bridge.connect(owner).setValidator(bob);
    const [again, displaced] = await signAll(bob, [
      [alice, 5n],
      [alice, 700n],
    ]);
    const before = await chain.balanceOf(NATIVE, alice);
    expect(await refusal(bridge.withdraw(...again))).to.equal("BridgeAlreadyWithdrawn 1");
    await bridge.withdraw(...displaced);
    expect([
      (await chain.balanceOf(NATIVE, alice)) - before,
      await bridge.withdrawn(2),
      await bridge.withdrawn(3),
    ]).to.deep.equal([700n, true, false]);
  });

  it("refuses input that would lose funds", async () => {
    const { chain, bridge, token, alice, owner } = system;
    expect(await refusal(bridge.deposit(token, alice, 5, { value: 5 }))).to.equal("BridgeUnexpectedValue 5");
    expect(await refusal(bridge.deposit(NATIVE, alice, 5, { value: 6 }))).to.equal("ZeremWrongValue 6 5");
    expect(await refusal(bridge.deposit(token, ZeroAddress, 5))).to.equal("BridgeZeroAddress to");
    expect(await refusal(bridge.deposit(token, alice, 0))).to.equal(`BridgeEmptyDeposit ${token.address} 0`);
    expect(await refusal(bridge.connect(owner).setValidator(ZeroAddress))).to.equal("BridgeZeroAddress validator");
    expect(await refusal(chain.deploy(Bridge, ZeroAddress, alice, alice))).to.equal("BridgeZeroAddress zerem");
  });
});
