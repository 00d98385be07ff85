import type { Lane } from "./lane.ts";
import type { Payment, Ruling } from "./payments.ts";
import type { VerifierProblem } from "./types.ts";

/** Gives verdicts, by a rule or by a module. */
export interface Judge {
  /** Its work, which each poll wakes. */
  readonly lanes: readonly Lane[];
  readonly isCaughtUp: boolean;
  /** Whether a reorg has reached what is settled. */
  readonly isForked: boolean;
  readonly problems: readonly VerifierProblem[];
  /** One ruling for each payment after the checkpoint, from what is known now. It asks for what it lacks. */
  rule(payments: readonly Payment[]): Ruling[];
  /** The first `count` of the payments that it last ruled on are settled, and no later one is older than `time`. */
  settle(count: number, time: number): void;
}
