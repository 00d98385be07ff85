// What the page says of a transaction that it has asked for.
import type { Hash } from "viem";
import type { Token, Withdrawal } from "../reading/withdrawals.ts";
import { amountOf, lessFees } from "../words.ts";
import type { Payment } from "./payments.ts";
import type { Plan } from "./plans.ts";

export interface Note {
  readonly text: string;
  readonly bad?: boolean;
  /** The wallet's answer, for the user to look up. */
  readonly hash?: Hash;
  /** Nothing else may be asked of the wallet meanwhile. */
  readonly needsWallet?: boolean;
  /** The locks for which a transaction is on its way. */
  readonly awaits?: readonly bigint[];
  /** The reading on which the note rests. */
  readonly fresh?: readonly Withdrawal[];
  /** Whether the chain has since replaced the block of that reading. It rejects if the node fails. */
  readonly isUndone?: () => Promise<boolean>;
}

export interface Result {
  readonly now: Withdrawal;
  readonly payment: Payment | undefined;
  /** No payment was seen, but one cannot be ruled out. */
  readonly isUnclear: boolean;
  readonly skipped: boolean;
}

const WAITS = {
  pending: "The page is waiting for your transaction to be mined.",
  unseen:
    "The page's node has not seen your transaction. If your wallet is a Safe, its owners must still sign and execute it. The page keeps watching, and you may leave it.",
  "maybe replaced":
    "Your account has made another transaction, so this one may have been cancelled or replaced. Check your wallet before you try again.",
  "catching up": "Your transaction was mined. The page's node is behind, so the page cannot read the result yet.",
};

/** Why a transaction has not paid. */
const ENDINGS = {
  mined: "Your transaction was mined, but did not pay it.",
  reverted: "Your transaction failed on the chain.",
  replaced: "Your transaction was cancelled or replaced in your wallet.",
  overtaken: "",
};

export type Wait = keyof typeof WAITS;
export type Ending = keyof typeof ENDINGS;

export const isEnding = (stage: Wait | Ending): stage is Ending => stage in ENDINGS;

const sentences = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(" ");
const idsOf = (results: readonly Result[]): bigint[] => results.map(({ now }) => now.lockId);

/** Such as "Withdrawal 4 was" or "Withdrawals 4, 5 were". */
function subjectOf(lockIds: readonly bigint[], one: string, many: string): string {
  return lockIds.length === 1 ? `Withdrawal ${lockIds[0]} ${one}` : `Withdrawals ${lockIds.join(", ")} ${many}`;
}

const unpaidOf = (results: readonly Result[]): bigint[] =>
  idsOf(results.filter(({ payment, isUnclear }) => !payment && !isUnclear));

/** What these locks have paid, token by token. */
function totalOf(results: readonly Result[]): string {
  const sums = new Map<string, { token: Token; sum: bigint }>();
  for (const { now, payment } of results) {
    if (payment?.amount === undefined) return "an amount that the page could not read";
    const { token } = now;
    sums.set(token.address, { token, sum: (sums.get(token.address)?.sum ?? 0n) + payment.amount });
  }
  const amounts = [...sums.values()].map(({ token, sum }) => amountOf(sum, token));
  // A parcel logs what arrived, and Zerem what was sent.
  const sent = results.filter(({ now }) => !now.parcel).map(({ now }) => now.token);
  return amounts.join(" and ") + lessFees(...sent);
}

export function waitingNote(plan: Plan, hash: Hash | undefined, wait: Wait, results: readonly Result[] = []): Note {
  const unpaid = unpaidOf(results);
  const text = sentences(unpaid.length > 0 && `${subjectOf(unpaid, "has", "have")} not paid yet.`, WAITS[wait]);
  const bad = wait === "maybe replaced";
  return { text, bad, hash, awaits: bad ? [] : plan.lockIds, fresh: results.map(({ now }) => now) };
}

export function outcomeOf(plan: Plan, hash: Hash | undefined, ending: Ending, results: readonly Result[]): Note {
  const [only] = results;
  const story =
    only && results.length === 1 ? storyOfOne(plan, hash, ending, only) : storyOfMany(hash, ending, results);
  return { ...story, hash, fresh: results.map(({ now }) => now) };
}

/** What takes the place of an outcome that is undone. Its transaction may have been mined again, or not. */
export function retractionOf({ hash, fresh = [] }: Note): Note {
  const which = `withdrawal${fresh.length === 1 ? "" : "s"} ${fresh.map(({ lockId }) => lockId).join(", ")}`;
  const text = `The chain has replaced its newest blocks, so what the page said of ${which} may no longer hold. Go by the list of withdrawals, and check your wallet before you try again.`;
  return { text, bad: true, hash };
}

function storyOfOne(plan: Plan, hash: Hash | undefined, ending: Ending, result: Result): Note {
  const { now, payment, isUnclear } = result;
  const subject = `Withdrawal ${now.lockId}`;
  if (!payment) {
    if (now.status === "liquidated") return { text: `${subject} was liquidated, and has not paid you.`, bad: true };
    if (isUnclear) return { text: `The page could not read whether withdrawal ${now.lockId} has paid.`, bad: true };
    return { text: sentences(`${subject} has not paid.`, ENDINGS[ending]), bad: true };
  }

  const { deed, receiver } = payment;
  const failure = ending === "reverted" && ENDINGS.reverted;
  const rest = now.funds ? `It still holds ${amountOf(now.funds, now.token)}.` : undefined;
  if (!receiver)
    return { text: sentences(failure, `${subject} has paid out. The page could not read how much, or to whom.`, rest) };

  const paid = `It paid out ${totalOf([result])}.`;
  const wanted = plan.receiver ?? now.parcel?.to ?? now.beneficiary;
  const isAsPlanned = deed === plan.deed && receiver === wanted;
  if (isAsPlanned && ending === "mined" && payment.hash === hash)
    return {
      text: sentences(`${subject} was ${deed}${receiver === now.beneficiary ? "" : ` to ${receiver}`}.`, paid, rest),
    };

  const text = sentences(
    failure,
    `${subject} was ${deed === "claimed" ? "paid" : deed} to ${receiver}${payment.hash ? `, in transaction ${payment.hash}` : ""}.`,
    paid,
    rest,
    !isAsPlanned && "That is not what you asked for: another transaction came first.",
    ending === "overtaken" && "If yours still waits in your wallet, you can cancel it.",
  );
  return { text, bad: !isAsPlanned };
}

function storyOfMany(hash: Hash | undefined, ending: Ending, results: readonly Result[]): Note {
  const unpaid = unpaidOf(results);
  const own = results.filter(({ payment }) => payment?.hash && payment.hash === hash);
  const paid = results.filter(({ payment }) => payment);
  const others = idsOf(paid.filter((result) => !own.includes(result)));
  const unclear = idsOf(results.filter(({ isUnclear }) => isUnclear));
  const hasFailed = ending === "reverted" || ending === "replaced";
  const text = sentences(
    own.length > 0 && `${own.length} of ${results.length} withdrawals ${own.length === 1 ? "was" : "were"} claimed.`,
    others.length > 0 && `${subjectOf(others, "has", "have")} paid.`,
    paid.length > 0 && `That paid out ${totalOf(paid)}.`,
    unclear.length > 0 && `${subjectOf(unclear, "may", "may")} have paid, but the page could not read that.`,
    unpaid.length > 0 && `${subjectOf(unpaid, "has", "have")} not paid.`,
    unpaid.length > 0 && (hasFailed ? ENDINGS[ending] : "A batch skips a withdrawal that cannot pay just then."),
  );
  return { text, bad: paid.length < results.length };
}
