// Makes payments out of the entries of a block.
import type { Block } from "./blocks.ts";
import type { Entry } from "./entries.ts";
import { groupBy } from "./groups.ts";
import { checksum } from "./hex.ts";
import { agree, pair, type Claim, type Coverage, type Pair, type Routing } from "./pairing.ts";
import { withParcel } from "./parcels.ts";
import type { Status } from "./state.ts";
import type { Judgement, RoutedPayout } from "./types.ts";

/** A routing, a claim, or both. */
export interface Payment extends Pair {
  readonly block: Block<Entry>;
  /** The routing, or else the claim. */
  readonly event: Routing | Claim;
  readonly coverage: Coverage;
  /** Whether it is a claim from before Zerem had a sender that the rule covers. Nobody is told of those. */
  readonly isEarly: boolean;
  /** Whether its transaction has events that do not pair, and its receipt has not been read. */
  readonly needsReceipt: boolean;
  /** What has been told of it. Only `TellingRecord` sets this. */
  told: Status | undefined;
}

/** A judgement, and how far it can be relied on. */
export interface Ruling extends Judgement {
  /** Only a deep reorg could change it. */
  readonly isFinal: boolean;
  /** It is unverified because something has not been read in this run. An earlier run's verdict stands meanwhile. */
  readonly isUnread?: boolean;
}

export interface PaymentContext {
  readonly covered: ReadonlySet<string>;
  /** Zerem's senders before the block. */
  readonly senders: readonly string[];
  readonly areSendersKnown: boolean;
  /** For each transaction whose receipt has been read, the sender behind a routing's log index, where it is known. */
  readonly routers: ReadonlyMap<string, ReadonlyMap<number, string | undefined>>;
}

/** The payments of a block in order, and the senders after it. */
export function toPayments(
  block: Block<Entry>,
  { covered, senders, areSendersKnown, routers }: PaymentContext,
): { payments: Payment[]; senders: readonly string[] } {
  const payments: Payment[] = [];
  for (const [hash, entries] of groupBy(block.events, (entry) => entry.transactionHash)) {
    // All who were senders at some point of the transaction.
    let suspects = senders;
    for (const entry of entries) {
      if (entry.kind !== "sender") continue;
      senders = [...senders.filter((each) => each !== entry.account), ...(entry.isAllowed ? [entry.account] : [])];
      suspects = [...suspects, entry.account];
    }
    const isInstalled = suspects.some((sender) => covered.has(sender));
    const isAllCovered = areSendersKnown && isInstalled && suspects.every((sender) => covered.has(sender));
    const coverageOf = ({ index }: Routing): Coverage => {
      const router = routers.get(hash)?.get(index) ?? "";
      if (isAllCovered || covered.has(router)) return "covered";
      return suspects.includes(router) ? "foreign" : "unknown";
    };

    const parcels = entries.filter((entry) => entry.kind === "parcel");
    const routings = entries.filter((entry) => entry.kind === "routing").map((each) => withParcel(each, parcels));
    const claims = entries.filter((entry) => entry.kind === "claim");
    const pairs = pair(routings, claims, coverageOf);
    for (const each of pairs) {
      const { routing, claim } = each;
      const event = (routing ?? claim) as Routing | Claim;
      const isEarly = !routing && !isInstalled;
      const coverage = routing ? coverageOf(routing) : "unknown";
      const needsReceipt = !isEarly && !agree(each) && !routers.has(hash);
      payments.push({ routing, claim, block, event, coverage, isEarly, needsReceipt, told: undefined });
    }
  }
  // The copy has no spare room, as a list that has grown does.
  return { payments: payments.toSorted((a, b) => a.event.index - b.event.index), senders };
}

export function toKey(blockHash: string, logIndex: number): string {
  return `${blockHash}:${logIndex}`;
}

export function keyOf({ block, event }: Payment): string {
  return toKey(block.hash, event.index);
}

export function describePayment({ block, event, routing }: Payment): RoutedPayout {
  return {
    key: toKey(block.hash, event.index),
    token: checksum(event.token),
    to: checksum(event.to),
    amount: event.amount,
    lockId: routing?.lock?.id,
    blockNumber: block.number,
    blockHash: block.hash,
    time: BigInt(block.earliest),
    transactionHash: event.transactionHash,
    logIndex: event.index,
  };
}
