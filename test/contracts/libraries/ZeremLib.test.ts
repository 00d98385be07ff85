import { expect } from "chai";
import {
  addressOf,
  alice,
  balanceOf,
  bob,
  BUDGET,
  DAY,
  deployer,
  deploySystem,
  deployToken,
  ethers,
  eventsOf,
  loadFixture,
  MAX,
  NATIVE,
  setBalance,
  STIPEND,
  THRESHOLD,
} from "../setup.ts";

describe("ZeremLib", () => {
  const limits = { inflowCreditSec: 90n * DAY };
  const creditSystem = () => deploySystem({ limits });
  let zerem, token, protocol;
  beforeEach(async () => {
    ({ zerem, token, protocol } = await loadFixture(creditSystem));
  });

  it("needs no approval, and moves nothing for zero", async () => {
    const strict = await deployToken("RevertOnZeroToken");
    for (const sending of [
      () => protocol.send(strict, alice, 0),
      () => protocol.sendOrRevert(strict, alice, 0),
      () => protocol.deposit(strict, 0),
    ]) {
      expect((await (await sending()).wait()).logs).to.deep.equal([]);
    }
    await protocol.send(token, alice, 5);
    expect([await token.balanceOf(alice), await token.allowance(protocol, zerem)]).to.deep.equal([5n, 0n]);
  });

  it("treats every answer of a token as OpenZeppelin's SafeERC20 does", async () => {
    const reference = await ethers.deployContract("SafeErc20User");
    const word = (value) => ethers.toBeHex(value, 32);
    const answers = ["0x", "0x01", word(1).slice(0, -2), word(0), word(1), word(2), `${word(1)}ff`, "0xdeadbeef"];
    const tokens = [alice];
    for (const answer of answers) {
      for (const flags of [
        [false, false],
        [true, false],
        [true, true],
      ]) {
        tokens.push(await ethers.deployContract("AnsweringToken", [answer, ...flags]));
      }
    }

    const outcomeOf = (calling) =>
      calling.then(
        () => "paid",
        ({ data }) => data?.data ?? data ?? "0x",
      );
    const seen = new Set();
    for (const each of tokens) {
      for (const [method, ...args] of [
        ["send", each, bob, 5],
        ["deposit", each, 5],
      ]) {
        const expected = await outcomeOf(reference[method].staticCall(...args));
        expect(await outcomeOf(protocol[method].staticCall(...args))).to.equal(expected);
        seen.add(expected.slice(0, 10));
      }
    }
    expect([...seen]).to.include.members([
      "paid",
      "0x",
      "0xdeadbeef",
      ethers.id("SafeERC20FailedOperation(address)").slice(0, 10),
    ]);
  });

  for (const method of ["send", "sendOrRevert"]) {
    it(`${method} does not take a false return for paid`, async () => {
      const system = await deploySystem({ token: await deployToken("FalseReturningToken") });
      await system.token.setFailing(true);
      await expect(system.protocol[method](system.token, alice, 5)).to.be.revertedWithCustomError(
        protocol,
        "SafeERC20FailedOperation",
      );
      expect(await system.zerem.instantAvailable(system.token)).to.equal(BUDGET);
    });
  }

  describe("send of the native currency", () => {
    it("pays an address without code, or its escrow, directly and once", async () => {
      await expect(protocol.send(NATIVE, alice, 900)).to.changeEtherBalances(ethers, [protocol, alice], [-900, 900]);
      await protocol.send(NATIVE, alice, THRESHOLD);
      expect([await zerem.instantAvailable(NATIVE), await zerem.lockCount()]).to.deep.equal([BUDGET - 900n, 1n]);
      expect(await balanceOf(NATIVE, (await zerem.getLock(1)).escrow)).to.equal(THRESHOLD);
    });

    it("is not blocked by a precompile that refuses it, and pays once", async () => {
      const sending = await protocol.send(NATIVE, ethers.toBeHex(9, 20), 900);
      await expect(sending).to.emit(zerem, "NativeSendFailed");
      await expect(sending).to.changeEtherBalance(ethers, protocol, -900);
    });

    it("reverts, and spends no budget, if the protocol lacks the funds", async () => {
      await setBalance(protocol.target, 899);
      await expect(protocol.send(NATIVE, alice, 900)).to.revert(ethers);
      expect(await zerem.instantAvailable(NATIVE)).to.equal(BUDGET);
    });
  });

  describe("sendOrRevert", () => {
    it("pays at once, giving a native receiver more than the stipend", async () => {
      const heavy = await ethers.deployContract("GasHeavyReceiver", [5n * STIPEND]);
      await protocol.sendOrRevert(token, alice, 999);
      await protocol.sendOrRevert(NATIVE, heavy, 999);
      expect([
        await token.balanceOf(alice),
        await balanceOf(NATIVE, heavy),
        await zerem.instantAvailable(NATIVE),
      ]).to.deep.equal([999n, 999n, BUDGET - 999n]);
    });

    it("reverts where send would lock", async () => {
      const refusing = await ethers.deployContract("RevertingReceiver");
      await expect(protocol.sendOrRevert(token, alice, THRESHOLD))
        .to.be.revertedWithCustomError(protocol, "ZeremNotInstant")
        .withArgs(token, alice, THRESHOLD);
      await expect(protocol.sendOrRevert(NATIVE, refusing, 1))
        .to.be.revertedWithCustomError(protocol, "ZeremTransferFailed")
        .withArgs(NATIVE, refusing, 1);
      expect(await zerem.lockCount()).to.equal(0);
    });
  });

  describe("receiveFrom", () => {
    /** A depositor who is called in the middle of its own transfers of a token with hooks. */
    async function hooked() {
      const system = await deploySystem({ limits, token: await deployToken("HookToken") });
      const depositor = await ethers.deployContract("ReentrantReceiver");
      const call = (contract, name, ...args) => [
        contract.target,
        contract.interface.encodeFunctionData(name, args.map(addressOf)),
      ];
      await system.token.mint(depositor, 1_000);
      await system.token.setHooks(depositor, depositor);
      await depositor.execute(...call(system.token, "approve", system.protocol, MAX));
      const deposit = (amount) => depositor.execute(...call(system.protocol, "deposit", system.token, amount));
      return { ...system, depositor, call, deposit };
    }

    it("takes exactly the native value that was announced", async () => {
      await expect(protocol.deposit(NATIVE, 50, { value: 50 }))
        .to.emit(zerem, "InflowRecorded")
        .withArgs(NATIVE, 50);
      for (const value of [49, 51]) {
        await expect(protocol.deposit(NATIVE, 50, { value }))
          .to.be.revertedWithCustomError(protocol, "ZeremWrongValue")
          .withArgs(value, 50);
      }
    });

    for (const [percent, arrives] of [
      [1n, 990n],
      [100n, 0n],
    ]) {
      it(`returns and records what arrived after a fee of ${percent}%`, async () => {
        const system = await deploySystem({ limits, token: await deployToken("FeeToken") });
        await system.token.setRule([percent, 100, false, 0, 0, MAX, false]);
        await system.token.mint(deployer, 1_000);
        await system.token.approve(system.protocol, 1_000);
        await system.protocol.deposit(system.token, 1_000);
        expect([
          await system.protocol.totalReceived(),
          await system.zerem.instantAvailable(system.token),
        ]).to.deep.equal([arrives, BUDGET + arrives]);
      });
    }

    it("counts each of two deposits in one transaction in full", async () => {
      await token.mint(deployer, 600);
      await token.approve(protocol, 600);
      await protocol.depositTwice(token, 300);
      expect(await protocol.totalReceived()).to.equal(600);
    });

    it("counts a deposit that a token hook nests in another once", async () => {
      const { depositor, call, deposit, ...system } = await loadFixture(hooked);
      await depositor.arm(...call(system.protocol, "deposit", system.token, 700n));
      expect(await eventsOf(system.zerem, deposit(300n), "InflowRecorded")).to.deep.equal([
        [system.token.target, 700n],
        [system.token.target, 300n],
      ]);
      expect([await system.protocol.totalReceived(), await system.zerem.instantAvailable(system.token)]).to.deep.equal([
        1_000n,
        BUDGET + 1_000n,
      ]);
    });

    it("does not let a nested deposit make up for what the outer one fell short by", async () => {
      const { depositor, call, deposit, ...system } = await loadFixture(hooked);
      // 400 comes in and 100 goes out again, so only 300 may be counted in all.
      await depositor.arm(...call(system.protocol, "depositAndWithdraw", system.token, 100n, 1n));
      await deposit(300n);
      expect(await system.protocol.totalReceived()).to.equal(300);
    });

    it("does not count what reached the protocol some other way meanwhile", async () => {
      const { depositor, call, deposit, ...system } = await loadFixture(hooked);
      await depositor.arm(...call(system.token, "transfer", system.protocol, 700n));
      await deposit(300n);
      expect(await system.protocol.totalReceived()).to.equal(300);
    });

    it("reverts if a nested payout leaves less than there was", async () => {
      const { depositor, call, deposit, ...system } = await loadFixture(hooked);
      await depositor.arm(...call(system.protocol, "send", system.token, bob, 301n));
      await expect(deposit(300n))
        .to.be.revertedWithCustomError(protocol, "ZeremBalanceFell")
        .withArgs(system.token, 10n ** 24n - 1n, 10n ** 24n);
    });
  });
});
