import type { JsonRpcPayload } from "ethers";
import { messageOf, ZeremInputError } from "../base/errors.ts";
import type { Clock } from "../base/clock.ts";
import { isExecutionFailure, kindOf, NodeError } from "./faults.ts";
import type { Answer, RpcNode } from "./node.ts";

/** An answer, or why there was none. */
type Outcome = Answer | { readonly thrown: unknown };

/** How often each node is asked before a read fails. One that timed out is slow to ask, and is asked less. */
const ATTEMPTS = 5;
const ATTEMPTS_AFTER_TIMEOUT = 2;
const FIRST_PAUSE_MS = 100;
/** A busy node is waited for as long as it answers something now and then, but no longer than the second of these. */
const BUSY_SILENCE_MS = 10_000;
const BUSY_PATIENCE_MS = 30_000;
/** Once one node has named its chain, how long the others have to name theirs. The rest are checked at first use. */
const CONNECT_GRACE_MS = 1_000;
/** A node that shows no new block for this long gives way to the next, which may have one. */
const STALE_MS = 15_000;

const CHAIN_ID: JsonRpcPayload = { method: "eth_chainId", params: [], id: 0, jsonrpc: "2.0" };

/** The nodes of one chain. A read goes to the one that last worked, and a transaction goes to all. */
export class NodePool {
  readonly #nodes: readonly RpcNode[];
  readonly #clock: Clock;
  readonly #chainIds = new Map<RpcNode, bigint>();
  readonly #closing = new AbortController();
  #chainId: bigint | undefined;
  #preferred = 0;
  #head = { number: -1, seenAt: 0 };

  constructor(nodes: readonly RpcNode[], clock: Clock) {
    this.#clock = clock;
    this.#nodes = nodes;
  }

  /** Learns the chain. One node that answers is enough, and two that disagree are an error. */
  async connect(): Promise<bigint> {
    const asked = this.#nodes.map((node) => this.#persist([node], CHAIN_ID));
    await firstResult(asked);
    const grace = new AbortController();
    await Promise.race([Promise.all(asked), this.#clock.pause(CONNECT_GRACE_MS, grace.signal)]).finally(() =>
      grace.abort(),
    );

    const named = this.#nodes.filter((node) => this.#chainIds.has(node));
    const [first] = named;
    if (!first) throw toError(await (asked[0] as Promise<Outcome>));

    const chainId = this.#chainIds.get(first) as bigint;
    this.#chainId = chainId;
    this.#preferred = this.#nodes.indexOf(first);
    for (const node of named) this.#checkChain(node);
    return chainId;
  }

  /** Throws only if no node gave an answer. */
  async request(payload: JsonRpcPayload): Promise<Answer> {
    const outcome = await this.#route(payload);
    if ("thrown" in outcome) throw outcome.thrown;
    return outcome;
  }

  /** Moves reads on to the next node. */
  distrust(): void {
    this.#preferred = (this.#preferred + 1) % this.#nodes.length;
  }

  /** Ends the requests that are under way. */
  close(): void {
    this.#closing.abort();
  }

  #route(payload: JsonRpcPayload): Promise<Outcome> {
    if (payload.method === "eth_sendRawTransaction") return this.#broadcast(payload);
    // Here the node signs, with a nonce of its own choice. To ask again, or elsewhere, could run the action twice.
    if (payload.method === "eth_sendTransaction") return this.#ask(this.#nodes[this.#preferred] as RpcNode, payload);
    return this.#read(payload);
  }

  /** The first acceptance. Failing that, a refusal, which tells the sender more than silence does. */
  async #broadcast(payload: JsonRpcPayload): Promise<Outcome> {
    const sent = this.#nodes.map((node) => this.#persist([node], payload));
    const accepted = await firstResult(sent);
    if (accepted) return accepted;

    const outcomes = await Promise.all(sent);
    return outcomes.find((outcome) => "error" in outcome) ?? (outcomes[0] as Outcome);
  }

  async #read(payload: JsonRpcPayload): Promise<Outcome> {
    const order = [...this.#nodes.slice(this.#preferred), ...this.#nodes.slice(0, this.#preferred)];
    const outcome = await this.#persist(order, payload);
    if (payload.method === "eth_getBlockByNumber" && (payload.params as unknown[])[0] === "latest") {
      this.#noteHead(outcome);
    }
    return outcome;
  }

  /** Asks the nodes in turn, and goes round again for as long as that is of use. */
  async #persist(nodes: readonly RpcNode[], payload: JsonRpcPayload): Promise<Outcome> {
    const startedAt = this.#clock.now();
    for (let attempt = 1; ; attempt++) {
      const outcomes: Outcome[] = [];
      const rested = nodes.filter((node) => !node.isResting);
      for (const node of rested.length > 0 ? rested : nodes) {
        const outcome = await this.#ask(node, payload);
        if (isConclusive(payload, outcome)) {
          if (nodes.length > 1) this.#preferred = this.#nodes.indexOf(node);
          return outcome;
        }
        outcomes.push(outcome);
      }

      const answeredAt = Math.max(startedAt, ...nodes.map((node) => node.answeredAt));
      const mayWait =
        this.#clock.now() - answeredAt < BUSY_SILENCE_MS && this.#clock.now() - startedAt < BUSY_PATIENCE_MS;
      const allBusy = outcomes.every((outcome) => kindOf(faultOf(outcome)) === "busy");
      const again = allBusy ? mayWait : outcomes.some((outcome) => isWorthRepeating(payload, outcome, attempt));
      if (!again || this.#closing.signal.aborted) {
        return outcomes.find((outcome) => !("thrown" in outcome)) ?? (outcomes[0] as Outcome);
      }
      // A busy node sets its own pace.
      if (allBusy) attempt--;
      else await this.#clock.pause(FIRST_PAUSE_MS * 2 ** (attempt - 1), this.#closing.signal);
    }
  }

  async #ask(node: RpcNode, payload: JsonRpcPayload): Promise<Outcome> {
    try {
      if (!this.#chainIds.has(node)) {
        const answer = await node.ask(CHAIN_ID, this.#closing.signal);
        if ("error" in answer) throw new NodeError(`${node.name} refused to name its chain: ${answer.error.message}`);
        if (!/^0x[\da-f]+$/i.test(String(answer.result))) throw new NodeError(`${node.name} did not name its chain`);
        this.#chainIds.set(node, BigInt(answer.result as string));
        if (payload === CHAIN_ID) return answer;
      }
      this.#checkChain(node);
      return await node.ask(payload, this.#closing.signal);
    } catch (thrown) {
      return { thrown };
    }
  }

  #checkChain(node: RpcNode): void {
    const chainId = this.#chainIds.get(node);
    if (this.#chainId === undefined || chainId === this.#chainId) return;
    throw new ZeremInputError(
      `${node.name} is on chain ${chainId}, and another on chain ${this.#chainId}; use one chain`,
    );
  }

  /** A node that is stuck answers every request, so only its head shows that anything is wrong. */
  #noteHead(outcome: Outcome): void {
    const number = Number((("result" in outcome ? outcome.result : null) as { number?: string } | null)?.number);
    if (number > this.#head.number) {
      this.#head = { number, seenAt: this.#clock.now() };
    } else if (number < this.#head.number || this.#clock.now() - this.#head.seenAt > STALE_MS) {
      this.#preferred = (this.#preferred + 1) % this.#nodes.length;
    }
  }
}

function faultOf(outcome: Outcome): unknown {
  if ("thrown" in outcome) return outcome.thrown;
  return "error" in outcome ? outcome.error : undefined;
}

function toError(outcome: Outcome): unknown {
  return "thrown" in outcome ? outcome.thrown : new NodeError(messageOf(faultOf(outcome)));
}

/** Whether no other node could say better. A block that one node lacks, another may have. */
function isConclusive({ method }: JsonRpcPayload, outcome: Outcome): boolean {
  if ("result" in outcome) return outcome.result !== null || method !== "eth_getBlockByNumber";
  return isExecutionFailure(faultOf(outcome));
}

function isWorthRepeating({ method }: JsonRpcPayload, outcome: Outcome, attempt: number): boolean {
  const fault = faultOf(outcome);
  const kind = kindOf(fault);
  // The sender decides for itself what to do about a transaction.
  if (method === "eth_sendRawTransaction" || kind === "local" || kind === "pruned") return false;
  // A request for logs is more likely too wide than unlucky, and the pager narrows it.
  if (method === "eth_getLogs" && kind !== "unreachable" && kind !== "busy") return false;
  return attempt < ((fault as { code?: unknown }).code === "TIMEOUT" ? ATTEMPTS_AFTER_TIMEOUT : ATTEMPTS);
}

/** The first of these that has a result, as soon as there is one. */
function firstResult(outcomes: readonly Promise<Outcome>[]): Promise<Outcome | undefined> {
  const results = outcomes.map(async (asked) => {
    const outcome = await asked;
    if ("result" in outcome) return outcome;
    throw toError(outcome);
  });
  return Promise.any(results).catch(() => undefined);
}
