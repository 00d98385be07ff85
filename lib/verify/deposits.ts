// Deposits, and whether one stands behind a claim.
import type { Logged } from "./blocks.ts";
import type { ChainLog } from "./node.ts";
import type { Claim } from "./pairing.ts";
import { tokenKey, type SourceSettings } from "./rule.ts";
import type { Transfer } from "./transfer.ts";

export interface Deposit extends Logged, Transfer {
  /** All of the above in one text. Nodes agree on a deposit if they give the same key, and a state keeps only keys. */
  readonly key: string;
}

/** Why a deposit with a claim's id does not stand behind it. */
export const MISFITS = {
  recipient: "the deposit with its id is for another recipient",
  token: "the deposit with its id is of another token",
  amount: "the deposit with its id is for less",
  claimant: "the deposit with its id names another claimant",
  unlisted: "the deposit with its id is of a token that the rule does not list",
} as const;

export function decodeDeposit(log: ChainLog, { event }: SourceSettings): Deposit | undefined {
  const transfer = event.read(log);
  if (!transfer) return undefined;
  const { id, token, to, amount, claimant } = transfer;
  return parseDeposit([id, tokenKey(token), to, amount, claimant, log.transactionHash, log.index].join());
}

export function parseDeposit(key: string): Deposit {
  const [id = "", token = "", to = "", amount = "", claimant = "", transactionHash = "", index] = key.split(",");
  return { key, id, token, to, amount: BigInt(amount), claimant, transactionHash, index: Number(index) };
}

/** The most that may be paid for a deposit, rounded down. */
export function worthDown({ token, amount }: Deposit, { tokens }: SourceSettings): bigint {
  const conversion = tokens.get(token);
  return conversion ? (amount * conversion.times) / conversion.per : amount;
}

/**
 * @param beneficiary Who gets the funds: the claim's recipient, or the claimant of a lock.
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
  if (beneficiary !== claim.to && deposit.claimant !== "" && deposit.claimant !== beneficiary) return "claimant";

  const listed = settings.tokens.get(deposit.token)?.token;
  const isSame = settings.tokens.size === 0 && deposit.token === claim.token;
  if (listed !== claim.token && !isSame)
    return listed !== undefined || paidTokens.has(claim.token) ? "token" : "unlisted";
  return worthDown(deposit, settings) < claim.amount ? "amount" : undefined;
}
