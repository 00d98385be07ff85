import type { Deployment } from "../client/deployment.ts";
import type { Draft } from "./alerts.ts";
import type { TokenCache } from "./describe.ts";
import type { WatchState } from "./state.ts";

/** What the parts of a watcher share. */
export interface WatchContext {
  readonly deployment: Deployment;
  readonly state: WatchState;
  readonly tokens: TokenCache;
  /** Adds an alert to the state. It goes out after the next save. */
  readonly raise: (draft: Draft) => void;
  readonly log: (message: string) => void;
}
