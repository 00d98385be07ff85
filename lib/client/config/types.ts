import { ZeremInputError } from "../../base/errors.ts";
import type { HexList } from "../../base/hex.ts";
import type { AmountLike, DurationLike } from "../../base/units.ts";
import type { Limits } from "../../math/budget.ts";
import type { Schedule } from "../../math/curve.ts";
import type { AddressInput } from "../address.ts";

/** When locks pay. */
export interface ScheduleConfig {
  /** How long a new lock pays nothing: the time that you have to react. 1m to 90d; "24h" by default. */
  unlockDelay?: DurationLike;
  /** How long it then takes to unlock. 0 to 90d; "24h" by default. */
  unlockPeriod?: DurationLike;
  /** 1 is linear, 2 holds more back early, 0 unlocks all at once. 0 to 8; 1 by default. */
  unlockExponent?: number | bigint;
}

/** The rules for one token. Schedule fields that are left out come from the default schedule. */
export interface PolicyConfig extends ScheduleConfig {
  /** An ERC-20 contract, or "native". */
  token: AddressInput;
  /** Needed only if the token does not tell. If it does, the two must agree. */
  decimals?: number;
  /** A payout of this much or more is locked. */
  lockThreshold: AmountLike;
  /** The most that can be paid instantly in one burst. */
  instantBudget: AmountLike;
  /** How long an empty budget takes to refill. 1m to 90d; "24h" by default. */
  budgetWindow?: DurationLike;
  /** The length of a credit epoch. 1m to 90d, or 0 (the default) for no credit. */
  inflowCredit?: DurationLike;
}

/** One budget for several tokens, so that a thief gets one and not one of each. */
export interface SharedBudgetConfig {
  /** How long it takes to refill. 1m to 90d; "24h" by default. */
  window?: DurationLike;
  /** Tokens that have a policy. All of those by default. */
  tokens?: readonly AddressInput[];
}

/** A deployment, as a person would write it. As JSON, it is the file that `zerem deploy` reads. */
export interface ZeremConfig {
  /** The version of this format. */
  version?: 1;
  owner: AddressInput;
  liquidationResolver: AddressInput;
  recovery: AddressInput;
  guardians?: readonly AddressInput[];
  /** Leave out to name them after deployment, once, with `initSenders`. */
  senders?: readonly AddressInput[];
  policies: readonly PolicyConfig[];
  /** In force once the owner has called `shareBudget`, which the deployer cannot do. */
  sharedBudget?: SharedBudgetConfig;
  defaultSchedule?: ScheduleConfig;
  /** 1h to 90d; "2d" by default. */
  configDelay?: DurationLike;
  /** 1h to 90d; "2d" by default. */
  liquidationNotice?: DurationLike;
  /** Above `liquidationNotice`, at most 180d; "30d" by default. */
  maxHold?: DurationLike;
  /** 10,000 to 2,000,000; 100,000 by default. */
  gasStipend?: number | bigint;
}

/** See `Policy` in the contracts. */
export interface Policy<H extends string = string> {
  readonly token: H;
  readonly limits: Limits;
  readonly schedule: Schedule;
}

/** Which tokens share a budget: the arguments of `shareBudget`. */
export interface Sharing<H extends string = string> {
  readonly tokens: HexList<H>;
  readonly windowSec: bigint;
}

/** The constructor's argument. See `Setup` in the contracts. */
export interface Setup<H extends string = string> {
  readonly owner: H;
  readonly liquidationResolver: H;
  readonly recovery: H;
  readonly guardians: HexList<H>;
  readonly senders: HexList<H>;
  readonly policies: readonly Policy<H>[];
  readonly defaultSchedule: Schedule;
  readonly configDelaySec: bigint;
  readonly liquidationNoticeSec: bigint;
  readonly maxHoldSec: bigint;
  readonly gasStipend: bigint;
}

/** A configuration has problems, all of which are listed. Nothing was sent. */
export class ZeremConfigError extends ZeremInputError {
  override name = "ZeremConfigError";
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    super(
      `the configuration has ${problems.length === 1 ? "a problem" : `${problems.length} problems`}: ${problems.join("; ")}`,
    );
    this.problems = problems;
  }
}
