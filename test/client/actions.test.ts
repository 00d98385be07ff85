import { expect } from "chai";
import { Interface } from "ethers";
import {
  NATIVE,
  parseRevert,
  zeremAbi,
  ZeremInputError,
  zeremLibAbi,
  ZeremPartialError,
  ZeremRevertError,
} from "../../lib/index.ts";
import { artifact, describeVersions, range, rejection, useSystem } from "../support/chain.ts";
import { deploySafe } from "../support/safe.ts";

describeVersions("client: actions", (deploySystem) => {
  const system = useSystem(deploySystem);
  const GAS_CAP = 16_777_216n;

  it("pays locks: one, elsewhere, in part, or all that are due", async () => {
    const { chain, zerem, token, protocol, alice, bob, carol, recovery } = system;
    await protocol.spray(token, alice, 1_000, 4);
    await protocol.send(token, bob, 1_000);
    await chain.advanceTime("1d");

    expect((await zerem.unlock(1)).paidLockIds).to.deep.equal([1n]);
    await zerem.connect(alice).unlockTo(2, carol);
    await zerem.connect(alice).unlockAmount(3, 1n);
    expect((await zerem.unlockAll({ beneficiary: alice })).paidLockIds).to.deep.equal([3n, 4n]);
    expect(await zerem.unlockMany([4, 5, 5])).to.deep.include({ paidLockIds: [5n], skippedLockIds: [4n] });
    expect((await zerem.unlockAll()).receipts).to.deep.equal([]);

    await token.mint((await zerem.getLock(5)).escrow, 7);
    await token.mint(zerem.address, 9);
    await zerem.sweep(5, token);
    await zerem.rescue(token);
    expect(await Promise.all([alice, bob, carol, recovery].map((holder) => token.balanceOf(holder)))).to.deep.equal([
      3_000n,
      1_007n,
      1_000n,
      9n,
    ]);
  });

  it("splits a batch that receivers who burn gas would push over the cap", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    await protocol.spray(NATIVE, await chain.receivers.gasBurner(), 1_000, 30);
    await protocol.send(token, alice, 1_000);
    await chain.advanceTime("1d");

    const { receipts, paidLockIds, skippedLockIds } = await zerem.unlockAll();
    expect([receipts.length, paidLockIds, skippedLockIds.length]).to.deep.equal([2, [31n], 30]);
  });

  it("freezes and liquidates hundreds of locks, of cheap and of hostile tokens, in transactions under the cap", async () => {
    const { chain, zerem, token, protocol, thief, sender, guardian, resolver, recovery } = system;
    for (let batch = 0; batch < 3; batch++) await protocol.spray(token, thief, 1_000, 170, { gasLimit: 16_000_000 });
    const hostile = await chain.tokens.standard();
    for (let count = 0; count < 30; count++)
      await zerem.contract.connect(sender).route(hostile, thief, 1, { gasLimit: 200_000 });

    expect((await zerem.connect(guardian).freeze(range(1, 540))).receipts).to.have.length(2);
    const { rulingIds } = await zerem.connect(resolver).proposeRuling("liquidate", range(1, 540));
    for (const rulingId of rulingIds) await zerem.confirmRuling(rulingId);
    // The thief's token was cheap until now.
    await chain.provider.send("hardhat_setCode", [hostile.address, artifact("HostileToken").deployedBytecode]);
    await chain.advanceTime("2d");
    for (const rulingId of rulingIds) {
      const [call] = await zerem.calldata.executeRuling(rulingId);
      await sender.sendTransaction({ to: call.to, data: call.data, gasLimit: GAS_CAP - 1_000_000n });
    }
    expect(await token.balanceOf(recovery)).to.equal(510_000n);
    expect((await zerem.listRulings()).map(({ status }) => status)).to.deep.equal(rulingIds.map(() => "executed"));
  });

  it("halts, resumes, freezes, tightens and cancels", async () => {
    const { zerem, token, protocol, alice, resolver } = system;
    const client = zerem.connect(resolver);
    await protocol.send(token, alice, 1_000);
    const status = async () => (await zerem.getLock(1)).status;

    for (const [act, undo, held] of [
      ["halt", "resume", "halted"],
      ["haltAll", "resumeAll", "halted"],
      ["freeze", "unfreeze", "frozen"],
    ]) {
      const argument = act === "freeze" ? [1] : token;
      await client[act](argument);
      expect(await status()).to.equal(held);
      await client[undo](argument);
      expect(await status()).to.equal("waiting");
    }

    await client.tighten(token, { instantBudget: "0.002" });
    await client.tighten(token, { lockThreshold: 5n });
    expect((await zerem.getTokenState(token)).budget.limits).to.include({ lockThreshold: 5n, instantBudget: 2_000n });

    await client.proposeRuling("release", [1]);
    await client.cancelRuling(1);
    expect(await zerem.getRuling(1)).to.deep.equal({
      rulingId: 1n,
      outcome: "release",
      status: "cancelled",
      readyAt: undefined,
      lockIds: [1n],
    });
  });

  it("queues, reads, applies and cancels changes, and hands on roles", async () => {
    const { chain, zerem, token, alice, bob, carol, resolver } = system;
    expect(
      (await zerem.queuePolicy({ token, lockThreshold: "5", instantBudget: "7", unlockExponent: 3 })).changeIds,
    ).to.deep.equal([1n]);
    await zerem.queueSender(alice, true);
    await zerem.queueDefaultSchedule({ unlockDelay: "3d" });
    await zerem.queueGasStipend(20_000);
    await zerem.connect(resolver).cancelChange(4);
    await chain.advanceTime("2d");
    for (const changeId of [1, 2, 3]) await zerem.applyChange(changeId);

    const [policy, sender, schedule, stipend] = await zerem.listChanges();
    const settings = await zerem.getSettings();
    expect(policy).to.deep.include({ kind: "policy", status: "applied", policy: settings.policies[0] });
    expect(sender).to.include({ kind: "sender", account: settings.senders.at(-1), allowed: true });
    expect(schedule).to.deep.include({ kind: "defaultSchedule", schedule: settings.defaultSchedule });
    expect(stipend)
      .to.deep.equal(await zerem.getChange(4))
      .and.include({ kind: "gasStipend", gasStipend: 20_000n, status: "cancelled" });
    expect([policy.policy.limits.lockThreshold, schedule.schedule.unlockDelaySec]).to.deep.equal([
      5_000_000n,
      259_200n,
    ]);

    await zerem.transferOwnership(alice);
    expect((await zerem.getSettings()).pendingOwner).to.equal(alice.address);
    await zerem.connect(alice).acceptOwnership();
    await zerem.connect(resolver).transferResolver(null);
    await zerem.connect(resolver).transferResolver(bob);
    await zerem.connect(bob).acceptResolver();
    await zerem.connect(bob).setGuardian(carol, true);
    expect(await zerem.getSettings()).to.deep.include({
      owner: alice.address,
      liquidationResolver: bob.address,
      guardians: [system.guardian.address, carol.address],
    });
  });

  it("covers every function of the contract that is not for senders", () => {
    const covered = {
      unlockFor: "unlock",
      updateFundsFreezeStatus: "freeze",
      releaseFunds: "executeRuling",
      liquidateFunds: "executeRuling",
    };
    const writing = zeremAbi.filter(
      ({ type, stateMutability }) => type === "function" && /payable/.test(stateMutability),
    );
    const missing = writing
      .map(({ name }) => name)
      .filter((name) => !((covered[name] ?? name) in system.zerem.calldata));
    expect(missing).to.have.members(["route", "routeFor", "transferTo", "recordInflow"]);
  });

  it("gives a multisig its calls, with no signer", async () => {
    const { chain, zerem, token, protocol, alice, resolver } = system;
    const safe = await deploySafe(alice);
    await zerem.connect(resolver).setGuardian(safe, true);
    await protocol.spray(token, alice, 1_000, 8);
    const reader = zerem.connect(chain.provider);

    const calls = await reader.calldata.freeze(range(1, 8));
    expect(calls.map(({ description }) => description)).to.deep.equal([
      "updateFundsFreezeStatus([1, 2, 3, ... 8 in all], true)",
    ]);
    await safe.execute(calls[0]);
    expect(await reader.listLocks({ status: "frozen" })).to.have.length(8);
    await rejection(reader.haltAll(), ZeremInputError, "this client has no signer");
  });

  it("says what was done when a later transaction of a batch fails", async () => {
    const { zerem, token, protocol, alice, guardian } = system;
    for (let batch = 0; batch < 3; batch++) await protocol.spray(token, alice, 1_000, 170, { gasLimit: 16_000_000 });
    const error = await rejection(
      zerem.connect(guardian).freeze(range(1, 511)),
      ZeremPartialError,
      "stopped after 1 of 2 transactions: there is no lock 511",
    );
    expect([error.sent.events.length, error.remaining.length, error.cause.errorName]).to.deep.equal([
      500,
      1,
      "ZeremUnknownLock",
    ]);
  });

  it("refuses bad arguments before it sends", async () => {
    const { zerem, token, alice } = system;
    for (const [call, message] of [
      [() => zerem.unlock(1.5), "lockId must be a whole number"],
      [() => zerem.freeze(3), "lockIds must be a list"],
      [() => zerem.halt("USDC"), "token must be an address"],
      [() => zerem.setGuardian(alice), "allowed must be true or false"],
      [() => zerem.proposeRuling("burn", [1]), 'outcome must be "release" or "liquidate"'],
      [() => zerem.tighten(token, {}), "give a lockThreshold"],
      [() => zerem.queuePolicy({ token, lockThreshold: "1" }), "policy.instantBudget is missing"],
    ]) {
      await rejection(call(), ZeremInputError, message);
    }
    await rejection(zerem.tighten(alice, { lockThreshold: 1n }), ZeremRevertError, "has no policy");
    await rejection(zerem.proposeRuling("release", []), ZeremRevertError, "lockIds is empty");
  });

  describe("reverts", () => {
    it("become typed errors that say what to do", async () => {
      const { zerem, token, protocol, alice, guardian } = system;
      await protocol.send(token, alice, 1_000);
      await zerem.connect(guardian).freeze([1]);
      const error = await rejection(
        zerem.unlock(1),
        ZeremRevertError,
        /^lock 1 is frozen or halted; ask the resolver to lift that, or wait until 20\d\d-/,
      );
      expect([error.errorName, error.args]).to.deep.equal([
        "ZeremLockHeld",
        { lockId: 1n, holdDeadline: (await zerem.getLock(1)).holdDeadline },
      ]);
    });

    it("are explained when they come through a protocol's own contract", async () => {
      const { token, protocol, alice } = system;
      expect(parseRevert(await protocol.sendOrRevert(token, alice, 5_000).catch((error) => error)).errorName).to.equal(
        "ZeremNotInstant",
      );
    });

    it("have advice that names their arguments, every one", () => {
      const abi = new Interface([...zeremAbi, ...zeremLibAbi]);
      const sample = { address: NATIVE, string: "field" };
      abi.forEachError((fragment) => {
        const { errorName, message } = parseRevert(
          abi.encodeErrorResult(
            fragment,
            fragment.inputs.map(({ type }) => sample[type] ?? 1),
          ),
        );
        expect(errorName).to.equal(fragment.name);
        expect(message)
          .to.match(/[;:.] \S/)
          .and.not.match(/undefined|1970-01-01T00:00:00/);
      });
    });

    it("are not made up from other data", () => {
      const truncated = new Interface(zeremAbi).getError("ZeremLockHeld").selector;
      for (const other of [
        new Error("no"),
        undefined,
        "0xdeadbeef",
        truncated,
        new Interface([]).encodeErrorResult("Error(string)", ["x"]),
      ]) {
        expect(parseRevert(other)).to.equal(undefined);
      }
    });
  });
});
