// Tries a rule on past traffic, before it may page or halt.
import type { Command } from "commander";
import { ZeremError } from "../../base/errors.ts";
import { deploymentOf } from "../../client/client.ts";
import { TokenCache } from "../../client/describe.ts";
import type { JudgedPayout, Verification } from "../../verify/types.ts";
import { addDeploymentOptions, openZerem, type ConnectionFlags } from "../flags/connection.ts";
import { examples, wholeNumber } from "../flags/parsers.ts";
import { openCheck, verifyAll } from "../flags/verifying.ts";
import type { Io } from "../io/io.ts";
import { formatFields, printResult } from "../io/print.ts";

/** How many payouts of each kind the text lists. */
const LISTED = 20;

export function addVerify(program: Command, io: Io): void {
  addDeploymentOptions(program.command("verify"))
    .description("give every payout so far a verdict, and count them; sends nothing")
    .argument("<file>", "a rule in JSON, or a JavaScript module")
    .option("--from-block <n>", "for a module, where to start (default: the block of deployment)", wholeNumber())
    .addHelpText("after", examples("zerem verify rule.json --rpc $RPC --address 0xZerem"))
    .action(async (file: string, flags: ConnectionFlags & { fromBlock?: number }) => {
      const check = await openCheck(io, file);
      const zerem = await openZerem(io, flags);
      const verification = await verifyAll(io, zerem, check, flags.fromBlock);
      const report = toReport(verification);
      const text = flags.json ? "" : await formatReport(report, new TokenCache(deploymentOf(zerem).provider));
      printResult(io, flags.json, report, () => text);
      if (!report.isComplete) throw new ZeremError("not every payout could be verified, so these counts are not final");
    });
}

type Entry = Omit<JudgedPayout, "key" | "time" | "blockHash">;

interface Report extends Pick<Verification, "counts" | "isComplete"> {
  readonly problems: readonly string[];
  readonly forged: readonly Entry[];
  readonly unverified: readonly Entry[];
  readonly bypassed: readonly Entry[];
}

function toReport({ counts, isComplete, problems, suspects, bypassed }: Verification): Report {
  return {
    counts,
    isComplete: isComplete && problems.length === 0,
    problems: problems.map(({ message }) => message),
    forged: suspects.filter(({ verdict }) => verdict === "forged").map(toEntry),
    unverified: suspects.filter(({ verdict }) => verdict === "unverified").map(toEntry),
    bypassed: bypassed.map(toEntry),
  };
}

function toEntry(payout: JudgedPayout): Entry {
  const { verdict, reason, isPending, lockId, token, to, amount, blockNumber, transactionHash, logIndex } = payout;
  return { verdict, reason, isPending, lockId, token, to, amount, blockNumber, transactionHash, logIndex };
}

async function formatReport({ counts, forged, unverified, bypassed }: Report, names: TokenCache): Promise<string> {
  const blocks = [
    formatFields({
      Genuine: String(counts.genuine),
      Forged: String(counts.forged),
      Unverified: String(counts.unverified),
      "Went round Zerem": bypassed.length > 0 ? String(bypassed.length) : undefined,
    }),
  ];
  const lists = {
    "Forged payouts": forged,
    "Unverified payouts": unverified,
    "Payouts that went round Zerem": bypassed,
  };
  for (const [title, entries] of Object.entries(lists)) {
    if (entries.length === 0) continue;
    const lines = [`${title}:`];
    for (const entry of entries.slice(0, LISTED)) lines.push(await formatEntry(entry, names));
    if (entries.length > LISTED) lines.push(`  and ${entries.length - LISTED} more, which --json lists`);
    blocks.push(lines.join("\n"));
  }
  return blocks.join("\n\n");
}

async function formatEntry(entry: Entry, names: TokenCache): Promise<string> {
  const { lockId, token, to, amount, blockNumber, transactionHash, reason } = entry;
  const lock = lockId === undefined ? "" : `, lock ${lockId}`;
  const where = `block ${blockNumber}, transaction ${transactionHash}${lock}`;
  return `  ${where}\n    ${await names.describe(amount, token)} for ${to}: ${reason}`;
}
