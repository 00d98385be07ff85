import { Option, type Command } from "commander";
import { show, ZeremError, ZeremInputError } from "../../base/errors.ts";
import type { Call } from "../../client/actions/types.ts";
import { parseAddress } from "../../client/address.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { iterateLocks, type Lock } from "../../client/reading/locks.ts";
import { ZeremRevertError } from "../../client/revert.ts";
import { STATUSES, type LockStatus } from "../../pure/lock-state.ts";
import { VERDICTS, type Judgement } from "../../verify/types.ts";
import type { Io } from "../io/io.ts";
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
  /** Off for a freeze or a ruling, which must miss no lock whatever the node's logs lack. */
  readonly useLogs?: boolean;
  /** Whether `--beneficiary` finds the parcels that it only owns. A thief could name an honest owner to get a release. */
  readonly withOwned?: boolean;
  /** Whether to say nothing if no lock matches. */
  readonly isQuiet?: boolean;
}

type Range = readonly [first: bigint, last: bigint];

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

export const idsOf = (locks: readonly Lock[]): bigint[] => locks.map(({ lockId }) => lockId);

export function pays({ beneficiary, parcel }: Lock, account: string): boolean {
  return account === beneficiary || account === parcel?.to;
}

export function isUndecided({ status, released }: Lock): boolean {
  return status !== "paid" && status !== "liquidated" && !released;
}

/** Names every one of these locks, in ranges that `--except` takes: "locks 4,7-250". */
export function formatIds(lockIds: readonly bigint[]): string {
  const ranges: [bigint, bigint][] = [];
  for (const lockId of lockIds) {
    const range = ranges.at(-1);
    if (range?.[1] === lockId - 1n) range[1] = lockId;
    else ranges.push([lockId, lockId]);
  }
  const texts = ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return `${lockIds.length === 1 ? "lock" : "locks"} ${texts.join(",")}`;
}

/** The locks that match every id, range and filter given, and that the command can act on. */
export async function selectLocks(
  io: Io,
  zerem: ZeremClient,
  ids: readonly string[],
  flags: SelectionFlags,
  { actsOn, useLogs = false, withOwned = false, isQuiet = false }: Purpose,
): Promise<SelectedLock[]> {
  const found = await findLocks(zerem, ids, flags, useLogs);
  const payee =
    withOwned || flags.beneficiary === undefined ? undefined : parseAddress(flags.beneficiary, "--beneficiary");
  const matching = payee === undefined ? found : found.filter((lock) => pays(lock, payee));
  const locks = actsOn ? matching.filter(actsOn) : matching;
  const selected = await selectByVerdict(io, zerem, locks, flags, actsOn !== undefined);
  const isEmpty = matching.length === 0 || (locks.length > 0 && selected.length === 0);
  if (isEmpty && !isQuiet) io.err("warning: no lock matches\n");
  return selected;
}

async function selectByVerdict(
  io: Io,
  zerem: ZeremClient,
  locks: Lock[],
  { check, verdict: wanted = [...VERDICTS] }: SelectionFlags,
  acts: boolean,
): Promise<SelectedLock[]> {
  if (!check || locks.length === 0) return locks;
  const verification = await verifyAll(io, zerem, check);
  const judged = locks.map((lock) => ({ lock, ...verification.verdictOf(lock.lockId) }));
  const selected = judged.filter(({ verdict }) => wanted.includes(verdict));

  const unverified = judged.filter(({ verdict }) => verdict === "unverified");
  const [first] = unverified;
  if (first) {
    const count = `${unverified.length} ${unverified.length === 1 ? "lock" : "locks"}`;
    const message = `${count} could not be verified; for lock ${first.lock.lockId}, ${first.reason}`;
    // To find nothing to do would be a false comfort while verdicts are still to come.
    const mayChange =
      !verification.isComplete || verification.problems.length > 0 || unverified.some(({ isPending }) => isPending);
    if (acts && mayChange && selected.length === 0) throw new ZeremError(`nothing was done, and ${message}`);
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

/** The calls for each of some rulings or changes, which are named by id or in a short range. */
export async function forEachId(ids: readonly string[], build: (id: bigint) => Promise<Call[]>): Promise<Call[]> {
  const calls: Call[] = [];
  for (const id of new Set(parseIds(ids))) calls.push(...(await build(id)));
  return calls;
}

function parseIds(texts: readonly string[]): bigint[] {
  return parseRanges(texts).flatMap(([first, last]) => {
    if (last - first >= 1_000n) throw new ZeremInputError(`the range ${first}-${last} has over 1000 ids`);
    return Array.from({ length: Number(last - first) + 1 }, (_, index) => first + BigInt(index));
  });
}

function parseRanges(texts: readonly string[]): Range[] {
  return texts
    .flatMap((text) => text.split(","))
    .map((text) => {
      const [, first, last = first] = /^(\d{1,20})(?:-(\d{1,20}))?$/.exec(text.trim()) ?? [];
      if (first !== undefined && last !== undefined && BigInt(first) <= BigInt(last))
        return [BigInt(first), BigInt(last)];
      throw new ZeremInputError(`${show(text)} is not an id or a rising range such as 7-250`);
    });
}
