// Reads much in one `eth_call`. A reader is a contract that is never deployed: the node runs its constructor. That
// answers by reverting, since what a constructor returns is limited to 24 kB and paid for by the byte.
import type { Hex } from "../../base/hex.ts";
import { isExecutionFailure, isNodeFault, isRefusal, NodeError, revertData } from "../../rpc/faults.ts";
import type { Pager } from "../../rpc/pager.ts";
import type { RawLog } from "../payouts.ts";
import { decode, encode, type AbiType, type Argument } from "./abi.ts";

/** One deployment behind a node. It is made of an ethers provider or of a `Connection`. */
export interface Source {
  readonly zerem: string;
  readonly keccak256: (data: Hex) => string;
  call(call: { data: string; from?: string; to?: string }, blockTag: number): Promise<unknown>;
  /** @param indexed For each indexed argument, the values to read in lower case, or null for any. */
  pager(addresses: readonly string[], indexed: readonly (string[] | null)[]): Pager<RawLog>;
  /** No lock is older. */
  firstBlock(): Promise<number>;
  /** Repeats a read that the node fails, for as long as that is worth it. */
  persist<T>(read: () => Promise<T>): Promise<T>;
}

/** A source at one block. */
export interface Reading extends Source {
  readonly blockTag: number;
}

export interface Reader {
  readonly code: string;
  /** Those of its `Answer` error. */
  readonly selector: string;
  readonly answer: readonly AbiType[];
}

/** A reader's answer. Throws a revert of Zerem's as it came, and a fault of the node for anything else. */
export async function ask<Answer>(reading: Reading, reader: Reader, ...args: Argument[]): Promise<Answer> {
  const missing = "the node did not return the revert data of an eth_call, which reading locks needs";
  const failure: unknown = await reading.call({ data: reader.code + encode(args) }, reading.blockTag).then(
    () => new NodeError(missing),
    (error: unknown) => error,
  );
  const data = revertData(failure) ?? "0x";
  if (data.startsWith(reader.selector)) return decode(reader.answer, data.slice(reader.selector.length)) as Answer;
  if (data.length >= reader.selector.length || !isExecutionFailure(failure)) throw failure;
  throw new NodeError(`${missing}, or it gave the call too little gas`, { cause: failure });
}

/** Works through many items in batches that the node accepts. */
export class Batcher {
  readonly #source: Source;
  #most: number;
  #size: number;
  /** Whether the size has just grown back. One refusal may be chance, but one after that shows a limit. */
  #regrown = false;

  constructor(source: Source, most: number) {
    this.#source = source;
    this.#most = this.#size = most;
  }

  /** Has `read` take as many as it can of the `left` items. */
  next<T>(left: number, read: (size: number) => Promise<T>): Promise<T> {
    return this.#source.persist(async () => {
      for (;;) {
        const size = Math.min(this.#size, left);
        try {
          const result = await read(size);
          this.#regrown = this.#size < this.#most;
          this.#size = Math.min(2 * this.#size, this.#most);
          return result;
        } catch (error) {
          if (!isNodeFault(error)) throw error;
          this.#size = Math.ceil(size / 2);
          if (this.#regrown && isRefusal(error)) this.#most = this.#size;
          this.#regrown = false;
          if (size === 1 || !isRefusal(error)) throw error;
        }
      }
    });
  }
}

/** A result for each item, a batch at a time. `read` may answer for only the first items of its batch. */
export async function* inBatches<Item, Result>(
  source: Source,
  items: readonly Item[],
  most: number,
  read: (batch: readonly Item[]) => Promise<readonly Result[]>,
): AsyncGenerator<readonly Result[]> {
  const batcher = new Batcher(source, most);
  for (let done = 0; done < items.length;) {
    const results = await batcher.next(items.length - done, async (size) => {
      const answer = await read(items.slice(done, done + size));
      checkProgress(answer.length, size);
      return answer;
    });
    done += results.length;
    yield results;
  }
}

/** As `inBatches`, all at once. */
export async function readAll<Item, Result>(...args: Parameters<typeof inBatches<Item, Result>>): Promise<Result[]> {
  const batches: (readonly Result[])[] = [];
  for await (const results of inBatches(...args)) batches.push(results);
  return batches.flat();
}

export function checkProgress(answered: number, asked: number): void {
  if (answered < 1 || answered > asked) throw new NodeError(`the node answered for ${answered} items of ${asked}`);
}
