// Which nonce to use, and which transaction used one. A count of transactions may come from older or newer state than
// was asked for, so it only says where to look. The proof is the block.
import { toQuantity, type Provider } from "ethers";
import type { Clock } from "../base/clock.ts";
import { isRaw, readHead, readNonce } from "./chain.ts";
import { unlessNodeFault } from "./faults.ts";

/** The transaction that has a nonce, as a block shows it. */
export interface NonceUse {
  readonly hash: string;
  readonly block: number;
  /** Whether the block has stood for long enough that a reorg is unlikely. */
  readonly isSettled: boolean;
}

interface FullBlock {
  readonly timestamp: string | number;
  readonly transactions: readonly { readonly hash: string; readonly from?: string; readonly nonce?: string | number }[];
}

/** Longer than a slot of Ethereum, where nearly every reorg is of one block. */
const SETTLED_AFTER_SEC = 15;
/** How many blocks one step of a sweep reads in each direction. */
const SWEEP_BLOCKS = 16;
/** A sweep that has lain for this long began with a false alarm, and is in the wrong place. */
const SWEEP_EXPIRY_MS = 60_000;

/** The account's next nonce. One wrong answer does not decide it: it is the middle one of three, if two differ. */
export async function readNextNonce(provider: Provider, account: string, at: "latest" | "pending"): Promise<number> {
  const read = (): Promise<number> => readNonce(provider, account, at);
  const [first, second] = await Promise.all([read(), read()]);
  if (first === second) return first;
  return Math.max(Math.min(first, second), Math.min(Math.max(first, second), await read()));
}

/** The hash of the block that the chain has at this height now. ethers may repeat an older answer, so it is bypassed. */
export async function readBlockHash(provider: Provider, number: number): Promise<string | undefined> {
  const block: unknown = await (isRaw(provider)
    ? provider.send("eth_getBlockByNumber", [toQuantity(number), false])
    : provider.getBlock(number));
  return (block as { hash: string } | null)?.hash;
}

/** The first block at which the node counts a nonce as used. It goes back no further than twice as far as it must. */
export async function findNonceBlock(
  provider: Provider,
  account: string,
  nonce: number,
  head: number,
): Promise<number> {
  const isUsedAt = async (block: number): Promise<boolean> =>
    block >= 0 && (await readNonce(provider, account, block)) > nonce;

  let [low, high] = [head - 1, head];
  for (let stride = 2; await isUsedAt(low); stride *= 2) [low, high] = [Math.max(low - stride, -1), low];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (await isUsedAt(middle)) high = middle;
    else low = middle;
  }
  return high;
}

/** Looks for the block that holds an account's transaction with one nonce, a bounded step at a time. */
export class NonceSearch {
  readonly #provider: Provider;
  readonly #clock: Clock;
  readonly #account: string;
  readonly #nonce: number;
  #found: { readonly hash: string; readonly block: number; readonly at: number } | undefined;
  /** The nearest blocks that are unread, on each side of where the head was when the nonce first looked used. */
  #sweep: { below: number; above: number; at: number } | undefined;

  constructor(provider: Provider, clock: Clock, account: string, nonce: number) {
    this.#provider = provider;
    this.#clock = clock;
    this.#account = account.toLowerCase();
    this.#nonce = nonce;
  }

  /** Undefined if no block shows it yet. What was found before is read again, since a reorg may have removed it. */
  async step(): Promise<NonceUse | undefined> {
    const head = await readHead(this.#provider);
    const number = this.#found?.block ?? (await this.#locate(head.blockTag));
    const block = number === undefined ? undefined : await this.#read(number);
    if (number === undefined || !block) return undefined;

    const hash = this.#userIn(block);
    if (hash === undefined) {
      this.#found = this.#sweep = undefined;
      return undefined;
    }
    if (this.#found?.hash !== hash) this.#found = { hash, block: number, at: this.#clock.now() };
    const ageSec = Math.max(Number(head.time) - Number(block.timestamp), (this.#clock.now() - this.#found.at) / 1000);
    return { hash, block: number, isSettled: ageSec >= SETTLED_AFTER_SEC };
  }

  async #locate(head: number): Promise<number | undefined> {
    const hint = await findNonceBlock(this.#provider, this.#account, this.#nonce, head).catch(unlessNodeFault);
    const hinted = hint === undefined ? undefined : await this.#read(hint).catch(unlessNodeFault);
    return hinted && this.#userIn(hinted) ? hint : this.#sweepOn(head);
  }

  /** For when the counts mislead. It spreads from a fixed block, so it has no head to keep up with. */
  async #sweepOn(head: number): Promise<number | undefined> {
    const now = this.#clock.now();
    if (!this.#sweep || now - this.#sweep.at > SWEEP_EXPIRY_MS) this.#sweep = { below: head, above: head + 1, at: now };
    const sweep = Object.assign(this.#sweep, { at: now });

    for (const side of ["below", "above"] as const) {
      for (let count = 0; count < SWEEP_BLOCKS && sweep[side] >= 0; count++) {
        const block = await this.#read(sweep[side]).catch(unlessNodeFault);
        if (!block) break;
        if (this.#userIn(block)) return sweep[side];
        sweep[side] += side === "below" ? -1 : 1;
      }
    }
    return undefined;
  }

  /** Raw where it can be, since ethers fails on a whole block if it cannot parse one of a rollup's own transactions. */
  async #read(number: number): Promise<FullBlock | null> {
    const provider = this.#provider;
    if (isRaw(provider)) return (await provider.send("eth_getBlockByNumber", [toQuantity(number), true])) as FullBlock;
    const block = await provider.getBlock(number, true);
    return block && { timestamp: block.timestamp, transactions: block.prefetchedTransactions };
  }

  #userIn({ transactions }: FullBlock): string | undefined {
    const user = transactions.find(
      ({ from, nonce }) => from?.toLowerCase() === this.#account && Number(nonce) === this.#nonce,
    );
    return user?.hash.toLowerCase();
  }
}
