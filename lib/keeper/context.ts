import type { Clock } from "../base/clock.ts";
import type { Deployment } from "../client/deployment.ts";
import type { TokenCache } from "../client/describe.ts";
import type { LogPager } from "../rpc/logs.ts";
import type { Dispatch } from "./alerts/dispatch.ts";
import type { Health } from "./duties/health.ts";
import type { WatchState } from "./follow/state.ts";

/** What the parts of a watcher share. */
export interface WatchContext {
  readonly deployment: Deployment;
  readonly state: WatchState;
  readonly tokens: TokenCache;
  readonly pager: LogPager;
  readonly clock: Clock;
  readonly alerts: Pick<Dispatch, "raise" | "note" | "isNoted">;
  readonly health: Pick<Health, "set">;
  readonly log: (message: string) => void;
  /** How long something may be wrong before that is an alert. */
  readonly stallMs: number;
}
