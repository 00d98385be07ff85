import type { Clock } from "../base/clock.ts";
import { isNodeFault } from "./faults.ts";

const PAUSE_MS = 250;

/** Repeats reads that a node fails, for `patienceMs`. Any other error passes through at once. */
export async function outlast<T>(clock: Clock, patienceMs: number, read: () => Promise<T>): Promise<T> {
  for (const deadline = clock.now() + patienceMs; ; await clock.pause(PAUSE_MS)) {
    try {
      return await read();
    } catch (error) {
      if (!isNodeFault(error) || clock.now() >= deadline) throw error;
    }
  }
}
