// The real watcher, on simulated time.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Provider } from "ethers";
import { systemClock, type Clock } from "../../lib/base/clock.ts";
import { ZeremError } from "../../lib/base/errors.ts";
import { deploymentOf } from "../../lib/client/client.ts";
import type { ZeremClient } from "../../lib/index.ts";
import { watch, type Alert, type Verdict, type VerifyRule, type WatchOptions } from "../../lib/keeper/index.ts";
import { toCheck, verifyOnce } from "../../lib/verify/index.ts";
import type { Source } from "./source.ts";
import type { Timeline } from "./timeline.ts";

/** The verdict of the payout in a transaction. */
export type VerdictOf = (transactionHash: string) => Verdict;

type Duties = Pick<WatchOptions, "haltForged" | "releaser">;

/** Runs `zerem watch --verify --once` on demand. It is told the rule, and nothing of who is who. */
export class Lookout {
  /** Each alert so far, with the time at which it was raised. */
  readonly alerts: (Alert & { readonly time: bigint })[] = [];
  readonly #timeline: Timeline;
  readonly #zerem: ZeremClient;
  readonly #rule: VerifyRule;
  readonly #connect: () => Promise<Provider>;
  readonly #stateFile: string;
  readonly #duties: Duties;

  /** @param zerem Connected to a guardian's key, or a verifier's. */
  constructor(timeline: Timeline, zerem: ZeremClient, { rule, provider }: Source, duties: Duties) {
    const folder = mkdtempSync(join(tmpdir(), "zerem-demo-"));
    timeline.atClose(() => rmSync(folder, { recursive: true }));
    this.#timeline = timeline;
    this.#zerem = zerem;
    this.#rule = rule;
    this.#duties = duties;
    this.#connect = () => Promise.resolve(provider);
    this.#stateFile = join(folder, "watch.json");
  }

  /** Waits until `time`, and has the watcher catch up with both chains and act on what it finds. */
  async lookAt(time: bigint): Promise<void> {
    await this.#timeline.waitUntil(time);
    await watch({
      zerem: this.#zerem,
      verify: this.#rule,
      connectSource: this.#connect,
      ...this.#duties,
      once: true,
      stateFile: this.#stateFile,
      clock: this.#startClock(),
      onAlert: (alert) => void this.alerts.push({ ...alert, time }),
    });
  }

  /** Reads both chains afresh, as `zerem locks --verify` does. It must find all of the `sent` payouts. */
  async readVerdicts(sent: number): Promise<VerdictOf> {
    const { counts, suspects, isComplete, problems } = await verifyOnce({
      deployment: deploymentOf(this.#zerem),
      check: toCheck(this.#rule),
      connect: this.#connect,
      clock: this.#startClock(),
    });
    if (!isComplete) throw new ZeremError(`not every payout was read: ${problems[0]?.message}`);
    const judged = counts.genuine + counts.forged + counts.unverified;
    if (judged !== sent) throw new ZeremError(`${judged} payouts have a verdict, and ${sent} were sent`);

    const verdicts = new Map(suspects.map(({ transactionHash, verdict }) => [transactionHash, verdict]));
    return (transactionHash) => verdicts.get(transactionHash) ?? "genuine";
  }

  /** A clock that starts at the chains' time. It runs on, so that a watcher that is stuck can give up. */
  #startClock(): Clock {
    const offsetMs = 1000 * Number(this.#timeline.now) - systemClock.now();
    return { ...systemClock, now: () => systemClock.now() + offsetMs };
  }
}
