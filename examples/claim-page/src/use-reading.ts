import { useEffect, useState } from "preact/hooks";
import { explain } from "./errors.ts";

export interface Reading<T> {
  /** The last that was read. It stays while a later reading fails. */
  readonly value?: T;
  readonly problem?: string;
}

const REFRESH_MS = 15_000;

/** Reads now, again every so often while the page is visible, and at once when `turn` changes. */
export function useReading<T>(read: () => Promise<T>, turn: number = 0): Reading<T> {
  const [reading, setReading] = useState<Reading<T>>({});
  useEffect(() => {
    let timer: number | undefined;
    let isCurrent = true;
    const refresh = async (isFirst: boolean): Promise<void> => {
      try {
        const value = isFirst || !document.hidden ? await read() : undefined;
        if (isCurrent && value) setReading({ value });
      } catch (error) {
        if (isCurrent) setReading(({ value }) => ({ value, problem: explain(error) }));
      }
      if (isCurrent) timer = window.setTimeout(() => void refresh(false), REFRESH_MS);
    };
    void refresh(true);
    return () => {
      isCurrent = false;
      window.clearTimeout(timer);
    };
  }, [turn]);
  return reading;
}
