import { expect } from "chai";
import { Interface, ZeroAddress } from "ethers";
import { validatorOf } from "../../examples/bridge/validator.ts";
import { Bridge } from "../../examples/generated/contracts.ts";
import { revertData } from "../../lib/client/revert.ts";
import { NATIVE } from "../../lib/index.ts";
import { POLICY, useSystem } from "../support/chain.ts";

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

  async function refusal(sending) {
    const { name, args } = new Interface(Bridge.abi).parseError(revertData(await sending.catch((error) => error)));
    return [name, ...args].join(" ");
  }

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
