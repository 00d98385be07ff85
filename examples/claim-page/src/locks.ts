import { isAddress, isAddressEqual, isHash, TransactionReceiptNotFoundError, type Address, type Hash } from "viem";
import { lockState, payoutsInLogs, zeremAbi, type ContractLock, type EarlyRelease, type LockState } from "zerem/pure";
import { PageError } from "./errors.ts";
import { isParty, parcelsAmong, parcelsInLogs, readParcel, type Parcel } from "./parcels.ts";
import { findReleasers, readRelease, type Releaser } from "./releases.ts";
import { readHead, type Head, type Site } from "./site.ts";
import { readBalance, readToken, type Token } from "./tokens.ts";

/** All that the page shows of a lock. */
export interface Withdrawal extends LockState {
  readonly lockId: bigint;
  readonly lock: ContractLock & { readonly beneficiary: Address };
  readonly token: Token;
  readonly balance: bigint | undefined;
  /** What was locked at first, if the logs tell. */
  readonly amount: bigint | undefined;
  /** The token's threshold today. Undefined if it has no policy. */
  readonly threshold: bigint | undefined;
  /** If it has one, the funds are delivered through that, and are never claimed. */
  readonly parcel?: Parcel;
  readonly release?: EarlyRelease;
}

export interface Lookup {
  readonly head: Head;
  readonly withdrawals: readonly Withdrawal[];
  /** The payouts of a transaction that were not locked. */
  readonly instant: readonly { token: Token; amount: bigint; to: string }[];
  /** Says what the list may lack. */
  readonly caveat: string | undefined;
}

export interface Found {
  readonly lockId: bigint;
  readonly amount?: bigint;
}

/** Anyone who can withdraw can open locks for an address, so there must be a limit. */
const MOST_SHOWN = 200;
const MOST_SCANNED = 5_000n;
/** The answer of a call that deploys nothing may have 24 kB. */
const LOCKS_PER_CALL = 40;
const READS_AT_ONCE = 10;

/** @param query An address, or the hash of a transaction. */
export async function lookUp(site: Site, query: string): Promise<Lookup> {
  if (!isHash(query) && !isAddress(query)) {
    throw new PageError("That is not an address or a transaction hash. Check it for a missing or mistyped character.");
  }
  const head = await readHead(site);
  const {
    found,
    instant = [],
    caveat,
  } = isHash(query) ? await inTransaction(site, query) : await ofAddress(site, query, head);
  const newest = found.slice(-MOST_SHOWN).reverse();
  const cut = `Only the newest ${MOST_SHOWN} of ${found.length} are shown. Look an older one up by its transaction hash.`;
  const withdrawals = await readWithdrawals(site, newest, head);
  return {
    head,
    withdrawals: isHash(query) ? withdrawals : withdrawals.filter((each) => concerns(each, query)),
    instant,
    caveat: found.length > MOST_SHOWN ? cut : caveat,
  };
}

function concerns({ lock, parcel }: Withdrawal, account: Address): boolean {
  return isAddressEqual(lock.beneficiary, account) || isParty(parcel, account);
}

type Search = { found: Found[] } & Partial<Pick<Lookup, "instant" | "caveat">>;

async function inTransaction(site: Site, hash: Hash): Promise<Search> {
  const receipt = await site.client.getTransactionReceipt({ hash }).catch((error: unknown) => {
    if (!(error instanceof TransactionReceiptNotFoundError)) throw error;
    throw new PageError(
      `No such transaction has been mined on ${site.chain.name}. It may be pending, or on another chain.`,
    );
  });
  if (receipt.status === "reverted") throw new PageError("That transaction failed, so it withdrew nothing.");

  const payouts = payoutsInLogs(receipt.logs, site.zerem.address);
  const instant = payouts.filter((payout) => payout.instant).slice(0, MOST_SHOWN);
  return {
    found: payouts.filter((payout) => !payout.instant),
    instant: await Promise.all(
      instant.map(async ({ token, amount, to }) => ({ token: await readToken(site, token as Address), amount, to })),
    ),
  };
}

/** By the logs if the node has them, and otherwise by reading the newest locks. */
async function ofAddress(site: Site, to: Address, head: Head): Promise<Search> {
  const { client, zerem, fromBlock } = site;
  const lockCount = await zerem.read.lockCount(head);
  if (lockCount === 0n) return { found: [] };

  const logsOf = async (args: { to: Address } | { lockId: bigint[] }): Promise<Found[]> => {
    const filter = { address: zerem.address, abi: zeremAbi, eventName: "TransferLocked", strict: true } as const;
    return (await client.getContractEvents({ ...filter, args, fromBlock, toBlock: head.blockNumber })).map(
      (log) => log.args,
    );
  };
  const ownLogs = async (): Promise<Found[]> => {
    const [plain, opened] = await Promise.all([logsOf({ to }), parcelsInLogs(site, to, head)]);
    const lockId = [...new Set(opened)].filter((id) => plain.every((each) => each.lockId !== id));
    const parcels = lockId.length === 0 ? [] : await logsOf({ lockId });
    return [...plain, ...parcels].sort((a, b) => Number(a.lockId - b.lockId));
  };
  const ends = [...new Set([1n, lockCount])];
  const logs = await Promise.all([ownLogs(), logsOf({ lockId: ends })]).catch(() => undefined);
  // A node that lacks old or new logs may answer as if there were none, so it must show the first lock and the last.
  if (logs?.[1].length === ends.length) return { found: logs[0] };

  const first = lockCount > MOST_SCANNED ? lockCount - MOST_SCANNED + 1n : 1n;
  const lockIds = Array.from({ length: Number(lockCount - first) + 1 }, (_, index) => first + BigInt(index));
  const found: Found[] = [];
  for (const page of chunks(lockIds, LOCKS_PER_CALL)) {
    const contracts = page.map(
      (lockId) => ({ address: zerem.address, abi: zeremAbi, functionName: "getLock", args: [lockId] }) as const,
    );
    const locks = await client.multicall({
      contracts,
      deployless: true,
      allowFailure: false,
      batchSize: 0,
      blockNumber: head.blockNumber,
    });
    const places = locks.map(({ beneficiary }, index) => ({ lockId: page[index] as bigint, beneficiary }));
    const parcels = await parcelsAmong(site, places, to, head);
    found.push(
      ...places.filter(({ lockId, beneficiary }) => isAddressEqual(beneficiary, to) || parcels.includes(lockId)),
    );
  }
  const caveat = `Only the protocol's newest ${MOST_SCANNED} locks could be searched. Look an older one up by its transaction hash.`;
  return { found, caveat: first > 1n ? caveat : undefined };
}

export async function readWithdrawals(site: Site, found: readonly Found[], head: Head): Promise<Withdrawal[]> {
  let releasers: Promise<Releaser[]> | undefined;
  const read = async ({ lockId, amount }: Found): Promise<Withdrawal> => {
    const lock = await site.zerem.read.getLock([lockId], head);
    const token = await readToken(site, lock.token);
    const [balance, { limits }] = await Promise.all([
      readBalance(site, token, lock.escrow, head),
      site.zerem.read.getPolicy([lock.token], head),
    ]);
    const threshold = limits.budgetWindowSec === 0n ? undefined : limits.lockThreshold;
    const plain = { lockId, lock, token, balance, amount, threshold, ...lockState(lock, balance, head.time) };
    const parcel = await readParcel(site, plain, head);
    const whole = parcel ? withParcel(plain, parcel) : plain;
    if (whole.status !== "waiting" && whole.status !== "unlocking") return whole;

    releasers ??= findReleasers(site, head);
    return { ...whole, release: await readRelease(site, await releasers, whole, head) };
  };
  const withdrawals: Withdrawal[] = [];
  for (const group of chunks(found, READS_AT_ONCE)) withdrawals.push(...(await Promise.all(group.map(read))));
  return withdrawals;
}

/** Nothing of a parcel can be claimed, so it waits until all of it is due. */
function withParcel(withdrawal: Withdrawal, parcel: Parcel): Withdrawal {
  const status = parcel.lockStatus === "unlocking" ? "waiting" : parcel.lockStatus;
  return { ...withdrawal, parcel, status, next: { action: "none" } };
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}
