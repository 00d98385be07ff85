// Deposits, and whether one stands behind a claim.
import type { Logged } from "./blocks.ts";
import type { ChainLog } from "./node.ts";
import { payeeOf, type Claim } from "./pairing.ts";
import type { Reader, Transfer } from "./reader.ts";
import { tokenKey, type SourceSettings } from "./rule.ts";

export interface Deposit extends Logged, Transfer {
  readonly terms: string;
  /** -1 for one that comes from a state. */
  readonly blockNumber: number;
  /** The last review in which a claim used it, and the last in which one waited for it. */
  usedIn: number;
  reservedIn: number;
}

/** Why a deposit with a claim's id does not stand behind it. */
export const MISFITS = {
  recipient: "the deposit with its id is for another recipient",
  token: "the deposit with its id is of another token",
  amount: "the deposit with its id is for less",
  terms: "the deposit with its id has another amount or message",
  claimant: "the deposit with its id names another claimant",
  unlisted: "the deposit with its id is of a token that the rule does not list",
} as const;

export function decodeDeposit(log: ChainLog, receipt: readonly ChainLog[], reader: Reader): Deposit | undefined {
  const transfer = reader.read(log, receipt);
  if (!transfer) return undefined;
  const { id, to, amount, claimant, terms = "" } = transfer;
  const { transactionHash, index, blockNumber } = log;
  const token = tokenKey(transfer.token);
  return { id, token, to, amount, claimant, terms, transactionHash, index, blockNumber, usedIn: 0, reservedIn: 0 };
}

/** All that a state keeps of a deposit. */
export function depositKey({ id, token, to, amount, claimant, terms, transactionHash, index }: Deposit): string {
  return [id, token, to, amount, claimant, transactionHash, index, ...(terms ? [terms] : [])].join();
}

export function parseDeposit(key: string): Deposit {
  const [id = "", token = "", to = "", digits = "", claimant = "", transactionHash = "", ...rest] = key.split(",");
  const [amount, index, terms] = [BigInt(digits), Number(rest[0]), rest[1] ?? ""];
  return { id, token, to, amount, claimant, terms, transactionHash, index, blockNumber: -1, usedIn: 0, reservedIn: 0 };
}

/** Whether two nodes mean the same deposit: whether the keys would be equal. */
export function isSameDeposit(a: Deposit, b: Deposit): boolean {
  const isSameLog =
    a.transactionHash === b.transactionHash && a.index === b.index && a.id === b.id && a.terms === b.terms;
  return isSameLog && a.token === b.token && a.to === b.to && a.amount === b.amount && a.claimant === b.claimant;
}

/** Deposits by their id. Nearly every id has one, which is kept without a list. */
export class DepositIndex {
  readonly #byId = new Map<string, Deposit | Deposit[]>();

  constructor(deposits: readonly Deposit[] = []) {
    this.add(deposits);
  }

  add(deposits: readonly Deposit[]): void {
    for (const deposit of deposits) {
      const known = this.#byId.get(deposit.id);
      if (Array.isArray(known)) known.push(deposit);
      else this.#byId.set(deposit.id, known ? [known, deposit] : deposit);
    }
  }

  get(id: string): readonly Deposit[] {
    const known = this.#byId.get(id) ?? [];
    return Array.isArray(known) ? known : [known];
  }
}

/** The most that may be paid for a deposit, rounded down. */
export function worthDown({ token, amount }: Deposit, { tokens }: SourceSettings): bigint {
  const conversion = tokens.get(token);
  return conversion ? (amount * conversion.times) / conversion.per : amount;
}

/**
 * @param beneficiary Who can get the funds: the claim's recipient, or the claimant of a lock.
 * @param paidTokens Those that any source lists. Only for another can the rule be incomplete.
 */
export function misfitOf(
  deposit: Deposit,
  claim: Claim,
  beneficiary: string,
  settings: SourceSettings,
  paidTokens: ReadonlySet<string>,
): keyof typeof MISFITS | undefined {
  if (deposit.to !== claim.to) return "recipient";
  if (beneficiary !== payeeOf(claim) && deposit.claimant !== "" && deposit.claimant !== beneficiary) return "claimant";

  const listed = settings.tokens.get(deposit.token)?.token;
  const isSame = settings.tokens.size === 0 && deposit.token === claim.token;
  if (listed !== claim.token && !isSame)
    return listed !== undefined || paidTokens.has(claim.token) ? "token" : "unlisted";
  if (worthDown(deposit, settings) < claim.amount) return "amount";
  return deposit.terms === (claim.terms ?? "") ? undefined : "terms";
}
