import type { TransactionReceipt } from "ethers";
import { sum } from "../../base/integers.ts";
import { formatDuration } from "../../base/units.ts";
import { explained } from "../../client/revert.ts";
import { readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { gasForUrgent } from "../../rpc/send.ts";
import type { WatchContext } from "../context.ts";
import type { ScannedEvent } from "../follow/from-state.ts";
import type { AmountRule } from "./amount-rule.ts";
import { HaltTally } from "./halt-tally.ts";
import { LookAhead } from "./look-ahead.ts";
import { findResume } from "./resumes.ts";
import type { Transactor } from "./transactor.ts";

export interface HaltRule {
  readonly above: AmountRule;
  readonly windowSec: bigint;
  readonly maxGasPrice: bigint | undefined;
  /** Who halts, or would in a dry run. */
  readonly guardian: string;
  /** Undefined in a dry run. */
  readonly transactor: Transactor | undefined;
}

const PATIENT_REPLACEMENTS = 2;

/** Halts a token once enough of it has been locked within a window. */
export class Halter {
  readonly #context: WatchContext;
  readonly #rule: HaltRule;
  readonly #tally: HaltTally;
  readonly #ahead: LookAhead;
  readonly #announced = new Set<string>();
  /** The token whose halt was last handed to the node. */
  #halting: string | undefined;

  constructor(context: WatchContext, rule: HaltRule) {
    this.#context = context;
    this.#rule = rule;
    this.#tally = new HaltTally(context.state, rule.windowSec);
    this.#ahead = new LookAhead(context);
  }

  /** Learns the tokens' decimals before they are needed, and says now if a token has none. */
  async start(): Promise<void> {
    await this.#limitsOf([...(await this.#context.deployment.contract.tokens())]);
  }

  /** Reads what the events need, and returns the step that counts them. */
  async prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void> {
    // A lock that has finished unlocking is history, or a refused payout that was within the limits.
    const locks = events
      .filter((event) => event.name === "TransferLocked")
      .filter(({ args, fromState }) => args.unlockEnd > head.time && !fromState?.dealtWith);
    const limits = await this.#limitsOf(locks.map(({ args }) => args.token));

    const times = new Map([[head.blockTag, head.time]]);
    for (const { args, blockNumber, fromState } of locks) {
      if (fromState || !limits.has(args.token) || times.has(blockNumber)) continue;
      times.set(blockNumber, (await readHeader(this.#context.deployment.provider, blockNumber)).time);
    }

    const counted = new Set<ScannedEvent>(locks);
    return () => {
      for (const event of events) {
        const { name, args, blockNumber: block, fromState } = event;
        if (name === "Resumed") this.#tally.noteResume(args.token, block);
        if (name === "ResumedAll") this.#tally.noteResume(undefined, block);
        if (name !== "TransferLocked" || !counted.has(event)) continue;

        const limit = limits.get(args.token);
        const time = Number(fromState?.openedAt ?? times.get(block));
        const lock = { amount: args.amount, block, time, estimated: fromState !== undefined };
        if (limit !== undefined) this.#tally.count(args.token, lock, limit);
      }
    };
  }

  /** For when the scan is behind or failing: counts the newest locks from state, so that no halt waits for logs. */
  async lookAhead(confirmed: Head, latest: Head): Promise<void> {
    const since = confirmed.time - this.#rule.windowSec;
    const locks = await this.#ahead.read(confirmed, since);

    for (const [token, limit] of await this.#limitsOf(locks.map((lock) => lock.token))) {
      if (this.#tally.due().includes(token)) continue;
      const own = locks.filter((lock) => lock.token === token);
      const totalFrom = (time: bigint): bigint =>
        this.#tally.totalSince(token, time) +
        sum(own.map(({ openedAt, balance = 0n }) => (openedAt >= time ? balance : 0n)));
      if (totalFrom(since + 1n) < limit) continue;

      const blocks = { first: this.#context.state.scan.cursor + 1, last: latest.blockTag, since: own[0]?.openedAt };
      const resume = await findResume(this.#context, token, blocks);
      if (resume) this.#ahead.forget(token, resume.time);
      if (!resume || totalFrom(resume.time) >= limit) this.#tally.of(token).dueSince ??= latest.blockTag;
    }
  }

  /** Forgets what was locked from this block on. */
  retract(block: number): void {
    this.#tally.retract(block);
    this.#ahead.restart();
  }

  /** Takes note of a halt of this watcher that was mined. */
  settle({ status, blockNumber, blockHash }: TransactionReceipt): void {
    const token = this.#halting;
    if (status === 1 && token !== undefined && this.#tally.due().includes(token))
      this.#noteHalted(token, blockNumber, blockHash);
  }

  /**
   * Sends the next halt that is due. Returns whether one is still outstanding.
   * @param latest Undefined if the node did not give its latest block.
   */
  async act(latest: Header | undefined): Promise<boolean> {
    const { transactor } = this.#rule;
    for (const token of this.#tally.due()) {
      const key = `halt:${token}:${this.#tally.of(token).dueSince}:${transactor ? "sent" : "dry"}`;
      if (!transactor && this.#announced.has(key)) continue;
      if (await this.#isDealtWith(token, latest)) continue;

      if (transactor?.ready(true) ?? true) {
        await this.#halt(token, key).catch((error: unknown) => {
          this.#callForHelp(`${key}:failed`, token, `The halt of ${token} could not be sent. Halt it yourself`);
          throw error;
        });
      }
      if (!transactor) continue;
      if (transactor.replacements >= PATIENT_REPLACEMENTS) {
        this.#callForHelp(`${key}:stuck`, token, `The halt of ${token} is still not mined. Halt it yourself`);
      }
      return true;
    }
    return false;
  }

  /** The amount that halts each of these tokens, for those that have one. */
  async #limitsOf(tokens: readonly string[]): Promise<Map<string, bigint>> {
    const { above } = this.#rule;
    const limits = new Map<string, bigint>();
    const listed = tokens.length > 0 ? await this.#context.deployment.contract.tokens() : [];
    for (const token of new Set(tokens)) {
      // Anyone can make up tokens, and halting each would spend the guardian's gas ahead of the halt that matters.
      if (!above.names(token) && !(listed.includes(token) && above.covers(token))) continue;

      const limit = above.amountFor(await this.#context.tokens.getOrThrow(token));
      const advice = `give its amount in its smallest unit, as in --halt-above ${token}=1000000units`;
      if (limit !== undefined) limits.set(token, limit);
      else
        this.#callForHelp(
          `decimals:${token}`,
          token,
          `${token} does not tell its decimals, so it will not be halted; ${advice}`,
        );
    }
    return limits;
  }

  async #halt(token: string, key: string): Promise<void> {
    const { contract, provider } = this.#context.deployment;
    const { guardian, transactor, windowSec, maxGasPrice } = this.#rule;
    const call = { to: contract.address, data: contract.interface.encodeFunctionData("halt", [token]) };
    const gasLimit = await explained(() => gasForUrgent(provider.estimateGas({ ...call, from: guardian })));
    this.#halting = token;
    const sent = await transactor?.submit({ ...call, gasLimit, urgent: true, lockIds: [] }, maxGasPrice);
    if (this.#announced.has(key) || (transactor && !sent)) return;

    const dryRun = !transactor;
    const message = `${dryRun ? "Dry run: would halt" : "Halting"} ${token}: too much was locked within ${formatDuration(windowSec)}`;
    this.#context.raise({ key, type: "action", action: "halt", dryRun, message, token, transactionHash: sent?.hash });
    this.#announced.add(key);
  }

  #callForHelp(key: string, token: string, message: string): void {
    if (this.#announced.has(key)) return;
    this.#announced.add(key);
    this.#context.raise({ key, type: "stalled", message, token });
  }

  /** Whether the token is halted, or was resumed in blocks that the scan has not reached. */
  async #isDealtWith(token: string, latest: Header | undefined): Promise<boolean> {
    const { deployment, state, tokens } = this.#context;
    const { seenHalted, dueSince = 0 } = this.#tally.of(token);
    // A node that is behind the halt knows nothing of it.
    if (seenHalted && (latest?.blockTag ?? -1) < seenHalted.block) return true;

    if (await deployment.contract.isHalted(token, { blockTag: latest?.blockTag })) {
      if (latest) this.#noteHalted(token, latest.blockTag, latest.hash);
      return true;
    }

    // Halted at a block that is still on the chain, and not now: that is a resume, whatever the logs say.
    const then = seenHalted && (await readHeader(deployment.provider, seenHalted.block));
    const blocks = { first: Math.max(state.scan.cursor, dueSince) + 1, last: latest?.blockTag ?? -1 };
    const resumedAfter = then && then.hash === seenHalted.hash ? then : await findResume(this.#context, token, blocks);
    if (!resumedAfter) return false;

    this.#tally.clearThrough(token, resumedAfter, this.#rule.above.amountFor(await tokens.get(token)));
    return !this.#tally.due().includes(token);
  }

  #noteHalted(token: string, block: number, hash: string): void {
    this.#tally.of(token).seenHalted = { block, hash };
    this.#ahead.forget(token);
  }
}
