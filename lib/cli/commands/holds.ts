// The commands that hold locks or lower limits, and those that lift a hold.
import type { Command } from "commander";
import { ZeremError, ZeremInputError } from "../../base/errors.ts";
import { sum } from "../../base/integers.ts";
import { parseAddress, parseToken } from "../../client/address.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { isHaltedItself } from "../../client/reading/halts.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import { readPendingRulings } from "../../client/reading/pending.ts";
import { readReleasesOnceFree } from "../../client/releaser/read.ts";
import { TokenCache } from "../../client/describe.ts";
import { amountDue } from "../../math/curve.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import type { Io } from "../io/io.ts";
import { nameRulings } from "../io/review.ts";
import { printWarnings, withWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { formatIds, idsOf } from "../flags/ids.ts";
import { addSelection, describeDone, isUndecided, pays, selectLocks, type SelectionFlags } from "../flags/selection.ts";
import { writes, type Plan } from "../flags/writing.ts";

export function addHoldCommands(program: Command, io: Io): void {
  addResume(program, io);
  addFreezes(program, io);

  const tighten = program
    .command("tighten")
    .description("lower a token's limits at once (guardian, resolver or owner)")
    .argument("<token>", 'its address, or "native"')
    .option("--lock-threshold <tokens>", "the new threshold")
    .option("--budget <tokens>", "the new budget")
    .addHelpText("after", examples("zerem tighten 0xToken --lock-threshold 10000"));
  writes<{ lockThreshold?: string; budget?: string }>(
    tighten,
    io,
    async (zerem, [token = ""], { lockThreshold, budget }) =>
      withWarnings(io, zerem, await zerem.calldata.tighten(token, { lockThreshold, instantBudget: budget })),
    { isUrgent: true },
  );
}

function addResume(program: Command, io: Io): void {
  const resume = program
    .command("resume")
    .description("lift halts (resolver)")
    .argument("[tokens...]", 'lift the halt that each of these has of its own: addresses, or "native"')
    .option("--all", "lift the halt of all tokens")
    .addHelpText("after", examples("zerem resume --all", "zerem resume --all 0xToken --safe resume.json"));
  writes<{ all?: boolean }>(resume, io, async (zerem, inputs, { all = false }) => {
    if (!all && inputs.length === 0) throw new ZeremInputError("name one token or more, or pass --all");
    const lifted = { all, tokens: [...new Set(inputs.map((input) => parseToken(input)))] };
    if (!all && (await zerem.contract.isHaltedAll())) {
      io.err('warning: all tokens stay halted until "zerem resume --all"\n');
    }
    const halted = (await zerem.listLocks({ status: "halted" })).filter(
      ({ token }) => all || lifted.tokens.includes(token),
    );
    if (all) await warnOfOwnHalts(io, zerem, halted, lifted.tokens);
    const head = await readHead(deploymentOf(zerem).provider);
    const dueAtResume = await showDueAtResume(io, zerem, lifted, halted, head);
    const vouchedLockIds = await showVouched(io, zerem, halted, "unless frozen first");
    if (dueAtResume.length + vouchedLockIds.length === 0) io.err("No lock becomes due at once.\n");

    const calls = all ? await zerem.calldata.resumeAll() : [];
    for (const token of lifted.tokens) calls.push(...(await zerem.calldata.resume(token)));
    return { calls, fields: { dueAtResume, vouchedLockIds } };
  });
}

/** A token with no policy can be halted too, and only its locks tell of it. */
async function warnOfOwnHalts(
  io: Io,
  zerem: ZeremClient,
  halted: readonly Lock[],
  lifted: readonly string[],
): Promise<void> {
  const tokens = new Set([...(await zerem.contract.tokens()), ...halted.map(({ token }) => token)]);
  for (const token of tokens) {
    if (!lifted.includes(token) && (await isHaltedItself(deploymentOf(zerem), token)))
      printWarnings(io, [`${token} stays halted, since it has a halt of its own; name it to lift that too`]);
  }
}

/**
 * Clocks run during a halt, so a stolen lock that nobody froze may pay in full at the resume. Locks that the other kind
 * of halt still holds are shown too, since that may be lifted by a file that was written before.
 */
async function showDueAtResume(
  io: Io,
  zerem: ZeremClient,
  lifted: { all: boolean; tokens: readonly string[] },
  halted: readonly Lock[],
  { time }: Head,
): Promise<object[]> {
  const deployment = deploymentOf(zerem);
  const dueOf = (lock: Lock): bigint => amountDue(lock, lock.balance ?? 0n, time);
  const paying = halted.filter((lock) => dueOf(lock) > 0n);

  const names = new TokenCache(deployment.provider);
  const haltedAll = await zerem.contract.isHaltedAll();
  const rows: object[] = [];
  for (const each of new Set(paying.map((lock) => lock.token))) {
    const locks = paying.filter((lock) => lock.token === each);
    const amount = sum(locks.map(dueOf));
    const staysItself = !lifted.tokens.includes(each) && (await isHaltedItself(deployment, each));
    const stillHalted = staysItself || (haltedAll && !lifted.all);
    const when = stillHalted ? "once the other halt is lifted too" : "at once";
    io.err(`Due ${when}, unless frozen first: ${await names.describe(amount, each)}, of ${formatIds(idsOf(locks))}\n`);
    rows.push({ token: each, amount, lockIds: idsOf(locks), stillHalted });
  }
  return rows;
}

/** Vouchers outlast a hold, so anyone can release these locks once it is lifted. */
async function showVouched(io: Io, zerem: ZeremClient, held: readonly Lock[], when: string): Promise<bigint[]> {
  const deployment = deploymentOf(zerem);
  const releases = await readReleasesOnceFree(deployment, held, await readHead(deployment.provider));
  const lockIds = idsOf(held).filter((lockId) => releases.has(lockId));
  if (lockIds.length > 0) io.err(`Vouched for, and released early ${when}: ${formatIds(lockIds)}\n`);
  return lockIds;
}

function addFreezes(program: Command, io: Io): void {
  const freeze = addSelection(
    program.command("freeze").description("stop locks from paying (guardian or resolver)"),
    io,
  );
  freeze.addHelpText(
    "after",
    examples(
      "zerem freeze --verdict forged --verify rule.json",
      "zerem freeze --beneficiary 0xThief",
      "zerem freeze 40-2039 --except 57,903",
    ),
  );
  writes<SelectionFlags>(freeze, io, (zerem, ids, flags) => planFreeze(io, zerem, ids, flags), { isUrgent: true });

  const unfreeze = addSelection(program.command("unfreeze").description("let frozen locks pay again (resolver)"), io);
  unfreeze.addHelpText(
    "after",
    examples("zerem unfreeze 57", "zerem unfreeze --verdict genuine --verify rule.json --safe unfreeze.json"),
  );
  writes<SelectionFlags>(unfreeze, io, async (zerem, ids, flags) => {
    const isFree = (lock: Lock): boolean => !isFrozen(lock) && lock.status !== "liquidated";
    const { locks, done } = await selectLocks(io, zerem, ids, flags, { actsOn: isFrozen, isDone: isFree });
    const vouchedLockIds = await showVouched(io, zerem, locks, "once unfrozen");
    await warnOfLiquidations(io, zerem, new Set(idsOf(locks)));
    const calls = await zerem.calldata.unfreeze(idsOf(locks));
    return { calls, done: describeDone(done, "not frozen"), fields: { vouchedLockIds } };
  });
}

/** A ruling does not expire, so it would take these locks if anyone froze them again. */
async function warnOfLiquidations(io: Io, zerem: ZeremClient, freed: ReadonlySet<bigint>): Promise<void> {
  const rulings = await readPendingRulings(deploymentOf(zerem), "liquidate", freed);
  if (rulings.length === 0) return;
  printWarnings(io, [`${nameRulings(rulings)} would liquidate some of these locks if they were frozen again`]);
}

async function planFreeze(io: Io, zerem: ZeremClient, ids: readonly string[], flags: SelectionFlags): Promise<Plan> {
  const { locks, done } = await selectLocks(io, zerem, ids, flags, { actsOn: isFreezable, isDone: isFrozen });
  const lockIds = idsOf(locks);
  const plan = { calls: await zerem.calldata.freeze(lockIds), done: describeDone(done, "frozen") };
  if (flags.beneficiary === undefined) return plan;
  return { ...plan, verify: () => verifyFreeze(io, zerem, lockIds, ids, flags) };
}

function isFrozen({ status }: Lock): boolean {
  return status === "frozen";
}

function isFreezable(lock: Lock): boolean {
  return isUndecided(lock) && !isFrozen(lock);
}

/** A freeze names ids, and a reorg before it is mined can give those ids to other locks. */
async function verifyFreeze(
  io: Io,
  zerem: ZeremClient,
  frozenIds: readonly bigint[],
  ids: readonly string[],
  flags: SelectionFlags,
): Promise<void> {
  const beneficiary = parseAddress(flags.beneficiary ?? "", "--beneficiary");
  const others = (await readLocks(deploymentOf(zerem), frozenIds)).filter((lock) => !pays(lock, beneficiary));
  const frozen = new Set(frozenIds);
  const { locks: selected } = await selectLocks(io, zerem, ids, flags, { isQuiet: true });
  const missed = selected.filter((lock) => isFreezable(lock) && !frozen.has(lock.lockId));

  const problems = [
    others.length > 0 && `frozen, but now someone else's: ${formatIds(idsOf(others))}; the resolver should unfreeze`,
    missed.length > 0 && `this beneficiary's, and not frozen: ${formatIds(idsOf(missed))}; run this again`,
  ].filter(Boolean);
  if (problems.length > 0)
    throw new ZeremError(`the locks changed while the freeze was sent. Those ${problems.join(". Those ")}`);
}
