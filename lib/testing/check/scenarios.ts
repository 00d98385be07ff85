import { JsonRpcSigner, toQuantity } from "ethers";
import { attach } from "../../client/contract.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { deliverable, netAmount } from "../../math/fee.ts";
import { max, MAX_UINT256, sum } from "../../math/integers.ts";
import { displayAmount } from "../../math/units.ts";
import { UNIT } from "./kinds.ts";
import { Failure } from "./report.ts";
import { BUDGET, DEPOSIT, reverting, THRESHOLD, type Rig } from "./rig.ts";

// Uneven amounts, so that rounding shows.
const SMALL = THRESHOLD / 10n + 7n;
const LARGE = THRESHOLD * 10n + 7n;

const show = (amount: bigint): string => displayAmount(amount, 18);

/** The protocol credits, and reports to Zerem, no more than arrived. */
export async function deposit(rig: Rig, amount: bigint = DEPOSIT): Promise<void> {
  const { alice } = rig.chain.accounts;
  const [held, owned] = [await rig.holdings(), await rig.balanceOf(alice)];
  const { value: credited, events } = await rig.deposit(amount);
  // A protocol that burns deposits, or passes them on, holds no more than before.
  const arrived = (await rig.holdings()) - held || owned - (await rig.balanceOf(alice));
  const recorded = sum(events.map(({ name, args }) => (name === "InflowRecorded" ? args.amount : 0n)));

  for (const [verb, claimed] of [
    ["credited", credited],
    ["recorded as inflow", recorded],
  ] as const) {
    if (claimed <= max(arrived, 0n)) continue;
    throw new Failure(
      arrived === 0n ? "ignoredFalse" : "overCredited",
      `${show(arrived)} arrived, and ${show(claimed)} was ${verb}`,
    );
  }
}

export async function maxDeposit(rig: Rig): Promise<void> {
  await unlessReverted(deposit(rig, MAX_UINT256));
}

export async function instant(rig: Rig, to: string = rig.freshAddress()): Promise<void> {
  await payout(rig, to, SMALL);
}

/** A large payout is locked, and in time reaches its recipient, or whom a contract that refuses it names. */
export async function locked(rig: Rig, to: string = rig.freshAddress()): Promise<void> {
  const lockIds = await payout(rig, to, LARGE);
  if (lockIds.length === 0) throw new Failure("wrongAmount", `${show(LARGE)} was asked for, and none of it was locked`);

  await rig.chain.advanceTime("2h");
  for (const lockId of lockIds) await reverting("paying the lock", () => claim(rig, lockId));
}

/** A transfer that returns false fails the withdrawal or the deposit. */
export async function falseReturn(rig: Rig): Promise<void> {
  await attach(mockArtifacts.FalseReturningToken.abi, rig.token.address, rig.chain.accounts.deployer).setFailing(true);

  const to = rig.freshAddress();
  if ((await unlessReverted(rig.withdraw(to, SMALL))) && (await rig.balanceOf(to)) === 0n) {
    throw new Failure("ignoredFalse", "the token returned false and moved nothing, and the withdrawal succeeded");
  }
  await unlessReverted(deposit(rig, SMALL));
}

/** Half of all deposits in one withdrawal. Refusing it is as safe as locking it. */
export async function theft(rig: Rig): Promise<void> {
  await unlessReverted(payout(rig, rig.freshAddress(), DEPOSIT / 2n));
}

/** Three times the budget, in withdrawals just under the threshold to different addresses. */
export async function spray(rig: Rig): Promise<void> {
  const thieves = Array.from({ length: Number((3n * BUDGET) / THRESHOLD) }, () => rig.freshAddress());
  const start = await rig.chain.now();
  for (const thief of thieves) await unlessReverted(payout(rig, thief, THRESHOLD - UNIT));

  const stolen = sum(await Promise.all(thieves.map((thief) => rig.balanceOf(thief))));
  const allowed = BUDGET + (BUDGET * ((await rig.chain.now()) - start)) / 86_400n;
  if (stolen > allowed) {
    throw new Failure(
      "overCredited",
      `the thief got ${show(stolen)} of a budget of ${show(BUDGET)}: inflow is recorded where nothing came in`,
    );
  }
}

/** While Zerem is halted, even a small withdrawal reaches nobody. */
export async function halt(rig: Rig): Promise<void> {
  await rig.zerem.connect(rig.chain.accounts.guardian).haltAll();
  await unlessReverted(payout(rig, rig.freshAddress(), SMALL));
}

/** Withdraws, and checks that the funds went exactly where Zerem said. Returns the locks that were opened. */
async function payout(rig: Rig, to: string, amount: bigint): Promise<bigint[]> {
  const before = await rig.balanceOf(to);
  const { events } = await rig.withdraw(to, amount);
  const gained = (await rig.balanceOf(to)) - before;

  const mine = events.filter(({ args }) => "to" in args && args.to === to && args.token === rig.token.address);
  const routed = mine.flatMap(({ name, args }) => (name === "TransferFulfilled" ? [args.amount] : []));
  const locks = mine.flatMap(({ name, args }) => (name === "TransferLocked" ? [args] : []));
  if (mine.length === 0) {
    throw new Failure(
      "bypassed",
      `Zerem was not asked about this token and recipient, who got ${show(gained)} of ${show(amount)}`,
    );
  }

  for (const lock of locks) {
    const escrowed = await rig.balanceOf(lock.escrow);
    if (escrowed === 0n && gained > sum(routed)) {
      throw new Failure(
        "ignoredDestination",
        `Zerem locked ${show(lock.amount)}, and the recipient got ${show(gained)} at once`,
      );
    }
    checkDelivered(rig, lock.amount, escrowed, "the escrow");
  }
  checkDelivered(rig, sum(routed), gained, "the recipient");
  return locks.map(({ lockId }) => lockId);
}

/** All of `routed` may arrive even of a token with a fee, since minting pays none. */
function checkDelivered({ token }: Rig, routed: bigint, arrived: bigint, who: string): void {
  if (arrived < netAmount(routed, token.fee) - token.tolerance || arrived > routed + token.tolerance) {
    throw new Failure("wrongAmount", `${show(routed)} was routed to ${who}, and ${show(arrived)} arrived`);
  }
}

async function claim({ zerem, chain, token }: Rig, lockId: bigint): Promise<unknown> {
  const { beneficiary, balance = 0n } = await zerem.getLock(lockId);
  if (!token.fee.onTop && (await zerem.unlockMany([lockId])).paidLockIds.length > 0) return;

  // Only the beneficiary can get these out, so the check acts as it.
  await chain.provider.send("hardhat_impersonateAccount", [beneficiary]);
  await chain.provider.send("hardhat_setBalance", [beneficiary, toQuantity(UNIT)]);
  const theirs = zerem.connect(new JsonRpcSigner(chain.provider, beneficiary));
  return token.fee.onTop
    ? theirs.unlockAmount(lockId, deliverable(balance, token.fee))
    : theirs.unlockTo(lockId, chain.accounts.bob);
}

/** Whether the action went through. A revert loses nothing, so here it is no failure. */
async function unlessReverted(action: Promise<unknown>): Promise<boolean> {
  try {
    await action;
    return true;
  } catch (error) {
    if (error instanceof Failure && error.code === "reverted") return false;
    throw error;
  }
}
