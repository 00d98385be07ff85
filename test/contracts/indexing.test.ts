import { expect } from "chai";
import {
  alice,
  bob,
  ChangeStatus,
  DAY,
  deploySystem,
  ethers,
  NATIVE,
  now,
  Outcome,
  owner,
  policy,
  range,
  resolver,
  RulingStatus,
  SCHEDULE,
  sender,
  Status,
  thief,
  THRESHOLD,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: events", () => {
  /** What an indexer would do: it sees only the logs and their blocks' times. */
  async function rebuild(zerem) {
    const state = {
      senders: new Set(),
      guardians: new Set(),
      halted: new Set(),
      policies: {},
      usage: {},
      locks: {},
      rulings: {},
      changes: {},
      shared: { tokens: [], windowSec: 0n, scaled: 0n, time: 0n },
    };
    const voidPending = (entries, isPending, status) => {
      for (const entry of Object.values(entries).filter(isPending)) entry.status = status;
    };
    const voidRulings = () =>
      voidPending(state.rulings, ({ status }) => status <= RulingStatus.Confirmed, RulingStatus.Void);
    const settle = (token, time) => {
      const usage = (state.usage[token] ??= { scaled: 0n, time, credit: 0n });
      const refill = (time - usage.time) * (state.policies[token]?.limits.instantBudget ?? 0n);
      return Object.assign(usage, { scaled: usage.scaled > refill ? usage.scaled - refill : 0n, time });
    };
    const spend = (token, amount, time) =>
      (settle(token, time).scaled += amount * state.policies[token].limits.budgetWindowSec);
    const settleShared = (time) => {
      const refill = (time - state.shared.time) * 10n ** 33n;
      return Object.assign(state.shared, {
        scaled: state.shared.scaled > refill ? state.shared.scaled - refill : 0n,
        time,
      });
    };
    const setMember = (set, account, present) => (present ? set.add(account) : set.delete(account));

    const handlers = {
      Deployed: (args) => Object.assign(state, args),
      OwnershipTransferStarted: ({ newOwner }) => (state.pendingOwner = newOwner),
      OwnershipTransferred: ({ newOwner }) => {
        Object.assign(state, { owner: newOwner, pendingOwner: ZERO });
        voidRulings();
        voidPending(state.changes, ({ status }) => status === ChangeStatus.Queued, ChangeStatus.Void);
      },
      ResolverTransferStarted: ({ newResolver }) => (state.pendingResolver = newResolver),
      ResolverTransferred: ({ newResolver }) => {
        Object.assign(state, { liquidationResolver: newResolver, pendingResolver: ZERO });
        voidRulings();
      },
      SenderSet: ({ account, allowed }) => setMember(state.senders, account, allowed),
      GuardianSet: ({ account, allowed }) => setMember(state.guardians, account, allowed),
      GasStipendSet: (args) => Object.assign(state, args),
      DefaultScheduleSet: ({ schedule }) => (state.defaultSchedule = schedule.toObject()),
      PolicySet: ({ token, limits, schedule }, time) => {
        settle(token, time);
        state.policies[token] = { token, limits: limits.toObject(), schedule: schedule.toObject() };
      },
      Tightened: ({ token, lockThreshold, instantBudget }, time) => {
        settle(token, time);
        Object.assign(state.policies[token].limits, { lockThreshold, instantBudget });
        const isForToken = ({ kind, data }) => kind === 0n && BigInt(data.slice(0, 66)) === BigInt(token);
        voidPending(
          state.changes,
          (change) => change.status === ChangeStatus.Queued && isForToken(change),
          ChangeStatus.Void,
        );
      },
      SharedBudgetSet: ({ tokens, windowSec }, time) => {
        settleShared(time);
        Object.assign(state.shared, { tokens: [...tokens], windowSec });
      },
      ChangesBlockedSet: ({ blocked }) => {
        state.changesBlocked = blocked;
        if (blocked) voidPending(state.changes, ({ status }) => status === ChangeStatus.Queued, ChangeStatus.Void);
      },
      Halted: ({ token }) => state.halted.add(token),
      Resumed: ({ token }) => state.halted.delete(token),
      HaltedAll: () => (state.isHaltedAll = true),
      ResumedAll: () => (state.isHaltedAll = false),
      InflowRecorded: ({ token, amount }) => (state.usage[token].credit += amount),
      CreditSpent: ({ token, amount }, time) => {
        state.usage[token].credit -= amount;
        state.fromCredit = amount;
        settle(token, time);
      },
      TransferFulfilled: ({ token, amount }, time) => {
        spend(token, amount - (state.fromCredit ?? 0n), time);
        state.fromCredit = 0n;
        if (!state.shared.tokens.includes(token)) return;
        const { instantBudget } = state.policies[token].limits;
        settleShared(time).scaled +=
          ((amount * 10n ** 33n + instantBudget - 1n) / instantBudget) * state.shared.windowSec;
      },
      NativeSendFailed: ({ lockId }, time) =>
        handlers.TransferFulfilled({ token: NATIVE, amount: state.locks[lockId].amount }, time),
      TransferLocked: (args) => (state.locks[args.lockId] = { ...args, status: Status.Open, paidThroughSec: 0n }),
      FundsUnlocked: ({ lockId }, time) => {
        const lock = state.locks[lockId];
        if (time < lock.unlockEnd && lock.status === Status.Open) lock.paidThroughSec = time - lock.unlockStart;
      },
      LockFrozen: ({ lockId }) => (state.locks[lockId].status = Status.Frozen),
      LockUnfrozen: ({ lockId }) => (state.locks[lockId].status = Status.Open),
      LockReleased: ({ lockId }) => (state.locks[lockId].status = Status.Released),
      LockLiquidated: ({ lockId }) => (state.locks[lockId].status = Status.Liquidated),
      RulingProposed: ({ rulingId, outcome, lockIds }) =>
        (state.rulings[rulingId] = { outcome, status: RulingStatus.Proposed, readyAt: 0n, lockIds }),
      RulingConfirmed: ({ rulingId, readyAt }) =>
        Object.assign(state.rulings[rulingId], { status: RulingStatus.Confirmed, readyAt }),
      RulingCancelled: ({ rulingId }) => (state.rulings[rulingId].status = RulingStatus.Cancelled),
      RulingExecuted: ({ rulingId }) => (state.rulings[rulingId].status = RulingStatus.Executed),
      ChangeQueued: ({ changeId, kind, readyAt, expiresAt, data }) =>
        (state.changes[changeId] = { kind, status: ChangeStatus.Queued, readyAt, expiresAt, data }),
      ChangeApplied: ({ changeId }) => (state.changes[changeId].status = ChangeStatus.Applied),
      ChangeCancelled: ({ changeId }) => (state.changes[changeId].status = ChangeStatus.Cancelled),
    };

    const unused = new Set(Object.keys(handlers));
    for (const log of await zerem.queryFilter("*")) {
      const args = log.args.length > 0 ? log.args.toObject() : {};
      handlers[log.eventName](args, BigInt((await log.getBlock()).timestamp));
      unused.delete(log.eventName);
    }
    expect([...unused]).to.deep.equal([]);
    for (const token of Object.keys(state.policies)) settle(token, await now());
    settleShared(await now());
    return state;
  }

  it("are enough to rebuild the state", async () => {
    const limits = { inflowCreditSec: 90n * DAY, budgetWindowSec: 90n * DAY };
    const { zerem, token, protocol, lock, freeze, confirmed, liquidate, release, change } = await deploySystem({
      limits,
    });
    const [asOwner, asResolver] = [zerem.connect(owner), zerem.connect(resolver)];

    await asOwner.shareBudget([token, NATIVE], 90n * DAY);
    await zerem.connect(sender).recordInflow(token, 300);
    await protocol.spray(token, alice, 200, 3);
    await zerem.connect(sender).recordInflow(token, 40);
    await protocol.send(NATIVE, await ethers.deployContract("RevertingReceiver"), 700);
    await protocol.spray(token, thief, THRESHOLD, 4);
    await time.increaseTo((await lock()).unlockStart + 500n);
    await zerem.unlockFor(6);
    await freeze([2, 3]);
    await asResolver.updateFundsFreezeStatus([3], false);
    await release([4]);
    await liquidate([5]);
    await asOwner.cancelRuling(await confirmed(Outcome.Release, [2]));
    await confirmed(Outcome.Liquidate, [2]);
    await change("queuePolicy", policy(token, { ...limits, instantBudget: 9_000n }));
    await change("queueSender", sender, false);
    await change("queueDefaultSchedule", SCHEDULE);
    await change("queueGasStipend", 20_000);
    await asOwner.queuePolicy(policy(NATIVE));
    await asOwner.queueSender(thief, true);
    await asResolver.cancelChange(6);
    await asResolver.tighten(NATIVE, 5, 800);
    for (const [method, ...args] of [
      ["halt", token],
      ["halt", NATIVE],
      ["resume", token],
      ["haltAll"],
      ["resumeAll"],
      ["setGuardian", bob, true],
      ["transferResolver", alice],
    ]) {
      await asResolver[method](...args);
    }
    await asOwner.queueGasStipend(30_000);
    await asResolver.blockChanges(true);
    await zerem.connect(alice).acceptResolver();
    await asOwner.transferOwnership(bob);

    const state = await rebuild(zerem);
    const scalars =
      "owner pendingOwner liquidationResolver pendingResolver recovery configDelaySec liquidationNoticeSec maxHoldSec gasStipend isHaltedAll changesBlocked";
    for (const name of scalars.split(" ")) expect(state[name], name).to.equal(await zerem[name]());
    expect([...state.senders]).to.have.members([...(await zerem.senders())]);
    expect([...state.guardians]).to.have.members([...(await zerem.guardians())]);
    expect([state.shared.tokens, state.shared.windowSec, state.shared.scaled]).to.deep.equal(
      await zerem.getSharedBudget(),
    );
    expect(state.defaultSchedule).to.deep.equal((await zerem.defaultSchedule()).toObject());
    for (const address of await zerem.tokens()) {
      const { usedScaled, olderCredit, newerCredit, halted } = await zerem.getUsage(address);
      expect(state.policies[address]).to.deep.equal((await zerem.getPolicy(address)).toObject(true));
      expect([state.usage[address].scaled, state.usage[address].credit, state.halted.has(address)]).to.deep.equal([
        usedScaled,
        olderCredit + newerCredit,
        halted,
      ]);
    }
    for (const id of range(1, Number(await zerem.lockCount()))) {
      const { token: asset, to, escrow, unlockStart, unlockEnd, status, paidThroughSec } = state.locks[id];
      expect((await zerem.getLock(id)).toObject()).to.include({
        token: asset,
        beneficiary: to,
        escrow,
        unlockStart,
        unlockEnd,
        status,
        paidThroughSec,
      });
    }
    for (const id of range(1, Number(await zerem.rulingCount())))
      expect(Object.values(state.rulings[id])).to.deep.equal(await zerem.getRuling(id));
    for (const id of range(1, Number(await zerem.changeCount())))
      expect(state.changes[id]).to.deep.equal((await zerem.getChange(id)).toObject());
  });
});
