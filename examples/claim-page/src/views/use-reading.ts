import { useEffect, useState } from "preact/hooks";
import { whoFailed } from "zerem/pure";
import { explain } from "../errors.ts";
import type { Head } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";

export interface Reading<T> {
  /** The newest that was read. It stays while a later reading fails, or comes from a node that lags. */
  readonly value?: T;
  readonly problem?: string;
}

const REFRESH_MS = 15_000;
const RETRY_MS = 5_000;

/** Reads now, again every so often while the page is visible, and at once when `turn` changes. */
export function useReading<T extends Head>(site: Site, read: () => Promise<T>, turn: number = 0): Reading<T> {
  const [reading, setReading] = useState<Reading<T>>({});
  useEffect(() => {
    let timer: number | undefined;
    const ended = new AbortController();
    const refreshOnceVisible = (): void => {
      if (!document.hidden) return void refresh();
      document.addEventListener("visibilitychange", refreshOnceVisible, { once: true, signal: ended.signal });
    };
    const refresh = async (): Promise<void> => {
      const next: Reading<T> = await read().then(
        (value) => ({ value }),
        (error: unknown) => ({ problem: problemOf(site, error) }),
      );
      if (ended.signal.aborted) return;
      setReading((last) => merge(last, next));
      timer = window.setTimeout(refreshOnceVisible, next.value ? REFRESH_MS : RETRY_MS);
    };
    void refresh();
    return () => {
      ended.abort();
      window.clearTimeout(timer);
    };
  }, [turn]);
  return reading;
}

function problemOf({ protocol }: Site, error: unknown): string {
  return `${explain(error, protocol)}${whoFailed(error) === "node" ? " The page keeps trying." : ""}`;
}

function merge<T extends Head>({ value: last }: Reading<T>, { value, problem }: Reading<T>): Reading<T> {
  if (!value) return { value: last, problem };
  if (!last || value.blockNumber >= last.blockNumber) return { value };
  return {
    value: last,
    problem: `The page's node has gone back to block ${value.blockNumber}. It may lag, or the chain may have dropped its newest blocks.`,
  };
}
