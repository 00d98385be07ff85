import type { Deployment } from "../client/deployment.ts";
import { readLocks } from "../client/reading/locks.ts";
import { Lane, type Surroundings } from "./lane.ts";
import type { State } from "./state.ts";

const SWEEP_MS = 600_000;
const LOCKS_PER_STEP = 250;

/** A lane that drops the verdicts of settled locks once they have paid out. */
export function createSweeper(around: Surroundings, deployment: Deployment, state: State): Lane {
  let sweptAt = -Infinity;
  let queue: string[] = [];
  return new Lane(around, async () => {
    if (queue.length === 0 && around.clock.now() - sweptAt >= SWEEP_MS) {
      const settled = state.destination?.checkpoint.number ?? -1;
      queue = Object.entries(state.locks).flatMap(([id, [, , , , , block]]) => (block <= settled ? [id] : []));
      sweptAt = around.clock.now();
    }
    if (queue.length === 0) return false;

    const locks = await readLocks(deployment, queue.splice(0, LOCKS_PER_STEP).map(BigInt));
    around.signal.throwIfAborted();
    for (const { lockId, status, balance } of locks) {
      const isFinished = status === "paid" || (status === "liquidated" && balance === 0n);
      if (isFinished) Reflect.deleteProperty(state.locks, `${lockId}`);
    }
    if (queue.length > 0) around.advance();
    return queue.length > 0;
  });
}
