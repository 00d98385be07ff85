import { Result, type EventFragment, type Log, type ParamType, type TransactionReceipt } from "ethers";
import { ZeremError } from "../../base/errors.ts";
import type { zeremAbi } from "../../generated/zerem.ts";
import { isRefusal, readHead } from "../../rpc/chain.ts";
import type { EventOf } from "../../rpc/contract.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";

/** Any event of Zerem, and where it was logged. Narrow it by `name`. */
export type ZeremEvent = EventOf<typeof zeremAbi> & {
  readonly blockNumber: number;
  readonly blockHash: string;
  readonly transactionHash: string;
  readonly logIndex: number;
};

export interface EventFilter {
  /** The block of deployment by default. */
  fromBlock?: number;
  /** The latest block by default. */
  toBlock?: number;
  /** All events by default. */
  names?: readonly ZeremEvent["name"][];
}

/** The events of the blocks up to and including `toBlock`. */
export interface EventPage {
  readonly toBlock: number;
  readonly events: ZeremEvent[];
}

const WIDEST_RANGE = 100_000;
const CROWDED_PAGE = 5_000;

/** Reads logs in ranges that the node accepts, and remembers how wide those are. */
export class LogPager {
  readonly #deployment: Deployment;
  readonly #topics: string[][];
  #range = 2_000;
  #successes = 0;
  #refused = false;

  constructor(deployment: Deployment, names?: readonly ZeremEvent["name"][]) {
    this.#deployment = deployment;
    const topicOf = (name: string): string => {
      const event = deployment.contract.interface.getEvent(name);
      if (!event) throw new ZeremError(`Zerem has no event named ${name}`);
      return event.topicHash;
    };
    this.#topics = names ? [names.map(topicOf)] : [];
  }

  /** The events from `fromBlock` on, as far towards `lastBlock` as one request gets. */
  async read(fromBlock: number, lastBlock: number): Promise<EventPage> {
    const { contract, provider } = this.#deployment;
    for (;;) {
      const toBlock = Math.min(fromBlock + this.#range - 1, lastBlock);
      try {
        const logs = await provider.getLogs({ address: contract.address, topics: this.#topics, fromBlock, toBlock });
        this.#adapt(logs.length);
        return { toBlock, events: decodeEvents(contract, logs) };
      } catch (error) {
        // Nodes word their limits in many ways, and some just time out, so any failure narrows the range.
        this.#range = Math.ceil((toBlock - fromBlock + 1) / 2);
        this.#successes = 0;
        this.#refused = true;
        if (!isRefusal(error)) throw error;
        if (toBlock === fromBlock) return { toBlock, events: await this.#readReceipts(fromBlock) };
      }
    }
  }

  /** Widens at once until the node first refuses, and only now and then from there on. */
  #adapt(count: number): void {
    if (count > CROWDED_PAGE) this.#range = Math.ceil(this.#range / 2);
    else if (!this.#refused || ++this.#successes % 4 === 0) this.#range = Math.min(this.#range * 2, WIDEST_RANGE);
  }

  /** For a single block with more logs than the node will list. */
  async #readReceipts(blockNumber: number): Promise<ZeremEvent[]> {
    const { contract, provider } = this.#deployment;
    const block = await provider.getBlock(blockNumber);
    const receipts = await Promise.all((block?.transactions ?? []).map((hash) => provider.getTransactionReceipt(hash)));
    const whole = receipts.filter((receipt): receipt is TransactionReceipt => receipt?.blockHash === block?.hash);
    if (!block || whole.length < receipts.length)
      throw new ZeremError(`the node did not return block ${blockNumber} whole`);

    const logs = whole.flatMap((receipt) => receipt.logs);
    return decodeEvents(
      contract,
      logs.filter((log) => this.#topics[0]?.includes(log.topics[0] ?? "") ?? true),
    );
  }
}

export async function* iterateEvents(deployment: Deployment, filter: EventFilter = {}): AsyncGenerator<ZeremEvent> {
  const pager = new LogPager(deployment, filter.names);
  // A node answers for blocks that it does not have yet with no logs, which would pass for an answer.
  const lastBlock = Math.min(filter.toBlock ?? Infinity, (await readHead(deployment.provider)).blockTag);
  for (let next = filter.fromBlock ?? (await findDeploymentBlock(deployment)); next <= lastBlock;) {
    const page = await pager.read(next, lastBlock);
    yield* page.events;
    next = page.toBlock + 1;
  }
}

/** The first block at the time of deployment. Searches by block times, which unlike old state every node keeps. */
export async function findDeploymentBlock({ contract, provider }: Deployment): Promise<number> {
  const deployedAt = Number(await contract.deployedAt());
  let low = 0;
  let high = (await readHead(provider)).blockTag;
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    // A node that has dropped its oldest blocks has none of their logs either.
    if (((await provider.getBlock(middle))?.timestamp ?? 0) >= deployedAt) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Decodes the logs that this deployment wrote. Any contract can write a log of the same shape, so others are left out. */
export function decodeEvents(contract: ZeremContract, logs: readonly Log[]): ZeremEvent[] {
  // ethers' own `parseLog` hashes every event's signature again for each log.
  const fragments = new Map<string | undefined, EventFragment>();
  if (logs.length > 0) contract.interface.forEachEvent((fragment) => fragments.set(fragment.topicHash, fragment));

  return logs.flatMap(({ address, topics, data, blockNumber, blockHash, transactionHash, index: logIndex }) => {
    const fragment = fragments.get(topics[0]);
    if (!fragment || address.toLowerCase() !== contract.address.toLowerCase()) return [];

    const args = toStruct(fragment.inputs, contract.interface.decodeEventLog(fragment, data, topics));
    return [{ name: fragment.name, args, blockNumber, blockHash, transactionHash, logIndex } as ZeremEvent];
  });
}

/** Plain objects and arrays in place of ethers' `Result`, which neither spreads nor serialises by name. */
function toStruct(types: readonly ParamType[], values: Result): Record<string, unknown> {
  return Object.fromEntries(
    types.map((type, index) => {
      const value: unknown = values[index];
      if (!(value instanceof Result)) return [type.name, value];
      return [type.name, type.isTuple() ? toStruct(type.components, value) : value.toArray()];
    }),
  );
}
