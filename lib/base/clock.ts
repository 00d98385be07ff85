/** The time, and a way to wait. Whatever waits or measures is given one, so that tests need not wait in real time. */
export interface Clock {
  /** In milliseconds since 1970. */
  now(): number;
  /** Resolves after `ms`, or as soon as `signal` fires. */
  pause(ms: number, signal?: AbortSignal): Promise<void>;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  pause: (ms, signal) =>
    new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const finish = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", finish);
        resolve();
      };
      const timer = setTimeout(finish, ms);
      signal?.addEventListener("abort", finish);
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
