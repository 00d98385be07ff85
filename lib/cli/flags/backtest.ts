// The flags of `zerem backtest`, and what can be checked of them before a file is read.
import { Option, type Command } from "commander";
import type { ProtocolBacktestOptions } from "../../backtest/backtest.ts";
import type { Protocol } from "../../backtest/history/protocol.ts";
import type { RecommendProtocolOptions } from "../../backtest/search/protocol.ts";
import { addressOf, unitOf } from "../../backtest/tokens.ts";
import { ZeremInputError } from "../../base/errors.ts";
import { parseAmount } from "../../base/units.ts";
import { parseToken } from "../../client/address.ts";
import * as bounds from "../../client/config/bounds.ts";
import { AmountRule } from "../../keeper/actions/amount-rule.ts";
import { amountsByToken, list, percentage, repeated, wholeNumber } from "./parsers.ts";
import { addReplayOptions, type ReplayFlags } from "./replay.ts";

export interface BacktestFlags extends ReplayFlags {
  unlockDelay?: bigint;
  unlockPeriod?: bigint;
  unlockExponent?: number;
  tvl?: string;
  deposits?: string;
  depositColumns?: string[];
  inflowCredit?: bigint;
  recommend?: boolean;
  maxDelayed?: number;
  maxDelayedValue?: number;
  reactWithin?: bigint;
  haltAbove?: string[];
  haltWindow?: bigint;
  releaseBudget?: string;
  releaseWindow?: bigint;
  releaseWait?: bigint;
  json?: boolean;
  html?: string;
}

/** Each flag, and those of which it needs one. */
const NEEDS = {
  maxDelayed: ["recommend"],
  maxDelayedValue: ["recommend"],
  prices: ["config", "recommend"],
  inflowCredit: ["deposits"],
  haltWindow: ["haltAbove", "recommend"],
  releaseWindow: ["releaseBudget", "recommend"],
  releaseWait: ["releaseBudget", "recommend"],
} as const;

export function addBacktestOptions(command: Command): Command {
  const duration = (flag: string, description: string, parse: typeof bounds.parseWindow = bounds.parseWindow): Option =>
    new Option(`${flag} <duration>`, description).argParser((text) => parse(text, flag));
  const exponent = new Option("--unlock-exponent <n>", "2 holds more back early (default: 1, linear)");
  const credit = duration("--inflow-credit", "the length of a credit epoch (default: no credit)", bounds.parseCredit);
  const period = duration("--unlock-period", "how long it then takes to unlock (default: 24h)", bounds.parsePeriod);
  return addReplayOptions(command)
    .optionsGroup("Locks and credit:")
    .addOption(duration("--unlock-delay", "how long a lock pays nothing (default: 24h)").conflicts("config"))
    .addOption(period.conflicts("config"))
    .addOption(exponent.argParser(wholeNumber(0, 8)).conflicts("config"))
    .option("--deposits <file>", "the deposits of the same period, read like the withdrawals")
    .option("--deposit-columns <names>", "as --columns, for the deposits", list)
    .addOption(credit.conflicts(["config", "prices"]))
    .optionsGroup("A theft, and the watcher (a value is in the currency of --prices, or else in tokens):")
    .addOption(duration("--react-within", "how long a theft goes on before anyone halts it (default: 24h)"))
    .option("--tvl <value>", "what the protocol holds, and so the most that a thief can lock")
    .option("--halt-above <[token=]tokens>", "halt a token once this much is locked; may be repeated", repeated)
    .addOption(duration("--halt-window", "within this time (default: 1h)"))
    .option("--release-budget <value>", "let verifiers release this much of the honest locks early")
    .addOption(duration("--release-window", "how long that budget takes to refill (default: 24h)"))
    .addOption(duration("--release-wait", "how long a release waits after its quorum, up to 1d (default: 1h)"))
    .optionsGroup("Results:")
    .addOption(new Option("--recommend", "find the limits instead of giving them").conflicts("config"))
    .option("--max-delayed <percent>", "the share of ordinary withdrawals that may be locked (default: 1%)", percentage)
    .option("--max-delayed-value <percent>", "and the share of their value (default: 100%)", percentage)
    .option("--json", "print JSON")
    .option("--html <file>", "also write a page with plots");
}

export function checkBacktestFlags(flags: BacktestFlags): void {
  const flagOf = (key: string): string => `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
  if (flags.recommend && (flags.lockThreshold ?? flags.budget) !== undefined) {
    throw new ZeremInputError("--recommend finds the limits, so leave out --lock-threshold and --budget");
  }
  for (const [key, needed] of Object.entries(NEEDS)) {
    const value = flags[key as keyof typeof NEEDS];
    if (value !== undefined && value !== 0n && !needed.some((other) => flags[other]))
      throw new ZeremInputError(`${flagOf(key)} needs ${needed.map(flagOf).join(" or ")}`);
  }
  if ((flags.releaseWait ?? 0n) > bounds.DAY) throw new ZeremInputError("--release-wait must be from 1m to 1d");
}

/** The fields of the schedule that are given. */
export function scheduleOf(flags: BacktestFlags): RecommendProtocolOptions["schedule"] {
  return {
    ...(flags.unlockDelay !== undefined && { unlockDelaySec: flags.unlockDelay }),
    ...(flags.unlockPeriod !== undefined && { unlockPeriodSec: flags.unlockPeriod }),
    ...(flags.unlockExponent !== undefined && { unlockExponent: BigInt(flags.unlockExponent) }),
  };
}

/** With `--recommend`, the watcher's settings that are not given are suggested. */
export function incidentOf(flags: BacktestFlags, protocol: Protocol): Partial<ProtocolBacktestOptions> {
  const { haltAbove, haltWindow = bounds.HOUR, releaseWindow = bounds.DAY, releaseWait = bounds.HOUR } = flags;
  const { isToken, decimals } = unitOf(protocol);
  const valueOf = (text: string | undefined, flag: string): bigint | undefined => {
    if (text === undefined) return undefined;
    if (!isToken && flags.prices === undefined) throw new ZeremInputError(`${flag} needs --prices, for several tokens`);
    return parseAmount(text, decimals, flag);
  };
  const budget = valueOf(flags.releaseBudget, "--release-budget");
  const halt = { windowSec: haltWindow, above: haltAbove && haltAmounts(haltAbove, protocol) };
  const release = { budget, windowSec: releaseWindow, waitSec: releaseWait };
  return {
    reactWithinSec: flags.reactWithin,
    tvl: valueOf(flags.tvl, "--tvl"),
    halt: flags.recommend || haltAbove ? halt : undefined,
    release: flags.recommend || budget !== undefined ? release : undefined,
  };
}

/** As the watcher reads them: a bare amount covers every token that has a policy. */
function haltAmounts(texts: string[], { tokens, policies }: Protocol): Map<string, bigint | undefined> {
  const rule = new AmountRule(amountsByToken(texts), "--halt-above");
  return new Map(
    tokens.map((each) => {
      const { token, symbol, decimals } = each;
      const named = addressOf(each);
      const address = token || (named ? parseToken(named.toLowerCase()) : "");
      const isCovered = rule.names(address) || policies.some((policy) => policy.token === token);
      return [token, isCovered ? rule.amountFor({ address, symbol, decimals }) : undefined];
    }),
  );
}

/** How to read the deposits. They take the withdrawals' column names only if they are in the same file. */
export function depositFlagsOf(file: string, flags: BacktestFlags): ReplayFlags {
  return {
    ...flags,
    kind: "deposits",
    columns: flags.depositColumns ?? (flags.deposits === file ? flags.columns : undefined),
  };
}
