import { systemClock, type Clock } from "../../base/clock.ts";

/** What a command may touch of its process, so that tests can stand in for it. */
export interface Io {
  /** The command's result. */
  readonly out: (text: string) => void;
  /** Everything else: progress, warnings and errors. */
  readonly err: (text: string) => void;
  /** Resolves once all of `out` has left the process. */
  readonly flush: () => Promise<void>;
  /** Whether `err` is a terminal. */
  readonly interactive: boolean;
  readonly clock: Clock;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Returns a signal that fires when the user asks to stop. From then on stopping is the command's job. */
  readonly onInterrupt: () => AbortSignal;
  /** Keeps the private parts of these URLs out of all that is printed from now on. */
  readonly hide?: (urls: readonly string[]) => void;
  /** Lets these names be printed, even if a URL has one as a part of its path. */
  readonly spare?: (names: readonly string[]) => void;
  /** Has something freed once the command has ended. */
  readonly atEnd?: (free: () => void) => void;
}

export function processIo(): Io {
  // As when the output is piped to `head`: there is nobody left to tell.
  process.stdout.on("error", () => process.exit(1));
  return {
    out: (text) => void process.stdout.write(text),
    err: (text) => void process.stderr.write(text),
    flush: () => new Promise((resolve) => process.stdout.write("", () => resolve())),
    interactive: process.stderr.isTTY,
    clock: systemClock,
    env: process.env,
    onInterrupt: () => {
      const controller = new AbortController();
      for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => controller.abort());
      return controller.signal;
    },
  };
}

const BAR_WIDTH = 30;

/** A progress bar that erases itself when it is full. It draws only on a terminal. */
export function progressBar(io: Io, title: string): (share: number) => void {
  let drawn = -1;
  return (share) => {
    const percent = Math.floor(share * 100);
    if (!io.interactive || percent === drawn) return;
    drawn = percent;
    const bar = "#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
    io.err(percent < 100 ? `\r${title} [${bar}] ${percent}%` : CLEAR_LINE);
  };
}

export const CLEAR_LINE = "\r\x1b[K";
