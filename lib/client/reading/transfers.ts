// The ERC-20 transfers into and out of some accounts, from the chain's logs.
import { dataLength, dataSlice, getAddress, id, zeroPadValue, type Log, type Provider } from "ethers";
import { readHeader, type Header } from "../../rpc/chain.ts";
import { NodeError } from "../../rpc/faults.ts";
import { LogPager, type LogPage } from "../../rpc/logs.ts";
import { chunks } from "./locks.ts";

export interface ChainTransfer {
  readonly time: bigint;
  readonly blockNumber: number;
  readonly logIndex: number;
  readonly transactionHash: string;
  readonly token: string;
  readonly direction: "in" | "out";
  readonly from: string;
  readonly to: string;
  readonly amount: bigint;
}

export interface TransferPage {
  /** The last block that the page covers. */
  readonly last: Header;
  readonly transfers: readonly ChainTransfer[];
}

const HEADERS_AT_ONCE = 8;
/** Some nodes cut an answer at one of these sizes, and do not say so. */
const SILENT_CAPS = [1_000, 2_000, 5_000, 10_000, 20_000];

export class TransferReader {
  readonly #provider: Provider;
  readonly #accounts: readonly string[];
  readonly #topic = id("Transfer(address,address,uint256)");
  readonly #outflows: LogPager;
  readonly #inflows: LogPager;

  /** @param tokens Empty for every token. */
  constructor(provider: Provider, accounts: readonly string[], tokens: readonly string[]) {
    const words = accounts.map((account) => zeroPadValue(account, 32).toLowerCase());
    this.#provider = provider;
    this.#accounts = accounts;
    this.#outflows = new LogPager(provider, tokens, [words]);
    this.#inflows = new LogPager(provider, tokens, [null, words]);
  }

  /** As many of these blocks as the node gives at once. Transfers between the accounts themselves are left out. */
  async readFrom(firstBlock: number, lastBlock: number): Promise<TransferPage> {
    const outflows = await this.#readWhole(this.#outflows, firstBlock, lastBlock);
    const { logs: inflows, toBlock } = await this.#readWhole(this.#inflows, firstBlock, outflows.toBlock);
    // An NFT's transfer has the same first topic, and a fourth.
    const logs = [...outflows.logs, ...inflows].filter(
      ({ blockNumber, topics, data }) => blockNumber <= toBlock && topics.length === 3 && dataLength(data) === 32,
    );

    // A node answers for blocks that it lacks with no logs, so it must also show the last of them.
    const headers = new Map<number, Header>();
    for (const numbers of chunks([...new Set([toBlock, ...logs.map((log) => log.blockNumber)])], HEADERS_AT_ONCE)) {
      for (const header of await Promise.all(numbers.map((number) => readHeader(this.#provider, number)))) {
        headers.set(header.blockTag, header);
      }
    }
    const transfers = logs.flatMap((log) => this.#decode(log, headers.get(log.blockNumber)));
    transfers.sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex);
    return { last: headers.get(toBlock) as Header, transfers };
  }

  async #readWhole(pager: LogPager, firstBlock: number, lastBlock: number): Promise<LogPage> {
    const page = await pager.readFrom(firstBlock, lastBlock, [this.#topic]);
    if (!SILENT_CAPS.includes(page.logs.length) || page.toBlock === firstBlock) return page;
    return this.#readWhole(pager, firstBlock, Math.floor((firstBlock + page.toBlock) / 2));
  }

  #decode(
    { address, topics, data, blockNumber, blockHash, index, transactionHash }: Log,
    header: Header | undefined,
  ): ChainTransfer[] {
    if (header?.hash !== blockHash) throw new NodeError(`block ${blockNumber} changed while it was read`);
    const [from = "", to = ""] = topics.slice(1).map((topic) => getAddress(dataSlice(topic, 12)));
    const isOut = this.#accounts.includes(from);
    if (isOut === this.#accounts.includes(to)) return [];

    const place = { time: header.time, blockNumber, logIndex: index, transactionHash };
    return [{ ...place, token: getAddress(address), direction: isOut ? "out" : "in", from, to, amount: BigInt(data) }];
  }
}
