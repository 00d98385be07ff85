// Makes a source of an EIP-1193 `request` function, and trusts nothing that it returns.
import { systemClock, type Clock } from "../../base/clock.ts";
import { messageOf, ZeremError, ZeremInputError } from "../../base/errors.ts";
import { checkAddress, isHex, type Hex } from "../../base/hex.ts";
import { toUint } from "../../base/integers.ts";
import { answerIn, isExecutionFailure, kindOf, NodeError } from "../../rpc/faults.ts";
import { Pager } from "../../rpc/pager.ts";
import { outlast } from "../../rpc/retry.ts";
import type { RawLog } from "../payouts.ts";
import type { Source } from "./source.ts";

/** A deployment, and the way to a node of its chain. */
export interface Connection {
  /** An EIP-1193 function, such as that of a viem client. It need not retry. */
  request(request: { method: string; params?: unknown }): Promise<unknown>;
  /** The deployment's address. */
  readonly zerem: string;
  /** That of viem or of ethers. */
  readonly keccak256: (data: Hex) => string;
  /** No lock is older. 0 by default. */
  readonly fromBlock?: bigint | number;
  /** The system's by default. */
  readonly clock?: Clock;
}

/** What it adds is one request each, with no retry. */
export interface ConnectedSource extends Source {
  lastBlock(): Promise<number>;
  getLogs(addresses: readonly string[], topics: unknown[], fromBlock: number, toBlock: number): Promise<RawLog[]>;
}

const PATIENCE_MS = 3_000;

const toQuantity = (value: number): string => `0x${value.toString(16)}`;

/** Runs `read`. Whatever the node did wrong in the end is thrown as a `NodeError`, which quotes no URL. */
export async function withSource<T>(connection: Connection, read: (source: ConnectedSource) => Promise<T>): Promise<T> {
  try {
    return await read(sourceOf(connection));
  } catch (error) {
    if (error instanceof ZeremError || kindOf(error) === "local") throw error;
    throw new NodeError(`the node failed: ${messageOf(error)}`, { cause: error });
  }
}

function sourceOf(connection: Connection): ConnectedSource {
  const { zerem, keccak256, fromBlock = 0, clock = systemClock } = connection;
  if (typeof connection.request !== "function" || typeof keccak256 !== "function") {
    throw new ZeremInputError("a connection needs a request function and a keccak256 function");
  }
  const firstBlock = Number(toUint("fromBlock", fromBlock));
  const send = async (method: string, ...params: unknown[]): Promise<unknown> => {
    try {
      return await connection.request({ method, params });
    } catch (cause) {
      const answer = answerIn(cause);
      if (!answer) throw Object.assign(new Error("no answer came", { cause }), { code: "NETWORK_ERROR" });
      // Only a call runs code, whatever the node says.
      throw method !== "eth_call" && isExecutionFailure(answer) ? new NodeError(messageOf(answer), { cause }) : answer;
    }
  };
  const getLogs: ConnectedSource["getLogs"] = async (address, topics, from, to) => {
    const logs = await send("eth_getLogs", { address, topics, fromBlock: toQuantity(from), toBlock: toQuantity(to) });
    if (Array.isArray(logs) && logs.every(isLog)) return logs;
    throw new NodeError("the node's logs are malformed");
  };

  return {
    zerem: checkAddress("zerem", zerem),
    keccak256,
    persist: (read) => outlast(clock, PATIENCE_MS, read),
    getLogs,
    call: (call, blockTag) => send("eth_call", call, toQuantity(blockTag)),
    pager: (addresses, indexed) =>
      new Pager({ getLogs: (from, to, topics) => getLogs(addresses, [topics, ...indexed], from, to) }),
    firstBlock: () => Promise.resolve(firstBlock),
    lastBlock: async () => {
      const number = await send("eth_blockNumber");
      if (typeof number === "string" && /^0x[\da-f]{1,13}$/i.test(number)) return Number(number);
      throw new NodeError("the node did not return the number of its latest block");
    },
  };
}

function isLog(log: unknown): log is RawLog {
  const { address, topics, data } = (log ?? {}) as Record<string, unknown>;
  return isHex(address) && isHex(data) && Array.isArray(topics) && topics.every((topic) => isHex(topic, 32));
}
