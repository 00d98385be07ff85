// Has a wallet send a plan, and follows the chain until that shows what came of it.
import { isAddressEqual, isHash, numberToHex } from "viem";
import type { Address, Hash, RpcLog, RpcTransactionReceipt } from "viem";
import { getBlock, getTransactionCount } from "viem/actions";
import { explain, PageError } from "../errors.ts";
import { isHeld, isOver, readLocks, type Locks } from "../reading/withdrawals.ts";
import { pause, type Site } from "../site.ts";
import { statusOf } from "../words.ts";
import { isEnding, outcomeOf, waitingNote, type Ending, type Note, type Result, type Wait } from "./outcomes.ts";
import { hasChanged, mayHavePaid, paymentOf, wasSkipped } from "./payments.ts";
import type { Plan } from "./plans.ts";
import { inPlainWords, send, type Wallet } from "./wallet.ts";

/** How a long action tells of its progress, and learns that the user has stopped waiting for it. */
export interface Progress {
  readonly tell: (note: Note) => void;
  readonly signal: AbortSignal;
}

const FIRST_PAUSE_MS = 1_000;
const LONGEST_PAUSE_MS = 10_000;
const SLOWING = 1.2;

export async function attempt(site: Site, wallet: Wallet, plan: Plan, { tell, signal }: Progress): Promise<Note> {
  const [before, nextNonce] = await Promise.all([
    readLocks(site, { lockIds: plan.lockIds }),
    getTransactionCount(site.client, { address: wallet.account, blockTag: "pending" }),
  ]);
  // Trying the call does not show these: a batch skips a held lock, and a liquidated one pays the protocol.
  const stopped = before.withdrawals.find((each) => isOver(each) || isHeld(each));
  if (stopped) {
    const change =
      stopped.status === "paid" ? "is empty now" : `has been ${statusOf(stopped).name.toLowerCase()} meanwhile`;
    throw new PageError(`Withdrawal ${stopped.lockId} ${change}, so nothing was sent.`);
  }

  signal.throwIfAborted();
  tell({ text: `${plan.warning ?? ""} Confirm it in your wallet.`.trim(), needsWallet: true });
  const answer = await send(site, wallet, plan.call, plan.gas).catch((error: unknown) => inPlainWords(site, error));
  const hash = typeof answer === "string" && isHash(answer) ? (answer.toLowerCase() as Hash) : undefined;
  tell(waitingNote(plan, hash, "pending"));

  const follower = new Follower(site, wallet, { before, nextNonce, hash, source: plan.call.to });
  for (let ms = FIRST_PAUSE_MS; ; ms = Math.min(ms * SLOWING, LONGEST_PAUSE_MS)) {
    try {
      const { stage, results, isUndone } = await follower.look();
      if (isEnding(stage)) return { ...outcomeOf(plan, hash, stage, results), isUndone };
      tell(waitingNote(plan, hash, stage, results));
    } catch (error) {
      const text = `${explain(error, site.protocol)} It cannot tell yet whether your transaction has paid, and keeps trying.`;
      tell({ text, bad: true, awaits: plan.lockIds });
    }
    await pause(ms);
    signal.throwIfAborted();
  }
}

/** Returns a function that says whether another block has taken this one's place. */
async function watchBlock({ client }: Site, blockNumber: bigint): Promise<() => Promise<boolean>> {
  const { hash } = await getBlock(client, { blockNumber });
  return async () => {
    const block = await client.request({ method: "eth_getBlockByNumber", params: [numberToHex(blockNumber), false] });
    // A node that lacks it may only be behind.
    return block !== null && block.hash !== hash;
  };
}

interface Sighting {
  readonly stage: Wait | Ending;
  readonly results: Result[];
}

interface Sent {
  readonly before: Locks;
  /** The nonce that the wallet has probably used. */
  readonly nextNonce: number;
  readonly hash: Hash | undefined;
  /** The contract that was called. Only its logs count, since any other can write the like. */
  readonly source: Address;
}

/** Reads the locks of a sent transaction again, and says how far it has come. */
class Follower {
  readonly #site: Site;
  readonly #wallet: Wallet;
  readonly #sent: Sent;
  /** The transaction's own, once the node has shown it. */
  #nonce: number | undefined;
  /** No lock had changed by this block. It keeps the range of logs short, however long a Safe takes. */
  #quietThrough: bigint;

  constructor(site: Site, wallet: Wallet, sent: Sent) {
    this.#site = site;
    this.#wallet = wallet;
    this.#sent = sent;
    this.#quietThrough = sent.before.blockNumber;
  }

  async look(): Promise<Sighting & Pick<Note, "isUndone">> {
    await this.#learnNonce();
    const now = await readLocks(this.#site, { lockIds: this.#sent.before.withdrawals.map(({ lockId }) => lockId) });
    const isUndone = await watchBlock(this.#site, now.blockNumber);
    return { ...(await this.#judge(now)), isUndone };
  }

  async #judge(now: Locks): Promise<Sighting> {
    const { before, hash, nextNonce } = this.#sent;
    const { client } = this.#site;
    // In this order, a nonce that is used at the block of the reading belongs to a receipt that exists already.
    const used = await getTransactionCount(client, { address: this.#wallet.account, blockNumber: now.blockNumber });
    const receipt = hash ? await client.request({ method: "eth_getTransactionReceipt", params: [hash] }) : null;

    const mined = receipt?.blockNumber ? receipt : undefined;
    if (now.blockNumber < BigInt(mined?.blockNumber ?? 0)) return { stage: "catching up", results: [] };
    if (now.blockNumber < before.blockNumber) return { stage: "pending", results: [] };

    const results = await this.#resultsOf(now, mined);
    if (mined) return { stage: Number(mined.status) === 0 ? "reverted" : "mined", results };

    const isKnown = this.#nonce !== undefined;
    if (isKnown && used > Number(this.#nonce)) return { stage: "replaced", results };
    // While the transaction is in sight, it may still pay whatever another has left.
    const isAnswered = ({ payment, skipped }: Result): boolean => payment !== undefined || skipped;
    const isSettled = (result: Result): boolean => isOver(result.now) || (!isKnown && isAnswered(result));
    if (results.every(isSettled)) return { stage: "overtaken", results };
    if (isKnown) return { stage: "pending", results };
    return { stage: used > nextNonce ? "maybe replaced" : "unseen", results };
  }

  async #learnNonce(): Promise<void> {
    const { hash } = this.#sent;
    if (!hash || this.#nonce !== undefined) return;
    const transaction = await this.#site.client.request({ method: "eth_getTransactionByHash", params: [hash] });
    // That of a relayer would say nothing of this account's.
    if (transaction && isAddressEqual(transaction.from, this.#wallet.account)) this.#nonce = Number(transaction.nonce);
  }

  async #resultsOf({ withdrawals, blockNumber }: Locks, receipt?: RpcTransactionReceipt): Promise<Result[]> {
    const pairs = this.#sent.before.withdrawals.map((before, index) => ({ before, now: withdrawals[index] ?? before }));
    const changed = pairs.some(({ before, now }) => hasChanged(before, now));
    if (!changed) this.#quietThrough = blockNumber;

    const { source } = this.#sent;
    const others = changed ? await this.#logsThrough(blockNumber) : [];
    const logs = [...(receipt?.logs ?? []), ...others].filter(({ address }) => isAddressEqual(address, source));

    const payments = pairs.map(({ before, now }) => paymentOf(before, now, logs));
    const batch = payments.find((payment) => payment?.hash)?.hash;
    return pairs.map(({ before, now }, index) => ({
      now,
      payment: payments[index],
      isUnclear: !payments[index] && mayHavePaid(before, now),
      skipped: wasSkipped(now, logs, batch),
    }));
  }

  /** None if the node fails. They only add who was paid, how much, and in which transaction. */
  #logsThrough(blockNumber: bigint): Promise<RpcLog[]> {
    const range = { fromBlock: numberToHex(this.#quietThrough + 1n), toBlock: numberToHex(blockNumber) };
    const filter = { address: this.#sent.source, ...range };
    return this.#site.client.request({ method: "eth_getLogs", params: [filter] }).catch(() => []);
  }
}
