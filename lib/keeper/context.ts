import type { Clock } from "../base/clock.ts";
import type { Deployment } from "../client/deployment.ts";
import type { LogPager } from "../rpc/logs.ts";
import type { TokenCache } from "../client/describe.ts";
import type { Draft } from "./alerts/types.ts";
import type { WatchState } from "./follow/state.ts";

/** What the parts of a watcher share. */
export interface WatchContext {
  readonly deployment: Deployment;
  readonly state: WatchState;
  readonly tokens: TokenCache;
  readonly clock: Clock;
  readonly pager: LogPager;
  /** Adds an alert to the state. It goes out after the next save. */
  readonly raise: (draft: Draft) => void;
  readonly log: (message: string) => void;
}
