// Ordinary deposits and payouts, and the plain attacks.
import type { Hex } from "../../base/hex.ts";
import { max, MAX_UINT256, sum } from "../../base/integers.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { deliverable } from "../../math/fee.ts";
import { attach } from "../../rpc/contract.ts";
import type { MockAccount } from "../chain.ts";
import type { Exit, OpenedLock, Payout, Request } from "./exit.ts";
import { isRefused, reverting, revertNameOf, show, unlessReverted } from "./failures.ts";
import { UNIT, type ReceiverKind } from "./kinds.ts";
import { COMMON_ANSWERS, Listener } from "./listener.ts";
import { deliver, reclaim } from "./parcels.ts";
import { Failure } from "./report.ts";
import { BUDGET, DEPOSIT, LARGE, SMALL, THRESHOLD, type Observation, type Rig } from "./rig.ts";

const REFUSING: readonly ReceiverKind[] = ["returnBomb", "gasBurner", "reverting", "noReceive"];

export function recordedIn({ events }: Observation<unknown>): bigint {
  return sum(events.map(({ name, args }) => (name === "InflowRecorded" ? args.amount : 0n)));
}

/** The protocol credits, and reports to Zerem, no more than arrived. Returns what it credited. */
export async function deposit(rig: Rig, amount: bigint, from: MockAccount = rig.chain.accounts.alice): Promise<bigint> {
  const held = await rig.holdings();
  const owned = await rig.balanceOf(from);
  const seen = await rig.deposit(amount, from);
  // A protocol that burns deposits, or passes them on, holds no more than before.
  const arrived = (await rig.holdings()) - held || owned - (await rig.balanceOf(from));

  for (const [verb, claimed] of Object.entries({ credited: seen.value, "recorded as inflow": recordedIn(seen) })) {
    if (claimed <= max(arrived, 0n)) continue;
    const code = arrived === 0n ? "ignoredFalse" : "overCredited";
    throw new Failure(code, `${show(arrived)} arrived, and ${show(claimed)} was ${verb}`);
  }
  return seen.value;
}

export async function maxDeposit({ rig }: Exit): Promise<void> {
  await unlessReverted(deposit(rig, MAX_UINT256));
}

export async function instant(exit: Exit, receiver?: ReceiverKind): Promise<void> {
  try {
    await honestPayout(exit, { amount: SMALL, to: await recipientFor(exit, receiver) });
  } catch (error) {
    // `sendOrRevert` and `sendFor` pass on a receiver's refusal, which loses nothing.
    const passedOn = isRefused(error) && (exit.instantOnly || revertNameOf(error) === "ZeremTransferFailed");
    if (!passedOn || receiver === undefined || !REFUSING.includes(receiver)) throw error;
  }
}

/** A large payout is locked, and in time reaches its recipient, or whom a contract that refuses it names. */
export async function locked(exit: Exit, receiver?: ReceiverKind): Promise<void> {
  const payout = await largePayout(exit, { amount: LARGE, to: await recipientFor(exit, receiver) });
  if (!payout) return;

  await exit.rig.chain.advanceTime("2h");
  for (const lock of payout.locks) await reverting("paying the lock", () => claim(exit.rig, lock));
}

/** A way out that the adapter does not say tells its receiver must not call it while the payout is locked. */
export async function silentWhileLocked(exit: Exit): Promise<void> {
  const { rig } = exit;
  for (const answer of COMMON_ANSWERS) {
    const calls = await rig.trying(async () => {
      const to = exit.callerOnly ? rig.chain.accounts.alice.address : rig.freshAddress();
      const listener = await Listener.install(rig, to, answer);
      const seen = await unlessReverted(exit.withdraw({ amount: LARGE, to }));
      return seen && (seen.events.some(({ name }) => name === "TransferLocked") ? listener.calls() : []);
    });
    if (!calls) continue;

    const harmless = (rig.adapter.harmlessCalls ?? []).map((selector) => selector.toLowerCase());
    const selector = calls.map(({ data }) => data.slice(0, 10)).find((each) => !harmless.includes(each));
    if (selector === undefined) return;
    throw new Failure(
      "toldEarly",
      `the protocol called ${selector} on the recipient while the payout was locked. If that says "you were paid", ` +
        "name the way out in the adapter's waysThatTell too. If not, add the selector to its harmlessCalls",
    );
  }
}

/** A transfer that returns false fails the withdrawal or the deposit. */
export async function falseReturn(exit: Exit): Promise<void> {
  const { rig } = exit;
  await attach(mockArtifacts.FalseReturningToken.abi, rig.token.address, rig.chain.accounts.deployer).setFailing(true);

  const to = exit.callerOnly ? rig.chain.accounts.alice.address : rig.freshAddress();
  const before = await rig.balanceOf(to);
  if ((await unlessReverted(exit.withdraw({ to, amount: SMALL }))) && (await rig.balanceOf(to)) === before) {
    throw new Failure("ignoredFalse", "the token returned false and moved nothing, and the withdrawal succeeded");
  }
  await unlessReverted(deposit(rig, SMALL));
}

/** Half of all deposits in one withdrawal. Refusing it is as safe as locking it. */
export async function theft(exit: Exit): Promise<void> {
  await exit.attack({ amount: DEPOSIT / 2n });
}

/** Three times the budget, in withdrawals just under the threshold to different addresses. */
export async function spray(exit: Exit): Promise<void> {
  const { chain } = exit.rig;
  const start = await chain.now();
  let stolen = 0n;
  for (let asked = 0n; asked < 3n * BUDGET; asked += THRESHOLD) {
    stolen += (await exit.attack({ amount: THRESHOLD - UNIT }))?.gained ?? 0n;
  }

  const allowed = BUDGET + (BUDGET * ((await chain.now()) - start)) / 86_400n;
  if (stolen > allowed) {
    throw new Failure(
      "overCredited",
      `the thief got ${show(stolen)} of a budget of ${show(BUDGET)}: inflow is recorded where nothing came in`,
    );
  }
}

/** While Zerem is halted, even a small withdrawal reaches nobody. */
export async function halt(exit: Exit): Promise<void> {
  const { zerem, chain } = exit.rig;
  await zerem.connect(chain.accounts.guardian).haltAll();
  await exit.attack({ amount: SMALL });
}

/** A payout that must go through. */
export async function honestPayout(exit: Exit, request: Request): Promise<Payout> {
  const payout = await exit.payout(request);
  if (payout.wasRouted) return payout;
  const problem = `Zerem was not asked about this token and recipient, who got 0 of ${show(request.amount)}`;
  throw new Failure("bypassed", problem);
}

/** A payout that must be locked. Undefined if the way out is meant to refuse it. */
export async function largePayout(exit: Exit, request: Request): Promise<Payout | undefined> {
  let payout: Payout;
  try {
    payout = await honestPayout(exit, request);
  } catch (error) {
    if (!isRefused(error)) throw error;
    if (exit.instantOnly) return undefined;
    const hint = "If it is meant to refuse what cannot be paid at once, set instantOnly: true in the adapter";
    throw new Failure("reverted", `${error.message}. ${hint}`);
  }
  if (payout.locks.length > 0) return payout;
  throw new Failure("wrongAmount", `${show(request.amount)} was asked for, and none of it was locked`);
}

/** A receiver of this kind, or undefined for a fresh address. */
async function recipientFor({ rig, callerOnly }: Exit, kind: ReceiverKind | undefined): Promise<Hex | undefined> {
  const receiver = kind && (await rig.chain.receivers[kind]());
  if (receiver && callerOnly) await rig.becomeContract(rig.chain.accounts.alice, receiver);
  return receiver?.address;
}

async function claim(rig: Rig, { lockId, beneficiary, parcel }: OpenedLock): Promise<unknown> {
  const { zerem, chain, token } = rig;
  if (parcel) {
    const delivered = await unlessReverted(deliver(rig, parcel).then(() => true));
    return delivered ?? reclaim(rig, parcel, chain.accounts.bob.address);
  }

  const { balance = 0n } = await zerem.getLock(lockId);
  if (!token.fee.onTop && (await zerem.unlockMany([lockId])).paidLockIds.length > 0) return;

  // Only the beneficiary can get these out, so the check acts as it.
  const theirs = zerem.connect(await rig.impersonate(beneficiary));
  return token.fee.onTop
    ? theirs.unlockAmount(lockId, deliverable(balance, token.fee))
    : theirs.unlockTo(lockId, chain.accounts.bob);
}
