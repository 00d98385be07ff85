// The commands that release and liquidate locks.
import { Argument, type Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { formatDuration, formatTime } from "../../base/units.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { OUTCOMES } from "../../client/enums.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import { readPendingRulings } from "../../client/reading/pending.ts";
import type { Outcome, Ruling } from "../../client/reading/state.ts";
import { describeLocks } from "../../client/describe.ts";
import { readHead } from "../../rpc/chain.ts";
import type { Io } from "../io/io.ts";
import { formatReview, locksOf, nameRulings, reviewRulings, type Proposal } from "../io/review.ts";
import { printWarnings } from "../io/warnings.ts";
import { formatIds, idsOf, parseIds } from "../flags/ids.ts";
import { examples } from "../flags/parsers.ts";
import { addSelection, describeDone, isUndecided, selectLocks, type SelectionFlags } from "../flags/selection.ts";
import { addVerifyOption, verifyAll, type VerifyFlags } from "../flags/verifying.ts";
import { isUnsigned, writes, type Plan, type WritingFlags } from "../flags/writing.ts";

interface Flags extends WritingFlags {
  force?: boolean;
}

export function addRulings(program: Command, io: Io): void {
  const ruling = program
    .command("ruling")
    .description("release or liquidate locks, with the resolver's key and the owner's")
    .addHelpText(
      "after",
      examples(
        "zerem ruling propose liquidate --status frozen --safe propose.json",
        "zerem ruling confirm 1-3 --verify rule.json --safe confirm.json",
        "zerem ruling execute 1-3",
      ),
    );
  const step = (name: string, description: string): Command =>
    ruling.command(name).description(description).argument("<ids...>", "ruling ids and ranges");

  const propose = ruling.command("propose").description("propose as many rulings as the locks need (resolver)");
  addSelection(propose.addArgument(new Argument("<outcome>").choices(OUTCOMES)), io);
  propose.option("--force", "go on even if a liquidation would skip some locks");
  writes<SelectionFlags & Flags>(propose, io, (zerem, [outcome, ...ids], flags) =>
    planProposal(io, zerem, outcome as Outcome, ids, flags),
  );

  const confirm = addVerifyOption(step("confirm", "show what proposed rulings do, and agree to them (owner)"), io);
  confirm.option("--force", "go on even if a liquidation would skip some locks, or a verdict speaks against a ruling");
  writes<VerifyFlags & Flags>(confirm, io, (zerem, ids, flags) => planConfirmation(io, zerem, ids, flags));

  writes(step("cancel", "cancel rulings that have not run (resolver or owner)"), io, async (zerem, ids) =>
    planStep(
      io,
      zerem,
      "cancel",
      await readRulings(zerem, ids),
      ({ status }) => status === "executed" && "is executed",
    ),
  );
  writes<Flags>(step("execute", "run confirmed rulings (anyone)"), io, (zerem, ids, flags) =>
    planExecution(io, zerem, ids, flags),
  );
}

async function planProposal(
  io: Io,
  zerem: ZeremClient,
  outcome: Outcome,
  ids: readonly string[],
  flags: SelectionFlags & Flags,
): Promise<Plan> {
  const purpose = { actsOn: isUndecided, isDone: (lock: Lock) => hasOutcome(lock, outcome), isQuiet: true };
  const { locks, done: decided } = await selectLocks(io, zerem, ids, flags, purpose);
  if (locks.length + decided.length === 0) {
    // A ruling that has run has taken its locks out of the status by which they were chosen.
    const anyStatus = flags.status && { ...flags, status: undefined, all: true };
    if (anyStatus) decided.push(...(await selectLocks(io, zerem, ids, anyStatus, purpose)).done);
    if (decided.length === 0) throw new ZeremInputError("no lock that is unpaid and undecided matches");
    printWarnings(io, ["no lock matches"]);
  }

  const wanted = new Set(idsOf(locks));
  const earlier = (await readPendingRulings(deploymentOf(zerem), outcome, wanted)).reverse();
  const outside = (rulings: readonly Ruling[]): Lock[] => {
    const named = new Set(rulings.flatMap(({ lockIds }) => lockIds));
    return locks.filter(({ lockId }) => !named.has(lockId));
  };
  if (outcome === "liquidate")
    await checkLiquidation(io, zerem, outside(earlier.filter(({ status }) => status === "confirmed")), flags);
  const wider = earlier.filter(({ lockIds }) => lockIds.some((lockId) => !wanted.has(lockId)));
  if (wider.length > 0)
    printWarnings(io, [
      `${nameRulings(wider)} would ${outcome} other locks too; if that is wrong, cancel and run this again`,
    ]);

  const left = idsOf(outside(earlier));
  const proposed = `${nameRulings(earlier)} would ${outcome} ${locks.length - left.length} of these locks`;
  return {
    calls: left.length > 0 ? await zerem.calldata.proposeRuling(outcome, left) : [],
    done: [...describeDone(decided, `${outcome}d`), ...(earlier.length > 0 ? [proposed] : [])],
    fields: { earlierRulingIds: earlier.map(({ rulingId }) => rulingId) },
  };
}

async function planConfirmation(
  io: Io,
  zerem: ZeremClient,
  ids: readonly string[],
  flags: VerifyFlags & Flags,
): Promise<Plan> {
  const deployment = deploymentOf(zerem);
  const rulings = await readRulings(zerem, ids);
  const proposals: Proposal[] = [];
  // One that is confirmed is shown too, since it can still be cancelled.
  for (const ruling of rulings.filter(({ status }) => status === "proposed" || status === "confirmed"))
    proposals.push({ ...ruling, locks: await readLocks(deployment, [...new Set(ruling.lockIds)]) });

  const verification = flags.check && proposals.length > 0 ? await verifyAll(io, zerem, flags.check) : undefined;
  const review = await reviewRulings(deployment, proposals, verification);
  const plan = await planStep(io, zerem, "confirm", rulings, whyEnded);
  io.err(formatReview(review));
  printWarnings(io, review.warnings);

  const toLiquidate = proposals.filter(({ outcome, status }) => outcome === "liquidate" && status === "proposed");
  await checkLiquidation(io, zerem, locksOf(toLiquidate), flags);
  if (review.objections.length > 0 && !flags.force)
    throw new ZeremInputError(`${review.objections.join("; ")}. Cancel what is wrong, or pass --force`);
  return { ...plan, fields: { totals: review.totals, warnings: review.warnings } };
}

async function planExecution(io: Io, zerem: ZeremClient, ids: readonly string[], flags: Flags): Promise<Plan> {
  const deployment = deploymentOf(zerem);
  const rulings = await readRulings(zerem, ids);
  const { time } = await readHead(deployment.provider);
  // A chain that is quiet has no block of the present time.
  const isUnderNotice = ({ status, readyAt = 0n }: Ruling): boolean =>
    status === "confirmed" && time < readyAt && io.clock.now() < 1000 * Number(readyAt);
  const whyEarly = (ruling: Ruling): string | false =>
    ruling.status === "proposed"
      ? "is proposed, and waits for the owner"
      : isUnderNotice(ruling) && `is still under notice; run it from ${formatTime(ruling.readyAt ?? 0n)}`;

  for (const ruling of rulings) {
    const { rulingId, outcome, status, lockIds } = ruling;
    if (isUnsigned(flags) && whyEarly(ruling)) printWarnings(io, [`ruling ${rulingId} ${whyEarly(ruling)}`]);
    // Whoever ran it may have done so while it passed over some locks.
    const locks = status === "executed" ? await readLocks(deployment, lockIds) : [];
    const skipped = idsOf(locks.filter((lock) => !hasOutcome(lock, outcome)));
    if (skipped.length > 0)
      printWarnings(io, [`ruling ${rulingId} has run, and did not ${outcome} ${formatIds(skipped)}`]);
  }
  // Unsigned calls may be prepared ahead.
  const whyNot = (ruling: Ruling): string | false => whyEnded(ruling) || (!isUnsigned(flags) && whyEarly(ruling));
  return planStep(io, zerem, "execute", rulings, whyNot);
}

/** The calls for the rulings that can take a step. The others do not hold them up, and fail the command at its end. */
async function planStep(
  io: Io,
  zerem: ZeremClient,
  step: "confirm" | "cancel" | "execute",
  rulings: readonly Ruling[],
  whyNot: (ruling: Ruling) => string | false,
): Promise<Plan> {
  const calls: Call[] = [];
  const failures: string[] = [];
  for (const ruling of rulings) {
    const { rulingId, outcome, lockIds } = ruling;
    const reason = whyNot(ruling);
    io.err(`ruling ${rulingId} is to ${outcome} ${describeLocks(lockIds)}\n`);
    if (reason) failures.push(`ruling ${rulingId} ${reason}`);
    else calls.push(...(await zerem.calldata[`${step}Ruling`](rulingId)));
  }
  return { calls, failures };
}

/** Signing for a ruling that does not exist yet would approve whatever is proposed next, so each must be read. */
async function readRulings(zerem: ZeremClient, ids: readonly string[]): Promise<Ruling[]> {
  const rulings: Ruling[] = [];
  for (const rulingId of parseIds(ids)) rulings.push(await zerem.getRuling(rulingId));
  return rulings;
}

function whyEnded({ status }: Ruling): string | false {
  return (status === "cancelled" || status === "void") && `is ${status}`;
}

function hasOutcome({ status, released }: Lock, outcome: Outcome): boolean {
  return outcome === "release" ? released : status === "liquidated";
}

/** Anyone can run a ruling, and it runs once. So a thief would run it while it skips their locks, and use it up. */
async function checkLiquidation(io: Io, zerem: ZeremClient, locks: readonly Lock[], { force }: Flags): Promise<void> {
  const noticeSec = await zerem.contract.liquidationNoticeSec();
  const { time } = await readHead(deploymentOf(zerem).provider);
  const late = locks.filter((lock) => isUndecided(lock) && time + noticeSec >= lock.holdDeadline);
  const loose = locks.filter(({ status }) => status !== "frozen");

  const problems = [
    loose.length > 0 && `not frozen: ${formatIds(idsOf(loose))}`,
    late.length > 0 &&
      `the notice of ${formatDuration(noticeSec)} would end past the hold deadline: ${formatIds(idsOf(late))}`,
  ].filter(Boolean);
  if (problems.length === 0) return;

  const message = `the liquidation would skip locks (${problems.join("; ")})`;
  if (!force) throw new ZeremInputError(`${message}. Freeze them or leave them out, or pass --force`);
  io.err(`warning: ${message}\n`);
}
