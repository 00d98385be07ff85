import { Option, type Command } from "commander";
import { show, ZeremError, ZeremInputError } from "../../base/errors.ts";
import { parseAddress } from "../../client/address.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { describeLocks } from "../../client/describe.ts";
import { iterateLocks, type Lock } from "../../client/reading/locks.ts";
import { ZeremRevertError } from "../../client/revert.ts";
import { STATUSES, type LockStatus } from "../../pure/lock-state.ts";
import { VERDICTS, type Judgement } from "../../verify/types.ts";
import type { Io } from "../io/io.ts";
import { countOf, formatIds, idsOf, parseRanges, type Range } from "./ids.ts";
import { list } from "./parsers.ts";
import { addVerifyOption, verifyAll, type VerifyFlags } from "./verifying.ts";

export interface SelectionFlags extends VerifyFlags {
  beneficiary?: string;
  token?: string;
  status?: LockStatus[];
  verdict?: string[];
  except?: string[];
  all?: boolean;
}

/** It has a verdict if the command was given `--verify`. */
export type SelectedLock = Lock & Partial<Pick<Judgement, "verdict" | "reason">>;

export interface Purpose {
  /** Of the locks that match, those that the command can do something with. Undefined if it only lists them. */
  readonly actsOn?: (lock: Lock) => boolean;
  /** Those that are already as the command would leave them. */
  readonly isDone?: (lock: Lock) => boolean;
  /** Off for a freeze or a ruling, which must miss no lock whatever the node's logs lack. */
  readonly useLogs?: boolean;
  /** Whether `--beneficiary` finds the parcels that it only owns. A thief could name an honest owner to get a release. */
  readonly withOwned?: boolean;
  /** Whether to say nothing if no lock matches. */
  readonly isQuiet?: boolean;
}

export interface Selection {
  /** Those that the command can act on. */
  readonly locks: SelectedLock[];
  /** Those that are already as it would leave them. */
  readonly done: SelectedLock[];
}

/** @param onlyLists Whether the command shows verdicts. Any other has a use for them only with `--verdict`. */
export function addSelection(command: Command, io: Io, onlyLists: boolean = false): Command {
  return addVerifyOption(command, io)
    .argument("[ids...]", "lock ids and ranges, such as 4 7-250")
    .option("--beneficiary <address>", "only the locks of this beneficiary, or whose parcel is for it")
    .option("--token <token>", 'only the locks of this token, or "native"')
    .addOption(new Option("--status <statuses>", `only locks that are ${STATUSES.join(", ")}`).argParser(list))
    .option("--verdict <verdicts>", `only locks that are ${VERDICTS.join(", ")}; needs --verify`, list)
    .option("--except <ids>", "leave these out", list)
    .option("--all", "every lock")
    .hook("preAction", () => checkVerdicts(command.opts(), onlyLists));
}

function checkVerdicts({ verify, verdict }: SelectionFlags, onlyLists: boolean): void {
  if (verdict && verify === undefined) throw new ZeremInputError("--verdict needs --verify");
  if (!verdict && verify !== undefined && !onlyLists) throw new ZeremInputError("--verify needs --verdict");
  const unknown = verdict?.find((each) => !VERDICTS.some((known) => known === each));
  if (unknown !== undefined) throw new ZeremInputError(`--verdict takes ${VERDICTS.join(", ")}; got ${show(unknown)}`);
}

export function pays({ beneficiary, parcel }: Lock, account: string): boolean {
  return account === beneficiary || account === parcel?.to;
}

export function isUndecided({ status, released }: Lock): boolean {
  return status !== "paid" && status !== "liquidated" && !released;
}

/** What a plan says of the locks that are in this state already. */
export function describeDone(locks: readonly Lock[], state: string): string[] {
  return locks.length === 0 ? [] : [`${describeLocks(idsOf(locks))} ${locks.length === 1 ? "is" : "are"} ${state}`];
}

/** The locks that match every id, range and filter given. */
export async function selectLocks(
  io: Io,
  zerem: ZeremClient,
  ids: readonly string[],
  flags: SelectionFlags,
  { actsOn, isDone = () => false, useLogs = false, withOwned = false, isQuiet = false }: Purpose,
): Promise<Selection> {
  const found = await findLocks(zerem, ids, flags, useLogs);
  const payee =
    withOwned || flags.beneficiary === undefined ? undefined : parseAddress(flags.beneficiary, "--beneficiary");
  const matching = payee === undefined ? found : found.filter((lock) => pays(lock, payee));
  const isRelevant = (lock: Lock): boolean => isDone(lock) || (actsOn?.(lock) ?? true);
  const relevant = matching.filter(isRelevant);
  const selected = await selectByVerdict(io, zerem, relevant, flags, { actsOn, isDone });

  const isEmpty = matching.length === 0 || (relevant.length > 0 && selected.length === 0);
  if (isEmpty && !isQuiet) io.err("warning: no lock matches\n");
  const beyond = ids.length > 0 ? matching.filter((lock) => !isRelevant(lock)) : [];
  if (beyond.length > 0) io.err(`warning: left out, as paid or decided by a ruling: ${formatIds(idsOf(beyond))}\n`);
  return { locks: selected.filter((lock) => !isDone(lock)), done: selected.filter(isDone) };
}

async function selectByVerdict(
  io: Io,
  zerem: ZeremClient,
  locks: Lock[],
  { check, verdict: wanted = [...VERDICTS] }: SelectionFlags,
  { actsOn, isDone }: Purpose & Required<Pick<Purpose, "isDone">>,
): Promise<SelectedLock[]> {
  if (!check || locks.length === 0) return locks;
  const verification = await verifyAll(io, zerem, check);
  const judged = locks.map((lock) => ({ lock, ...verification.verdictOf(lock.lockId) }));
  const selected = judged.filter(({ verdict }) => wanted.includes(verdict));

  const unverified = judged.filter(({ lock, verdict }) => verdict === "unverified" && !isDone(lock));
  const [first] = unverified;
  if (first) {
    const count = countOf(unverified.length, "lock");
    const message = `${count} could not be verified; for lock ${first.lock.lockId}, ${first.reason}`;
    // To find nothing to do would be a false comfort while verdicts are still to come.
    const mayChange =
      !verification.isComplete || verification.problems.length > 0 || unverified.some(({ isPending }) => isPending);
    if (actsOn && mayChange && selected.every(({ lock }) => isDone(lock)))
      throw new ZeremError(`nothing was done, and ${message}`);
    io.err(`warning: ${message}\n`);
  }
  return selected.map(({ lock, verdict, reason }) => ({ ...lock, verdict, reason }));
}

async function findLocks(
  zerem: ZeremClient,
  ids: readonly string[],
  flags: SelectionFlags,
  useLogs: boolean,
): Promise<Lock[]> {
  const { beneficiary, token, status, verdict, except = [], all } = flags;
  if (ids.length === 0 && !all && (beneficiary ?? token ?? status ?? verdict) === undefined) {
    throw new ZeremInputError(
      "name the locks by id, with --beneficiary, --token, --status or --verdict, or pass --all",
    );
  }
  const wanted = parseRanges(ids);
  const unwanted = parseRanges(except);
  const count = await zerem.contract.lockCount();
  const missing = wanted.flat().find((lockId) => lockId === 0n || lockId > count);
  if (missing !== undefined) throw new ZeremRevertError("ZeremUnknownLock", { lockId: missing });

  const isIn = (ranges: Range[], lockId: bigint): boolean =>
    ranges.some(([first, last]) => lockId >= first && lockId <= last);
  const fromLockId = wanted.reduce((least, [first]) => (first < least ? first : least), wanted[0]?.[0] ?? 1n);
  const locks: Lock[] = [];
  for await (const lock of iterateLocks(deploymentOf(zerem), { beneficiary, token, status, fromLockId }, useLogs)) {
    if (wanted.length > 0 && wanted.every(([, last]) => last < lock.lockId)) break;
    if ((wanted.length === 0 || isIn(wanted, lock.lockId)) && !isIn(unwanted, lock.lockId)) locks.push(lock);
  }
  return locks;
}
