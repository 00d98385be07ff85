import { makeError, type JsonRpcPayload } from "ethers";
import { within, type Clock } from "../base/clock.ts";
import { isExecutionFailure, kindOf } from "./faults.ts";
import { asksForHead, blockNamedIn, blockNeededFor } from "./needs.ts";
import type { Answer, RpcNode } from "./node.ts";
import { CHAIN_ID, Peer } from "./peer.ts";
import { Standings } from "./standings.ts";
import { askInTurn, lags, type Outcome } from "./turns.ts";

/** How often each node is asked before a read fails. One that timed out is slow to ask, and is asked less. */
const ATTEMPTS = 5;
const ATTEMPTS_AFTER_TIMEOUT = 2;
const FIRST_PAUSE_MS = 100;
/** A busy node is waited for as long as it answers something now and then, but no longer than the second of these. */
const BUSY_SILENCE_MS = 10_000;
const BUSY_PATIENCE_MS = 30_000;
/** Once one node has named its chain, how long the others have to name theirs. The rest are checked at first use. */
const CONNECT_GRACE_MS = 1_000;
/** How long a node is doubted for refusing a block that only it claims, and for an answer that was shown wrong. */
const REFUSAL_DOUBT_MS = 15_000;
const DISTRUST_MS = 600_000;

/** The nodes of one chain. A read goes to one that has the block which it is about, and a transaction goes to all. */
export class NodePool {
  readonly #peers: readonly Peer[];
  readonly #clock: Clock;
  readonly #closing = new AbortController();
  /** A single node has none, since there is nothing to compare it with. */
  readonly #standings: Standings | undefined;
  #preferred: Peer;
  #sourceOfLogs: Peer | undefined;

  constructor(nodes: readonly RpcNode[], clock: Clock) {
    this.#clock = clock;
    this.#peers = nodes.map((node) => new Peer(node, clock, this.#closing.signal));
    this.#standings = nodes.length > 1 ? new Standings(this.#peers, clock) : undefined;
    this.#preferred = this.#peers[0] as Peer;
  }

  /**
   * Learns the chain. One node that answers is enough, and two that disagree are an error.
   * @param given The chain, if it is known. A node of another is then only left unused.
   */
  async connect(given?: bigint): Promise<bigint> {
    if (given !== undefined) for (const peer of this.#peers) peer.requireChain(given, true);
    const asked = this.#peers.map(async (peer) => answerOf(await this.#persistWith(peer, CHAIN_ID)));
    await Promise.any(asked).catch(() => asked[0]);
    await within(this.#clock, CONNECT_GRACE_MS, Promise.allSettled(asked));
    if (given !== undefined) return given;

    const chainId = this.#peers.find((peer) => peer.chainId !== undefined)?.chainId as bigint;
    for (const peer of this.#peers) peer.requireChain(chainId, false);
    return chainId;
  }

  /** Of each node that has named another chain. */
  get refusals(): string[] {
    return this.#peers.flatMap(({ refusal }) => refusal ?? []);
  }

  /** Throws only if no node that could know gave an answer. */
  async request(payload: JsonRpcPayload): Promise<Answer> {
    if (payload.method === "eth_sendRawTransaction") return answerOf(await this.#broadcast(payload));
    // Here the node signs, with a nonce of its own choice. To ask again, or elsewhere, could run the action twice.
    if (payload.method === "eth_sendTransaction") return this.#preferred.ask(payload);
    if (!this.#standings) return answerOf(await this.#persistWith(this.#preferred, payload));
    return answerOf(await this.#read(this.#standings, payload));
  }

  /** Prefers other nodes to the one that last gave logs, as long as they keep up. */
  distrust(): void {
    this.#standings?.doubt(this.#sourceOfLogs ?? this.#preferred, DISTRUST_MS);
  }

  /** Fires at `close`. */
  get closing(): AbortSignal {
    return this.#closing.signal;
  }

  /** Ends the requests that are under way. */
  close(): void {
    this.#closing.abort();
  }

  /** The first acceptance. Failing that, a refusal, which tells the sender more than silence does. */
  async #broadcast(payload: JsonRpcPayload): Promise<Outcome> {
    const isAccepted = (outcome: Outcome): boolean => "result" in outcome;
    const outcomes = await askInTurn(this.#clock, this.#standings?.rank(this.#preferred) ?? this.#peers, {
      ask: (peer) => this.#persistWith(peer, payload),
      isConclusive: isAccepted,
      isForAll: true,
    });
    return outcomes.find(isAccepted) ?? mostTelling(outcomes);
  }

  async #read(standings: Standings, payload: JsonRpcPayload): Promise<Outcome> {
    await (asksForHead(payload) || payload.method === "eth_blockNumber" ? standings.compare() : standings.refresh());
    const outcome = await this.#persist(payload, () =>
      askInTurn(this.#clock, standings.rank(this.#preferred), {
        ask: (peer) => askIfAble(peer, payload, standings).catch((thrown: unknown) => ({ thrown, peer })),
        isConclusive: (each) => isConclusive(payload, each),
      }),
    );

    const { peer } = outcome;
    if (isConclusive(payload, outcome)) {
      this.#preferred = peer;
      if (payload.method === "eth_getLogs") this.#sourceOfLogs = peer;
    } else if (!("thrown" in outcome) && this.#isOnlyClaimant(peer, blockNamedIn(payload))) {
      standings.doubt(peer, REFUSAL_DOUBT_MS);
    }
    return outcome;
  }

  #isOnlyClaimant(peer: Peer, block: number | undefined): boolean {
    return block !== undefined && this.#peers.every((each) => each.has(block) === (each === peer));
  }

  #persistWith(peer: Peer, payload: JsonRpcPayload): Promise<Outcome> {
    return this.#persist(payload, async () => {
      try {
        const answer = payload === CHAIN_ID ? { result: await peer.identify() } : await peer.ask(payload);
        return [{ ...answer, peer }];
      } catch (thrown) {
        return [{ thrown, peer }];
      }
    });
  }

  /** Goes round the nodes again for as long as that is of use. */
  async #persist(payload: JsonRpcPayload, goRound: () => Promise<Outcome[]>): Promise<Outcome> {
    const startedAt = this.#clock.now();
    for (let attempt = 1; ; attempt++) {
      const all = await goRound();
      const conclusive = all.find((outcome) => isConclusive(payload, outcome));
      if (conclusive) return conclusive;

      // That one node lags is no reason to ask another again.
      const outcomes = all.every(lags) ? all : all.filter((outcome) => !lags(outcome));
      const answeredAt = Math.max(startedAt, ...outcomes.map(({ peer }) => peer.node.answeredAt));
      const mayWait =
        this.#clock.now() - answeredAt < BUSY_SILENCE_MS && this.#clock.now() - startedAt < BUSY_PATIENCE_MS;
      const allBusy = outcomes.every((outcome) => kindOf(faultOf(outcome)) === "busy");
      const again = allBusy ? mayWait : outcomes.some((outcome) => isWorthRepeating(payload, outcome, attempt));
      if (!again || this.#closing.signal.aborted) return mostTelling(outcomes);
      // A busy node sets its own pace.
      if (allBusy) attempt--;
      else await this.#clock.pause(FIRST_PAUSE_MS * 2 ** (attempt - 1), this.#closing.signal);
    }
  }
}

/** A node that lacks the block is not asked: it would answer from an older one, or leave out the logs that it lacks. */
async function askIfAble(peer: Peer, payload: JsonRpcPayload, standings: Standings): Promise<Outcome> {
  const needed = (): number => blockNeededFor(payload, standings.tip);
  if (!peer.isAnswering || !peer.has(needed())) await peer.poll();
  else if (asksForHead(payload)) await peer.polled();

  if (!peer.has(needed())) {
    // As good as unreachable. A refusal would tell the caller that there is no such block, or that it asked too much.
    return {
      thrown: makeError(`${peer.node.name} has not reached block ${needed()}`, "NETWORK_ERROR"),
      lags: true,
      peer,
    };
  }
  return { ...(asksForHead(payload) ? { result: peer.head?.block } : await peer.ask(payload)), peer };
}

function answerOf(outcome: Outcome): Answer {
  if ("thrown" in outcome) throw outcome.thrown;
  return "result" in outcome ? { result: outcome.result } : { error: outcome.error };
}

function mostTelling(outcomes: readonly Outcome[]): Outcome {
  return outcomes.find((outcome) => !("thrown" in outcome)) ?? (outcomes[0] as Outcome);
}

function faultOf(outcome: Outcome): unknown {
  if ("thrown" in outcome) return outcome.thrown;
  return "error" in outcome ? outcome.error : undefined;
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
