// The locks that `zerem/pure` reads, as the page shows them.
import { getAddress, type Address, type Hash, type RpcTransactionReceipt } from "viem";
import { getChainId } from "viem/actions";
import { lookUpLocks, NATIVE, payoutsInLogs, ZeremInputError } from "zerem/pure";
import type { LockDetails, LockQuery, Lookup, TokenDetails } from "zerem/pure";
import { SetUpError } from "../errors.ts";
import type { Query } from "../input.ts";
import { checkChain, type Site } from "../site.ts";
import { plainText } from "../words.ts";

export interface Token {
  readonly address: Address;
  readonly isNative: boolean;
  /** Fit to show. */
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
  /** Undefined if the token has no policy. Then anyone may have made it, and nothing that it says can be trusted. */
  readonly lockThreshold: bigint | undefined;
}

/** The block of a reading. */
export interface Head {
  readonly blockNumber: bigint;
  readonly time: bigint;
}

export interface Withdrawal extends Omit<LockDetails, "token"> {
  readonly token: Token;
  /** What its escrow and its parcel hold together. Undefined if the token does not answer. */
  readonly funds: bigint | undefined;
  /** Whether all that is left is a millionth of a token at most, and a claim of it was tried and moved nothing. */
  readonly isStuck: boolean;
  /** Whether what it has paid out and what it holds are known to be well short of what was locked. */
  readonly isShort: boolean;
  readonly head: Head;
}

export interface Locks extends Head, Pick<Lookup, "version" | "unsearched"> {
  readonly withdrawals: readonly Withdrawal[];
  /** For a token that has a lock here or a policy, or that was asked for. */
  readonly tokenAt: (address: string) => Token;
}

export interface Findings extends Locks {
  /** What became of the transaction, if one was asked for. */
  readonly transaction?: "unknown" | "failed" | "succeeded";
  /** The payouts of a transaction that were not locked. */
  readonly instant: readonly { readonly token: Token; readonly amount: bigint; readonly to: Address }[];
}

const LONGEST_SYMBOL = 16;
const MOST_DECIMALS = 36;
/** Most tokens that take a fee leave at least this share. */
const USUAL_PERCENT = 95n;

export async function find(site: Site, query: Query): Promise<Findings> {
  if (query.kind === "tx") return findInTransaction(site, query.value);
  return { ...(await readLocks(site, { account: query.value })), instant: [] };
}

async function findInTransaction(site: Site, hash: Hash): Promise<Findings> {
  const receiptOf = (): Promise<RpcTransactionReceipt | null> =>
    site.client.request({ method: "eth_getTransactionReceipt", params: [hash] });
  let receipt = await receiptOf();
  if (!receipt) {
    // A receipt is missing as of a block only if it was asked for after that block was read.
    const nothing = await readLocks(site, {});
    receipt = await receiptOf();
    if (!receipt) return { ...nothing, transaction: "unknown", instant: [] };
  }

  const payouts = payoutsInLogs(receipt.logs, site.zerem);
  const instant = payouts.filter((payout) => payout.instant);
  const lockIds = payouts.filter((payout) => !payout.instant).map(({ lockId }) => lockId);
  const locks = await readLocks(site, { lockIds, tokens: instant.map(({ token }) => token) });
  return {
    ...locks,
    transaction: Number(receipt.status) === 0 ? "failed" : "succeeded",
    instant: instant.map(({ token, amount, to }) => ({ token: locks.tokenAt(token), amount, to: getAddress(to) })),
  };
}

export async function readLocks(site: Site, query: LockQuery): Promise<Locks> {
  const lookup = await lookUpLocks(site.connection, query).catch(async (error: unknown) => {
    if (!(error instanceof ZeremInputError)) throw error;
    checkChain(site, await getChainId(site.client));
    throw new SetUpError(error.message);
  });
  checkChain(site, lookup.chainId);

  const { blockNumber, time, version, unsearched } = lookup;
  const head = { blockNumber, time };
  const tokens = new Map([...lookup.tokens.values()].map((each) => [each.address.toLowerCase(), toToken(site, each)]));
  const tokenAt = (address: string): Token => tokens.get(address.toLowerCase()) as Token;
  const withdrawals = lookup.locks.map((lock) => toWithdrawal(lock, tokenAt(lock.token), head));
  return { ...head, version, unsearched, withdrawals, tokenAt };
}

function toWithdrawal(lock: LockDetails, token: Token, head: Head): Withdrawal {
  const { claim } = lock;
  const funds = fundsOf(lock);
  const isTiny = funds !== undefined && funds * 1_000_000n <= 10n ** BigInt(token.decimals ?? 0);
  const movesNothing = claim?.outcome === "fails" || (claim?.outcome === "pays" && claim.arrives === 0n);
  return { ...lock, token, funds, isStuck: isTiny && movesNothing, isShort: fallsShort(lock), head };
}

function fallsShort({ status, amount, paidOut, balance }: LockDetails): boolean {
  if (status === "liquidated" || amount === undefined || paidOut === undefined || balance === undefined) return false;
  return 100n * (paidOut + balance) < USUAL_PERCENT * amount;
}

function fundsOf({ balance, parcel }: LockDetails): bigint | undefined {
  if (!parcel) return balance;
  return balance === undefined || parcel.balance === undefined ? undefined : balance + parcel.balance;
}

function toToken({ chain }: Site, { address, symbol = "", decimals, lockThreshold }: TokenDetails): Token {
  const isNative = address === NATIVE;
  const plain = isNative ? chain.nativeSymbol : plainText(symbol, LONGEST_SYMBOL);
  // Without quotes, 1 of "000,000 USDC" would read as a million.
  const couldPassForAmount = lockThreshold === undefined && /\p{N}/u.test(plain);
  return {
    address,
    isNative,
    symbol: couldPassForAmount ? `“${plain}”` : plain || undefined,
    decimals: Number(decimals) <= MOST_DECIMALS ? decimals : undefined,
    lockThreshold,
  };
}

export const isListed = ({ token }: Withdrawal): boolean => token.lockThreshold !== undefined;
export const isOver = ({ status }: Withdrawal): boolean => status === "paid" || status === "liquidated";
export const isHeld = ({ status }: Withdrawal): boolean => status === "frozen" || status === "halted";

export function mayReclaim({ status, parcel, funds, head }: Withdrawal, account: Address): boolean {
  if (parcel?.owner !== account) return false;
  const hasFunds =
    parcel.status === "ready" || (parcel.status === "reclaimed" && status === "unlocked" && funds !== 0n);
  return hasFunds && head.time >= parcel.ownerReclaimsAt;
}
