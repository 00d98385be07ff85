import type { Provider } from "ethers";
import type { Clock } from "../base/clock.ts";
import type { DurationLike } from "../base/units.ts";
import type { AddressInput } from "../client/address.ts";
import type { ZeremClient } from "../client/client.ts";
import type { VerifyModule, VerifyRule } from "../verify/types.ts";
import type { TokenAmounts } from "./actions/amount-rule.ts";
import type { ChannelOptions } from "./alerts/services.ts";
import type { Alert } from "./alerts/types.ts";
import type { Member } from "./fleet/fleet.ts";

export const DEFAULT_POLL_MS = 2_000;

/** How the watcher stands. */
export interface RoundReport {
  /** Why the watcher may miss a theft, or fail to tell of one. Undefined if it is healthy. */
  readonly problem: string | undefined;
  /** The newest block that has been read. */
  readonly block: number;
  readonly openLocks: number;
  /** How many channels have alerts that they have not accepted yet. */
  readonly channelsWaiting: number;
  /** How many guardians have raised `gasLow`, and have not been funded since. */
  readonly guardiansLowOnGas?: number;
}

export interface WatchOptions<H extends string = string> {
  /** To unlock, halt or vouch, connect it to a key. A halt replaces whatever that key has pending. */
  zerem: ZeremClient;
  /** Gets each alert at least once. If it throws, the alert is offered again. */
  onAlert: (alert: Alert<H>) => void | Promise<void>;
  /** Gets progress, and errors that will be retried. */
  onLog?: (message: string) => void;
  /** A Slack or Discord webhook URL. */
  webhook?: string;
  /** More places to send alerts, each with a least severity. */
  channels?: readonly ChannelOptions[];
  /** Called once a poll, healthy or not, and whenever that changes. */
  onRound?: (report: RoundReport) => void;
  /** Alerts when a guardian has less than this, in wei. By default the market's price of 10,000,000 gas. */
  minGuardianBalance?: bigint;
  /** Alerts when a token's budget is more than this share of what the senders hold, such as 0.1. Off by default. */
  maxBudgetShare?: number;
  /** Where to remember progress between runs. */
  stateFile?: string;
  /** The block of deployment by default. Ignored once the state file exists. */
  fromBlock?: number;
  /** How many blocks to stay behind the head. 0 by default: alerts come at once, and a reorg is an alert too. */
  confirmations?: number;
  /** How long before a hold's deadline to alert. A day more than the liquidation notice by default. */
  holdWarning?: DurationLike;
  /** How old the node's newest block may be, or how late a duty, before that is an alert. 10 minutes by default. */
  stallAfter?: DurationLike;
  /** Catch up with the node's head, finish what is due, and return. Rejects if it keeps failing. */
  once?: boolean;
  /** Stops the watcher, which saves and returns. */
  signal?: AbortSignal;
  /** The pause between looks at the chain. 2 seconds by default. */
  pollMs?: number;
  /** The system's by default. */
  clock?: Clock;

  /** Gives each payout a verdict: by a rule, whose URLs may name variables of the environment, or by a function. */
  verify?: VerifyRule | VerifyModule<H>;
  /** Opens a node of the rule's sources. `connectRpc` by default. The watcher does not close what this returns. */
  connectSource?: (url: string) => Promise<Provider>;

  /** Halts all tokens at the first forged payout, and freezes every forged lock. Needs `verify`. */
  haltForged?: boolean;
  /**
   * A `ZeremReleaser`. With a verifier's key, the watcher vouches for genuine locks and releases them. With or without,
   * it pages if a forged lock gets a voucher or is released. Needs `verify`.
   */
  releaser?: AddressInput;
  /** Pays locks that are fully unlocked, and delivers their parcels. `maxGasPrice` is in wei. */
  unlock?: { minAmount?: TokenAmounts; maxGasPrice?: bigint };
  /** Halts a token once this much of it is locked within `haltWindow`. A default covers the tokens with a policy. */
  haltAbove?: TokenAmounts;
  /** An hour by default. */
  haltWindow?: DurationLike;
  /** The most to pay for a unit of gas to halt, in wei. 1,000 gwei by default, or 20 times the market if more. */
  maxHaltGasPrice?: bigint;
  /** Simulates and reports actions, and sends nothing. Needs no key. */
  dryRun?: boolean;
  /** How long a transaction may stay unmined before it is sent again at a higher price. 30 seconds by default. */
  replaceAfterMs?: number;
}

/** With what only the command gives. */
export interface WatcherOptions extends WatchOptions {
  member?: Member;
}

/** Whether a forged payout, here or elsewhere, halts all tokens. */
export function haltsAll({ haltForged, member }: Pick<WatcherOptions, "haltForged" | "member">): boolean {
  return Boolean(haltForged || member?.haltsTogether);
}
