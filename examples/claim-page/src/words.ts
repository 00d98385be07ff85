// All the wording of amounts, times and locks.
import { formatUnits } from "viem";
import type { EarlyRelease, LockStatus } from "zerem/pure";
import type { Protocol } from "./config.ts";
import { teamOf } from "./errors.ts";
import type { Head, Token, Withdrawal } from "./reading/withdrawals.ts";

const STATUS_NAMES: Record<LockStatus, string> = {
  waiting: "Waiting",
  unlocking: "Unlocking",
  unlocked: "Ready",
  paid: "Paid",
  halted: "Paused",
  frozen: "Frozen",
  liquidated: "Liquidated",
};

export function statusOf(withdrawal: Withdrawal): { name: string; tone: LockStatus | "warning" } {
  const { status, parcel, funds, paidOut, claim, isStuck, isShort } = withdrawal;
  if (isStuck) return { name: "Nothing to claim", tone: "paid" };
  if (claim?.outcome === "fails") return { name: "Transfer refused", tone: "warning" };
  if (status === "paid" && !parcel) {
    if (!paidOut) return { name: "Empty", tone: paidOut === 0n ? "warning" : status };
    if (isShort) return { name: "Paid in part", tone: "warning" };
  }
  if (parcel?.status === "ready") return { name: "Ready to deliver", tone: status };
  if (parcel?.status === "delivered") return { name: "Delivered", tone: status };
  // It may be ready, or paid long ago.
  if (funds === undefined && (status === "unlocked" || status === "unlocking"))
    return { name: "Could not read", tone: "warning" };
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

/** For an amount that was sent, since less of it may arrive. */
export const lessFees = (...tokens: Token[]): string =>
  tokens.every(({ isNative }) => isNative) ? "" : ", less any fee of the token";

/** What a lock still holds for its user. That is known without logs, so it is what heads a lock everywhere. */
export function headingOf({ status, funds, token }: Withdrawal): string {
  const left = status === "liquidated" || status === "paid" ? 0n : funds;
  return left === undefined ? `An unknown amount of ${token.symbol ?? "tokens"}` : `${amountOf(left, token)} left`;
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

/** Such as "block 12, at Jan 1, 2030, 9:00 AM". */
export const blockOf = ({ blockNumber, time }: Head): string => `block ${blockNumber}, at ${timeOf(time, time)}`;

/** The chain does not record why a payout was locked, and the limits may have changed since. So this names no cause. */
function ruleOf({ token }: Withdrawal): string {
  const rule =
    token.lockThreshold === undefined
      ? "all withdrawals of this token wait"
      : `withdrawals of ${amountOf(token.lockThreshold, token)} or more wait, and so do smaller ones during a pause or past the limit on what may leave at once`;
  return `It waits as a guard against theft. Under today's rules, ${rule}.`;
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
  const { status, released, holdDeadline, parcel, token, unlockStart, unlockEnd, unlockExponent, head } = withdrawal;
  const deadline = timeOf(holdDeadline, head.time);
  const appeal = `If this is a mistake, tell ${teamOf(protocol)}.`;
  switch (status) {
    case "halted":
      return `The protocol has paused payouts, and not just yours. The wait keeps running meanwhile. The pause cannot hold this one past ${deadline}.`;
    case "frozen":
      return `The protocol has frozen this withdrawal to look into it. Unless it is liquidated first, ${parcel ? "it can be delivered" : "you can claim it"} from ${deadline} at the latest. ${appeal}`;
    case "liquidated":
      return `The protocol ruled that these funds were stolen, and took them back. They cannot be claimed. ${appeal}`;
    case "paid":
      return emptyStoryOf(withdrawal);
    case "unlocked":
      if (released) return "The protocol has ended the wait early.";
      return token.isNative && unlockStart === unlockEnd && unlockExponent === 0n
        ? "It has no wait left. It may be here because the receiving contract did not accept it."
        : "Its wait is over.";
    default:
      return ruleOf(withdrawal);
  }
}

function emptyStoryOf({ amount, paidOut, dust, token }: Withdrawal): string {
  const rest = dust ? "All that is left is too small for the token to move." : "Nothing is left.";
  if (paidOut === 0n) return `It has never paid out. ${rest}`;
  if (paidOut === undefined || amount === undefined) return `${rest} The page could not read how much it has paid out.`;
  return `It has paid out ${amountOf(paidOut, token)} of ${amountOf(amount, token)}${lessFees(token)}. ${rest}`;
}

/** What the user may have to act on. */
export function warningsOf(withdrawal: Withdrawal, protocol: Protocol): string[] {
  const { rulings, claim, isStuck, isShort } = withdrawal;
  return [
    ...(rulings?.pending.map((ruling) => rulingStoryOf(ruling, withdrawal)) ?? []),
    rulings?.complete === false &&
      "The page could not read all rulings, so one that it does not show may liquidate it.",
    claim?.outcome === "fails" &&
      !isStuck &&
      "The page tried a claim, and the token or the receiver refused it. A part may go through, or another address may be able to receive it. It may also be that nothing can be sent now.",
    isShort &&
      `By the records of the page's node, what it has paid and what it holds fall well short of what was locked. It was not fully funded, or the token has taken a fee or removed funds. If you are owed more, tell ${teamOf(protocol)}.`,
  ].filter((warning) => warning !== false);
}

type Ruling = NonNullable<Withdrawal["rulings"]>["pending"][number];

function rulingStoryOf({ rulingId, outcome, readyAt }: Ruling, { head, holdDeadline }: Withdrawal): string {
  const isRelease = outcome === "release";
  const what = `Ruling ${rulingId} would ${isRelease ? "release it" : "liquidate it, so that you could never claim it"}.`;
  if (readyAt === undefined)
    return `${what} It waits for the owner's consent${isRelease ? "" : ", and can run once a notice period has passed after that"}.`;

  const when = `It is confirmed, and can run ${readyAt > head.time ? `from ${timeOf(readyAt, head.time)}` : "at any moment"}.`;
  if (isRelease) return `${what} ${when}`;
  return `${what} ${when} ${readyAt < holdDeadline ? "If you object, do so before it runs." : "The freeze ends first, so it comes too late."}`;
}
