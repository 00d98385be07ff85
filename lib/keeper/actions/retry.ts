/** How often some work on a lock was tried, and the time on the chain before which it is not tried again. */
export interface Retry {
  attempts?: number;
  retryAt?: number;
}

const FIRST_PAUSE_SEC = 60;
const LONGEST_PAUSE_SEC = 7 * 86_400;

export function mayTry(retry: Retry | undefined, time: bigint): boolean {
  return (retry?.retryAt ?? 0) <= time;
}

/**
 * Counts an attempt, and returns how many seconds the next must wait.
 * @param free How many attempts are followed by no pause.
 */
export function backOff(retry: Retry, time: bigint, free: number = 0): number {
  retry.attempts = (retry.attempts ?? 0) + 1;
  const counted = retry.attempts - free;
  const pauseSec = counted > 0 ? Math.min(FIRST_PAUSE_SEC * 4 ** (counted - 1), LONGEST_PAUSE_SEC) : 0;
  retry.retryAt = Number(time) + pauseSec;
  return pauseSec;
}
