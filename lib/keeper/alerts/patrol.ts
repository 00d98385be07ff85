// What no event of Zerem's announces, and so has to be looked for.
import { Interface, type Result } from "ethers";
import { messageOf } from "../../base/errors.ts";
import { displayAmount, formatTime } from "../../base/units.ts";
import { describeShare, readHoldings } from "../../client/reading/holdings.ts";
import type { Head } from "../../rpc/chain.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import type { WatchContext } from "../context.ts";
import type { WatchOptions } from "../options.ts";
import type { Draft } from "./types.ts";

/** Far below the shortest wait of a `ZeremReplaceable`, which is an hour. */
const LONGEST_INTERVAL_MS = 300_000;
const POLLS_BETWEEN_ROUNDS = 150;
/** By default a guardian should afford this much gas at the market's price: a halt in a spike, and some freezes. */
const RESERVE_GAS = 10_000_000n;
const VIEW_GAS = 300_000;
/** How long after it is ready that a proposal expires. */
const PROPOSAL_GRACE_SEC = 1_209_600n;

const REPLACEABLE = [
  "function zerem() view returns (address)",
  "function proposedZerem() view returns (address next, uint64 readyAt)",
];

/** Looks at the senders and the guardians every few minutes. Each finding is announced once, until it has passed. */
export class Patrol {
  readonly #context: WatchContext;
  readonly #options: WatchOptions;
  readonly #abi = new Interface(REPLACEABLE);
  #last: { head: Head; at: number } | undefined;
  #running: Promise<void> | undefined;

  constructor(context: WatchContext, options: WatchOptions) {
    this.#context = context;
    this.#options = options;
  }

  /** Starts a round if one is due. It runs beside the watcher, so that it never keeps a halt waiting. */
  step(head: Head): void {
    if (this.#running || !this.#isDue(head)) return;
    this.#last = { head, at: this.#context.clock.now() };
    this.#running = this.#review(head).finally(() => (this.#running = undefined));
  }

  async idle(): Promise<void> {
    await this.#running;
  }

  #isDue({ blockTag, time }: Head): boolean {
    if (!this.#last) return true;
    const { head, at } = this.#last;
    const intervalMs = Math.min(POLLS_BETWEEN_ROUNDS * (this.#options.pollMs ?? 2_000), LONGEST_INTERVAL_MS);
    const byChain = 1000 * Number(time - head.time) >= LONGEST_INTERVAL_MS;
    return blockTag !== head.blockTag && (byChain || this.#context.clock.now() - at >= intervalMs);
  }

  async #review(head: Head): Promise<void> {
    const checks = [() => this.#reviewSenders(head), () => this.#reviewGas(head), () => this.#reviewBudgets(head)];
    for (const check of checks) {
      await check().catch((error: unknown) => {
        this.#context.log(`a periodic check failed, and will run again: ${messageOf(error)}`);
        // So the next round comes after the interval, even with no new block.
        this.#last = { head: { ...head, blockTag: -1 }, at: this.#context.clock.now() };
      });
    }
  }

  async #reviewSenders(head: Head): Promise<void> {
    const { contract } = this.#context.deployment;
    for (const sender of await contract.senders()) {
      const proposal = await this.#view(sender, "proposedZerem");
      if (!proposal) continue;

      const [next, readyAt] = proposal.toArray() as [string, bigint];
      const message = `Sender ${sender} proposes to replace this Zerem with ${next} from ${formatTime(readyAt)}. That would take its payouts past these limits`;
      const pending = head.time < readyAt + PROPOSAL_GRACE_SEC && readyAt !== 0n;
      this.#note(
        `proposal:${sender}`,
        pending && { key: `${sender}:${next}:${readyAt}`, type: "replacementProposed", message, sender, to: next },
      );

      const [current = contract.address] = ((await this.#view(sender, "zerem"))?.toArray() ?? []) as string[];
      const moved = `Sender ${sender} now pays through ${current}, and no longer through this Zerem`;
      this.#note(
        `replaced:${sender}`,
        current !== contract.address && {
          key: `${sender}:${current}`,
          type: "replaced",
          message: moved,
          sender,
          to: current,
        },
      );
    }
  }

  async #reviewGas(head: Head): Promise<void> {
    const { contract, provider } = this.#context.deployment;
    const guardians = await contract.guardians();
    if (guardians.length === 0) return;

    const least = this.#options.minGuardianBalance ?? RESERVE_GAS * ((await provider.getFeeData()).gasPrice ?? 0n);
    for (const guardian of guardians) {
      const balance = await provider.getBalance(guardian);
      // The price of gas swings, so a low balance must double before it can raise another alert.
      if (balance >= 2n * least) this.#note(`gas:${guardian}`, false);
      if (balance >= least || this.#isNoted(`gas:${guardian}`) || !isKey(await provider.getCode(guardian))) continue;

      const message = `Guardian ${guardian} has ${displayAmount(balance, 18)} for gas, and may be unable to halt; fund it to ${displayAmount(2n * least, 18)}`;
      this.#note(`gas:${guardian}`, {
        key: `${guardian}:${head.blockTag}`,
        type: "gasLow",
        message,
        to: guardian,
        amount: String(balance),
      });
    }
  }

  async #reviewBudgets(head: Head): Promise<void> {
    const { maxBudgetShare } = this.#options;
    if (maxBudgetShare === undefined) return;

    const { deployment, tokens } = this.#context;
    const { contract, provider } = deployment;
    const senders = await contract.senders();
    for (const token of await contract.tokens()) {
      const { instantBudget } = (await contract.getPolicy(token)).limits;
      const holdings = await readHoldings(provider, token, senders);
      // A protocol that mints, or that keeps its funds elsewhere, holds nothing to compare with.
      if (!holdings) continue;

      const share = Number(instantBudget) / Number(holdings);
      if (share <= 0.9 * maxBudgetShare) this.#note(`share:${token}`, false);
      if (share <= maxBudgetShare || this.#isNoted(`share:${token}`)) continue;

      const message = `The budget is ${describeShare(instantBudget, holdings)} of the ${await tokens.describe(holdings, token)} that the senders hold; consider tightening it`;
      this.#note(`share:${token}`, {
        key: `${token}:${head.blockTag}`,
        type: "budgetHigh",
        message,
        token,
        amount: String(holdings),
      });
    }
  }

  /** Undefined if the account has no such view. */
  async #view(to: string, name: string): Promise<Result | undefined> {
    const data = this.#abi.encodeFunctionData(name);
    const answer = await this.#context.deployment.provider
      .call({ to, data, gasLimit: VIEW_GAS })
      .catch((error: unknown) => {
        if (isExecutionFailure(error)) return "0x";
        throw error;
      });
    // An address, then a time that a date can hold.
    const shape = name === "zerem" ? /^0x0{24}[\da-f]{40}$/i : /^0x0{24}[\da-f]{40}0{54}[\da-f]{10}$/i;
    return shape.test(answer) ? this.#abi.decodeFunctionResult(name, answer) : undefined;
  }

  #isNoted(subject: string): boolean {
    return this.#context.state.findings?.[subject] !== undefined;
  }

  /** Raises a finding unless it is the one last raised on its subject. False says that it has passed. */
  #note(subject: string, draft: Draft | false): void {
    const { state, raise } = this.#context;
    if (!draft) {
      Reflect.deleteProperty(state.findings ?? {}, subject);
    } else if (state.findings?.[subject] !== draft.key) {
      state.findings = { ...state.findings, [subject]: draft.key };
      raise(draft);
    }
  }
}

/** Whether an account with this code pays for its own gas. A key that has delegated under EIP-7702 still does. */
function isKey(code: string): boolean {
  return code === "0x" || code.startsWith("0xef0100");
}
