import type { ComponentChildren, VNode } from "preact";
import { amountDue, type UnlockCurve } from "zerem/pure";
import type { Withdrawal } from "./locks.ts";
import { amountOf, statusOf, storyOf, timeOf } from "./words.ts";

const CURVE_STEPS = 40n;

export function LockCard({
  withdrawal,
  now,
  children,
}: {
  withdrawal: Withdrawal;
  now: bigint;
  children?: ComponentChildren;
}): VNode {
  const { lockId, lock, token, status, amount, due, released, parcel, release } = withdrawal;
  const balance = parcel ? parcel.total : withdrawal.balance;
  const isOver = status === "paid" || status === "liquidated";
  const isOnSchedule = !isOver && !released && !lock.held && now < lock.unlockEnd;
  const isGradual = isOnSchedule && !parcel;
  const size = amount ?? (isOver ? undefined : balance);
  const rows: [string, string | false][] = [
    ["Due now", !isOver && !parcel && amountOf(due, token)],
    [
      "Left in all",
      !isOver &&
        balance !== size &&
        (balance === undefined ? "unknown: the token does not answer" : amountOf(balance, token)),
    ],
    ["Early release", release !== undefined && `from ${timeOf(release.at, now)}`],
    [
      "Starts",
      isGradual && now < lock.unlockStart && lock.unlockStart < lock.unlockEnd && timeOf(lock.unlockStart, now),
    ],
    ["All due", isOnSchedule && timeOf(lock.unlockEnd, now)],
    ["For", parcel?.to ?? lock.beneficiary],
    ["Owner", !isOver && parcel?.owner !== parcel?.to && (parcel?.owner ?? false)],
    // Any token can call itself USDC.
    ["Token", !token.isNative && token.address],
  ];

  return (
    <article aria-label={`Withdrawal ${lockId}`}>
      <header>
        <h2>{size === undefined ? (token.symbol ?? "Tokens") : amountOf(size, token)}</h2>
        <span class={`badge ${status}`}>{statusOf(withdrawal)}</span>
      </header>
      <p>
        <span class="soft">Withdrawal {String(lockId)}.</span> {storyOf(withdrawal, now)}
      </p>
      {isGradual && <Curve curve={lock} now={now} />}
      <dl>{rows.map(([name, value]) => value && [<dt>{name}</dt>, <dd>{value}</dd>])}</dl>
      {children}
    </article>
  );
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
