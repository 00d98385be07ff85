// A node's logs can leave an event out without any error. Only the contract's state shows that they have.
import { concat, ZeroAddress, type Result } from "ethers";
import type { Deployment } from "../../client/deployment.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { stateReader } from "../../generated/helpers.ts";
import { readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { interfaceOf } from "../../rpc/contract.ts";
import { NodeError, revertData } from "../../rpc/faults.ts";
import { distrust } from "../../rpc/provider.ts";
import type { WatchContext } from "../context.ts";
import { REORG_MS } from "./marks.ts";
import type { Baseline } from "./state.ts";

interface Fact {
  readonly words: string;
  /** The events that can change it. */
  readonly events: readonly ZeremEvent["name"][];
}

const FACTS: Readonly<Record<string, Fact>> = {
  owner: { words: "the owner is", events: ["OwnershipTransferred"] },
  pendingOwner: {
    words: "the owner's role is offered to",
    events: ["OwnershipTransferStarted", "OwnershipTransferred"],
  },
  resolver: { words: "the resolver is", events: ["ResolverTransferred"] },
  pendingResolver: {
    words: "the resolver's role is offered to",
    events: ["ResolverTransferStarted", "ResolverTransferred"],
  },
  guardians: { words: "the guardians are", events: ["GuardianSet"] },
  haltedAll: { words: "the halt of all tokens is", events: ["HaltedAll", "ResumedAll"] },
  halted: { words: "the halted tokens are", events: ["Halted", "Resumed", "PolicySet"] },
  locks: { words: "the last lock is", events: ["TransferLocked"] },
  changes: { words: "the last change queued is", events: ["ChangeQueued"] },
  rulings: { words: "the last ruling proposed is", events: ["RulingProposed"] },
};

/** How long the logs may lack an event before that is an alert. */
const GRACE_MS = 60_000;

/** Holds the events that the scan has seen against the roles, halts, locks, changes and rulings in the contract's state. */
export class CrossCheck {
  readonly #context: WatchContext;
  /** The last block with an event of each name. */
  readonly #events: Baseline["events"];

  constructor(context: WatchContext) {
    this.#context = context;
    this.#events = context.state.baseline?.events ?? {};
  }

  /** Takes note of an event that the logs gave. A lock that was read from state says nothing for them. */
  note({ name, blockNumber }: ZeremEvent): void {
    if (!Object.values(FACTS).some(({ events }) => events.includes(name))) return;
    this.#events[name] = Math.max(this.#events[name] ?? 0, blockNumber);
  }

  /** If the logs lack an event, returns the block after which to look for it. */
  async review(head: Header): Promise<number | undefined> {
    const { deployment, state, clock, health } = this.#context;
    const facts = await readFacts(deployment, head);
    const { baseline } = state;
    const lacking = baseline ? await this.#unexplained(baseline, facts, head) : [];

    const next = { block: head.blockTag, hash: head.hash, facts, events: this.#events };
    if (!baseline || lacking.length === 0) {
      state.baseline = next;
      health.set("events", false);
      return undefined;
    }

    const doubtedMs = clock.now() - (baseline.doubtedAt ??= clock.now());
    const news = lacking.map((name) => `${FACTS[name]?.words} ${facts[name]}`).join("; ");
    const message = `The node's logs lack events, so the watcher may be blind. By the contract's state, ${news}`;
    health.set("events", { message, news, isYoung: doubtedMs < GRACE_MS });
    distrust(deployment.provider);
    // No scan goes back further than this, so the event will not be found any more.
    if (doubtedMs > REORG_MS) state.baseline = next;
    return baseline.block;
  }

  async #unexplained(baseline: Baseline, facts: Baseline["facts"], head: Head): Promise<string[]> {
    const isExplained = ({ events }: Fact): boolean =>
      events.some((name) => (this.#events[name] ?? 0) > baseline.block);
    const names = Object.entries(FACTS)
      .filter(([name, fact]) => facts[name] !== baseline.facts[name] && !isExplained(fact))
      .map(([name]) => name);
    if (names.length === 0 || head.blockTag < baseline.block) return [];

    // What a reorg undoes has no event.
    const { deployment } = this.#context;
    const header = await readHeader(deployment.provider, baseline.block);
    if (header.hash !== baseline.hash) return [];
    // The baseline may itself have been a stale answer. A node without that old a state cannot correct it.
    const before = await readFacts(deployment, header).catch(() => baseline.facts);
    return names.filter((name) => facts[name] !== before[name]);
  }
}

async function readFacts({ contract, provider }: Deployment, head: Head): Promise<Baseline["facts"]> {
  const reader = interfaceOf(stateReader.abi);
  const data = concat([stateReader.bytecode, reader.encodeDeploy([contract.address])]);
  const failure: unknown = await provider.call({ data, blockTag: head.blockTag }).then(
    () => new NodeError("the node did not return the revert data of an eth_call"),
    (error: unknown) => error,
  );
  const answer = revertData(failure) ?? "0x";
  const [time, facts] = (answer.length > 10 ? (reader.parseError(answer)?.args ?? []) : []) as [bigint?, Result?];
  if (!facts) throw failure;
  if (time !== head.time) throw new NodeError(`the node answered for another block than ${head.blockTag}`);
  return Object.fromEntries(Object.keys(FACTS).map((name) => [name, toWords(facts.getValue(name))]));
}

function toWords(value: unknown): string {
  if (typeof value === "boolean") return value ? "in force" : "lifted";
  const items = (Array.isArray(value) ? [...(value as unknown[])] : [value]).map(String);
  return (
    items
      .filter((item) => item !== ZeroAddress)
      .sort()
      .join(", ") || "none"
  );
}
