import { Option, type Command } from "commander";
import { show, ZeremInputError } from "../../base/errors.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { iterateLocks, type Lock } from "../../client/reading/locks.ts";
import { ZeremRevertError } from "../../client/revert.ts";
import { STATUSES, type LockStatus } from "../../pure/lock-state.ts";
import type { Io } from "../io/io.ts";
import { list } from "./parsers.ts";

export interface SelectionFlags {
  beneficiary?: string;
  token?: string;
  status?: LockStatus[];
  except?: string[];
  all?: boolean;
}

type Range = readonly [first: bigint, last: bigint];

export function addSelection(command: Command): Command {
  return command
    .argument("[ids...]", "lock ids and ranges, such as 4 7-250")
    .option("--beneficiary <address>", "only the locks of this beneficiary")
    .option("--token <token>", 'only the locks of this token, or "native"')
    .addOption(new Option("--status <statuses>", `only locks that are ${STATUSES.join(", ")}`).argParser(list))
    .option("--except <ids>", "leave these out", list)
    .option("--all", "every lock");
}

export const idsOf = (locks: readonly Lock[]): bigint[] => locks.map(({ lockId }) => lockId);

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

/**
 * The locks that match every id, range and filter given.
 * @param io Where to say that none does.
 * @param useLogs Off for a freeze or a ruling, which must miss no lock whatever the node's logs lack.
 */
export async function selectLocks(
  io: Io | undefined,
  zerem: ZeremClient,
  ids: readonly string[],
  flags: SelectionFlags,
  useLogs: boolean = false,
): Promise<Lock[]> {
  const { beneficiary, token, status, except = [], all } = flags;
  if (ids.length === 0 && !all && (beneficiary ?? token ?? status) === undefined) {
    throw new ZeremInputError("name the locks by id, with --beneficiary, --token or --status, or pass --all");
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
  if (locks.length === 0) io?.err("warning: no lock matches\n");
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
