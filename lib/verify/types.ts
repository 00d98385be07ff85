// What the watcher and the commands use of this folder. The functions are exported from index.ts:
//
//   loadCheck(path: string, env: Environment): Promise<Check>            a JSON rule or a JavaScript module
//   toCheck(input: VerifyRule | VerifyModule, env?: Environment): Check  what the library was handed
//   createVerifier(options: VerifierOptions): Verifier                   asks no node until the first poll
//   verifyOnce(options: VerifyOnceOptions): Promise<Verification>        for commands
//
// The first two throw a ZeremInputError that names the field at fault. No text from this folder quotes a URL.
import type { Provider } from "ethers";
import type { Clock } from "../base/clock.ts";
import type { DurationLike } from "../base/units.ts";
import type { Deployment } from "../client/deployment.ts";
import type { HttpHeaders } from "../rpc/headers.ts";
import type { NodeLike } from "../rpc/provider.ts";

export const VERDICTS = ["genuine", "forged", "unverified"] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Where the `${NAME}` in a rule's URL is looked up. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** Says which deposits on other chains stand behind payouts. docs/rules.md explains each field. */
export type VerifyRule = EventsRule | FrameworkRule;

/** For a protocol with events of its own. */
export interface EventsRule {
  readonly version: 1;
  readonly payouts: PayoutsRule | readonly PayoutsRule[];
  readonly sources: readonly SourceRule[];
  /** How much later than its payout a deposit's block may be dated. "5m" by default. */
  readonly clockSkew?: DurationLike;
}

/** For LayerZero's OFTs or Hyperlane's warp routes. What it does not say is read from the chains. */
export interface FrameworkRule extends Pick<EventsRule, "version" | "clockSkew"> {
  readonly framework: "layerzero" | "hyperlane";
  readonly payouts: AppRule | readonly AppRule[];
  readonly sources: readonly Omit<SourceRule, "event" | "fields" | "where" | "token" | "tokens" | "payoutsWhere">[];
}

/** An OFT or a router on Zerem's chain. */
export interface AppRule extends Pick<PayoutsRule, "fromBlock" | "senders"> {
  readonly address: string;
  /** The endpoint ids or domains that are left out of `sources` on purpose. */
  readonly unverifiedOrigins?: readonly number[];
}

/** The values that fields of an event must have. A list allows any of its values. */
export type EventFilterRule = Readonly<Record<string, FieldValue | readonly FieldValue[]>>;
type FieldValue = string | number | bigint | boolean;

export interface EventRule {
  readonly address: string | readonly string[];
  /** As in Solidity, with `indexed` and the fields' names. */
  readonly event: string;
  /** The event's own names for these fields. An id may be made of several. */
  readonly fields?: {
    readonly id?: string | readonly string[];
    readonly token?: string;
    readonly to?: string;
    readonly amount?: string;
    readonly claimant?: string;
  };
  /** Events that do not pass are ignored. */
  readonly where?: EventFilterRule;
  /** The first block to read. 0 by default. */
  readonly fromBlock?: number;
}

export interface PayoutsRule extends EventRule {
  /** The token that is paid, if the event names none. */
  readonly token?: string;
  /** From a token as the event names it to the token that is routed, where the two differ. */
  readonly tokens?: Readonly<Record<string, string>>;
  /** The senders that route these payouts, if others than `address` do. */
  readonly senders?: readonly string[];
  /** Whether a lock may be for a claimant that no event names. */
  readonly routeFor?: boolean;
}

/** The token that is paid for a deposit, and the decimals of both amounts if they differ. */
export type PaidToken =
  string | { readonly token: string; readonly sourceDecimals: number; readonly payoutDecimals: number };

export interface SourceRule extends EventRule {
  /** One to eight nodes. With several, a verdict needs two. */
  readonly rpc: NodeLike | readonly NodeLike[];
  /** If given, a node of another chain is refused. */
  readonly chainId?: number;
  /** How many blocks must follow a deposit's. 0 by default. */
  readonly confirmations?: number;
  /** From each token there to the token that is paid here. */
  readonly tokens?: Readonly<Record<string, PaidToken>>;
  /** The token that is paid for every deposit, if the event names none. */
  readonly token?: PaidToken;
  /** The payout events that this source answers for. All by default. */
  readonly payoutsWhere?: EventFilterRule;
  /** Promises that no deposit from before `fromBlock` is still to be paid. */
  readonly earlierDepositsPaid?: boolean;
  /** How old the newest block may be before the source counts as behind. "10m" by default. */
  readonly maxLag?: DurationLike;
}

/** A payout that Zerem routed, instant or locked. Addresses are checksummed. */
export interface RoutedPayout<H extends string = string> {
  /** The same in every run. A payout that a reorg moves to another block gets another key. */
  readonly key: string;
  readonly token: H;
  /** The recipient, or a lock's beneficiary. */
  readonly to: H;
  readonly amount: bigint;
  /** Undefined for an instant payout. */
  readonly lockId: bigint | undefined;
  readonly blockNumber: number;
  readonly blockHash: H;
  /** The block's time in seconds. In a rule's backlog, it may be up to half of `clockSkew` early. */
  readonly time: bigint;
  readonly transactionHash: H;
  readonly logIndex: number;
}

export interface Judgement {
  readonly verdict: Verdict;
  /** One line of printable text, with no capital and no full stop. */
  readonly reason: string;
  /** True for an `unverified` that only means "not yet": nothing is wrong, and a verdict is expected. */
  readonly isPending: boolean;
}

export interface JudgedPayout extends RoutedPayout, Judgement {}

export interface VerifyContext<H extends string = string> {
  /** Of the chain that Zerem is on. */
  readonly provider: Provider;
  /** Zerem's address. */
  readonly zerem: H;
  /** Fires when the answer is no longer waited for. */
  readonly signal: AbortSignal;
}

/** With `isPending`, an `unverified` payout is asked about again. */
export type VerifyAnswer =
  Verdict | { readonly verdict: Verdict; readonly reason?: string; readonly isPending?: boolean };

/** A module's default export. If it throws, hangs or answers nonsense, the payout is unverified and it is asked again. */
export type VerifyModule<H extends string = string> = (
  payout: RoutedPayout<H>,
  context: VerifyContext<H>,
) => VerifyAnswer | Promise<VerifyAnswer>;

/** A rule or a module that has been checked. */
export interface Check {
  readonly kind: "rule" | "module";
  /** The rule's URLs and secret headers with the environment filled in, for whoever hides secrets in its output. */
  readonly urls: readonly string[];
  /** A rule's `clockSkew`. */
  readonly skewSec?: number;
}

/** Plain JSON, of which only the verifier knows the inside. A first run begins with `{}`. */
export type VerifierState = Record<string, unknown>;

/** What one change of the state has brought. Each list is in the order of the chain. */
export interface Findings {
  /** Payouts that a reorg removed. Handle them first, since `judged` may give their lock ids to others. */
  readonly removed: readonly Pick<RoutedPayout, "key" | "lockId">[];
  /** Payouts that are new, or whose `verdict` or `isPending` has changed. */
  readonly judged: readonly JudgedPayout[];
  /** Payout events that went round Zerem, with the verdict of their deposit. Told as those of `judged` are. */
  readonly bypassed: readonly JudgedPayout[];
}

export type ConnectSource = (url: string, options: { readonly headers: HttpHeaders }) => Promise<Provider>;

/** Something that makes a verifier unwell. */
export interface VerifierProblem {
  /** The same for as long as the problem lasts, such as "sources[0].rpc[1]". */
  readonly key: string;
  readonly message: string;
  /** True if it is one node's fault, and the source has enough others to go on. */
  readonly isSpare?: boolean;
}

interface ReadingOptions {
  readonly deployment: Deployment;
  readonly check: Check;
  readonly clock: Clock;
  /** For a module, the first block whose payouts it is asked about. Zerem's first by default. */
  readonly fromBlock?: number;
  /** Gets a line now and then while a backlog is read. */
  readonly onProgress?: (message: string) => void;
  /** Opens a source's node. `connectRpc` by default. Tests pass in-process chains, which are never closed. */
  readonly connect?: ConnectSource;
}

export interface VerifierOptions extends ReadingOptions {
  /**
   * Changed in place, and whole at every await. It is begun afresh, and all is told again, if it was written for
   * another deployment or another rule. Other URLs do not make another rule.
   */
  readonly state: VerifierState;
  /** Called in the same synchronous step as the change of `state`, at any time between the first poll and `close`. */
  readonly onFindings: (findings: Findings) => void;
}

export interface Verifier {
  /**
   * Has every node that is idle look for new blocks. Each then reads on by itself, a page at a time, until it is at its
   * head. Resolves when they are done, or after a second at most. A node's failure shows in `problems` and is not thrown.
   */
  poll(): Promise<void>;
  /**
   * Polls until it has caught up with the heads of now, or `signal` fires, or it has got no further for `patienceMs`.
   * While nothing has failed, it waits four times as long.
   */
  catchUp(options?: { readonly patienceMs?: number; readonly signal?: AbortSignal }): Promise<void>;
  /** Undefined for a lock that has not been read yet, or that has finished. */
  verdictOf(lockId: bigint): JudgedPayout | undefined;
  /** Every lock that `verdictOf` knows, by rising id. */
  locks(): JudgedPayout[];
  /** Whether every chain has been read to the head that it last showed, and all that can be judged has been. */
  readonly isCaughtUp: boolean;
  /** Empty while it is well. One failed request is enough for an entry, so let it last before anyone is paged. */
  readonly problems: readonly VerifierProblem[];
  /** Ends all reading. The state does not change after it. */
  close(): void;
}

export interface VerifyOnceOptions extends ReadingOptions {
  /** How long to go on while a node fails and nothing gets further. 15 seconds by default. */
  readonly patienceMs?: number;
  readonly signal?: AbortSignal;
}

/** The verdicts of all payouts up to the head. */
export interface Verification {
  /** Of any lock, finished or not. One that was not read is `unverified`, with the cause. */
  verdictOf(lockId: bigint): Judgement;
  /** Instant and locked payouts together. */
  readonly counts: Readonly<Record<Verdict, number>>;
  /** Every payout that is not genuine, in the order of the chain. */
  readonly suspects: readonly JudgedPayout[];
  readonly bypassed: readonly JudgedPayout[];
  /** False if it gave up. `problems` then says why. */
  readonly isComplete: boolean;
  readonly problems: readonly VerifierProblem[];
}
