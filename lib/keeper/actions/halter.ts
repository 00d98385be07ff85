import { formatDuration } from "../../base/units.ts";
import { explained } from "../../client/revert.ts";
import { readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { isRefusal } from "../../rpc/faults.ts";
import type { Job } from "../../rpc/flight.ts";
import { gasForUrgent } from "../../rpc/gas.ts";
import type { WatchContext } from "../context.ts";
import type { HaltCounter } from "./halt-counter.ts";
import { ALL_TOKENS } from "./halt-tally.ts";
import { findResume, type Blocks } from "./resumes.ts";
import type { Transactor } from "./transactor.ts";

export interface HaltRule {
  /** Who halts, or would in a dry run. */
  readonly guardian: string;
  /** Undefined in a dry run. */
  readonly transactor: Transactor<HaltTask> | undefined;
}

export interface HaltTask extends Job {
  /** Or `ALL_TOKENS`. */
  readonly token: string;
}

/** Sends the halts that the tally says are due, and sees them mined. */
export class Halter {
  readonly #context: WatchContext;
  readonly #counter: HaltCounter;
  readonly #rule: HaltRule;
  readonly #announced = new Set<string>();

  constructor(context: WatchContext, counter: HaltCounter, rule: HaltRule) {
    this.#context = context;
    this.#counter = counter;
    this.#rule = rule;
  }

  /**
   * Sends the next halt that is due. Returns whether one is still outstanding.
   * @param latest Undefined if the node has not given its latest block.
   */
  async act(latest: Header | undefined): Promise<boolean> {
    const { tally } = this.#counter;
    const { transactor } = this.#rule;
    // A receipt that the node fails to give must not keep a halt from being sent again.
    const [settling] = await Promise.allSettled([this.#settle()]);

    for (const token of tally.due()) {
      const key = `halt:${token}:${tally.of(token).dueSince}:${transactor ? "sent" : "dry"}`;
      if (!transactor && this.#announced.has(key)) continue;
      if (await this.#isDealtWith(token, latest)) continue;

      await this.#halt(token, key).catch((error: unknown) => {
        this.#callForHelp("unsent", token, "could not be sent");
        throw error;
      });
      if (!transactor) continue;
      if (transactor.isStuck) this.#callForHelp("unmined", token, "is still not mined");
      if (settling.status === "rejected") throw settling.reason;
      return true;
    }

    transactor?.abandon();
    for (const trouble of ["unsent", "unmined"]) this.#context.health.set(`halt:${trouble}`, false);
    return false;
  }

  async #settle(): Promise<void> {
    const mined = await this.#rule.transactor?.settle();
    if (mined?.receipt.status !== 1) return;
    this.#counter.noteHalted(mined.job.token, mined.receipt.blockNumber, mined.receipt.blockHash);
  }

  async #halt(token: string, key: string): Promise<void> {
    const { transactor } = this.#rule;
    const plan = (): Promise<HaltTask | undefined> => this.#plan(token);
    const sent = await transactor?.submit(plan);
    if (transactor ? !sent : !(await plan())) return;
    if (this.#announced.has(key)) return;

    const dryRun = !transactor;
    const message = `${dryRun ? "Dry run: would halt" : "Halting"} ${token}: ${this.#causeOf(token)}`;
    const transactionHash = sent?.hash;
    const fields = { dryRun, message, ...tokenField(token), transactionHash };
    this.#context.alerts.raise({ key, type: "action", action: "halt", ...fields });
    this.#announced.add(key);
  }

  #causeOf(token: string): string {
    const { tally, windowSec } = this.#counter;
    if (token !== ALL_TOKENS) return `too much was locked within ${formatDuration(windowSec)}`;
    const elsewhere = tally.of(token).forged?.[0]?.on;
    return elsewhere ? `a payout on ${elsewhere} is forged` : "a payout is forged";
  }

  /** Undefined if the token has been halted since the block that was looked at. */
  async #plan(token: string): Promise<HaltTask | undefined> {
    const { contract, provider } = this.#context.deployment;
    const data =
      token === ALL_TOKENS
        ? contract.interface.encodeFunctionData("haltAll")
        : contract.interface.encodeFunctionData("halt", [token]);
    const call = { to: contract.address, data };
    const [gasLimit, isHalted] = await Promise.all([
      explained(() => gasForUrgent(provider.estimateGas({ ...call, from: this.#rule.guardian }))),
      this.#isHalted(token).catch(() => false),
    ]);
    return isHalted ? undefined : { ...call, gasLimit, token };
  }

  #isHalted(token: string, blockTag?: number): Promise<boolean> {
    const { contract } = this.#context.deployment;
    return token === ALL_TOKENS ? contract.isHaltedAll({ blockTag }) : contract.isHalted(token, { blockTag });
  }

  #callForHelp(trouble: string, token: string, words: string): void {
    const message = `The halt of ${token} ${words}. Halt it yourself`;
    this.#context.health.set(`halt:${trouble}`, { message, ...tokenField(token), news: token });
  }

  /** Whether the token is halted, or was resumed in blocks that the scan has not reached. */
  async #isDealtWith(token: string, latest: Header | undefined): Promise<boolean> {
    const { state } = this.#context;
    const { tally } = this.#counter;
    const { seenHalted, dueSince } = tally.of(token);
    if (dueSince === undefined) return true;
    // Only a later block can show that the halt has ended. A node that is behind it knows nothing of it.
    if (seenHalted && (!latest || latest.blockTag < seenHalted.block || latest.hash === seenHalted.hash)) return true;

    if (await this.#isHalted(token, latest?.blockTag)) {
      if (latest) this.#counter.noteHalted(token, latest.blockTag, latest.hash);
      return true;
    }

    const blocks = { first: Math.max(state.scan.cursor, dueSince) + 1, last: latest?.blockTag ?? -1 };
    const resumedAfter = await this.#resumedAfter(token, blocks, latest);
    if (resumedAfter) await this.#counter.noteResumed(token, resumedAfter);
    return !tally.due().includes(token);
  }

  /** The last block whose payouts a person's resume has answered for. */
  async #resumedAfter(token: string, blocks: Blocks, latest: Head | undefined): Promise<Head | undefined> {
    const context = this.#context;
    if (token !== ALL_TOKENS) return (await this.#lastHalted(token, latest)) ?? findResume(context, token, blocks);

    // Verdicts may be ahead of the scan, so the block of the resume decides which of them still count.
    const resume = await findResume(context, token, blocks);
    return resume ? { ...resume, blockTag: resume.blockTag - 1 } : this.#lastHalted(token, latest);
  }

  /** An earlier block at which the token was halted. If it is not now, it was resumed, whatever the logs say. */
  async #lastHalted(token: string, latest: Head | undefined): Promise<Head | undefined> {
    const { provider } = this.#context.deployment;
    const { seenHalted } = this.#counter.tally.of(token);
    if (!seenHalted || seenHalted.block === latest?.blockTag) return undefined;

    // One wrong answer must not pass for a halt and a resume. A node without that old a state cannot deny it.
    const [then, wasHalted] = await Promise.all([
      readHeader(provider, seenHalted.block),
      this.#isHalted(token, seenHalted.block).catch(
        (error: unknown) => isRefusal(error) || Promise.reject(error as Error),
      ),
    ]);
    return wasHalted && then.hash === seenHalted.hash ? then : undefined;
  }
}

function tokenField(token: string): { token?: string } {
  return token === ALL_TOKENS ? {} : { token };
}
