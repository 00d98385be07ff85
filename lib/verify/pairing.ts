// Pairs Zerem's events with the protocol's, one to one within a transaction.
import { ascending } from "../base/integers.ts";
import type { Logged } from "./blocks.ts";
import { NATIVE_TOKEN } from "./input.ts";
import type { Transfer } from "./reader.ts";
import type { Payer } from "./rule.ts";

/** What Zerem says that it routed. */
export interface Routing extends Logged {
  readonly kind: "routing";
  readonly token: string;
  readonly to: string;
  readonly amount: bigint;
  readonly lock: Lock | undefined;
}

interface Lock {
  readonly id: bigint;
  readonly escrow: string;
  /** If its beneficiary is a parcel: whom that pays, and who may reclaim it. */
  readonly parcel?: { readonly to: string; readonly owner: string };
}

/** What the protocol says that it paid. Its `token` is the one that is routed. */
export interface Claim extends Logged, Transfer {
  readonly kind: "claim";
  readonly payer: Payer;
  /** A digit for each source: 1 if it answers for this claim. Unlike a list, one text serves all claims. */
  readonly sources: string;
}

/** Whether the sender that routed a payout is one that the rule covers. */
export type Coverage = "covered" | "foreign" | "unknown";

export interface Pair {
  readonly routing: Routing | undefined;
  readonly claim: Claim | undefined;
}

/** Precompiles have addresses below 0x10000. */
const PRECOMPILE = /^0x0{36}/;

/** Whether a claim covers the token and the amount of a routing. A protocol that keeps a fee routes less than it claims. */
export function covers(claim: Claim, routing: Routing): boolean {
  return claim.token === routing.token && claim.amount >= routing.amount;
}

/** Who should be paid. */
export function payeeOf({ to, payer }: Claim): string {
  return payer.standIns.get(to) ?? to;
}

/** Who is paid if all goes well. */
export function recipientOf({ to, lock }: Routing): string {
  return lock?.parcel?.to ?? to;
}

/** Who can take the funds otherwise. For most routings that is the recipient too. */
export function claimantOf({ to, lock }: Routing): string {
  return lock?.parcel?.owner ?? to;
}

export function agree({ claim, routing }: Pair): boolean {
  return (
    claim !== undefined && routing !== undefined && payeeOf(claim) === recipientOf(routing) && covers(claim, routing)
  );
}

/** From the closest fit to none at all. */
const FITS: readonly ((claim: Claim, routing: Routing) => boolean)[] = [
  (claim, routing) => claim.amount === routing.amount && agree({ claim, routing }),
  (claim, routing) => agree({ claim, routing }),
  (claim, routing) => claim.claimant === routing.to && routing.lock !== undefined && covers(claim, routing),
  (claim, routing) => claim.amount === routing.amount && routing.lock !== undefined && covers(claim, routing),
  (claim, routing) => routing.lock !== undefined && covers(claim, routing),
  () => true,
];

/** Routings of covered senders choose first, and those of foreign ones get no claim. */
export function pair(
  routings: readonly Routing[],
  claims: readonly Claim[],
  coverageOf: (routing: Routing) => Coverage,
): Pair[] {
  const real = routings.filter((routing, index) => !isRepeatedBy(routing, routings[index + 1], claims));
  // Each takes the smallest claim that fits, and so leaves the larger ones to those that need them.
  const free = claims.toSorted((a, b) => ascending(a.amount, b.amount));
  const partners = new Map<Routing, Claim>();
  for (const coverage of ["covered", "unknown"]) {
    const choosers = real.filter((routing) => coverageOf(routing) === coverage);
    for (const fits of FITS) {
      for (const routing of choosers) {
        const place = partners.has(routing) ? -1 : free.findIndex((claim) => fits(claim, routing));
        if (place >= 0) partners.set(routing, free.splice(place, 1)[0] as Claim);
      }
    }
  }
  return [
    ...real.map((routing) => ({ routing, claim: partners.get(routing) })),
    ...free.map((claim) => ({ routing: undefined, claim })),
  ];
}

/** When a precompile refuses the native coin, `ZeremLib.send` routes it again. The first routing then moved nothing. */
function isRepeatedBy(first: Routing, next: Routing | undefined, claims: readonly Claim[]): boolean {
  if (first.token !== NATIVE_TOKEN || first.lock || !PRECOMPILE.test(first.to)) return false;
  const isSame = next?.token === first.token && next.to === first.to && next.amount === first.amount;
  return isSame && claims.some((claim) => agree({ claim, routing: first }));
}
