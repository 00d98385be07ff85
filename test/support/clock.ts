/** A clock that starts at the real time and runs `speed` times as fast. `skip` moves it on, and ends the pauses that are then over. */
export function testClock(speed = 1) {
  const startedAt = Date.now();
  const origin = performance.now();
  const sleepers = new Set();
  let skippedMs = 0;
  const now = () => Math.floor(startedAt + (performance.now() - origin) * speed + skippedMs);

  const pause = (ms, signal) =>
    new Promise((resolve) => {
      const until = now() + ms;
      let timer;
      const check = () => {
        clearTimeout(timer);
        const leftMs = until - now();
        if (leftMs > 0 && !signal?.aborted) return void (timer = setTimeout(check, leftMs / speed));
        sleepers.delete(check);
        signal?.removeEventListener("abort", check);
        resolve();
      };
      sleepers.add(check);
      signal?.addEventListener("abort", check);
      timer = setTimeout(check, signal?.aborted ? 0 : Math.max(ms, 0) / speed);
    });

  const skip = (ms) => {
    skippedMs += ms;
    for (const check of [...sleepers]) check();
  };
  return { now, pause, skip };
}
