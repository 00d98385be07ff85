import {
  JsonRpcApiProvider,
  Network,
  type JsonRpcError,
  type JsonRpcPayload,
  type JsonRpcResult,
  type Provider,
} from "ethers";
import { systemClock, type Clock } from "../base/clock.ts";
import { ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { Endpoint } from "./endpoint.ts";
import type { HttpHeaders } from "./headers.ts";
import { RpcNode } from "./node.ts";
import { NodePool } from "./pool.ts";

/** A node's URL, alone or with headers that go to this node and no other. */
export type NodeLike = string | { readonly url: string; readonly headers?: HttpHeaders };

export interface RpcOptions {
  /** The chain, if you know it. A node of another is then never used. Without it, two that disagree are an error. */
  chainId?: bigint;
  /** For a single node that is given as a URL. Give each of several nodes its own, as `{ url, headers }`. */
  headers?: HttpHeaders;
  /** How long to wait for each answer. 15 seconds by default. */
  timeoutMs?: number;
  /** The system's by default. */
  clock?: Clock;
}

const MAX_NODES = 8;

/**
 * A provider for unattended use: it retries when a node fails, caches nothing, and never quotes a URL. Given up to
 * eight nodes of one chain, it reads from one that is up to date and sends each transaction to all.
 */
export async function connectRpc(
  node: NodeLike | readonly NodeLike[],
  options: RpcOptions = {},
): Promise<JsonRpcApiProvider> {
  if (options.headers && typeof node !== "string") {
    throw new ZeremInputError("a header belongs to one node; give each node as { url, headers }");
  }
  const given = [node]
    .flat()
    .map((each) => (typeof each === "object" ? each : { url: each, headers: options.headers }));
  const nodes = [...new Map(given.map((each) => [JSON.stringify([each.url, each.headers ?? {}]), each])).values()];
  if (nodes.length === 0 || nodes.length > MAX_NODES) {
    throw new ZeremInputError(`give 1 to ${MAX_NODES} nodes; got ${nodes.length}`);
  }
  const nameOf = (index: number): string => (nodes.length === 1 ? "the node" : `node ${index + 1}`);
  const { timeoutMs = 15_000, clock = systemClock } = options;
  const endpoints = nodes.map(({ url, headers }, index) => new Endpoint(nameOf(index), url, timeoutMs, [], headers));
  const pool = new NodePool(
    endpoints.map((endpoint) => new RpcNode(endpoint, clock)),
    clock,
  );
  try {
    return new PoolProvider(
      pool,
      Network.from(await pool.connect(options.chainId === undefined ? undefined : toUint("chainId", options.chainId))),
    );
  } catch (error) {
    pool.close();
    throw error;
  }
}

/** Says that a node's last answer was wrong, so that another is preferred. It needs several nodes from `connectRpc`. */
export function distrust(provider: Provider): void {
  if (provider instanceof PoolProvider) provider.pool.distrust();
}

/** Says which nodes of a provider from `connectRpc` are of another chain than its own. */
export function refusalsOf(provider: Provider): string[] {
  return provider instanceof PoolProvider ? provider.pool.refusals : [];
}

/** Fires when a provider from `connectRpc` is destroyed. */
export function closingOf(provider: Provider | null): AbortSignal | undefined {
  return provider instanceof PoolProvider ? provider.pool.closing : undefined;
}

class PoolProvider extends JsonRpcApiProvider {
  readonly pool: NodePool;

  constructor(pool: NodePool, network: Network) {
    // A bare network: the ones that ethers knows bring plugins that fetch gas prices from other hosts.
    const bare = new Network(network.name, network.chainId);
    // Requests go one by one, since many nodes limit or refuse batches.
    super(bare, { staticNetwork: bare, cacheTimeout: -1, batchMaxCount: 1, pollingInterval: 500 });
    this.pool = pool;
    this._start();
  }

  override async _send(payloads: JsonRpcPayload | JsonRpcPayload[]): Promise<(JsonRpcResult | JsonRpcError)[]> {
    const answers = [payloads]
      .flat()
      .map(async (payload) => ({ ...(await this.pool.request(payload)), id: payload.id }));
    return Promise.all(answers);
  }

  override destroy(): void {
    this.pool.close();
    super.destroy();
  }
}
