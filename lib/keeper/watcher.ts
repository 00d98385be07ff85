import { messageOf, ZeremInputError } from "../base/errors.ts";
import { formatDuration, parseDuration } from "../base/units.ts";
import { deploymentOf } from "../client/client.ts";
import { DAY, parseWindow } from "../client/config/bounds.ts";
import type { Deployment } from "../client/deployment.ts";
import { findDeploymentBlock, type ZeremEvent } from "../client/reading/events.ts";
import { creditWarnings } from "../client/versions.ts";
import { signerOf, type Head } from "../rpc/chain.ts";
import { AmountRule } from "./actions/amount-rule.ts";
import { Halter } from "./actions/halter.ts";
import { Transactor } from "./actions/transactor.ts";
import { Unlocker } from "./actions/unlocker.ts";
import { markSpent, noteSpending, reviewBudgets } from "./alerts/budgets.ts";
import { describeLocks, TokenCache } from "./alerts/describe.ts";
import { draftFor } from "./alerts/events.ts";
import { toAlert, type Draft } from "./alerts/types.ts";
import { Webhook } from "./alerts/webhook.ts";
import type { WatchContext } from "./context.ts";
import { Scanner } from "./follow/scanner.ts";
import { newState, StateFile, type Mark, type WatchState } from "./follow/state.ts";
import { LockTracker } from "./follow/tracker.ts";
import type { WatchOptions } from "./options.ts";

/** "backlog": go on at once. "sending": a transaction is in flight. "behind": the node lacks blocks that were read. */
export type RoundResult = "idle" | "backlog" | "sending" | "behind";

/** What is read from the chain, or from the state file, before the first round. */
interface Start {
  readonly state: WatchState;
  readonly file: StateFile | undefined;
  readonly warningSec: bigint;
  readonly guardian: string;
}

/** Wires the parts together, and runs them one round at a time. */
export class Watcher {
  readonly webhook: Webhook | undefined;
  readonly #options: WatchOptions;
  readonly #context: WatchContext;
  readonly #file: StateFile | undefined;
  readonly #scanner: Scanner;
  readonly #tracker: LockTracker;
  readonly #transactor: Transactor | undefined;
  readonly #halter: Halter | undefined;
  readonly #unlocker: Unlocker | undefined;
  /** Why the state could not be saved, or an alert delivered, in this round. Neither may keep back a halt. */
  #setback: unknown;
  /** The newest block that was read, and when. */
  #progress = { block: -1, at: Date.now(), announced: false };

  static async start(options: WatchOptions): Promise<Watcher> {
    const deployment = deploymentOf(options.zerem);
    const { contract, provider } = deployment;
    const { chainId } = await provider.getNetwork();
    const file = options.stateFile === undefined ? undefined : new StateFile(options.stateFile);
    const saved = await file?.load(chainId, contract.address);
    const state = saved ?? (await firstState(deployment, chainId, options.fromBlock));
    const warningSec =
      options.holdWarning === undefined
        ? (await contract.liquidationNoticeSec()) + DAY
        : parseDuration(options.holdWarning, "holdWarning");
    const guardian = options.haltAbove === undefined ? "" : await findGuardian(deployment, options.dryRun ?? false);

    const watcher = new Watcher(options, { state, file, warningSec, guardian });
    await file?.save(state).catch((error: unknown) => {
      throw new ZeremInputError(messageOf(error));
    });
    options.onLog?.(
      `watching ${contract.address} on chain ${chainId} from block ${state.scan.cursor + 1}${saved ? ", as the state file says" : ""}`,
    );
    if (deployment.version < 2n) {
      const { policies } = await options.zerem.getSettings();
      for (const warning of creditWarnings(deployment.version, policies)) options.onLog?.(`warning: ${warning}`);
    }
    return watcher;
  }

  private constructor(options: WatchOptions, { state, file, warningSec, guardian }: Start) {
    const {
      unlock,
      haltAbove,
      haltWindow = "1h",
      dryRun,
      replaceAfterMs = 30_000,
      onLog: log = () => undefined,
    } = options;
    const deployment = deploymentOf(options.zerem);
    const context = {
      deployment,
      state,
      tokens: new TokenCache(deployment.provider),
      raise: (draft: Draft) => this.raise(draft),
      log,
    };
    this.#options = options;
    this.#context = context;
    this.#file = file;

    const sends = !dryRun && (unlock !== undefined || haltAbove !== undefined);
    const transactor = sends
      ? new Transactor(signerOf(deployment.contract.runner), deployment.provider, replaceAfterMs, state.sent)
      : undefined;
    this.#transactor = transactor;
    this.#tracker = new LockTracker(context, warningSec);
    if (haltAbove !== undefined) {
      const rule = { above: new AmountRule(haltAbove, "haltAbove"), windowSec: parseWindow(haltWindow, "haltWindow") };
      this.#halter = new Halter(context, { ...rule, guardian, transactor });
    } else {
      // This run will not see to a resume, so a later one must not find the halt still due.
      state.halts = {};
    }
    if (unlock) {
      const minAmount = new AmountRule(unlock.minAmount ?? 0, "minAmount");
      this.#unlocker = new Unlocker(context, this.#tracker, { minAmount, maxGasPrice: unlock.maxGasPrice, transactor });
    }
    if (options.webhook !== undefined)
      this.webhook = new Webhook(context, options.webhook, async () => file?.save(state));
    this.#scanner = new Scanner(deployment, state.scan, {
      prepare: (events, head) => this.#prepare(events, head),
      retract: (marks) => this.#retract(marks),
      save: () => this.deliver(),
    });
  }

  /** Reads new blocks, then acts, the most urgent thing first. */
  async round(): Promise<RoundResult> {
    this.#setback = undefined;
    this.#context.tokens.retryUnknown();
    const failures: unknown[] = [];
    const attempt = <T>(step: Promise<T> | undefined): Promise<T | undefined> =>
      Promise.resolve(step).catch((error: unknown) => void failures.push(error));

    // A halt that is due goes out even if the scan fails, and alerts go out even if the halt does.
    const head = await attempt(this.#scanner.scan(this.#options.confirmations ?? 0));
    this.#noteProgress(head);
    const receipt = await attempt(this.#transactor?.settle());
    if (receipt) this.#unlocker?.settle(receipt, head?.time ?? 0n);
    const halting = await attempt(this.#halter?.act());
    const mayUnlock = !halting && failures.length === 0;
    const result = head ? await attempt(this.#review(head, mayUnlock)) : "behind";
    await this.deliver();

    const [failure = this.#setback] = failures;
    if (failure !== undefined) throw failure as Error;
    return halting ? "sending" : (result ?? "idle");
  }

  /** How often the transaction in flight has been sent again. */
  get replacements(): number {
    return this.#transactor?.replacements ?? 0;
  }

  raise(draft: Draft): void {
    const { state } = this.#context;
    const alert = toAlert(`${state.chainId}:${state.address}`, draft);
    state.undelivered.push(alert);
    this.webhook?.add(alert);
  }

  /** Saves, hands over the alerts, and saves again: a crash in between repeats them, with the same ids. */
  async deliver(): Promise<void> {
    const { state } = this.#context;
    const save = async (): Promise<void> =>
      this.#file?.save(state).catch((error: unknown) => void (this.#setback = error));
    await save();
    if (state.undelivered.length === 0) return;

    let delivered = 0;
    try {
      for (const alert of state.undelivered) {
        await this.#options.onAlert(alert);
        delivered++;
      }
    } catch (error) {
      this.#setback = error;
    }
    state.undelivered.splice(0, delivered);
    await save();
  }

  /** A node that is stuck, or far behind, answers every request and shows nothing new. */
  #noteProgress(head: Head | undefined): void {
    const { stallAfter = "10m" } = this.#options;
    if (head && head.blockTag !== this.#progress.block)
      this.#progress = { block: head.blockTag, at: Date.now(), announced: false };

    const seconds = parseDuration(stallAfter, "stallAfter");
    if (this.#progress.announced || Date.now() - this.#progress.at < 1000 * Number(seconds)) return;
    this.#progress.announced = true;
    const message = `The node has shown no new block for ${formatDuration(seconds)}, so the watcher may be blind`;
    this.raise({ key: String(this.#progress.at), type: "stalled", message });
  }

  async #review(head: Head, mayUnlock: boolean): Promise<RoundResult> {
    await reviewBudgets(this.#context, head);
    const backlog = await this.#tracker.review(head);
    const unlocking = mayUnlock && (await this.#unlocker?.act(head.time));
    if (backlog) return "backlog";
    return unlocking ? (this.#transactor?.busy ? "sending" : "backlog") : "idle";
  }

  async #prepare(events: readonly ZeremEvent[], head: Head): Promise<() => void> {
    const { deployment, tokens } = this.#context;
    // The constructor's events announce the set-up, which is no news.
    const setUp = events.find(({ name }) => name === "Deployed")?.transactionHash;
    const drafts: Draft[] = [];
    for (const event of events) {
      const draft =
        event.transactionHash === setUp && event.name !== "TransferLocked"
          ? undefined
          : await draftFor(event, deployment, tokens);
      if (draft) drafts.push(draft);
    }
    const count = await this.#halter?.prepare(events, head);

    return () => {
      count?.();
      for (const draft of drafts) this.raise(draft);
      for (const event of events) {
        noteSpending(this.#context, event);
        this.#tracker.note(event);
      }
    };
  }

  #retract(marks: readonly Mark[]): void {
    this.#tracker.restart();
    this.#halter?.retract(marks[0]?.number ?? 0);
    const [first] = marks;
    if (!first) return this.#context.log("a reorg went deeper than the watcher follows, so it reads everything again");

    const ids = marks.flatMap(({ locks }) => locks ?? []).map(Number);
    const lockIds = Array.from({ length: (ids.at(-1) ?? -1) - (ids[0] ?? 0) + 1 }, (_, index) =>
      String((ids[0] ?? 0) + index),
    );
    const which = lockIds.length > 0 ? `, ${describeLocks(lockIds)} among them` : "";
    const message = `A reorg removed the events from block ${first.number} on${which}; any that return are announced again`;
    this.raise({
      key: marks.map(({ hash }) => hash).join(),
      type: "reorg",
      message,
      blockNumber: first.number,
      lockIds,
    });
  }
}

async function firstState(deployment: Deployment, chainId: bigint, fromBlock: number | undefined): Promise<WatchState> {
  const { contract } = deployment;
  const deployedIn = await findDeploymentBlock(deployment);
  const first = Math.max(fromBlock ?? 0, deployedIn);
  // A node without old state cannot tell the count, and then the first lock that is seen sets it.
  const locksBefore =
    first === deployedIn ? 0n : await contract.lockCount({ blockTag: first - 1 }).catch(() => undefined);

  const state = newState(chainId, contract.address, first, locksBefore);
  for (const token of await contract.tokens()) markSpent(state, token, deployment.version);
  return state;
}

/** The address that halts. It is checked now, since an incident is a bad time to learn that it may not. */
async function findGuardian({ contract, provider }: Deployment, dryRun: boolean): Promise<string> {
  const resolver = await contract.liquidationResolver();
  if (dryRun && !(contract.runner && "getAddress" in contract.runner)) return resolver;

  const address = await signerOf(contract.runner).getAddress();
  if (address !== resolver && !(await contract.guardians()).includes(address)) {
    throw new ZeremInputError(`halting needs a guardian's key, and ${address} is not a guardian`);
  }
  if (!dryRun && (await provider.getBalance(address)) === 0n)
    throw new ZeremInputError(`${address} has no funds for the gas of a halt`);
  return address;
}
