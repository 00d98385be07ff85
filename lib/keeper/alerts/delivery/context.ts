import type { Clock } from "../../../base/clock.ts";
import type { TokenCache } from "../../../client/describe.ts";
import type { DeliveryState } from "./state.ts";

/** What the parts of a dispatch share. */
export interface DispatchContext {
  readonly state: DeliveryState;
  readonly save: () => Promise<void>;
  /** Without it, a line for many locks gives no total. */
  readonly tokens?: TokenCache;
  readonly clock: Clock;
  readonly log: (message: string) => void;
}

export interface Pace {
  /** The service does not want a post before this. */
  restUntil: number;
}

/** How long an alert waits for the disk, for a token's name, or for `onAlert` to finish with the one before it. */
export const PATIENCE_MS = 1_000;
/** A post, or a call of `onAlert`, that takes longer makes the watcher unhealthy. */
export const HANGING_MS = 3_000;
/** How long a watcher that was told to stop goes on delivering. */
export const STOPPING_MS = 5_000;
