import { expect } from "chai";
import { decodeBytes32String, id, Interface, MaxUint256 } from "ethers";
import { revertData } from "../../lib/rpc/faults.ts";
import { attach } from "../../lib/rpc/contract.ts";
import { deployMock, mockArtifacts } from "../../lib/testing/index.ts";
import { useSystem } from "../support/chain.ts";

// What each mock promises to imitate, as far as no test of Zerem shows it already.
describe("mocks", () => {
  const system = useSystem(() => ({}));

  async function funded(kind, amount = 1_000n) {
    const token = await system.chain.tokens[kind]();
    await token.mint(system.deployer, amount);
    return token;
  }

  const errorOf = (mock, sending) =>
    sending.then(
      () => undefined,
      (error) => mock.interface.parseError(revertData(error)).name,
    );

  it("deploy by name, with any decimals", async () => {
    const token = await deployMock(system.alice, "StandardToken", "GUSD", 2);
    expect([await token.name(), await token.symbol(), await token.decimals()]).to.deep.equal(["Mock GUSD", "GUSD", 2n]);
    expect(await errorOf(token, token.transfer(system.bob, 1))).to.equal("MockInsufficientBalance");
    expect(await errorOf(token, token.transferFrom(system.bob, system.bob, 1))).to.equal("MockInsufficientAllowance");
  });

  it("USDT: returns nothing, and changes an allowance only through zero", async () => {
    const { deployer, alice } = system;
    const token = await funded("noReturn");
    expect(await deployer.call(await token.transfer.populateTransaction(alice, 1))).to.equal("0x");
    await token.approve(alice, 5);
    expect(await errorOf(token, token.approve(alice, 6))).to.equal("MockAllowanceNotZero");
    for (const amount of [0, 6]) await token.approve(alice, amount);
  });

  it("ZRX: returns false for too much, and moves nothing", async () => {
    const token = await funded("falseReturning");
    const answers = [1_000, 1_001].map((amount) => token.transfer.staticCall(system.alice, amount));
    expect(
      await Promise.all([...answers, token.transferFrom.staticCall(system.deployer, system.alice, 1)]),
    ).to.deep.equal([true, false, false]);
  });

  it("stETH: 1000 delivers 999 at a rate of 1.15", async () => {
    const token = await funded("shares", 10_000n);
    await token.transfer(system.alice, 1_000);
    expect(await token.balanceOf(system.alice)).to.equal(999n);
    await token.setRate(2, 1);
    expect(await token.balanceOf(system.alice)).to.equal(1_738n);
  });

  it("AMPL: transfers are exact after an uneven rebase", async () => {
    const token = await funded("rebasing", 1_000_000n);
    await token.rebase(7, 9);
    await token.transfer(system.alice, 12_345);
    expect([await token.totalSupply(), await token.balanceOf(system.alice)]).to.deep.equal([777_777n, 12_345n]);
  });

  it("SafeMoon: burns one fee, and spreads the other over all holders", async () => {
    const token = await funded("reflection", 1_000_000n);
    await token.mint(system.bob, 900_000);
    await token.transfer(system.alice, 1_000_000);
    expect([
      await token.totalSupply(),
      await token.balanceOf(system.alice),
      await token.balanceOf(system.bob),
    ]).to.deep.equal([1_850_000n, 925_000n, 925_000n]);
  });

  it("TUSD: both addresses move and show one balance", async () => {
    const { deployer, alice } = system;
    const token = await funded("twoAddresses");
    const second = attach(mockArtifacts.StandardToken.abi, await token.secondAddress(), deployer);
    await second.transfer(alice, 300);
    await second.approve(alice, 100);
    await second.connect(alice).transferFrom(deployer, alice, 100);
    expect([await token.balanceOf(alice), await second.balanceOf(alice), await second.decimals()]).to.deep.equal([
      400n,
      400n,
      18n,
    ]);
    expect(await errorOf(token, token.forwardTransfer(alice, deployer, 1))).to.equal("MockNotSecondAddress");
  });

  it("UNI: amounts fit 96 bits, and the largest approval is never spent", async () => {
    const { deployer, alice } = system;
    const token = await funded("uint96");
    for (const method of ["mint", "transfer", "approve"])
      expect(await errorOf(token, token[method](alice, 2n ** 96n))).to.equal("MockAmountOver96Bits");
    await token.approve(alice, MaxUint256);
    await token.connect(alice).transferFrom(deployer, alice, 5);
    expect(await token.allowance(deployer, alice)).to.equal(2n ** 96n - 1n);
  });

  it("LEND refuses zero, and MKR's symbol is bytes32", async () => {
    const [lend, mkr] = [await funded("revertOnZero"), await funded("bytes32Metadata")];
    expect(await errorOf(lend, lend.transfer(system.alice, 0))).to.equal("MockZeroAmount");
    expect(decodeBytes32String(await mkr.symbol())).to.equal("MOCK");
  });

  it("a receiver's execute returns an answer, and passes on a revert or names its lack", async () => {
    const { chain, alice } = system;
    const [receiver, token] = [await chain.receivers.proxy(), await chain.tokens.standard({ decimals: 7 })];
    const data = (name, ...args) => token.interface.encodeFunctionData(name, args);
    const errorOf = (...args) => receiver.execute.staticCall(...args).catch((error) => error.data.slice(0, 10));
    expect(BigInt(await receiver.execute.staticCall(token, data("decimals")))).to.equal(7n);
    expect([
      await errorOf(token, data("burn", alice.address, 1)),
      await errorOf(token, "0x12345678"),
      await errorOf(alice, "0x"),
    ]).to.deep.equal([
      token.interface.getError("MockInsufficientBalance").selector,
      receiver.interface.getError("FailedCall").selector,
      receiver.interface.getError("AddressEmptyCode").selector,
    ]);
    const unknownToTheProxy = id("gasNeeded()").slice(0, 10);
    expect(BigInt(await chain.provider.call({ to: receiver.address, data: unknownToTheProxy }))).to.equal(2_000n);
  });

  it("receivers: a proxy needs more than 2,300 gas, a bomb answers at length, and a refusal can end", async () => {
    const { chain, deployer } = system;
    const payment = (to, gasLimit) =>
      deployer.call({ to, value: 1, gasLimit }).then(
        (answer) => (answer.length - 2) / 2,
        () => "refused",
      );
    const [proxy, bomb, refusing] = [
      await chain.receivers.proxy({ gas: 0 }),
      await chain.receivers.returnBomb({ bytes: 5_000, reverts: false }),
      await chain.receivers.reverting(),
    ];
    expect([
      await payment(proxy, 23_300),
      await payment(proxy, 31_000),
      await payment(bomb),
      await payment(refusing),
    ]).to.deep.equal(["refused", 0, 5_000, "refused"]);
    await refusing.setAccepting(true);
    expect(await payment(refusing)).to.equal(0);
    expect(new Interface(mockArtifacts.NoReceiveReceiver.abi).receive).to.equal(false);
  });
});
