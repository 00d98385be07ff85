import { Option, type Command } from "commander";
import { ZeremInputError } from "../../base/errors.ts";
import { MAX_UINT256 } from "../../base/integers.ts";
import { formatTime, parseAmount } from "../../base/units.ts";
import { parseToken } from "../../client/address.ts";
import { deploymentOf } from "../../client/client.ts";
import { probeToken } from "../../client/reading/probe.ts";
import type { LockReason } from "../../client/reading/quote.ts";
import { readToken } from "../../client/reading/token.ts";
import { describeAmount } from "../../client/describe.ts";
import { bpsFee, type Fee } from "../../math/fee.ts";
import {
  addDeploymentOptions,
  addNodeOptions,
  openNode,
  openZerem,
  type ConnectionFlags,
} from "../flags/connection.ts";
import type { Io } from "../io/io.ts";
import { examples, wholeNumber } from "../flags/parsers.ts";
import { formatFields, printResult } from "../io/print.ts";

interface QuoteFlags extends ConnectionFlags {
  exact?: boolean;
  raw?: boolean;
  feeBps?: number;
  holder?: string;
}

const REASONS: Record<LockReason, string> = {
  noPolicy: "the token has no policy",
  halted: "the token is halted",
  threshold: "it reaches the threshold",
  budget: "it does not fit the budget",
  sharedBudget: "it does not fit the budget that tokens share",
};

export function addQuoteCommands(program: Command, io: Io): void {
  addDeploymentOptions(program.command("quote"))
    .description("show what would become of a payout")
    .argument("<token>", 'its address, or "native"')
    .argument("<amount>", "in whole tokens")
    .option("--exact", "the amount is what the recipient must get")
    .option("--raw", "the amount is in the token's smallest unit")
    .addOption(
      new Option("--fee-bps <n>", "the token's fee, in hundredths of a percent")
        .argParser(wholeNumber(0, 10_000))
        .conflicts("holder"),
    )
    .option("--holder <address>", "measure the token's fee as this holder")
    .addHelpText("after", examples("zerem quote 0xToken 250000", "zerem quote 0xToken 1000 --exact --holder 0xBridge"))
    .action((token: string, amount: string, flags: QuoteFlags) => quote(io, parseToken(token), amount, flags));

  addNodeOptions(program.command("probe"))
    .description("measure what a transfer of a token really delivers, without sending one")
    .argument("<token>", "its address")
    .argument("<holder>", "an address that holds plenty of it")
    .addHelpText("after", examples("zerem probe 0xToken 0xBridge --rpc $RPC"))
    .action(async (token: string, holder: string, flags: ConnectionFlags) => {
      const probe = await probeToken(await openNode(io, flags), token, holder);
      printResult(io, flags.json, probe, () =>
        formatFields({
          Fee: probe.fee === "unknown" ? `unknown: ${probe.reason}` : describeFee(probe.fee),
          Returns: probe.returns,
          Measured: `${probe.samples.length} transfers, up to ${describeAmount(probe.samples.at(-1)?.amount ?? 0n, probe)}`,
        }),
      );
    });
}

async function quote(io: Io, token: string, text: string, flags: QuoteFlags): Promise<void> {
  const zerem = await openZerem(io, flags);
  const { provider } = deploymentOf(zerem);
  const info = await readToken(provider, token);
  const decimals = flags.raw ? 0 : info.decimals;
  if (decimals === undefined)
    throw new ZeremInputError(`${token} does not tell its decimals; check the address, or pass --raw`);
  const amount = parseAmount(text, decimals);

  const { fee, reason } =
    flags.holder === undefined
      ? { fee: bpsFee(flags.feeBps ?? 0), reason: "" }
      : await probeToken(provider, token, flags.holder);
  if (fee === "unknown") throw new ZeremInputError(`the token's fee is unknown: ${reason}`);
  const result = await (flags.exact
    ? zerem.quoteExact({ token, net: amount, fee })
    : zerem.quote({ token, amount, fee }));

  const { lockedBy, unlockStart, unlockEnd, instantAt } = result;
  printResult(io, flags.json, result, () =>
    formatFields({
      Outcome: lockedBy ? `locked, because ${REASONS[lockedBy]}` : "instant",
      Sent: describeAmount(result.amount, info),
      Arrives: describeAmount(result.net, info),
      Unlocks: lockedBy && `from ${formatTime(unlockStart)} to ${formatTime(unlockEnd)}`,
      "Instant from": instantAt === undefined ? undefined : formatTime(instantAt),
    }),
  );
}

function describeFee({ parts, onTop }: Fee): string {
  const terms = parts.flatMap(({ numerator, denominator, roundUp, flat, min, max }) => [
    numerator > 0n && `${numerator}/${denominator} of the amount, rounded ${roundUp ? "up" : "down"}`,
    flat > 0n && `a flat ${flat} units`,
    min > 0n && `at least ${min} units`,
    max < MAX_UINT256 && `at most ${max} units`,
  ]);
  return [...terms, onTop && "charged on top"].filter(Boolean).join(", ") || "none";
}
