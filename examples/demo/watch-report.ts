// What a replay with a watcher prints besides.
import { max } from "../../lib/base/integers.ts";
import { formatTable } from "../../lib/base/table.ts";
import { formatDuration } from "../../lib/base/units.ts";
import { VERDICTS } from "../../lib/verify/types.ts";
import type { Outcome } from "./replay.ts";
import { displayCount, type Appraise, type TokenAmount } from "./tables.ts";
import type { LockedRow, WatchedReplay, WatchTerms } from "./watched-replay.ts";

/** A lock that is paid within this time counts as prompt. */
const PROMPT_SEC = 900n;

/** Some of one token's withdrawals. */
interface Part extends TokenAmount {
  readonly count: number;
}

export function watchReport(replay: WatchedReplay, terms: WatchTerms, appraise: Appraise): string {
  const parts = [verdictsTable(replay), timing(replay, terms), fatesTable(replay, appraise)];
  return [...parts, ...(terms.release ? [releasesTable(replay, appraise)] : [])].join("\n\n");
}

function releasesTable({ locks, times }: WatchedReplay, appraise: Appraise): string {
  const isEarly = ({ time }: LockedRow): boolean => times.exploit === undefined || time < times.exploit;
  const kinds: [string, LockedRow[]][] = [
    ["Ordinary, before the exploit", locks.filter((lock) => !lock.exploit && isEarly(lock))],
    ["Ordinary, from then on", locks.filter((lock) => !lock.exploit && !isEarly(lock))],
    ["Exploit", locks.filter(({ exploit }) => exploit)],
  ];
  const rows = kinds.map(([title, ofKind]) => {
    const released = ofKind.filter(({ paidAfterSec }) => paidAfterSec !== undefined);
    const waits = released.map(({ paidAfterSec = 0n }) => paidAfterSec);
    const counts = [ofKind.length, released.length, waits.filter((wait) => wait <= PROMPT_SEC).length];
    const longest = waits.length === 0 ? "-" : formatDuration(waits.reduce((a, b) => max(a, b)));
    return [title, ...counts.map(displayCount), longest, appraise(released)];
  });
  const columns = ["Locks", "Released", `Within ${formatDuration(PROMPT_SEC)}`, "Longest wait", "Worth released"];
  return formatTable(["Early release", ...columns], rows, [1, 2, 3, 4, 5]);
}

function verdictsTable({ judged }: WatchedReplay): string {
  const rows = [false, true].map((exploit) => {
    const rowsOfKind = judged.filter((row) => row.exploit === exploit);
    const counts = VERDICTS.map((verdict) => rowsOfKind.filter((row) => row.verdict === verdict).length);
    const accused = rowsOfKind.filter(({ isAccused }) => isAccused).length;
    return [exploit ? "Exploit" : "Ordinary", ...[...counts, accused].map(displayCount)];
  });
  return formatTable(["Verdicts", ...VERDICTS, "forged alerts"], rows, [1, 2, 3, 4]);
}

function timing({ times }: WatchedReplay, { clockSkewSec, reactionSec }: WatchTerms): string {
  const when = (time: bigint | undefined): string => {
    if (time === undefined) return "none";
    if (times.exploit === undefined || time < times.exploit) return "with no exploit under way";
    return `${formatDuration(time - times.exploit)} after the exploit's first row`;
  };
  return [
    `Assumed: a clock skew of ${formatDuration(clockSkewSec)}, and ${formatDuration(reactionSec)} to react`,
    `First forged alert: ${when(times.alarm)}`,
    `Halt: ${when(times.halt)}`,
  ].join("\n");
}

function fatesTable({ outcomes, atAlarm }: WatchedReplay, appraise: Appraise): string {
  const [exploit, ordinary] = [ofKind(outcomes, true), ofKind(outcomes, false)];
  const [earlyExploit, earlyOrdinary] = [ofKind(atAlarm, true), ofKind(atAlarm, false)];
  const fates: [string, Part[]][] = [
    ["Exploit, paid before the alert", earlyExploit.map(paid)],
    ["Exploit, paid after it", less(exploit.map(paid), earlyExploit.map(paid))],
    ["Exploit, frozen", exploit.map(frozen)],
    ["Exploit, locked and not frozen", less(exploit.map(locked), exploit.map(frozen))],
    ["Ordinary, locked before the alert", earlyOrdinary.map(locked)],
    ["Ordinary, locked after it", less(ordinary.map(locked), earlyOrdinary.map(locked))],
    ["Ordinary, frozen", ordinary.map(frozen)],
  ];
  const rows = fates.map(([title, parts]) => {
    const count = parts.reduce((total, part) => total + part.count, 0);
    return [title, displayCount(count), appraise(parts)];
  });
  return formatTable(["", "Withdrawals", "Worth"], rows, [1, 2]);
}

function ofKind(outcomes: readonly Outcome[], exploit: boolean): Outcome[] {
  return outcomes.filter((outcome) => outcome.exploit === exploit);
}

function paid({ token, count, lockedCount, paid: amount }: Outcome): Part {
  return { token, count: count - lockedCount, amount };
}

function locked({ token, lockedCount: count, escrowed, unlocked }: Outcome): Part {
  return { token, count, amount: escrowed + unlocked };
}

function frozen({ token, frozenCount: count, frozen: amount }: Outcome): Part {
  return { token, count, amount };
}

function less(whole: readonly Part[], parts: readonly Part[]): Part[] {
  return [...whole, ...parts.map(({ token, count, amount }) => ({ token, count: -count, amount: -amount }))];
}
