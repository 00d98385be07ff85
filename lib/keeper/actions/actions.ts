// The things that a watcher may be asked to do with its key, as parts that are ready to run.
import { parseWindow } from "../../client/config/bounds.ts";
import { signerOf } from "../../rpc/chain.ts";
import type { Job, Terms } from "../../rpc/flight.ts";
import { REPLACE_AFTER_MS } from "../../rpc/send.ts";
import type { WatchContext } from "../context.ts";
import type { LockTracker } from "../follow/tracker.ts";
import type { WatchOptions } from "../options.ts";
import { AmountRule } from "./amount-rule.ts";
import { Freezer, type FreezeTask } from "./freezer.ts";
import { HaltCounter } from "./halt-counter.ts";
import { ALL_TOKENS } from "./halt-tally.ts";
import { Halter, type HaltTask } from "./halter.ts";
import { Transactor } from "./transactor.ts";
import { Unlocker, type UnlockTask } from "./unlocker.ts";

export interface Actions {
  readonly counter?: HaltCounter;
  readonly halter?: Halter;
  readonly freezer?: Freezer;
  readonly unlocker?: Unlocker;
}

export interface Surroundings {
  readonly tracker: LockTracker;
  readonly guardian: string;
  /** Whether a halt is being looked into. */
  readonly isHalting: () => boolean;
  readonly mayPay: (lockId: bigint) => boolean;
  readonly onLanding: () => void;
}

/** A freeze is stuck after this many waits for a replacement. */
const PATIENT_WAITS = 2;

export function actionsOf(context: WatchContext, options: WatchOptions, surroundings: Surroundings): Actions {
  const { unlock, haltAbove, haltWindow = "1h", dryRun, once = false, replaceAfterMs = REPLACE_AFTER_MS } = options;
  const { haltForged = false, maxHaltGasPrice } = options;
  const { tracker, guardian, isHalting, mayPay, onLanding } = surroundings;
  const { deployment, state, clock } = context;
  const transactorFor = <T extends Job>(terms: Terms): Transactor<T> | undefined => {
    if (dryRun) return undefined;
    const signer = signerOf(deployment.contract.runner);
    return new Transactor({ ...terms, signer, clock, replaceAfterMs, once, sent: state.sent, onLanding });
  };

  // A run that does not halt will not see to a resume, so a later one must not find the halt still due.
  const above = haltAbove === undefined ? undefined : new AmountRule(haltAbove, "haltAbove");
  const isKept = (token: string): boolean => (token === ALL_TOKENS ? haltForged : above !== undefined);
  state.halts = Object.fromEntries(Object.entries(state.halts).filter(([token]) => isKept(token)));

  const counter =
    above || haltForged
      ? new HaltCounter(context, { above, windowSec: parseWindow(haltWindow, "haltWindow"), forged: haltForged })
      : undefined;
  const halts = counter && transactorFor<HaltTask>({ urgent: true, ceiling: maxHaltGasPrice });
  const halter = counter && new Halter(context, counter, { guardian, transactor: halts });
  const isKeyTaken = (): boolean => isHalting() || Boolean(halts?.isInFlight);

  const freezer = haltForged
    ? new Freezer(context, {
        guardian,
        // It bids less than a halt may, so that a halt can always take its place.
        transactor: transactorFor<FreezeTask>({ ceiling: maxHaltGasPrice && maxHaltGasPrice / 2n }),
        isKeyTaken,
        stuckMs: PATIENT_WAITS * replaceAfterMs,
      })
    : undefined;

  const unlocker =
    unlock &&
    new Unlocker(context, tracker, {
      minAmount: new AmountRule(unlock.minAmount ?? 0, "minAmount"),
      maxGasPrice: unlock.maxGasPrice,
      transactor: transactorFor<UnlockTask>({ ceiling: unlock.maxGasPrice }),
      isKeyTaken: () => isKeyTaken() || Boolean(freezer?.needsKey),
      mayPay,
    });
  return { counter, halter, freezer, unlocker };
}
