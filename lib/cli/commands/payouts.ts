// The commands that move funds to whom they are due.
import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { parseAmount } from "../../base/units.ts";
import { isEmpty } from "../../client/actions/done.ts";
import { isPayable, planPayouts } from "../../client/actions/payouts.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import type { Lock } from "../../client/reading/locks.ts";
import { readToken } from "../../client/reading/token.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { examples, rawUnitsOf, wholeNumber } from "../flags/parsers.ts";
import { formatIds, idsOf } from "../flags/ids.ts";
import { addSelection, describeDone, selectLocks, type SelectionFlags } from "../flags/selection.ts";
import { writes, type Plan } from "../flags/writing.ts";

export function addPayoutCommands(program: Command, io: Io): void {
  addUnlock(program, io);

  const sweep = program
    .command("sweep")
    .description("move a stray token out of a lock's escrow (anyone)")
    .argument("<id>", "the lock", wholeNumber(1))
    .argument("<token>", 'its address, or "native"');
  writes(sweep, io, (zerem, [lockId = "", token = ""]) => zerem.calldata.sweep(BigInt(lockId), token));

  const rescue = program
    .command("rescue")
    .description("move what was sent to Zerem itself to recovery (anyone)")
    .argument("<token>", 'its address, or "native"');
  writes(rescue, io, (zerem, [token = ""]) => zerem.calldata.rescue(token));
}

function addUnlock(program: Command, io: Io): void {
  const command = addSelection(
    program.command("unlock").description("pay what is due of locks, and deliver their parcels (anyone)"),
    io,
  )
    .option(
      "--to <address>",
      "pay this address instead (the beneficiary, a parcel's owner, or recovery once liquidated)",
    )
    .option("--amount <tokens>", "pay only this much of one fully unlocked lock (the same)")
    .addHelpText("after", examples("zerem unlock 12", "zerem unlock --all", "zerem unlock 12 --to 0xOther"));

  writes<SelectionFlags & { to?: string; amount?: string }>(command, io, async (zerem, ids, flags) => {
    const { to, amount } = flags;
    // Reclaiming a parcel is final, so its lock must be named alone.
    const isDue = (lock: Lock): boolean => isPayable(lock) && (to === undefined || !lock.parcel);
    const actsOn = (lock: Lock): boolean => ids.length > 0 || isDue(lock);
    const purpose = { actsOn, isDone: isEmpty, useLogs: true, withOwned: true };
    const { locks, done: empty } = await selectLocks(io, zerem, ids, flags, purpose);
    const done = describeEmpty(empty);
    if (to !== undefined && empty.length > 0)
      printWarnings(io, [`the state of ${formatIds(idsOf(empty))} does not show who was paid`]);
    // One lock that was asked for by id is tried even if it owes nothing yet, so that the error says why.
    const single = ids.length > 0 && locks.length + empty.length === 1;
    if (amount !== undefined) {
      if (!single || to !== undefined) throw new ZeremInputError("--amount takes one lock id, and no --to");
      return { calls: locks[0] ? await unlockPart(zerem, locks[0], amount) : [], done };
    }

    const due = locks.filter((lock) => single || isDue(lock));
    if (to === undefined && !single) return { ...(await unlockMany(io, zerem, idsOf(due))), done };

    for (const { lockId, parcel } of locks) {
      if (single && parcel && to !== undefined)
        printWarnings(io, [`this reclaims the parcel of lock ${lockId}, so ${parcel.to} is never paid or told`]);
    }
    const calls = idsOf(due).map((id) =>
      to === undefined ? zerem.calldata.unlock(id) : zerem.calldata.unlockTo(id, to),
    );
    const sender = due[0]?.status === "liquidated" ? await zerem.contract.recovery() : due[0]?.beneficiary;
    return { calls: (await Promise.all(calls)).flat(), done, sender };
  });
}

/** A beneficiary must not take a liquidation for its own payout. */
function describeEmpty(locks: readonly Lock[]): string[] {
  const paid = locks.filter(({ status }) => status === "paid");
  const liquidated = locks.filter(({ status }) => status === "liquidated");
  return [...describeDone(paid, "paid out"), ...describeDone(liquidated, "liquidated, with nothing left to recover")];
}

async function unlockMany(io: Io, zerem: ZeremClient, lockIds: readonly bigint[]): Promise<Plan> {
  const { calls, undelivered } = await planPayouts(deploymentOf(zerem), lockIds);
  const warnings = undelivered.map(
    ({ lockId, reason }) =>
      `the parcel of lock ${lockId} cannot be delivered: ${reason}. Name it alone to give it more gas`,
  );
  printWarnings(io, warnings);
  return { calls, skippedLockIds: undelivered.map(({ lockId }) => lockId) };
}

async function unlockPart(zerem: ZeremClient, { lockId, token }: Lock, amount: string): Promise<Call[]> {
  const units = rawUnitsOf(amount);
  if (units !== undefined) return zerem.calldata.unlockAmount(lockId, units);

  const { decimals } = await readToken(deploymentOf(zerem).provider, token);
  if (decimals === undefined) throw new ZeremInputError(`${token} does not tell its decimals; write --amount 500units`);
  return zerem.calldata.unlockAmount(lockId, parseAmount(amount, decimals, "--amount"));
}
