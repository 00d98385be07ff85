// A rule as it is run, whichever way it was written.
import { ZeroAddress, type Provider } from "ethers";
import type { Deployment } from "../client/deployment.ts";
import type { HttpHeaders } from "../rpc/headers.ts";
import { NATIVE_TOKEN } from "./input.ts";
import type { DepositReader, Reader } from "./reader.ts";
import type { Filter } from "./transfer.ts";
import type { Check } from "./types.ts";

export interface RuleCheck extends Check {
  readonly kind: "rule";
  /** Changes with anything in the rule that a state depends on. */
  readonly fingerprint: string;
  /** Reads from Zerem's chain what the rule does not say. */
  open(deployment: Deployment): Promise<Rule>;
}

export interface Rule {
  readonly kind: "rule";
  readonly payouts: readonly Payer[];
  readonly sources: readonly SourceSettings[];
  /** The tokens that the rule says are paid. */
  readonly paidTokens: ReadonlySet<string>;
  readonly skewSec: number;
}

/** A contract that pays. */
export interface Payer {
  readonly reader: Reader;
  readonly fromBlock: number;
  readonly senders: readonly string[];
  /** From the event's token to the routed one. A fixed token is under "". */
  readonly tokens: ReadonlyMap<string, string>;
  readonly usesRouteFor: boolean;
  /** For each source, whether it answers for one of these payout events. */
  readonly sourceFilters: readonly Filter[];
  /** From each recipient that cannot be paid to the account that is paid in its place. */
  readonly standIns: ReadonlyMap<string, string>;
  /** The paths that have no source on purpose. */
  readonly unverifiedPaths: readonly string[];
}

/** A deposit pays at most `amount * times / per` of `token`, rounded down. */
export interface Conversion {
  readonly token: string;
  readonly times: bigint;
  readonly per: bigint;
}

export interface SourceNode {
  readonly name: string;
  readonly url: string;
  readonly headers: HttpHeaders;
  /** The values of its headers that came from the environment. */
  readonly secrets: readonly string[];
}

/** What every rule says of a source. */
export interface SourceChain {
  readonly name: string;
  readonly addresses: readonly string[];
  readonly fromBlock: number;
  readonly nodes: readonly SourceNode[];
  readonly chainId: number | undefined;
  readonly confirmations: number;
  readonly earlierDepositsPaid: boolean;
  readonly maxLagSec: number;
}

export interface SourceSettings extends SourceChain {
  /** By the deposit's token. A fixed token is under "". Empty if deposits name the token that is paid. */
  readonly tokens: ReadonlyMap<string, Conversion>;
  /**
   * Reads from one node what the rule does not say.
   * @param paths Those that the source is known to have.
   */
  open(provider: Provider, paths: readonly string[]): Promise<DepositReader>;
}

/** The payouts or one source, as written. */
export interface Part {
  readonly keys: Record<string, unknown>;
  readonly name: string;
}

/** One way to write a rule. */
export interface Dialect {
  /** The keys that it adds to those of every rule. */
  readonly payerKeys: readonly string[];
  readonly sourceKeys: readonly string[];
  /** Throws if the parts are wrong. */
  read(payouts: readonly Part[], sources: readonly (Part & { readonly chain: SourceChain })[]): Understood;
}

export interface Understood {
  /** For each part, payouts first, the keys that count as they were understood and not as they were spelled. */
  readonly spellings: readonly object[];
  open(deployment: Deployment): Promise<Pick<Rule, "payouts" | "sources" | "paidTokens">>;
}

/** The name under which `tokens` has a token that an event names. */
export function tokenKey(account: string): string {
  return account === ZeroAddress ? NATIVE_TOKEN : account;
}
