// Which withdrawals come first. Anyone who can withdraw can open locks for any address, so age must not decide.
import { isListed, isOver, type Withdrawal } from "./withdrawals.ts";

/** One transaction pays this many. */
const LOCKS_PER_CLAIM = 25;
/** Of a threshold of 100,000 dollars, this is ten cents. */
const NEGLIGIBLE_SHARE = 1e-6;
const FEWEST_TOKENS = 1e-3;
const MOST_TOKENS = 1e12;

/**
 * The page knows no prices, so it compares amounts by their share of the token's threshold. A threshold that stands
 * for "always" or "never" says nothing of a price, and one whole token takes its place.
 */
function worthOf({ token: { lockThreshold = 0n, decimals = 18 }, funds, amount }: Withdrawal): number {
  const whole = 10 ** decimals;
  const threshold = Number(lockThreshold);
  const isPrice = threshold >= FEWEST_TOKENS * whole && threshold <= MOST_TOKENS * whole;
  const size = funds === 0n ? (amount ?? 0n) : (funds ?? amount);
  // What could not be read must not be overlooked.
  return size === undefined ? Number.MAX_VALUE : Number(size) / (isPrice ? threshold : whole);
}

/** A whole token is never negligible, since a protocol may set a threshold far above any withdrawal. */
function isNegligible(withdrawal: Withdrawal): boolean {
  const { token, funds = 0n } = withdrawal;
  return worthOf(withdrawal) < NEGLIGIBLE_SHARE && funds < 10 ** (token.decimals ?? 0);
}

function tierOf(withdrawal: Withdrawal): number {
  if (withdrawal.status === "paid") return 0;
  if (isListed(withdrawal) && isNegligible(withdrawal)) return 1;
  return isOver(withdrawal) ? 2 : 3;
}

function byWorth(a: Withdrawal, b: Withdrawal): number {
  return tierOf(b) - tierOf(a) || worthOf(b) - worthOf(a) || Number(b.lockId - a.lockId);
}

/** What is still to be paid comes first, and of that what is worth most. */
export function inOrder(withdrawals: readonly Withdrawal[]): Withdrawal[] {
  const sorted = withdrawals.toSorted(byWorth);

  // A token with no policy can make up any amount, so these take turns: the largest of each, then the second largest.
  const counts = new Map<string, number>();
  const turns = sorted
    .filter((each) => !isListed(each))
    .map((withdrawal) => {
      const turn = counts.get(withdrawal.token.address) ?? 0;
      counts.set(withdrawal.token.address, turn + 1);
      return { withdrawal, turn, tier: tierOf(withdrawal) };
    })
    .sort((a, b) => b.tier - a.tier || a.turn - b.turn);
  return [...sorted.filter(isListed), ...turns.map(({ withdrawal }) => withdrawal)];
}

/** What "Claim all" pays, and how many more it would pay if one transaction could. */
export function batchOf(withdrawals: readonly Withdrawal[]): { batch: Withdrawal[]; more: number } {
  const worthGas = withdrawals.filter((each) => isListed(each) && !isNegligible(each) && mayPay(each)).sort(byWorth);
  return { batch: worthGas.slice(0, LOCKS_PER_CLAIM), more: Math.max(worthGas.length - LOCKS_PER_CLAIM, 0) };
}

function mayPay({ claim }: Withdrawal): boolean {
  return claim?.outcome === "unknown" || (claim?.outcome === "pays" && claim.arrives > 0n);
}
