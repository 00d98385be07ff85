// The things that a watcher may be asked to do with its key, as parts that are ready to run.
import { parseWindow } from "../../client/config/bounds.ts";
import { signerOf } from "../../rpc/chain.ts";
import type { Job, Terms } from "../../rpc/flight.ts";
import { REPLACE_AFTER_MS } from "../../rpc/send.ts";
import type { WatchContext } from "../context.ts";
import type { LockTracker } from "../follow/tracker.ts";
import { haltsAll, type WatcherOptions, type WatchOptions } from "../options.ts";
import { AmountRule } from "./amount-rule.ts";
import { Deliverer } from "./deliverer.ts";
import { Errands, type Batch, type Errand } from "./errands.ts";
import { Freezer, type FreezeTask } from "./freezer.ts";
import { HaltCounter } from "./halt-counter.ts";
import { ALL_TOKENS } from "./halt-tally.ts";
import { Halter, type HaltTask } from "./halter.ts";
import { Transactor, type Sending } from "./transactor.ts";
import { Unlocker } from "./unlocker.ts";

export interface Actions {
  readonly counter?: HaltCounter;
  readonly halter?: Halter;
  readonly freezer?: Freezer;
  /** Whether a halt or a freeze needs the key. */
  readonly isKeyTaken: () => boolean;
}

export interface Surroundings {
  readonly guardian: string;
  /** Whether a halt is being looked into. */
  readonly isHalting: () => boolean;
  readonly onLanding: () => void;
}

export interface ErrandSurroundings extends Pick<Surroundings, "guardian" | "onLanding">, Pick<Actions, "isKeyTaken"> {
  readonly tracker: LockTracker;
  readonly mayPay: (lockId: bigint) => boolean;
  /** Those of a verifier. */
  readonly others: readonly Errand[];
}

/** A freeze is stuck after this many waits for a replacement. */
const PATIENT_WAITS = 2;

/** What stops a theft. */
export function actionsOf(context: WatchContext, options: WatcherOptions, surroundings: Surroundings): Actions {
  const {
    haltAbove,
    haltWindow = "1h",
    replaceAfterMs = REPLACE_AFTER_MS,
    haltForged = false,
    maxHaltGasPrice,
  } = options;
  const { guardian, isHalting, onLanding } = surroundings;
  const { state } = context;
  const forged = haltsAll(options);

  // A run that does not halt will not see to a resume, so a later one must not find the halt still due.
  const above = haltAbove === undefined ? undefined : new AmountRule(haltAbove, "haltAbove");
  const isKept = (token: string): boolean => (token === ALL_TOKENS ? forged : above !== undefined);
  state.halts = Object.fromEntries(Object.entries(state.halts).filter(([token]) => isKept(token)));

  const counter =
    above || forged
      ? new HaltCounter(context, { above, windowSec: parseWindow(haltWindow, "haltWindow"), forged })
      : undefined;
  const isTogether = options.member?.haltsTogether;
  const stale = state.halts[ALL_TOKENS]?.forged?.filter(({ on }) => !(on === undefined ? haltForged : isTogether));
  counter?.tally.withdrawForged(new Set(stale?.map(({ key }) => key)));
  if (!isTogether) delete state.heard;

  const halts =
    counter && transactorFor<HaltTask>(context, options, { onLanding, urgent: true, ceiling: maxHaltGasPrice });
  const halter = counter && new Halter(context, counter, { guardian, transactor: halts });
  const isKeyTaken = (): boolean => isHalting() || Boolean(halts?.isInFlight);

  const freezer = haltForged
    ? new Freezer(context, {
        guardian,
        // It bids less than a halt may, so that a halt can always take its place.
        transactor: transactorFor<FreezeTask>(context, options, {
          onLanding,
          outranks: true,
          ceiling: maxHaltGasPrice && maxHaltGasPrice / 2n,
        }),
        isKeyTaken,
        stuckMs: PATIENT_WAITS * replaceAfterMs,
      })
    : undefined;

  return { counter, halter, freezer, isKeyTaken: () => isKeyTaken() || Boolean(freezer?.needsKey) };
}

/** The routine work. Undefined if there is none. */
export function errandsOf(
  context: WatchContext,
  options: WatchOptions,
  surroundings: ErrandSurroundings,
): Errands | undefined {
  const { unlock, dryRun } = options;
  const { tracker, mayPay, others, guardian, isKeyTaken, onLanding } = surroundings;
  const rule = unlock && { minAmount: new AmountRule(unlock.minAmount ?? 0, "minAmount"), mayPay };
  const payers = rule ? [new Unlocker(context, tracker, rule), new Deliverer(context, tracker, rule)] : [];
  if (others.length + payers.length === 0) return undefined;

  const maxGasPrice = unlock?.maxGasPrice;
  const transactor = transactorFor<Batch>(context, options, { onLanding, ceiling: maxGasPrice });
  const halter = guardian === "" || dryRun ? undefined : guardian;
  return new Errands(context, [...others, ...payers], { maxGasPrice, transactor, halter, isKeyTaken });
}

/** Undefined in a dry run. */
function transactorFor<T extends Job>(
  { deployment, state, clock }: WatchContext,
  { dryRun, once = false, replaceAfterMs = REPLACE_AFTER_MS }: WatchOptions,
  terms: Terms & Pick<Sending, "onLanding" | "outranks">,
): Transactor<T> | undefined {
  if (dryRun) return undefined;
  const signer = signerOf(deployment.contract.runner);
  return new Transactor({ ...terms, signer, clock, replaceAfterMs, once, sent: state.sent });
}
