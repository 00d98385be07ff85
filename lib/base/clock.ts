/** The time, and a way to wait. Whatever waits or measures is given one, so that tests need not wait in real time. */
export interface Clock {
  /** In milliseconds since 1970. */
  now(): number;
  /** Resolves after `ms`, or as soon as `signal` fires. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
}

const waiting = new WeakMap<AbortSignal, Set<{ readonly callback: () => void }>>();

/**
 * Calls back when `signal` fires. Returns a function that ends the wait.
 * All waits for one signal share a listener, since Node 20 warns of a leak past ten.
 */
export function onAbort(signal: AbortSignal | undefined, callback: () => void): () => void {
  if (!signal) return () => undefined;
  const waits = waiting.get(signal) ?? new Set();
  if (!waiting.has(signal)) signal.addEventListener("abort", () => waits.forEach((wait) => wait.callback()));
  const wait = { callback };
  waiting.set(signal, waits.add(wait));
  return () => waits.delete(wait);
}

export const systemClock: Clock = {
  now: () => Date.now(),
  pause: (ms, signal) =>
    new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const finish = (): void => {
        clearTimeout(timer);
        stopListening();
        resolve();
      };
      const timer = setTimeout(finish, ms);
      const stopListening = onAbort(signal, finish);
    }),
};

/** What `work` comes to, or undefined if it takes over `ms`. The work goes on either way. */
export async function within<T>(clock: Clock, ms: number, work: Promise<T>): Promise<T | undefined> {
  const ended = new AbortController();
  try {
    return await Promise.race([work, clock.pause(ms, ended.signal).then(() => undefined)]);
  } finally {
    ended.abort();
  }
}
