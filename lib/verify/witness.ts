import type { Provider } from "ethers";
import { formatDuration } from "../base/units.ts";
import { isRefusal, NodeError } from "../rpc/faults.ts";
import { NoLogsError } from "../rpc/logs.ts";
import type { Block } from "./blocks.ts";
import { decodeDeposit, DepositIndex, type Deposit } from "./deposits.ts";
import { Feed } from "./feed.ts";
import { lastPassing } from "./groups.ts";
import type { Surroundings } from "./lane.ts";
import { ChainNode } from "./node.ts";
import type { DepositReader } from "./reader.ts";
import type { SourceSettings } from "./rule.ts";
import { REORG_SEC, type SourceState } from "./state.ts";

/** How many pages before `fromBlock` are searched for deposits. */
const PAGES_BACK = 8;
/** With this many deposits in memory, it waits for the payouts to be read. */
const MOST_DEPOSITS_AHEAD = 5_000;

/** What one node says of a source's deposits. */
export class Witness {
  readonly name: string;
  readonly feed: Feed<Deposit>;
  readonly #settings: SourceSettings;
  readonly #state: SourceState;
  #chainId: number | undefined;
  #reader: DepositReader | undefined;
  #earlier = new DepositIndex();
  #mayLackDeposits = false;
  #horizon = 0;
  #index = { blocks: [] as readonly Block[], count: 0, byId: new DepositIndex() };

  constructor(
    around: Surroundings,
    settings: SourceSettings,
    state: SourceState,
    { name, toleranceSec, connect }: { name: string; toleranceSec: number; connect: () => Promise<Provider> },
  ) {
    this.name = name;
    this.#settings = settings;
    this.#state = state;
    this.feed = new Feed(around, {
      start: state.checkpoint,
      toleranceSec,
      open: async () => this.#open(await connect()),
      isHeld: () => this.#isFarAhead(),
      decode: (log, receipt) => decodeDeposit(log, receipt, this.#reader as DepositReader),
      readers: () => [this.#reader as DepositReader],
    });
  }

  get chainId(): number | undefined {
    return this.#chainId;
  }

  /** For a framework, the paths that its deposits take. Undefined until the node has shown them. */
  get paths(): readonly string[] | undefined {
    return this.#reader?.paths;
  }

  /** Whether there may be deposits before `fromBlock` that it has not seen. */
  get mayLackDeposits(): boolean {
    return this.#mayLackDeposits;
  }

  /** Why its word cannot be waited for at this time, if it cannot. */
  faultAt(time: number): string | undefined {
    const { failure, head } = this.feed;
    const lag = Math.floor(time - (head?.time ?? time));
    if (failure !== undefined || lag <= this.#settings.maxLagSec) return failure;
    return `its newest block is over ${formatDuration(BigInt(this.#settings.maxLagSec))} old`;
  }

  /** Says up to what time deposits are needed. */
  readUpTo(time: number): void {
    this.#horizon = time;
    this.feed.resume();
  }

  /** Those with this id after the checkpoint. */
  sightings(id: string): readonly Deposit[] {
    if (this.feed.blocks !== this.#index.blocks) this.#reindex(this.feed.blocks);
    return this.#index.byId.get(id);
  }

  /** The block of one of its sightings. */
  blockOf({ blockNumber }: Deposit): Block {
    return lastPassing(this.feed.blocks, ({ number }) => number <= blockNumber) as Block;
  }

  /** Those with this id from before `fromBlock`. Nobody knows whether they have been paid. */
  earlier(id: string): readonly Deposit[] {
    return this.#earlier.get(id);
  }

  isConfirmed({ number }: Block): boolean {
    return number + this.#settings.confirmations <= this.feed.tip.number;
  }

  /** Recent deposits stay in memory in any case. */
  #isFarAhead(): boolean {
    const { tip, head, blocks } = this.feed;
    const isOld = tip.time < (head?.time ?? 0) - REORG_SEC;
    return isOld && tip.time > this.#horizon && countEvents(blocks) > MOST_DEPOSITS_AHEAD;
  }

  /** Adds to the index if blocks have only been added at the end, and otherwise makes it anew. */
  #reindex(blocks: readonly Block<Deposit>[]): void {
    const old = this.#index;
    const isKept = old.blocks.every((block, place) => block === blocks[place]) && countEvents(old.blocks) === old.count;
    const byId = isKept ? old.byId : new DepositIndex();
    for (const { events } of blocks.slice(isKept ? old.blocks.length : 0)) byId.add(events);
    this.#index = { blocks, count: countEvents(blocks), byId };
  }

  /** A node of another chain, or a wrong address, would show no deposits and so condemn every payout. */
  async #open(provider: Provider): Promise<ChainNode> {
    const { addresses, fromBlock, earlierDepositsPaid } = this.#settings;
    const chainId = Number((await provider.getNetwork()).chainId);
    const expected = this.#settings.chainId ?? this.#state.chainId ?? chainId;
    if (chainId !== expected) throw new NodeError(`the node is of chain ${chainId}, not of chain ${expected}`);
    for (const address of addresses) {
      if ((await provider.getCode(address)) === "0x") throw new NodeError(`the node has no contract at ${address}`);
    }

    const { topics } = (this.#reader = await this.#settings.open(provider, this.#state.paths ?? []));
    const open = (): ChainNode => new ChainNode(provider, addresses, topics);
    if (!earlierDepositsPaid && fromBlock > 0) await this.#lookBack(open());
    this.#chainId = chainId;
    return open();
  }

  /** Finds out whether `fromBlock` is too late. */
  async #lookBack(node: ChainNode): Promise<void> {
    const found: Deposit[] = [];
    let last = this.#settings.fromBlock - 1;
    let existed = await this.#existedAt(node, last);
    try {
      for (let pages = 0; pages < PAGES_BACK && existed !== false; pages++) {
        const { fromBlock, logs } = await node.page(0, last, "readBack");
        for (const { events } of await this.feed.decode(node, logs)) found.push(...events);
        last = fromBlock - 1;
        existed = await this.#existedAt(node, last);
      }
      this.#mayLackDeposits = existed ?? found.length > 0;
    } catch (error) {
      if (!(error instanceof NoLogsError)) throw error;
      this.#mayLackDeposits = true;
    }
    this.#earlier = new DepositIndex(found);
  }

  /** Whether a contract of the source was there at this block. Undefined if the node keeps no state so old. */
  async #existedAt({ provider }: ChainNode, block: number): Promise<boolean | undefined> {
    if (block < 0) return false;
    try {
      const codes = await Promise.all(this.#settings.addresses.map((each) => provider.getCode(each, block)));
      return codes.some((code) => code !== "0x");
    } catch (error) {
      if (isRefusal(error)) return undefined;
      throw error;
    }
  }
}

function countEvents(blocks: readonly Block[]): number {
  return blocks.reduce((total, { events }) => total + events.length, 0);
}
