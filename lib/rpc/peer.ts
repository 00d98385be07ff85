import { toQuantity, ZeroAddress, type JsonRpcPayload } from "ethers";
import type { Clock } from "../base/clock.ts";
import { ZeremInputError } from "../base/errors.ts";
import { NodeError } from "./faults.ts";
import type { Answer, RpcNode } from "./node.ts";

/** A latest block that a node has shown, and whose state it has served. */
export interface Sighting {
  /** As the node gave it. */
  readonly block: unknown;
  readonly number: number;
  /** The block's own time, in milliseconds. */
  readonly madeAt: number;
  /** When the node last showed it. */
  readonly seenAt: number;
}

/** A node that takes longer than this to show its head holds up no comparison. */
export const PROMPT_MS = 500;
const HANGING_MS = 2_000;

/** A node as its pool knows it: which chain it is on, and how far along. */
export class Peer {
  readonly node: RpcNode;
  readonly #clock: Clock;
  readonly #closing: AbortSignal;
  #chainId: bigint | undefined;
  #required: { readonly chainId: bigint; readonly isGiven: boolean } | undefined;
  #head: Sighting | undefined;
  #isAnswering = false;
  #lastPollMs = 0;
  #pollingSince: number | undefined;
  #lastPoll = Promise.resolve();
  #nextPoll: Promise<void> | undefined;

  constructor(node: RpcNode, clock: Clock, closing: AbortSignal) {
    this.node = node;
    this.#clock = clock;
    this.#closing = closing;
  }

  get chainId(): bigint | undefined {
    return this.#chainId;
  }

  /** It stays while the node fails. */
  get head(): Sighting | undefined {
    return this.#head;
  }

  /** Whether the last poll that ended gave a head. */
  get isAnswering(): boolean {
    return this.#isAnswering;
  }

  get isPrompt(): boolean {
    return Math.max(this.#lastPollMs, this.#pollingMs) < PROMPT_MS;
  }

  get isHanging(): boolean {
    return this.#pollingMs > HANGING_MS;
  }

  get #pollingMs(): number {
    return this.#pollingSince === undefined ? 0 : this.#clock.now() - this.#pollingSince;
  }

  has(block: number): boolean {
    return this.#head !== undefined && this.#head.number >= block;
  }

  /** Why it is refused. Undefined unless it has named another chain than the one that is required. */
  get refusal(): string | undefined {
    const required = this.#required;
    if (!required || this.#chainId === undefined || this.#chainId === required.chainId) return undefined;
    const { chainId, isGiven } = required;
    const right = isGiven ? `must be on chain ${chainId}` : `another on chain ${chainId}; use one chain`;
    return `${this.node.name} is on chain ${this.#chainId}, and ${right}`;
  }

  /**
   * Refuses the node if it is on another chain, now or once it has named its own.
   * @param isGiven Whether the user named the chain. Otherwise another node did.
   */
  requireChain(chainId: bigint, isGiven: boolean): void {
    this.#required = { chainId, isGiven };
    if (this.refusal) throw new ZeremInputError(this.refusal);
  }

  /** Has the node name its chain, unless it has done so. */
  async identify(): Promise<bigint> {
    this.#chainId ??= await this.#readChainId();
    if (this.refusal) throw new ZeremInputError(this.refusal);
    return this.#chainId;
  }

  async ask(payload: JsonRpcPayload): Promise<Answer> {
    await this.identify();
    return this.node.ask(payload, this.#closing);
  }

  /** Renews `head`. Polls go one at a time, and all who ask during one share the next. */
  poll(): Promise<void> {
    const run = (): Promise<void> => {
      this.#nextPoll = undefined;
      return this.#timePoll();
    };
    this.#nextPoll ??= this.#lastPoll.then(run, run);
    this.#lastPoll = this.#nextPoll;
    return this.#lastPoll;
  }

  /** As `poll`, but a failure only shows in `isAnswering`. */
  probe(): Promise<void> {
    return this.poll().catch(() => undefined);
  }

  /** Ends with the last poll that was asked for. */
  polled(): Promise<void> {
    return this.#lastPoll;
  }

  async #timePoll(): Promise<void> {
    this.#pollingSince = this.#clock.now();
    try {
      this.#head = await this.#readHead();
      this.#isAnswering = true;
    } catch (error) {
      this.#isAnswering = false;
      throw error;
    } finally {
      this.#lastPollMs = this.#pollingMs;
      this.#pollingSince = undefined;
    }
  }

  async #readHead(): Promise<Sighting> {
    const block = await this.#resultOf("eth_getBlockByNumber", ["latest", false]);
    const fields = (block ?? {}) as { number?: unknown; timestamp?: unknown };
    const [number, time] = [Number(fields.number), Number(fields.timestamp)];
    if (![number, time].every((value) => Number.isSafeInteger(value) && value >= 0)) {
      throw new NodeError(`${this.node.name} did not return its latest block`);
    }
    // A node can name any block. Only one that it has will run a call.
    if (number !== this.#head?.number) await this.#resultOf("eth_call", [{ to: ZeroAddress }, toQuantity(number)]);
    return { block, number, madeAt: time * 1000, seenAt: this.#clock.now() };
  }

  async #resultOf(method: string, params: unknown[]): Promise<unknown> {
    const answer = await this.ask(toPayload(method, params));
    if ("error" in answer) throw new NodeError(answer.error.message);
    return answer.result;
  }

  async #readChainId(): Promise<bigint> {
    const { name } = this.node;
    const answer = await this.node.ask(CHAIN_ID, this.#closing);
    if ("error" in answer) throw new NodeError(`${name} refused to name its chain: ${answer.error.message}`);
    if (!/^0x[\da-f]+$/i.test(String(answer.result))) throw new NodeError(`${name} did not name its chain`);
    return BigInt(answer.result as string);
  }
}

export const CHAIN_ID = toPayload("eth_chainId", []);

function toPayload(method: string, params: unknown[]): JsonRpcPayload {
  return { method, params, id: 0, jsonrpc: "2.0" };
}
