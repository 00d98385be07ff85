import type { Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { parseAmount, parseDuration, type AmountLike } from "../../base/units.ts";
import { parseAddress } from "../../client/address.ts";
import { connectZerem } from "../../client/client.ts";
import { parseWindow } from "../../client/config/bounds.ts";
import { AmountRule } from "../../keeper/actions/amount-rule.ts";
import type { Alert } from "../../keeper/alerts/types.ts";
import { connectAndWatch, type Settings, type Target } from "../../keeper/watch.ts";
import { addChannelOptions, channelsOf, type ChannelFlags } from "../flags/channels.ts";
import {
  addDeploymentOptions,
  addKeyOptions,
  hasKey,
  loadKey,
  addressOf,
  connectNodes,
  type ConnectionFlags,
} from "../flags/connection.ts";
import { addVerifyOption, type VerifyFlags } from "../flags/verifying.ts";
import type { Io } from "../io/io.ts";
import { Heartbeat, serveMetrics } from "../io/monitoring.ts";
import { amountsByToken, examples, gweiOf, percentage, repeated, wholeNumber } from "../flags/parsers.ts";

interface Flags extends ConnectionFlags, ChannelFlags, VerifyFlags {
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

const STOP_GRACE_MS = 2_000;

/** Each of these flags does nothing without one of the others. */
const NEEDS = [
  ["minAmount", "--min-amount", ["unlock"], "--unlock"],
  ["maxGasPrice", "--max-gas-price", ["unlock"], "--unlock"],
  ["haltWindow", "--halt-window", ["haltAbove"], "--halt-above"],
  ["haltForged", "--halt-forged", ["verify"], "--verify"],
  ["releaser", "--releaser", ["verify"], "--verify"],
  ["maxHaltGasPrice", "--max-halt-gas-price", ["haltAbove", "haltForged"], "--halt-above or --halt-forged"],
] as const;

export function addWatch(program: Command, io: Io): void {
  const command = addVerifyOption(addChannelOptions(addDeploymentOptions(program.command("watch"))), io)
    .description("raise alerts, and if asked, pay matured locks, vouch for genuine ones and halt a theft")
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
    .option("--dry-run", "report actions without sending them; needs no key")
    .addHelpText(
      "after",
      examples(
        "zerem watch --rpc $RPC --address 0xZerem --once --json",
        "zerem watch --state watch.json --webhook $HOOK --unlock --max-gas-price 30 --halt-above 2000000",
        "zerem watch --state watch.json --verify rule.json --halt-forged",
        "zerem watch --state watch.json --verify rule.json --releaser 0xReleaser",
      ),
    );

  addKeyOptions(command).action(async (flags: Flags) => {
    const options = toOptions(io, flags);
    const log = (message: string): void => options.onLog?.(message);
    const heartbeatUrl = flags.heartbeat ?? (io.env.ZEREM_HEARTBEAT_URL || undefined);
    const heartbeat = heartbeatUrl === undefined ? undefined : new Heartbeat(heartbeatUrl, log, io.clock);
    const metrics =
      flags.metrics === undefined ? undefined : await serveMetrics(flags.metrics, flags.pollMs ?? 0, io.clock);
    if (metrics) log(`serving /healthz and /metrics on ${metrics.address}`);
    try {
      await run(io, flags, {
        ...options,
        onAlert: (alert) => {
          metrics?.noteAlert(alert);
          return options.onAlert(alert);
        },
        onRound: (report) => {
          metrics?.noteRound(report);
          heartbeat?.noteRound(report);
        },
      });
    } finally {
      metrics?.close();
      await heartbeat?.idle();
    }
  });
}

async function run(io: Io, flags: Flags, options: Settings): Promise<void> {
  const acts = flags.unlock || flags.haltAbove || flags.haltForged;
  const needsKey = acts && !flags.dryRun;
  const canUseKey = acts || flags.releaser !== undefined;
  const key = needsKey || (canUseKey && hasKey(io, flags)) ? await loadKey(io, flags) : undefined;
  const address = addressOf(io, flags);
  const ended = new AbortController();
  const connect: Target["connect"] = async (noteChain) => {
    const provider = await connectNodes(io, flags);
    try {
      noteChain((await provider.getNetwork()).chainId);
      const zerem = await connectZerem(key?.connect(provider) ?? provider, address);
      // A request that hangs must not keep the watcher from stopping.
      const cutOff = (): void => void io.clock.pause(STOP_GRACE_MS, ended.signal).then(() => provider.destroy());
      options.signal?.addEventListener("abort", cutOff);
      return zerem;
    } catch (error) {
      provider.destroy();
      throw error;
    }
  };
  await connectAndWatch({ address, connect, check: flags.check }, options).finally(() => ended.abort());
}

function toOptions(io: Io, flags: Flags): Settings {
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
    signal: io.onInterrupt(),
    onLog: (message) => io.err(`${new Date(io.clock.now()).toISOString()} ${message}\n`),
    onAlert: (alert: Alert) => {
      io.out(
        `${flags.json ? JSON.stringify(alert) : `${alert.over ? "(over) " : ""}${alert.message} [${alert.id}]`}\n`,
      );
      return io.flush();
    },
  };
}

/** Turns "500", "0xToken=2" and "0xToken=2000000units" into amounts by token. */
function byToken(texts: string[] | undefined, name: string): Record<string, AmountLike> | undefined {
  if (!texts) return undefined;
  const amounts = amountsByToken(texts);
  new AmountRule(amounts, name); // Refuses a bad one now, under the flag's own name.
  return amounts;
}
