// What must be known of a bridging framework. An app is a team's contract on one chain, and a hub carries its messages.
import type { ChainLog } from "../node.ts";
import type { Getters } from "./getters.ts";

export interface App {
  readonly address: string;
  readonly hub: string;
  /** The framework's number for the app's chain. */
  readonly chain: bigint;
}

export interface PayingApp extends App {
  /** Zero for the native coin. */
  readonly token: string;
}

/** A message as one of its two chains shows it. */
export interface Message {
  /** That of the app's own log. */
  readonly index: number;
  readonly id: string;
  readonly to: string;
  /** In units of the token that is paid. */
  readonly amount: bigint;
  /** Who may reclaim its parcel. */
  readonly claimant?: string;
  /** The hash of the call that follows its payout, unless the id stands for that too. */
  readonly call?: string;
  /** True for a payout whose id is not that of any message which the hub has just delivered. */
  readonly isUndelivered?: boolean;
}

export interface Payout extends Message {
  /** The chain that its message came from. Undefined if it has none. */
  readonly origin: bigint | undefined;
}

export interface Framework<Here extends PayingApp, There extends App> {
  /** As in "it is not ...". */
  readonly appName: string;
  /** What it calls `App.chain`. */
  readonly chainName: string;
  /** The function that gives an app's counterpart on a chain. */
  readonly peerGetter: string;
  /** The app's own events, by which its transactions are found. */
  readonly payoutTopics: readonly string[];
  readonly depositTopic: string;

  readHere(app: Getters): Promise<Here>;
  readThere(app: Getters): Promise<There>;
  /** The chain that a log with `depositTopic` sends to. */
  destinationOf(log: ChainLog): bigint | undefined;
  /** @param logs All those of one transaction. */
  findPayouts(logs: readonly ChainLog[], here: Here, zerem: string): Payout[];
  /** Those for `here`, which both the app and its hub have logged. */
  findDeposits(logs: readonly ChainLog[], there: There, here: Here): Message[];
}
