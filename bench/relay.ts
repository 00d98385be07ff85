import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

interface RpcCall {
  readonly id: number;
  readonly method: string;
  readonly params: readonly { fromBlock?: string; toBlock?: string }[];
}

/** Stands between a benchmark and its node, on loopback, and plays a provider's free tier. */
export class Relay {
  /** Each request so far, with the time of its arrival at the node. */
  requests: { method: string; at: number }[] = [];
  delayMs = 0;
  widestLogRange = Infinity;
  readonly #target: string;
  readonly #server = createServer((request, response) => {
    json(request)
      .then((call) => this.#answer(call as RpcCall))
      .then(
        (body) => response.end(body),
        () => response.destroy(),
      );
  });

  constructor(target: string) {
    this.#target = target;
  }

  /** Returns the relay's URL. */
  async listen(): Promise<string> {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #answer(call: RpcCall): Promise<string> {
    const { id, method, params } = call;
    if (this.delayMs > 0) await sleep(this.delayMs);
    this.requests.push({ method, at: performance.now() });

    const range = method === "eth_getLogs" ? Number(params[0]?.toBlock) - Number(params[0]?.fromBlock) + 1 : 0;
    if (range > this.widestLogRange) {
      return JSON.stringify({ jsonrpc: "2.0", id, error: { code: -32600, message: "the block range is too wide" } });
    }
    const headers = { "content-type": "application/json" };
    return (await fetch(this.#target, { method: "POST", headers, body: JSON.stringify(call) })).text();
  }
}
