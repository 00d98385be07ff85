// All the wording of amounts, times and locks.
import { formatUnits } from "viem";
import type { EarlyRelease, LockStatus } from "zerem/pure";
import type { Protocol } from "./config.ts";
import { teamOf } from "./errors.ts";
import type { Token, Withdrawal } from "./reading/withdrawals.ts";

const STATUS_NAMES: Record<LockStatus, string> = {
  waiting: "Waiting",
  unlocking: "Unlocking",
  unlocked: "Ready",
  paid: "Paid",
  halted: "Paused",
  frozen: "Frozen",
  liquidated: "Liquidated",
};

export function statusOf({ status, parcel, funds, isStuck, neverPaid }: Withdrawal): {
  name: string;
  tone: LockStatus | "unread";
} {
  if (isStuck) return { name: "Nothing to claim", tone: "paid" };
  if (neverPaid && !parcel) return { name: "Empty", tone: "unread" };
  if (parcel?.status === "ready") return { name: "Ready to deliver", tone: status };
  if (parcel?.status === "delivered") return { name: "Delivered", tone: status };
  // It may be ready, or paid long ago.
  if (funds === undefined && (status === "unlocked" || status === "unlocking"))
    return { name: "Could not read", tone: "unread" };
  if (parcel?.status === "reclaimed") return { name: status === "paid" ? "Taken back" : "Not delivered", tone: status };
  // Nothing of a parcel can be claimed, so it waits until all of it is due.
  const shown = parcel && status === "unlocking" ? "waiting" : status;
  return { name: STATUS_NAMES[shown], tone: shown };
}

/** Another's text, without the codes, marks and blanks that could hide it or disguise what is around it. */
export function plainText(text: string, longest: number): string {
  const visible = text.replace(/[\p{C}\p{M}\p{DI}\u2800“”"]/gu, "").replace(/\s+/g, " ");
  return [...visible.trim()].slice(0, longest).join("");
}

export const countOf = (count: number | bigint): string => count.toLocaleString("en-US");

/** Cut, never rounded up, to six decimals or to six digits of a smaller amount. */
export function amountOf(amount: bigint, { symbol = "tokens", decimals }: Token): string {
  if (decimals === undefined) return `${countOf(amount)} base units of ${symbol}`;
  const [whole = "0", fraction = ""] = formatUnits(amount, decimals).split(".");
  const zeros = whole === "0" ? fraction.search(/[1-9]|$/) : 0;
  const kept = fraction.slice(0, zeros + 6).replace(/0+$/, "");
  return `${countOf(BigInt(whole))}${kept && `.${kept}`} ${symbol}`;
}

export function durationOf(seconds: bigint): string {
  const units = [
    ["day", 86_400],
    ["hour", 3_600],
    ["minute", 60],
  ] as const;
  const [name, length] = units.find(([, each]) => Number(seconds) >= 2 * each) ?? ["second", 1];
  const count = Math.round(Number(seconds) / length);
  return `${count} ${name}${count === 1 ? "" : "s"}`;
}

/** In the reader's own time zone. */
export function timeOf(time: bigint, now: bigint): string {
  const date = new Date(Number(time) * 1000).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  return time > now ? `${date} (in ${durationOf(time - now)})` : date;
}

/** The chain does not record why a payout was locked, so this goes by today's limits. */
function reasonOf({ token, amount, funds, unlockStart, unlockEnd, unlockExponent }: Withdrawal): string {
  const threshold = token.lockThreshold;
  if (threshold === undefined) return "Every withdrawal of this token waits, as a guard against theft.";
  if ((amount ?? funds ?? 0n) >= threshold)
    return `Withdrawals of ${amountOf(threshold, token)} or more wait, as a guard against theft.`;
  if (token.isNative && unlockStart === unlockEnd && unlockExponent === 0n) {
    return "It waits because it was past the limits, or because the receiving contract did not accept it.";
  }
  return "It waits because payouts were paused, or past the limit on what may leave at once.";
}

export function storyOf(withdrawal: Withdrawal, protocol: Protocol): string {
  const { status, parcel, release } = withdrawal;
  const now = withdrawal.head.time;
  if (withdrawal.isStuck) return "All that is left is a tiny amount, which the token does not move now.";
  if (parcel?.status === "delivered") return "It has been delivered, and its receiver was told.";
  if (parcel?.status === "ready") return readyStoryOf(parcel, now);
  if (parcel?.status === "reclaimed" && status === "paid") return "It was taken back, and was not delivered.";
  if (parcel?.status === "reclaimed" && status === "unlocked")
    return "Its delivery was cancelled, and what is left of it can still be taken back.";

  return [
    lockStoryOf(withdrawal, protocol),
    parcel?.status === "waiting" && "It comes with a message for its receiver, so it is delivered in one piece.",
    release && releaseStoryOf(release, now),
  ]
    .filter(Boolean)
    .join(" ");
}

function readyStoryOf({ owner, ownerReclaimsAt }: NonNullable<Withdrawal["parcel"]>, now: bigint): string {
  const story = "Its wait is over, but it has not been delivered yet. Anyone can deliver it.";
  return owner
    ? `${story} If that keeps failing, its owner can take it back from ${timeOf(ownerReclaimsAt, now)}.`
    : story;
}

function releaseStoryOf({ at, waitsForBudget }: EarlyRelease, now: bigint): string {
  if (waitsForBudget) return "It has been verified, and waits for the budget for early releases to refill.";
  return `It has been verified, so it can be released early${at > now ? "" : " now"}, unless others use up the budget for that first.`;
}

function lockStoryOf(withdrawal: Withdrawal, protocol: Protocol): string {
  const { status, released, holdDeadline, parcel, dust, token, head } = withdrawal;
  const deadline = timeOf(holdDeadline, head.time);
  const appeal = `If this is a mistake, tell ${teamOf(protocol)}.`;
  switch (status) {
    case "halted":
      return `The protocol has paused all payouts of this token, not just yours. The wait keeps running meanwhile. The pause cannot hold this one past ${deadline}.`;
    case "frozen":
      return `The protocol has frozen this withdrawal to look into it. Unless it is liquidated first, ${parcel ? "it can be delivered" : "you can claim it"} from ${deadline} at the latest. ${appeal}`;
    case "liquidated":
      return `The protocol ruled that these funds were stolen, and took them back. They cannot be claimed. ${appeal}`;
    case "paid":
      if (withdrawal.neverPaid)
        return `It has never paid out, and holds nothing to claim. It was not funded, or the token has taken its funds away. If you are owed it, tell ${teamOf(protocol)}.`;
      return dust
        ? "It has been paid, but for a remainder too small for the token to move."
        : `It has been paid in full${token.isNative ? "" : ", less any fee of the token"}.`;
    default:
      return released ? "The protocol has ended the wait early." : reasonOf(withdrawal);
  }
}
