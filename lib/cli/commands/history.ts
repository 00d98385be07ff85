import type { Command } from "commander";
import type { Provider } from "ethers";
import { messageOf, printable, ZeremError, ZeremInputError } from "../../base/errors.ts";
import { NATIVE, parseAddress, parseToken } from "../../client/address.ts";
import { readToken, type TokenInfo } from "../../client/reading/token.ts";
import { TransferReader } from "../../client/reading/transfers.ts";
import { readHead, readHeader } from "../../rpc/chain.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import { NoLogsError } from "../../rpc/logs.ts";
import { outlast } from "../../rpc/retry.ts";
import { addNodeOptions, openNode, type ConnectionFlags } from "../flags/connection.ts";
import { HistoryFile } from "../io/history-file.ts";
import { progressBar, type Io } from "../io/io.ts";
import { examples, list, wholeNumber } from "../flags/parsers.ts";
import { printResult } from "../io/print.ts";

interface Flags extends ConnectionFlags {
  sender: string[];
  token?: string[];
  fromBlock: number;
  toBlock?: number;
  out: string;
}

interface Export {
  readonly provider: Provider;
  readonly reader: TransferReader;
  readonly file: HistoryFile;
  readonly fromBlock: number;
  readonly toBlock: number;
}

const PATIENCE_MS = 30_000;
/** A node that lacks logs is asked again only this often, since that seldom passes. */
const TRIES_WITHOUT_LOGS = 3;
const PROGRESS_MS = 2_000;
const MAX_ADDRESSES = 100;
const NO_NATIVE = "transfers of the native currency leave no log";

export function addHistory(program: Command, io: Io): void {
  addNodeOptions(program.command("history"))
    .description("write a protocol's ERC-20 outflows and inflows from the chain's logs, for backtest")
    .requiredOption("--sender <addresses>", "the protocol's contracts that hold the funds; may be repeated", list)
    .option("--token <addresses...>", "only these tokens (default: all, spam included)", list)
    .requiredOption("--from-block <n>", "the first block", wholeNumber())
    .option("--to-block <n>", "the last block (default: the latest)", wholeNumber())
    .requiredOption("--out <file>", "the CSV file to write; run the same command again to resume")
    .addHelpText(
      "after",
      examples("zerem history --rpc $RPC --sender 0xBridge --from-block 14000000 --out history.csv"),
    )
    .action(async (flags: Flags) => {
      const { fromBlock, out, json } = flags;
      const senders = parseAll(flags.sender, "--sender", parseAddress);
      const tokens = parseAll(flags.token ?? [], "--token", parseToken);
      if (tokens.includes(NATIVE)) throw new ZeremInputError(`${NO_NATIVE}; export them from a block explorer`);

      const provider = await outlast(io.clock, PATIENCE_MS, () => openNode(io, flags));
      const toBlock = await findLastBlock(io, provider, flags);
      const { chainId } = await provider.getNetwork();
      const file = await HistoryFile.open(
        out,
        JSON.stringify([String(chainId), senders, tokens, fromBlock, flags.toBlock]),
      );
      const reader = new TransferReader(provider, senders, tokens);
      await copy(io, { provider, reader, file, fromBlock, toBlock })
        .catch((error: unknown) => Promise.reject(explain(error, tokens.length > 0)))
        .finally(() => file.close());
      const pricesNotes = await file.finish();

      const { outflows, inflows } = file.progress;
      const notes = [`${NO_NATIVE}, so the file has none`];
      if (tokens.length === 0)
        notes.push("any contract can log a transfer, so look for spam tokens, or name yours with --token");
      notes.push(...pricesNotes);
      for (const note of notes) io.err(`note: ${note}\n`);
      const summary = `Wrote ${printable(out)}: blocks ${fromBlock} to ${toBlock}, outflows ${outflows}, inflows ${inflows}`;
      printResult(io, json, { file: out, fromBlock, toBlock, outflows, inflows, notes }, () => summary);
    });
}

function parseAll(texts: readonly string[], name: string, parse: (text: string, name: string) => string): string[] {
  if (texts.length > MAX_ADDRESSES) throw new ZeremInputError(`${name} takes ${MAX_ADDRESSES} addresses at most`);
  return [...new Set(texts.map((text) => parse(text, name)))].sort();
}

async function findLastBlock(io: Io, provider: Provider, { fromBlock, toBlock }: Flags): Promise<number> {
  const { blockTag: latest } = await outlast(io.clock, PATIENCE_MS, () => readHead(provider));
  const last = toBlock ?? latest;
  if (last > latest) throw new ZeremInputError(`--to-block is ${last}, and the node's latest block is ${latest}`);
  if (fromBlock > last) throw new ZeremInputError(`--from-block is ${fromBlock}, which is after block ${last}`);
  return last;
}

async function copy(io: Io, { provider, reader, file, fromBlock, toBlock }: Export): Promise<void> {
  const signal = io.onInterrupt();
  const { through } = file.progress;
  if (through) {
    const { hash } = await outlast(io.clock, PATIENCE_MS, () => readHeader(provider, through.number));
    if (hash !== through.hash)
      throw new ZeremInputError(
        `a reorg has replaced block ${through.number}; remove the .progress file to start again`,
      );
    io.err(`resuming after block ${through.number}\n`);
  }

  const report = progressOf(io, fromBlock, toBlock);
  const known = new Map<string, TokenInfo>();
  for (let next = through ? through.number + 1 : fromBlock; next <= toBlock;) {
    if (signal.aborted) throw new ZeremError(`stopped before block ${next}; run the same command again to resume`);
    const { last, transfers } = await withLogs(io, () => reader.readFrom(next, toBlock));
    for (const { token } of transfers) {
      if (!known.has(token)) known.set(token, await outlast(io.clock, PATIENCE_MS, () => readToken(provider, token)));
    }
    await file.append(transfers, known, last);
    report(last.blockTag);
    next = last.blockTag + 1;
  }
}

/** Waits out a failing node, but not one that goes on lacking the logs. */
function withLogs<T>(io: Io, read: () => Promise<T>): Promise<T> {
  let tries = 0;
  return outlast(io.clock, PATIENCE_MS, () =>
    read().catch((error: unknown) => {
      if (error instanceof NoLogsError && ++tries >= TRIES_WITHOUT_LOGS)
        throw new ZeremError(error.message, { cause: error });
      throw error;
    }),
  );
}

function explain(error: unknown, hasTokens: boolean): Error {
  if (error instanceof Error && error.cause instanceof NoLogsError) {
    const hint = hasTokens ? "" : " Some nodes need --token.";
    return new ZeremError(`${error.message}. Use a node that has them, or a later --from-block.${hint}`);
  }
  return isNodeFault(error)
    ? new ZeremError(`${messageOf(error)}; run the same command again to resume`)
    : (error as Error);
}

/** A bar on a terminal, and a line now and then elsewhere. */
function progressOf(io: Io, fromBlock: number, toBlock: number): (block: number) => void {
  const bar = progressBar(io, "Reading");
  let reportedAt = 0;
  return (block) => {
    bar((block - fromBlock + 1) / (toBlock - fromBlock + 1));
    if (io.interactive || io.clock.now() - reportedAt < PROGRESS_MS) return;
    reportedAt = io.clock.now();
    io.err(`read up to block ${block} of ${toBlock}\n`);
  };
}
