// The two things that a watcher may be asked to do with its key, as parts that are ready to run.
import { parseWindow } from "../../client/config/bounds.ts";
import { signerOf } from "../../rpc/chain.ts";
import type { Job, Terms } from "../../rpc/flight.ts";
import { REPLACE_AFTER_MS } from "../../rpc/send.ts";
import type { WatchContext } from "../context.ts";
import type { LockTracker } from "../follow/tracker.ts";
import type { WatchOptions } from "../options.ts";
import { AmountRule } from "./amount-rule.ts";
import { HaltCounter } from "./halt-counter.ts";
import { Halter, type HaltTask } from "./halter.ts";
import { Transactor } from "./transactor.ts";
import { Unlocker, type UnlockTask } from "./unlocker.ts";

export interface Actions {
  readonly counter?: HaltCounter;
  readonly halter?: Halter;
  readonly unlocker?: Unlocker;
}

export interface Surroundings {
  readonly tracker: LockTracker;
  readonly guardian: string;
  /** Whether a halt is being looked into. */
  readonly isHalting: () => boolean;
  readonly onLanding: () => void;
}

export function actionsOf(context: WatchContext, options: WatchOptions, surroundings: Surroundings): Actions {
  const { unlock, haltAbove, haltWindow = "1h", dryRun, once = false, replaceAfterMs = REPLACE_AFTER_MS } = options;
  const { tracker, guardian, isHalting, onLanding } = surroundings;
  const { deployment, state, clock } = context;
  const transactorFor = <T extends Job>(terms: Terms): Transactor<T> | undefined => {
    if (dryRun) return undefined;
    const signer = signerOf(deployment.contract.runner);
    return new Transactor({ ...terms, signer, clock, replaceAfterMs, once, sent: state.sent, onLanding });
  };

  // A run that does not halt will not see to a resume, so a later one must not find the halt still due.
  if (haltAbove === undefined) state.halts = {};
  const counter =
    haltAbove === undefined
      ? undefined
      : new HaltCounter(context, new AmountRule(haltAbove, "haltAbove"), parseWindow(haltWindow, "haltWindow"));
  const halts = counter && transactorFor<HaltTask>({ urgent: true, ceiling: options.maxHaltGasPrice });
  const halter = counter && new Halter(context, counter, { guardian, transactor: halts });

  const unlocker =
    unlock &&
    new Unlocker(context, tracker, {
      minAmount: new AmountRule(unlock.minAmount ?? 0, "minAmount"),
      maxGasPrice: unlock.maxGasPrice,
      transactor: transactorFor<UnlockTask>({ ceiling: unlock.maxGasPrice }),
      isKeyTaken: () => isHalting() || Boolean(halts?.isInFlight),
    });
  return { counter, halter, unlocker };
}
