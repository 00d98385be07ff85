import { pause } from "../base/pause.ts";
import { isNodeFault } from "./faults.ts";

const PAUSE_MS = 250;

/** Repeats reads that a node fails, for `patienceMs`. Any other error passes through at once. */
export async function outlast<T>(patienceMs: number, read: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + patienceMs; ; await pause(PAUSE_MS)) {
    try {
      return await read();
    } catch (error) {
      if (!isNodeFault(error) || Date.now() >= deadline) throw error;
    }
  }
}
