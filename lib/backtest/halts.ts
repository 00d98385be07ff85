// The watcher's `--halt-above`, tried on a history. A test holds it to the watcher's own tally.
import { max } from "../base/integers.ts";
import { groupBy } from "../verify/groups.ts";
import type { LockedRow } from "./backtest.ts";
import { peakOf } from "./exposure.ts";
import { roundUpTo } from "./search/grid.ts";
import type { RuledToken } from "./tokens.ts";

export interface HaltSettings {
  readonly windowSec: bigint;
  /** The amount of each token that halts it, once locked within the window. Leave it out to have them suggested. */
  readonly above?: ReadonlyMap<string, bigint | undefined>;
}

export interface Halts {
  readonly windowSec: bigint;
  readonly isSuggested: boolean;
  readonly tokens: readonly TokenHalts[];
}

interface TokenHalts {
  readonly token: RuledToken;
  /** Undefined if no amount halts it. */
  readonly above: bigint | undefined;
  /** How often honest traffic halts it, if each halt is resumed at once. */
  readonly honestCount: number;
  /** From the exploit's first withdrawal to the first halt that one of its locks is part of. Undefined if none is. */
  readonly exploitHaltedAfterSec: bigint | undefined;
}

export function tryHalts(
  { windowSec, above: given }: HaltSettings,
  tokens: readonly RuledToken[],
  locks: Record<"honest" | "all", readonly LockedRow[]>,
  theftTime: bigint = 0n,
): Halts {
  const honestLocks = groupBy(locks.honest, ({ token }) => token.token);
  const allLocks = groupBy(locks.all, ({ token }) => token.token);
  const results = tokens.map((token) => {
    const honest = honestLocks.get(token.token) ?? [];
    // A round amount that honest traffic never reached, and no less than the budget.
    const suggested = token.limits && roundUpTo(max(peakOf(honest, windowSec) + 1n, token.limits.instantBudget), 2);
    const above = given ? given.get(token.token) : suggested;
    const halts = haltsOf(allLocks.get(token.token) ?? [], above, windowSec);
    const caught = halts.find((counted) => counted.some(({ exploit }) => exploit))?.at(-1);
    const honestCount = haltsOf(honest, above, windowSec).length;
    return { token, above, honestCount, exploitHaltedAfterSec: caught && caught.time - theftTime };
  });
  return { windowSec, isSuggested: !given, tokens: results };
}

/** The locks that each halt of one token counted. After a halt, counting starts again with the next second. */
function haltsOf(locks: readonly LockedRow[], above: bigint | undefined, windowSec: bigint): LockedRow[][] {
  const halts: LockedRow[][] = [];
  let [counted, oldest] = [0n, 0];
  for (const [index, { time, amount }] of locks.entries()) {
    counted += amount;
    for (let old = locks[oldest]; old && old.time <= time - windowSec; old = locks[++oldest]) counted -= old.amount;
    if (above === undefined || counted < above || locks[index + 1]?.time === time) continue;
    halts.push(locks.slice(oldest, index + 1));
    [counted, oldest] = [0n, index + 1];
  }
  return halts;
}
