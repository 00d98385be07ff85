import {
  JsonRpcApiProvider,
  keccak256,
  makeError,
  Network,
  type JsonRpcError,
  type JsonRpcPayload,
  type JsonRpcResult,
  type TransactionResponse,
} from "ethers";
import { messageOf, ZeremError } from "../base/errors.ts";
import { pause } from "../base/pause.ts";
import { isRefusal } from "./chain.ts";
import { Endpoint } from "./endpoint.ts";

export interface RpcOptions {
  /** How long to wait for each answer. 15 seconds by default. */
  timeoutMs?: number;
}

type Answer = JsonRpcResult | JsonRpcError;

const ATTEMPTS = 5;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5_000;

/** A provider for unattended use: it retries when the node is busy, caches nothing, and never quotes its URL. */
export async function connectRpc(url: string, options: RpcOptions = {}): Promise<JsonRpcApiProvider> {
  const endpoint = new Endpoint("the node", url, options.timeoutMs ?? 15_000);
  const answer = await request(endpoint, { method: "eth_chainId", params: [], id: 0, jsonrpc: "2.0" });
  if ("error" in answer) throw new ZeremError(`the node refused to name its chain: ${messageOf(answer.error.message)}`);
  return new RetryingProvider(endpoint, Network.from(BigInt(answer.result as string)));
}

class RetryingProvider extends JsonRpcApiProvider {
  readonly #endpoint: Endpoint;

  constructor(endpoint: Endpoint, network: Network) {
    // A bare network: the ones that ethers knows bring plugins that fetch gas prices from other hosts.
    const bare = new Network(network.name, network.chainId);
    // Requests go one by one, since many nodes limit or refuse batches.
    super(bare, { staticNetwork: bare, cacheTimeout: -1, batchMaxCount: 1, pollingInterval: 500 });
    this.#endpoint = endpoint;
    this._start();
  }

  override async _send(payload: JsonRpcPayload | JsonRpcPayload[]): Promise<Answer[]> {
    return Promise.all([payload].flat().map((one) => request(this.#endpoint, one)));
  }

  /** If only the answer was lost, the retry is refused as a duplicate, and the transaction is there all the same. */
  override async broadcastTransaction(signed: string): Promise<TransactionResponse> {
    try {
      return await super.broadcastTransaction(signed);
    } catch (error) {
      const known = await this.getTransaction(keccak256(signed));
      if (!known) throw error;
      return known;
    }
  }
}

async function request(endpoint: Endpoint, payload: JsonRpcPayload): Promise<Answer> {
  for (let attempt = 1; ; attempt++) {
    let pauseMs = FIRST_PAUSE_MS * 2 ** (attempt - 1);
    try {
      const { status, text, retryAfterMs } = await endpoint.post(payload);
      pauseMs = Math.max(pauseMs, retryAfterMs);
      return { ...toAnswer(status, text), id: payload.id };
    } catch (error) {
      // A request that timed out is slow to repeat, and may simply be too large.
      const attempts = (error as { code?: string }).code === "TIMEOUT" ? 2 : ATTEMPTS;
      if (isRefusal(error) || attempt >= attempts) throw error;
    }
    await pause(Math.min(pauseMs, LONGEST_PAUSE_MS));
  }
}

function toAnswer(status: number, text: string): Answer {
  let body: Partial<JsonRpcResult & JsonRpcError> | null = null;
  try {
    body = JSON.parse(text) as Partial<JsonRpcResult & JsonRpcError> | null;
  } catch {
    // Reported below, by its status.
  }

  // A revert quotes the contract, and a hostile token must not be able to pass for a busy node.
  const [ownWords = ""] = (body?.error?.message ?? "").split(/revert/i);
  const limited = status === 429 || body?.error?.code === 429 || /rate.?limit|too many requests/i.test(ownWords);
  const answered = typeof body?.error === "object" || body?.result !== undefined;
  if (answered && !limited && status <= 500) return body as Answer;

  const shown = limited ? 429 : status;
  const problem = shown < 300 ? "something that is not JSON-RPC" : `HTTP ${shown}`;
  throw Object.assign(makeError(`the node answered with ${problem}`, "SERVER_ERROR"), {
    info: { responseStatus: String(shown) },
  });
}
