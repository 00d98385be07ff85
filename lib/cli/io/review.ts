// What the owner is about to confirm. The resolver chose the locks, and may have been robbed of its key.
import { listSome } from "../../base/errors.ts";
import { ascending, sum } from "../../base/integers.ts";
import { fitsOneLiquidation } from "../../client/actions/batches.ts";
import type { Deployment } from "../../client/deployment.ts";
import { describeAmount, TokenCache } from "../../client/describe.ts";
import { OUTCOMES } from "../../client/enums.ts";
import type { Lock } from "../../client/reading/locks.ts";
import type { Outcome, Ruling } from "../../client/reading/state.ts";
import type { TokenInfo } from "../../client/reading/token.ts";
import { groupBy } from "../../verify/groups.ts";
import { VERDICTS, type Verdict, type Verification } from "../../verify/types.ts";
import { countOf, formatIds, idsOf } from "../flags/ids.ts";

/** A ruling that is pending, with each of its locks once. */
export interface Proposal extends Ruling {
  readonly locks: readonly Lock[];
}

interface Share {
  /** What the escrows hold, and the parcels. */
  readonly amount: bigint;
  readonly lockCount: number;
}

interface Payee {
  /** For a parcel, whom it is for. */
  readonly beneficiary: string;
  /** Who may take these parcels back. A thief can address its own to anyone. */
  readonly parcelOwner: string | undefined;
}

interface TokenTotal extends Share, Omit<TokenInfo, "address"> {
  readonly token: string;
  readonly hasPolicy: boolean;
  /** How many locks `amount` leaves out, since the token does not tell their balance. */
  readonly unreadable: number;
  /** All of them, the largest first. */
  readonly beneficiaries: readonly (Payee & Share & { readonly lockIds: readonly bigint[] })[];
}

/** All the rulings of one outcome. */
interface OutcomeTotal {
  readonly outcome: Outcome;
  readonly rulingIds: readonly bigint[];
  readonly lockCount: number;
  /** Those with a policy first. */
  readonly tokens: readonly TokenTotal[];
  /** The ids of the locks with each verdict. Undefined without a rule. */
  readonly verdicts: Readonly<Record<Verdict, readonly bigint[]>> | undefined;
}

export interface Review {
  readonly totals: readonly OutcomeTotal[];
  readonly warnings: readonly string[];
  /** What the rule holds against the rulings. These are among the warnings. */
  readonly objections: readonly string[];
}

/** A thief can make up any number of tokens, so only this many without a policy are asked their names, and shown. */
const MOST_UNLISTED = 10;
const MOST_BENEFICIARIES = 5;
/** The verdict that an outcome must not meet. */
const CONTRARY: Record<Outcome, Verdict> = { liquidate: "genuine", release: "forged" };

export async function reviewRulings(
  deployment: Deployment,
  proposals: readonly Proposal[],
  verification: Verification | undefined,
): Promise<Review> {
  const listed: string[] = [...(await deployment.contract.tokens())];
  const unlisted = [...new Set(locksOf(proposals).map(({ token }) => token))].filter((each) => !listed.includes(each));
  const cache = new TokenCache(deployment.provider);
  const infos = await Promise.all([...listed, ...unlisted.slice(0, MOST_UNLISTED)].map((token) => cache.get(token)));

  const totals = OUTCOMES.flatMap((outcome) => {
    const rulings = proposals.filter((proposal) => proposal.outcome === outcome);
    if (rulings.length === 0) return [];
    const locks = locksOf(rulings);
    const tokens = [...groupBy(locks, ({ token }) => token)]
      .map(([token, group]) => totalOf(token, group, infos, listed.includes(token)))
      .sort((a, b) => Number(b.hasPolicy) - Number(a.hasPolicy));
    const verdicts = verification && verdictsOf(locks, verification);
    return [{ outcome, rulingIds: rulingIdsOf(rulings), lockCount: locks.length, tokens, verdicts }];
  });

  const isWhole = verification?.isComplete === true && verification.problems.length === 0;
  const contrary = totals.flatMap((total) => describeVerdict(proposals, total, CONTRARY[total.outcome]));
  const unverified = totals.flatMap((total) => describeVerdict(proposals, total, "unverified"));
  const listedInfos = infos.slice(0, listed.length);
  const warnings = [
    ...contrary,
    ...unverified,
    ...describeMixture(totals),
    ...describeFrozenReleases(proposals),
    ...describeOverlap(proposals),
    ...totals.flatMap((total) => describeUnlisted(total, listedInfos)),
    ...(await describeOversized(deployment, proposals)),
  ];
  // While a source cannot be read, a genuine lock looks like any other.
  return { totals, warnings, objections: isWhole ? contrary : [...contrary, ...unverified] };
}

export function formatReview({ totals }: Review): string {
  return totals.map((total) => `${formatOutcome(total).join("\n")}\n`).join("");
}

const rulingIdsOf = (rulings: readonly Ruling[]): bigint[] => rulings.map(({ rulingId }) => rulingId).sort(ascending);

export function nameRulings(rulings: readonly Ruling[]): string {
  return formatIds(rulingIdsOf(rulings), "ruling");
}

/** Each lock once, by rising id. */
export function locksOf(proposals: readonly Proposal[]): Lock[] {
  const byId = new Map(proposals.flatMap(({ locks }) => locks).map((lock) => [lock.lockId, lock]));
  return [...byId.values()].sort((a, b) => ascending(a.lockId, b.lockId));
}

function payeeOf({ beneficiary, parcel }: Lock): Payee {
  return { beneficiary: parcel?.to ?? beneficiary, parcelOwner: parcel?.owner };
}

function describePayee({ beneficiary, parcelOwner = beneficiary }: Payee): string {
  return parcelOwner === beneficiary ? beneficiary : `${beneficiary}, or ${parcelOwner} if it reclaims`;
}

function shareOf(locks: readonly Lock[]): Share {
  return {
    amount: sum(locks.map(({ balance = 0n, parcel }) => balance + (parcel?.balance ?? 0n))),
    lockCount: locks.length,
  };
}

function totalOf(token: string, locks: readonly Lock[], infos: readonly TokenInfo[], hasPolicy: boolean): TokenTotal {
  const info = infos.find(({ address }) => address === token);
  const beneficiaries = [...groupBy(locks, (lock) => describePayee(payeeOf(lock))).values()]
    .map((group) => ({ ...payeeOf(group[0]), ...shareOf(group), lockIds: idsOf(group) }))
    .sort((a, b) => ascending(b.amount, a.amount));
  const unreadable = locks.filter(({ balance }) => balance === undefined).length;
  const { symbol, decimals } = info ?? {};
  return { token, symbol, decimals, hasPolicy, ...shareOf(locks), unreadable, beneficiaries };
}

function verdictsOf(locks: readonly Lock[], verification: Verification): Record<Verdict, bigint[]> {
  const groups = groupBy(locks, ({ lockId }) => verification.verdictOf(lockId).verdict);
  const of = (verdict: Verdict): bigint[] => idsOf(groups.get(verdict) ?? []);
  return { genuine: of("genuine"), forged: of("forged"), unverified: of("unverified") };
}

function describeVerdict(
  proposals: readonly Proposal[],
  { outcome, verdicts }: OutcomeTotal,
  verdict: Verdict,
): string[] {
  const lockIds = verdicts?.[verdict] ?? [];
  if (lockIds.length === 0) return [];

  const wanted = new Set(lockIds);
  const rulings = proposals.filter((each) => each.outcome === outcome && each.lockIds.some((id) => wanted.has(id)));
  return [`${nameRulings(rulings)} would ${outcome} ${verdict.toUpperCase()} ${formatIds(lockIds)}`];
}

function describeMixture(totals: readonly OutcomeTotal[]): string[] {
  const parts = totals.map(
    ({ outcome, rulingIds }) => `${formatIds(rulingIds, "ruling")} would ${outcome.toUpperCase()}`,
  );
  return parts.length > 1 ? [`these rulings do not all do the same: ${parts.join(", and ")}`] : [];
}

function describeFrozenReleases(proposals: readonly Proposal[]): string[] {
  const released = locksOf(proposals.filter(({ outcome }) => outcome === "release"));
  const frozen = idsOf(released.filter(({ status }) => status === "frozen"));
  return frozen.length > 0 ? [`a release needs no notice, and ends the freeze of ${formatIds(frozen)}`] : [];
}

function describeOverlap(proposals: readonly Proposal[]): string[] {
  const named = proposals.flatMap(({ locks }) => locks);
  const twice = [...groupBy(named, ({ lockId }) => lockId)].flatMap(([lockId, { length }]) =>
    length > 1 ? [lockId] : [],
  );
  if (twice.length === 0) return [];
  return [`more than one ruling names ${formatIds(twice.sort(ascending))}, and the first to run decides`];
}

function describeUnlisted({ tokens }: OutcomeTotal, listed: readonly TokenInfo[]): string[] {
  const unlisted = tokens.filter(({ hasPolicy }) => !hasPolicy);
  if (unlisted.length === 0) return [];

  const addresses = unlisted.map(({ token }) => token);
  const namesakes = unlisted.flatMap(({ token, symbol }) => {
    const real = symbol && listed.find((each) => each.symbol?.toLowerCase() === symbol.trim().toLowerCase());
    return real ? [`${token} has the symbol of ${real.address}, and is ANOTHER TOKEN`] : [];
  });
  return [`a token with no policy may be made up, whatever its symbol: ${listSome(addresses, 3)}`, ...namesakes];
}

/** A ruling runs whole. One that cannot would let the notice pass for nothing, and the hold run out. */
async function describeOversized(deployment: Deployment, proposals: readonly Proposal[]): Promise<string[]> {
  const oversized: Proposal[] = [];
  for (const proposal of proposals) {
    if (proposal.outcome === "liquidate" && !(await fitsOneLiquidation(deployment, proposal.locks)))
      oversized.push(proposal);
  }
  if (oversized.length === 0) return [];
  return [`${nameRulings(oversized)} may need more gas than a transaction has, and so never run`];
}

function formatOutcome({ outcome, rulingIds, lockCount, tokens, verdicts }: OutcomeTotal): string[] {
  const shown = tokens.slice(0, tokens.filter(({ hasPolicy }) => hasPolicy).length + MOST_UNLISTED);
  const hidden = tokens.length - shown.length;
  const counts = verdicts && VERDICTS.map((verdict) => `${verdicts[verdict].length} ${verdict}`).join(", ");
  return [
    `To ${outcome.toUpperCase()}: ${countOf(lockCount, "lock")}, by ${formatIds(rulingIds, "ruling")}`,
    ...shown.flatMap(formatToken),
    ...(hidden > 0 ? [`  and ${countOf(hidden, "more token")} with no policy, which --json lists`] : []),
    `  Verdicts: ${counts ?? "none, since there is no --verify"}`,
  ];
}

function formatToken(total: TokenTotal): string[] {
  const { token: address, symbol, decimals, hasPolicy, unreadable, beneficiaries } = total;
  const describe = ({ amount, lockCount }: Share, withAddress: boolean = false): string =>
    `${describeAmount(amount, { address, symbol, decimals }, withAddress)} in ${countOf(lockCount, "lock")}`;
  const others = beneficiaries.slice(MOST_BENEFICIARIES);
  const rest = {
    amount: sum(others.map(({ amount }) => amount)),
    lockCount: others.reduce((count, { lockCount }) => count + lockCount, 0),
  };
  const notes = [!hasPolicy && "NO POLICY", unreadable > 0 && `${unreadable} with an UNKNOWN AMOUNT`].filter(Boolean);
  return [
    `  ${[describe(total, true), ...notes].join(", ")}`,
    ...beneficiaries.slice(0, MOST_BENEFICIARIES).map((each) => `    ${describePayee(each)}: ${describe(each)}`),
    ...(others.length > 0 ? [`    ${countOf(others.length, "other")}, which --json lists: ${describe(rest)}`] : []),
  ];
}
