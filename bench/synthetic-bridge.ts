// A node on loopback that makes up both chains of a bridge. It runs no EVM, so it costs little beside the verifier.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { id as hashText } from "ethers";
import type { VerifyRule } from "../lib/verify/index.ts";

export interface Traffic {
  readonly payouts: number;
  readonly perBlock: number;
  /** Whether logs carry `blockTimestamp`. */
  readonly hasTimes: boolean;
  /** Whether the payouts have deposits. */
  readonly isHonest: boolean;
  readonly nodes: number;
  /** Whether the node gives any number of logs at once, as a development chain does. */
  readonly isUnlimited?: boolean;
}

interface Request {
  readonly id: number;
  readonly method: string;
  readonly params: [string & { fromBlock: string; toBlock: string }];
}

export const ZEREM = `0x${"a".repeat(40)}`;
const [BRIDGE, TOKEN] = [`0x${"b".repeat(40)}`, `0x${"c".repeat(40)}`];
const BLOCK_SEC = 12;
/** How many blocks a payout follows its deposit by, and how many empty ones end each chain. */
const DELAY = 5;
const QUIET = 30;
const MOST_PAYOUTS_A_PAGE = 5_000;

const hex = (value: number): string => `0x${value.toString(16)}`;
const word = (value: number | string): string =>
  `0x${(typeof value === "string" ? value : hex(value)).slice(2).padStart(64, "0")}`;
const [DEPOSITED, WITHDRAWN, FULFILLED, SENDER_SET] = [
  "Deposited(uint256,address,address,address,uint256)",
  "Withdrawn(uint256,address,address,uint256)",
  "TransferFulfilled(address,address,uint256)",
  "SenderSet(address,bool)",
].map(hashText);

export function ruleFor(url: string, { nodes }: Traffic): VerifyRule {
  const fields = "uint256 indexed id, address indexed token, address indexed to";
  const rpc = Array.from({ length: nodes }, (_, index) => `${url}/source/${index}`);
  return {
    version: 1,
    payouts: { address: BRIDGE, event: `Withdrawn(${fields}, uint256 amount)` },
    sources: [
      { rpc, address: BRIDGE, event: `Deposited(${fields}, address from, uint256 amount)`, tokens: { [TOKEN]: TOKEN } },
    ],
  };
}

/** Serves the source under /source, and Zerem's chain under any other path. */
export async function serveBridge(traffic: Traffic): Promise<{ url: string; requests: number; close(): void }> {
  const { payouts, perBlock, hasTimes, isHonest, isUnlimited } = traffic;
  const head = Math.ceil(payouts / perBlock) + DELAY + QUIET;
  const genesis = Math.floor(Date.now() / 1000) - head * BLOCK_SEC;
  const timeOf = (block: number): string => hex(genesis + block * BLOCK_SEC);

  function logsIn(block: number, isSource: boolean): object[] {
    const logs: object[] = [];
    const log = (id: number, address: string, topics: unknown[], data: string): void => {
      const place = { blockNumber: hex(block), blockHash: word(block + 1), logIndex: hex(logs.length) };
      const blockTimestamp = hasTimes ? timeOf(block) : undefined;
      logs.push({ address, topics, data, ...place, blockTimestamp, transactionHash: word(id + 1), removed: false });
    };
    if (block === 0 && !isSource) log(-1, ZEREM, [SENDER_SET, word(BRIDGE)], word(1));

    const first = (block - (isSource ? 1 : DELAY)) * perBlock;
    for (let id = Math.max(first, 0); id < Math.min(first + perBlock, payouts); id++) {
      const [token, to, amount] = [word(TOKEN), word(1e15 + id), word(1e6 + id)];
      if (isSource && isHonest) log(id, BRIDGE, [DEPOSITED, word(id), token, to], to + amount.slice(2));
      if (isSource) continue;
      log(id, BRIDGE, [WITHDRAWN, word(id), token, to], amount);
      log(id, ZEREM, [FULFILLED, token, to], amount);
    }
    return logs;
  }

  function answer({ method, params: [first] }: Request, isSource: boolean): object {
    if (method === "eth_getLogs") {
      const [from, count] = [Number(first.fromBlock), Number(first.toBlock) - Number(first.fromBlock) + 1];
      const isTooWide = !isUnlimited && count * perBlock > MOST_PAYOUTS_A_PAGE;
      if (isTooWide) return { error: { code: -32005, message: "too many results" } };
      return { result: Array.from({ length: count }, (_, index) => logsIn(from + index, isSource)).flat() };
    }
    if (method === "eth_getBlockByNumber") {
      const block = first === "latest" ? head : Number(first);
      const logsBloom = logsIn(block, isSource).length > 0 ? "0x01" : "0x00";
      const hashes = { hash: word(block + 1), parentHash: word(block) };
      return { result: { number: hex(block), ...hashes, timestamp: timeOf(block), logsBloom } };
    }
    if (method !== "eth_call") return { result: "0x01" }; // The chain's id, and any contract's code.
    const isDeployedAt = JSON.stringify(first).includes(hashText("deployedAt()").slice(0, 10));
    return { result: word(isDeployedAt ? genesis : 0) };
  }

  const server = createServer((request, response) => {
    void json(request).then((body) => {
      const reply = answer(body as Request, request.url?.startsWith("/source") ?? false);
      bridge.requests++;
      response.end(JSON.stringify({ jsonrpc: "2.0", id: (body as Request).id, ...reply }));
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const bridge = { url, requests: 0, close: () => void server.close() };
  return bridge;
}
