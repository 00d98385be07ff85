import { min } from "../../base/integers.ts";
import { readHead, TRANSACTION_GAS_CAP, type Header } from "../../rpc/chain.ts";
import { isRefusal } from "../../rpc/faults.ts";
import { NATIVE } from "../address.ts";
import type { Deployment } from "../deployment.ts";
import { chunks, readLocks, type Lock } from "../reading/locks.ts";
import { erc20 } from "../reading/token.ts";

/** What a batch may use: a transaction is capped at 16,777,216 gas, and a multisig needs some of its own. */
const BATCH_GAS = 14_000_000n;

/** Freezing or releasing a lock rewrites one slot and logs one event, and proposing a ruling on it costs no more. */
const GAS_PER_FLAG = 15_000n;
const FLAGS_PER_BATCH = 500;
/** So few fit any block. */
const FEW_FLAGS = 50;

export const UNLOCKS_PER_BATCH = 100;

/** What the contract lets each lock of a batch use, besides `gasStipend` (Unlocking.sol). */
export const GAS_PER_LOCK = 500_000n;

/** What liquidating a lock costs besides its token's transfer, with room to spare. */
const LIQUIDATION_OVERHEAD = 80_000n;

/** What a batch may use on a chain with blocks of this size. A transaction that fills a block waits long for one. */
export function batchGasOf({ gasLimit }: Header): bigint {
  return min(BATCH_GAS, (gasLimit * 4n) / 5n);
}

/** Splits locks into batches that can be frozen, unfrozen or released. */
export async function flagBatches({ provider }: Deployment, lockIds: readonly bigint[]): Promise<bigint[][]> {
  if (lockIds.length <= FEW_FLAGS) return chunks(lockIds, FEW_FLAGS);
  const fitting = Number(batchGasOf(await readHead(provider)) / GAS_PER_FLAG);
  return chunks(lockIds, Math.max(Math.min(fitting, FLAGS_PER_BATCH), 1));
}

/** Splits locks into batches that `unlockMany` can run, by asking the node what each needs. */
export async function unlockBatches(deployment: Deployment, lockIds: readonly bigint[]): Promise<bigint[][]> {
  const batches: bigint[][] = [];
  const most = batchGasOf(await readHead(deployment.provider));
  const pending = chunks(lockIds, UNLOCKS_PER_BATCH);
  for (let batch = pending.shift(); batch; batch = pending.shift()) {
    const gas = batch.length === 1 ? 0n : await orNone(deployment.contract.unlockMany.estimateGas(batch));
    if (gas !== undefined && gas <= most) batches.push(batch);
    else pending.unshift(...chunks(batch, Math.ceil(batch.length / 2)));
  }
  return batches;
}

/**
 * Splits locks into rulings that `liquidateFunds` can run. A ruling cannot be tried before its notice has passed, nor
 * split afterwards, so this goes by what a transfer of each token costs now.
 */
export async function liquidationBatches(deployment: Deployment, lockIds: readonly bigint[]): Promise<bigint[][]> {
  const [locks, head] = await Promise.all([readLocks(deployment, lockIds), readHead(deployment.provider)]);
  return fillRulings(deployment, locks, batchGasOf(head));
}

/** Whether one transaction of the largest size can liquidate these locks. */
export async function fitsOneLiquidation(deployment: Deployment, locks: readonly Lock[]): Promise<boolean> {
  const { gasLimit } = await readHead(deployment.provider);
  return (await fillRulings(deployment, locks, min(gasLimit, TRANSACTION_GAS_CAP))).length <= 1;
}

async function fillRulings(deployment: Deployment, locks: readonly Lock[], gas: bigint): Promise<bigint[][]> {
  const { contract } = deployment;
  const [listed, recovery, stipend] = await Promise.all([
    contract.tokens(),
    contract.recovery(),
    contract.gasStipend(),
  ]);
  const most = GAS_PER_LOCK + stipend + 20_000n;

  const costs = new Map<string, bigint>();
  const batches: bigint[][] = [];
  let room = 0n;
  for (const lock of locks) {
    let cost = costs.get(lock.token);
    if (cost === undefined) {
      // A token with no policy may be the thief's own, cheap today and burning all its gas when the ruling runs.
      const transfer = listed.includes(lock.token) ? await transferGas(deployment, lock, recovery) : undefined;
      cost = transfer === undefined ? most : min(transfer + LIQUIDATION_OVERHEAD, most);
      costs.set(lock.token, cost);
    }
    if (cost > room) {
      batches.push([]);
      room = gas - most; // A lock that fails must have had its whole allowance left.
    }
    batches.at(-1)?.push(lock.lockId);
    room -= cost;
  }
  return batches;
}

async function transferGas({ provider }: Deployment, lock: Lock, to: string): Promise<bigint | undefined> {
  const { token, escrow: from, balance = 0n } = lock;
  const call =
    token === NATIVE
      ? { to, value: balance }
      : { to: token, data: erc20().encodeFunctionData("transfer", [to, balance]) };
  return orNone(provider.estimateGas({ from, ...call }));
}

/** Undefined if the node will not estimate it. */
export async function orNone(estimate: Promise<bigint>): Promise<bigint | undefined> {
  try {
    return await estimate;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}
