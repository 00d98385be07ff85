// What `zerem/pure` reads from a node. Each function says only what the chain has shown, and throws otherwise.
import { show, ZeremInputError } from "../../base/errors.ts";
import { checkAddress, type Hex } from "../../base/hex.ts";
import { ascending, checkUint, max, min, toUint } from "../../base/integers.ts";
import { DeploymentReader } from "../../generated/readers.ts";
import { NodeError } from "../../rpc/faults.ts";
import type { EarlyRelease } from "../early-release.ts";
import { nextStep, type NextStep } from "../lock-state.ts";
import { NEWEST_VERSION } from "../version.ts";
import { readAmounts, type Amounts } from "./amounts.ts";
import { checksum } from "./checksum.ts";
import { findLargestClaim, tryClaims, type Claim } from "./claims.ts";
import { withSource, type ConnectedSource, type Connection } from "./connection.ts";
import { isMany, searchLogs, searchState } from "./lock-ids.ts";
import { concerns, readLocks, readRecords, type Lock } from "./locks.ts";
import { findMessage } from "./messages.ts";
import { readReleases } from "./releases.ts";
import { readRulings, type PendingRulings } from "./rulings.ts";
import { ask, type Reading } from "./source.ts";
import { readTokens, type TokenInfo } from "./tokens.ts";

/** Which locks to read: all that any of these names. */
export interface LockQuery {
  /** Every lock that pays it, or whose parcel is for it or is its own. */
  readonly account?: string;
  /** Locks that are known to exist. A node that lacks one is taken to be behind. */
  readonly lockIds?: readonly bigint[];
  /** So many of the deployment's newest locks. */
  readonly newest?: number;
  /** Tokens to describe, besides those of the locks and those with a policy. */
  readonly tokens?: readonly string[];
}

/** All of it is as of one block. */
export interface Lookup {
  readonly chainId: bigint;
  readonly version: bigint;
  readonly blockNumber: bigint;
  readonly time: bigint;
  readonly lockCount: bigint;
  /** By rising id. */
  readonly locks: readonly LockDetails[];
  /** By checksummed address. */
  readonly tokens: ReadonlyMap<string, TokenDetails>;
  /** How many of the deployment's oldest locks were not searched for `account`. At zero, `locks` is complete. */
  readonly unsearched: bigint;
}

export interface LockDetails extends Lock<Hex>, Amounts {
  /** "none" for a lock with a parcel, which is delivered and never claimed. */
  readonly next: NextStep;
  readonly release: EarlyRelease | undefined;
  /** Undefined unless it is frozen. */
  readonly rulings: PendingRulings | undefined;
  /** Undefined unless the next step is to claim. */
  readonly claim: Claim | undefined;
}

export interface TokenDetails extends TokenInfo<Hex> {
  /** Undefined if the token has no policy, as with one that a stranger made up. */
  readonly lockThreshold: bigint | undefined;
}

/** The answer of DeploymentReader.sol. */
interface Outline extends Pick<Lookup, "chainId" | "version" | "time" | "lockCount"> {
  readonly thresholds: readonly { readonly token: string; readonly amount: bigint }[];
}

/** Without logs, a search of so many locks takes over a hundred requests. */
const MOST_SEARCHED = 500_000n;

/** Reads locks, their tokens and what a claim of each would deliver. */
export function lookUpLocks(connection: Connection, query: LockQuery): Promise<Lookup> {
  return withSource(connection, async (source) => {
    const parse = (name: string, address: string): Hex => checksum(checkAddress(name, address), source);
    const account = query.account === undefined ? undefined : parse("account", query.account);
    const named = listOf("lockIds", query.lockIds).map(checkLockId);
    const extraTokens = listOf("tokens", query.tokens).map((token) => parse("a token", token));
    const newest = toUint("newest", query.newest ?? 0);

    const { reading, thresholds, ...outline } = await open(source, named);
    const { lockCount, time } = outline;
    const newestIds = Array.from({ length: Number(min(newest, lockCount)) }, (_, index) => lockCount - BigInt(index));
    const wanted = new Set([...named, ...newestIds]);
    const { found = [], unsearched = 0n } = account ? await search(reading, account, lockCount) : {};
    const candidates = await readRecords(reading, [...new Set([...wanted, ...found])].sort(ascending));
    const records = candidates.filter(({ lock }) => wanted.has(lock.lockId) || (account && concerns(lock, account)));
    const locks = records.map(({ lock }) => lock);

    const policies = new Map<string, bigint>(thresholds.map(({ token, amount }) => [checksum(token, source), amount]));
    const addresses = new Set([...policies.keys(), ...extraTokens, ...locks.map(({ token }) => token)] as Hex[]);
    const claimable = locks.filter((lock) => nextOf(lock).action === "claim");
    const [tokens, releases, rulings, amounts, claims] = await Promise.all([
      readTokens(reading, [...addresses]),
      readReleases(reading, locks, time),
      readRulings(reading, locks),
      readAmounts(reading, records, account),
      tryClaims(reading, claimable, (token) => policies.has(token)),
    ]);
    return {
      ...outline,
      blockNumber: BigInt(reading.blockTag),
      locks: locks.map((lock) => ({
        ...lock,
        next: nextOf(lock),
        ...(amounts.get(lock.lockId) as Amounts),
        release: releases.get(lock.lockId),
        rulings: rulings.get(lock.lockId),
        claim: claims.get(lock.lockId),
      })),
      tokens: new Map(tokens.map((token) => [token.address, { ...token, lockThreshold: policies.get(token.address) }])),
      unsearched,
    };
  });
}

/**
 * The most that the beneficiary can take of a lock with `unlockAmount`, as it must where a token charges a fee on top.
 * Undefined if no amount works now. It makes up to one request for each bit of the balance.
 */
export function findUnlockAmount(connection: Connection, lockId: bigint): Promise<bigint | undefined> {
  return withSource(connection, async (source) => {
    const { reading } = await open(source, [checkLockId(lockId)]);
    const [lock] = await readLocks(reading, [lockId]);
    return findLargestClaim(reading, lock as Lock);
  });
}

/** The message for the `deliver` of a lock's parcel. It comes from a log, so a node may lack it. */
export function findParcelMessage(connection: Connection, lock: Lock): Promise<Hex> {
  return withSource(connection, (source) => {
    const { lockId, parcel } = lock;
    if (!parcel) throw new ZeremInputError(`lock ${lockId} has no parcel`);
    return findMessage(source, { ...lock, parcel }, () => source.persist(() => source.lastBlock()));
  });
}

/** Starts a reading at the latest block, which must have these locks. */
async function open(
  source: ConnectedSource,
  lockIds: readonly bigint[],
): Promise<Outline & { reading: ConnectedSource & Reading }> {
  const highest = lockIds.reduce(max, 0n);
  return source.persist(async () => {
    const reading = { ...source, blockTag: await source.lastBlock() };
    const outline = await ask<Outline>(reading, DeploymentReader, source.zerem, NEWEST_VERSION);
    const { chainId, version, lockCount } = outline;
    const place = `at ${source.zerem} on chain ${chainId}`;
    if (version === 0n) throw new ZeremInputError(`there is no Zerem ${place}; check the address and the network`);
    if (version > NEWEST_VERSION) {
      throw new ZeremInputError(`the Zerem ${place} is version ${version}, which this release cannot read`);
    }
    if (highest > lockCount) throw new NodeError(`the node has no lock ${highest}; it may be behind`);
    return { ...outline, reading };
  });
}

async function search(
  reading: Reading,
  account: string,
  lockCount: bigint,
): Promise<{ found: bigint[]; unsearched: bigint }> {
  const logged = isMany(lockCount) ? await searchLogs(reading, account, lockCount) : undefined;
  if (logged) return { found: logged, unsearched: 0n };
  const unsearched = max(lockCount - MOST_SEARCHED, 0n);
  return { found: await searchState(reading, account, unsearched + 1n, lockCount), unsearched };
}

function nextOf(lock: Lock): NextStep {
  return lock.parcel ? { action: "none" } : nextStep(lock, lock.status, lock.balance ?? 0n, lock.due);
}

function checkLockId(lockId: bigint): bigint {
  if (checkUint("a lock's id", lockId) === 0n) throw new ZeremInputError("there is no lock 0; ids start at 1");
  return lockId;
}

function listOf<T>(name: string, list: readonly T[] = []): readonly T[] {
  if (list instanceof Array) return list;
  throw new ZeremInputError(`${name} must be a list; got ${show(list)}`);
}
