// The options of a watcher. A file of deployments has a field for each.
import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { parseAmount, parseDuration, type AmountLike } from "../../base/units.ts";
import { parseAddress } from "../../client/address.ts";
import { parseWindow } from "../../client/config/bounds.ts";
import { AmountRule } from "../../keeper/actions/amount-rule.ts";
import type { Settings } from "../../keeper/watch.ts";
import type { Io } from "../io/io.ts";
import { addChannelOptions, channelsOf, type ChannelFlags } from "./channels.ts";
import type { ConnectionFlags } from "./connection.ts";
import { amountsByToken, gweiOf, percentage, repeated, wholeNumber } from "./parsers.ts";
import { addVerifyOption, type VerifyFlags } from "./verifying.ts";

export interface WatchFlags extends ConnectionFlags, ChannelFlags, VerifyFlags {
  fromBlock?: number;
  confirmations?: number;
  state?: string;
  once?: boolean;
  metrics?: string;
  heartbeat?: string;
  minGuardianBalance?: string;
  maxBudgetShare?: number;
  holdWarning?: string;
  stallAfter?: string;
  pollMs?: number;
  unlock?: boolean;
  minAmount?: string[];
  maxGasPrice?: string;
  haltAbove?: string[];
  haltWindow?: string;
  haltForged?: boolean;
  releaser?: string;
  maxHaltGasPrice?: string;
  replaceAfter?: number;
  dryRun?: boolean;
}

/** Each of these flags does nothing without one of the others. */
const NEEDS = [
  ["minAmount", "--min-amount", ["unlock"], "--unlock"],
  ["maxGasPrice", "--max-gas-price", ["unlock"], "--unlock"],
  ["haltWindow", "--halt-window", ["haltAbove"], "--halt-above"],
  ["haltForged", "--halt-forged", ["verify"], "--verify"],
  ["releaser", "--releaser", ["verify"], "--verify"],
  ["maxHaltGasPrice", "--max-halt-gas-price", ["haltAbove", "haltForged"], "--halt-above or --halt-forged"],
] as const;

export function addWatchingOptions(command: Command, io: Io): Command {
  return addVerifyOption(addChannelOptions(command), io)
    .option("--from-block <n>", "where to start (default: the block of deployment)", wholeNumber())
    .option("--confirmations <n>", "how many blocks to stay behind the head (default: 0)", wholeNumber())
    .option("--state <file>", "remember progress here between runs")
    .option("--once", "catch up and exit")
    .option("--metrics <[host:]port>", "serve /healthz and /metrics (default host: 127.0.0.1)")
    .option("--heartbeat <url>", "call this while the watcher is healthy (default: $ZEREM_HEARTBEAT_URL)")
    .option("--min-guardian-balance <coins>", "alert below this (default: the price of 10 million gas)")
    .option("--max-budget-share <percent>", "alert if a budget is more than this of the senders' holdings", percentage)
    .option("--hold-warning <duration>", "alert this long before a hold ends (default: the notice plus a day)")
    .option("--stall-after <duration>", "alert if the newest block is this old, or a duty this late (default: 10m)")
    .option("--poll-ms <n>", "the pause between looks at the chain (default: 2000)", wholeNumber(10, 3_600_000))
    .optionsGroup("Actions:")
    .option("--unlock", "pay locks that are fully unlocked, and deliver their parcels")
    .option("--min-amount <[token=]tokens>", "leave smaller locks to their owners; may be repeated", repeated)
    .option("--max-gas-price <gwei>", "pay no more than this to unlock")
    .option("--releaser <address>", "vouch for genuine locks and release them; with no key, only watch the vouchers")
    .option("--halt-above <[token=]tokens>", "halt a token once this much is locked; may be repeated", repeated)
    .option("--halt-window <duration>", "within this time (default: 1h)")
    .option("--halt-forged", "halt all tokens at the first forged payout, and freeze every forged lock")
    .option("--max-halt-gas-price <gwei>", "pay no more than this to halt (default: 1000, or 20 times the market)")
    .option("--replace-after <seconds>", "outbid a transaction that is stuck this long (default: 30)", wholeNumber(1))
    .option("--dry-run", "report actions without sending them; needs no key");
}

export function toWatchOptions(io: Io, flags: WatchFlags): Omit<Settings, "onAlert"> {
  for (const [key, name, needed, neededName] of NEEDS) {
    if (flags[key] !== undefined && needed.every((other) => flags[other] === undefined))
      throw new ZeremInputError(`${name} needs ${neededName}`);
  }
  const { fromBlock, confirmations, once, pollMs, dryRun, holdWarning, haltWindow, maxGasPrice, replaceAfter } = flags;
  const unlock = {
    minAmount: byToken(flags.minAmount, "--min-amount"),
    maxGasPrice: gweiOf(maxGasPrice, "--max-gas-price"),
  };
  return {
    fromBlock,
    confirmations,
    once,
    pollMs,
    dryRun,
    stateFile: flags.state,
    ...channelsOf(io, flags),
    minGuardianBalance:
      flags.minGuardianBalance === undefined
        ? undefined
        : parseAmount(flags.minGuardianBalance, 18, "--min-guardian-balance"),
    maxBudgetShare: flags.maxBudgetShare,
    holdWarning: holdWarning === undefined ? undefined : parseDuration(holdWarning, "--hold-warning"),
    stallAfter: flags.stallAfter === undefined ? undefined : parseDuration(flags.stallAfter, "--stall-after"),
    unlock: flags.unlock ? unlock : undefined,
    haltAbove: byToken(flags.haltAbove, "--halt-above"),
    haltWindow: haltWindow === undefined ? undefined : parseWindow(haltWindow, "--halt-window"),
    haltForged: flags.haltForged,
    releaser: flags.releaser === undefined ? undefined : parseAddress(flags.releaser, "--releaser"),
    maxHaltGasPrice: gweiOf(flags.maxHaltGasPrice, "--max-halt-gas-price"),
    replaceAfterMs: replaceAfter && replaceAfter * 1000,
    clock: io.clock,
  };
}

/** Turns "500", "0xToken=2" and "0xToken=2000000units" into amounts by token. */
function byToken(texts: string[] | undefined, name: string): Record<string, AmountLike> | undefined {
  if (!texts) return undefined;
  const amounts = amountsByToken(texts);
  new AmountRule(amounts, name); // Refuses a bad one now, under the flag's own name.
  return amounts;
}
