import type { ComponentChildren, VNode } from "preact";
import { amountDue, type UnlockCurve } from "zerem/pure";
import type { Protocol } from "../config.ts";
import { isHeld, isListed, isOver, type Withdrawal } from "../reading/withdrawals.ts";
import { amountOf, headingOf, lessFees, statusOf, storyOf, timeOf, warningsOf } from "../words.ts";

interface Props {
  readonly withdrawal: Withdrawal;
  readonly protocol: Protocol;
  readonly children?: ComponentChildren;
}

const CURVE_STEPS = 40n;

export function LockCard({ withdrawal, protocol, children }: Props): VNode {
  const { lockId, token, amount, paidOut, funds, released, parcel, release, unlockStart, unlockEnd } = withdrawal;
  const now = withdrawal.head.time;
  const isOpen = !isOver(withdrawal);
  const isOnSchedule = isOpen && !released && !isHeld(withdrawal) && now < unlockEnd;
  const isGradual = isOnSchedule && !parcel;
  const isRead = isOpen && funds !== undefined;
  const isMovable = isRead && !withdrawal.isStuck;
  const rows: [string, string | false][] = [
    ["Due now", isMovable && !parcel && amountOf(withdrawal.due, token)],
    ["Arrives", isMovable && arrivalOf(withdrawal)],
    ["Locked at first", amount !== undefined && amount !== funds && amountOf(amount, token)],
    ["Paid out", isOpen && !parcel && paidOut !== 0n && (paidOut ? amountOf(paidOut, token) : "could not be read")],
    ["Balance", isOpen && !isRead && "could not be read: the token does not answer"],
    ["Early release", release !== undefined && `from ${timeOf(release.at, now)}`],
    ["Starts", isGradual && now < unlockStart && unlockStart < unlockEnd && timeOf(unlockStart, now)],
    ["All due", isOnSchedule && timeOf(unlockEnd, now)],
    ["For", parcel?.to ?? withdrawal.beneficiary],
    ["Owner", isOpen && parcel?.owner !== parcel?.to && (parcel?.owner ?? false)],
    // Any token can call itself USDC.
    ["Token", !token.isNative && token.address],
  ];

  return (
    <article aria-label={`Withdrawal ${lockId}`} tabindex={-1}>
      <header>
        <h2>{headingOf(withdrawal)}</h2>
        <Badge withdrawal={withdrawal} />
      </header>
      {!isListed(withdrawal) && !token.isNative && (
        <p class="warning">
          Unlisted token. The protocol has no policy for it, and anyone can make a token with any name. Check its
          address before you trust it.
        </p>
      )}
      <p>
        <span class="soft">Withdrawal {String(lockId)}.</span> {storyOf(withdrawal, protocol)}
      </p>
      {warningsOf(withdrawal, protocol).map((warning) => (
        <p class="warning">{warning}</p>
      ))}
      {isGradual && <Curve curve={withdrawal} now={now} />}
      <dl>{rows.map(([name, value]) => value && [<dt>{name}</dt>, <dd>{value}</dd>])}</dl>
      {children}
    </article>
  );
}

export function Badge({ withdrawal }: { withdrawal: Withdrawal }): VNode {
  const { name, tone } = statusOf(withdrawal);
  const isTrusted = isListed(withdrawal) || withdrawal.token.isNative;
  return <span class={isTrusted ? `badge ${tone}` : "badge"}>{name}</span>;
}

/** False if a claim delivers just what is due, or fails, or there is nothing to claim or deliver. */
function arrivalOf({ claim, due, token, parcel }: Withdrawal): string | false {
  if (!claim) return parcel?.status === "ready" && `all that is left${lessFees(token)}`;
  if (claim.outcome === "unknown") return token.isNative ? "not measured" : "not measured: the token may take a fee";
  if (claim.outcome === "fails") return false;

  const arrives = amountOf(claim.arrives, token);
  return arrives !== amountOf(due, token) && `${arrives}, after the token's fee or rounding`;
}

/** The unlocked share over time, from a little before the earlier of now and the start. */
function Curve({ curve, now }: { curve: UnlockCurve; now: bigint }): VNode {
  const { unlockStart, unlockEnd, unlockExponent } = curve;
  const fresh = { unlockStart, unlockEnd, unlockExponent, paidThroughSec: 0n };
  const first = now < unlockStart ? now : unlockStart;
  const x = (time: bigint): number => 4 + (92 * Number(time - first)) / Number(unlockEnd - first);
  const share = (time: bigint): number => Number(amountDue(fresh, 1_000n, time)) / 10;
  const times = Array.from(
    { length: Number(CURVE_STEPS) + 1 },
    (_, step) => unlockStart + ((unlockEnd - unlockStart) * BigInt(step)) / CURVE_STEPS,
  );
  const points = ["0,100", `${x(unlockStart)},100`, ...times.map((time) => `${x(time)},${100 - share(time)}`), "100,0"];

  return (
    <figure>
      <svg class="curve" viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        <polyline points={points.join(" ")} />
        <line class="now" x1={x(now)} x2={x(now)} y1="0" y2="100" />
      </svg>
      <figcaption>How it unlocks over time. The dashed line is now, at {Math.floor(share(now))}%.</figcaption>
    </figure>
  );
}
