import { messageOf } from "../../base/errors.ts";
import { sum } from "../../base/integers.ts";
import { formatDuration } from "../../base/units.ts";
import { withHeadroom } from "../../client/actions/send.ts";
import { iterateEvents, type ZeremEvent } from "../../client/reading/events.ts";
import { readToken } from "../../client/reading/token.ts";
import { explained } from "../../client/revert.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { AmountRule } from "./amount-rule.ts";
import type { Transactor } from "./transactor.ts";

export interface HaltRule {
  readonly above: AmountRule;
  readonly windowSec: bigint;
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
  readonly #announced = new Set<string>();

  constructor(context: WatchContext, rule: HaltRule) {
    this.#context = context;
    this.#rule = rule;
  }

  /** Reads what the events need, and returns the step that counts them. */
  async prepare(events: readonly ZeremEvent[], head: Head): Promise<() => void> {
    const { deployment } = this.#context;
    // A lock that has finished unlocking is history, or a refused payout that was within the limits.
    const locks = events
      .filter((event) => event.name === "TransferLocked")
      .filter(({ args }) => args.unlockEnd > head.time);
    const listed = locks.length > 0 ? await deployment.contract.tokens() : [];

    const limits = new Map<string, bigint | undefined>();
    const times = new Map<number, number>();
    for (const { args, blockNumber } of locks) {
      // Anyone can make up tokens, and halting each would spend the guardian's gas ahead of the halt that matters.
      if (!listed.includes(args.token) && !this.#rule.above.names(args.token)) continue;
      // Not from the cache, which forgives a faulty node: wrong decimals here would lose the halt.
      if (!limits.has(args.token))
        limits.set(args.token, this.#rule.above.amountFor(await readToken(deployment.provider, args.token)));
      if (!times.has(blockNumber))
        times.set(blockNumber, (await deployment.provider.getBlock(blockNumber))?.timestamp ?? Number(head.time));
    }

    return () => {
      for (const { name, args, blockNumber } of events) {
        // A person has looked at what was locked so far, and it must not halt the token again.
        if (name === "Resumed") this.#clear((token) => token === args.token);
        if (name === "ResumedAll") this.#clear(() => true);
        if (name !== "TransferLocked" || args.unlockEnd <= head.time) continue;
        const limit = limits.get(args.token);
        const time = times.get(blockNumber);
        if (limit !== undefined && time !== undefined) this.#count(args.token, args.amount, limit, blockNumber, time);
      }
    };
  }

  /** Forgets what was locked from this block on. */
  retract(block: number): void {
    for (const halt of Object.values(this.#context.state.halts)) {
      halt.locked = halt.locked.filter((entry) => entry.block < block);
      if ((halt.dueSince ?? -1) >= block) delete halt.dueSince;
    }
  }

  /** Sends the next halt that is due. Returns whether one is still outstanding. */
  async act(): Promise<boolean> {
    const { transactor } = this.#rule;
    for (const [token, { dueSince }] of Object.entries(this.#context.state.halts)) {
      // It stays due until the token is resumed, so a halt that a reorg removes is sent again.
      if (dueSince === undefined || (await this.#isDealtWith(token))) continue;

      const key = `halt:${token}:${dueSince}:${transactor ? "sent" : "dry"}`;
      if (transactor ? transactor.ready(true) : !this.#announced.has(key)) {
        await this.#halt(token, key).catch((error: unknown) => {
          this.#callForHelp(`${key}:failed`, token, "could not be sent");
          throw error;
        });
        if ((transactor?.replacements ?? 0) >= PATIENT_REPLACEMENTS)
          this.#callForHelp(`${key}:stuck`, token, "is still not mined");
      }
      if (transactor) return true;
    }
    return false;
  }

  async #halt(token: string, key: string): Promise<void> {
    const { contract, provider } = this.#context.deployment;
    const { guardian, transactor, windowSec } = this.#rule;
    const call = { to: contract.address, data: contract.interface.encodeFunctionData("halt", [token]) };
    const gas = await explained(() => provider.estimateGas({ ...call, from: guardian }));
    const transactionHash = await transactor?.submit({ ...call, gasLimit: withHeadroom(gas), urgent: true });
    if (this.#announced.has(key)) return;

    const message = `${transactor ? "Halting" : "Dry run: would halt"} ${token}: too much was locked within ${formatDuration(windowSec)}`;
    this.#context.raise({ key, type: "action", action: "halt", dryRun: !transactor, message, token, transactionHash });
    this.#announced.add(key);
  }

  #callForHelp(key: string, token: string, problem: string): void {
    if (this.#announced.has(key)) return;
    this.#announced.add(key);
    this.#context.raise({ key, type: "stalled", message: `The halt of ${token} ${problem}. Halt it yourself`, token });
  }

  /** Whether the token is halted, or was resumed in blocks that the scan has not reached. */
  async #isDealtWith(token: string): Promise<boolean> {
    const { deployment, state, log } = this.#context;
    if (await deployment.contract.isHalted(token)) return true;
    try {
      const filter = { fromBlock: state.scan.cursor + 1, names: ["Resumed", "ResumedAll"] } as const;
      for await (const { name, args } of iterateEvents(deployment, filter))
        if (name !== "Resumed" || args.token === token) return true;
    } catch (error) {
      // A needless halt is a nuisance, and a missing one is a loss.
      log(`cannot tell whether ${token} was resumed, so the halt goes ahead: ${messageOf(error)}`);
    }
    return false;
  }

  #count(token: string, amount: bigint, limit: bigint, block: number, time: number): void {
    const halt = (this.#context.state.halts[token] ??= { locked: [] });
    const last = halt.locked.at(-1);
    if (last?.block === block) last.amount = String(BigInt(last.amount) + amount);
    else
      halt.locked = [
        ...halt.locked.filter((entry) => entry.time > time - Number(this.#rule.windowSec)),
        { block, time, amount: String(amount) },
      ];
    if (sum(halt.locked.map((entry) => BigInt(entry.amount))) >= limit) halt.dueSince ??= block;
  }

  #clear(matches: (token: string) => boolean): void {
    const { state } = this.#context;
    state.halts = Object.fromEntries(Object.entries(state.halts).filter(([token]) => !matches(token)));
  }
}
