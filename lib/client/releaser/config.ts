import { ZeremInputError } from "../../base/errors.ts";
import { toUint } from "../../base/integers.ts";
import type { AmountLike, DurationLike } from "../../base/units.ts";
import { parseToken, type AddressInput } from "../address.ts";
import * as bounds from "../config/bounds.ts";
import { FieldReader } from "../config/fields.ts";
import type { ReleaserSetup } from "./read.ts";

/** What the whole release budget is worth in one token. */
export interface ReleaseBudgetConfig {
  /** An ERC-20 contract, or "native". */
  token: AddressInput;
  /** Needed only if the token does not tell. If it does, the two must agree. */
  decimals?: number;
  amount: AmountLike;
}

/** A releaser, as a person would write it. As JSON, it is the file that `zerem releaser deploy` reads. */
export interface ReleaserConfig {
  /** The version of this format. */
  version?: 1;
  /** 2 to 32 accounts. */
  verifiers: readonly AddressInput[];
  /** How many of them must vouch for a lock. At least 2. */
  quorum: number | bigint;
  /** From the quorum to the release: the time that you have to halt. 1m to 1d. */
  wait: DurationLike;
  /** How long an empty budget takes to refill. 1m to 90d; "24h" by default. */
  window?: DurationLike;
  /** 1 to 32 tokens, which share one budget. No other token is released. */
  budgets: readonly ReleaseBudgetConfig[];
}

const KEYS = ["version", "verifiers", "quorum", "wait", "window", "budgets"];
const BUDGET_KEYS = ["token", "decimals", "amount"];

/** Turns a releaser's configuration into its constructor's arguments. */
export class ReleaserReader extends FieldReader {
  async releaser(input: ReleaserConfig, zerem: string): Promise<ReleaserSetup> {
    const config = this.object(input, "the releaser's configuration", KEYS);
    this.version(config.version);
    const verifiers = this.#verifiers(config.verifiers);
    return {
      zerem,
      verifiers,
      quorum: this.field(config.quorum, "quorum", (value, name) => parseQuorum(value, name, verifiers.length)),
      waitSec: this.field(config.wait, "wait", bounds.parseReleaseWait),
      windowSec: this.field(config.window ?? "24h", "window", bounds.parseWindow),
      budgets: await this.#budgets(config.budgets),
    };
  }

  protected override describeLimit(most: number): string {
    return `a releaser takes ${most} at most`;
  }

  #verifiers(values: ReleaserConfig["verifiers"] | undefined): string[] {
    if (Array.isArray(values) && values.length < 2)
      this.problems.push("verifiers must name at least 2 accounts, so that no single key can speed a lock up");

    const verifiers = this.addresses(values, "verifiers");
    for (const [index, verifier] of verifiers.entries()) {
      if (verifier && verifiers.indexOf(verifier) < index)
        this.problems.push(`verifiers[${index}] is named twice: ${verifier}`);
    }
    return verifiers;
  }

  async #budgets(values: ReleaserConfig["budgets"] | undefined): Promise<ReleaserSetup["budgets"]> {
    if (Array.isArray(values) && values.length === 0) this.problems.push("budgets is empty; name at least one token");

    const budgets: { token: string; amount: bigint }[] = [];
    for (const [index, value] of this.list(values, "budgets").entries()) {
      const path = `budgets[${index}]`;
      const config = this.object(value, path, BUDGET_KEYS);
      const token = this.attempt(config.token, `${path}.token`, parseToken) ?? "";
      if (token && budgets.some((each) => each.token === token))
        this.problems.push(`${path}.token has a budget already: ${token}`);

      const decimals = await this.decimals(token, config.decimals, [config.amount], path);
      const amount = this.limit(config.amount, decimals, `${path}.amount`);
      if (amount === 0n) this.problems.push(`${path}.amount is 0; leave out a token that is not to be released`);
      budgets.push({ token, amount: amount ?? 0n });
    }
    return budgets;
  }
}

/** @param verifiers Under 2 if their list has a problem of its own. */
function parseQuorum(value: number | bigint, name: string, verifiers: number): bigint {
  const quorum = toUint(name, value);
  if (quorum < 2n)
    throw new ZeremInputError(`${name} must be at least 2, so that no single key can speed a lock up; got ${quorum}`);
  if (verifiers >= 2 && quorum > verifiers)
    throw new ZeremInputError(`${name} is ${quorum}, and there are only ${verifiers} verifiers`);
  return quorum;
}
