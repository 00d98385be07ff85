// Brings the state in line with this run's options, which may not be those of the last run.
import { createVerifier } from "../../verify/index.ts";
import type { Verifier, VerifierOptions } from "../../verify/types.ts";
import { ALL_TOKENS } from "../actions/halt-tally.ts";
import type { WatchContext } from "../context.ts";
import { draftOf } from "./herald.ts";
import type { VerifyingState } from "./state.ts";

export function openVerifying({ state }: WatchContext, haltsForged: boolean): VerifyingState {
  const fresh = { verifier: {}, pastThrough: -1, haltsForged, locks: {}, forged: {}, waiting: [], news: [] };
  const verifying: VerifyingState = (state.verifying ??= fresh);
  if (haltsForged && !verifying.haltsForged) {
    // The runs before this one kept no note of resumes, so only a look at the past shows what is still to be halted.
    verifying.pastThrough = Math.max(verifying.pastThrough, state.scan.cursor);
    if (verifying.unhalted) verifying.news.push(verifying.unhalted);
    delete verifying.unhalted;
  }
  verifying.haltsForged = haltsForged;
  return verifying;
}

/** Makes the verifier. If it begins afresh, as for another rule, nothing may rest on earlier verdicts any more. */
export function openVerifier(
  { state, deployment, clock, log }: WatchContext,
  verifying: VerifyingState,
  options: Pick<VerifierOptions, "check" | "connect" | "onFindings">,
): Verifier {
  const saved = JSON.stringify(verifying.verifier);
  const { fromBlock, cursor, pastThrough = -1 } = state.scan;
  const reading = { deployment, clock, fromBlock, onProgress: log };
  const verifier = createVerifier({ ...options, ...reading, state: verifying.verifier });
  if (saved !== "{}" && saved === JSON.stringify(verifying.verifier)) return verifier;

  if (saved !== "{}") log("the rule has changed, so every payout is verified again");
  Object.assign(verifying, { pastThrough: Math.max(pastThrough, cursor), locks: {}, forged: {}, news: [] });
  delete verifying.unhalted;
  delete verifying.suspects;
  Reflect.deleteProperty(state.halts, ALL_TOKENS);
  return verifier;
}

/** For a run that does not verify: tells what the last one had not told yet, and forgets the rest. */
export function closeVerifying({ state, alerts }: WatchContext): void {
  const { waiting = [], news = [] } = state.verifying ?? {};
  for (const { draft } of waiting) alerts.raise(draft);
  for (const each of news) alerts.raise(draftOf(each, { address: each.token, symbol: undefined, decimals: undefined }));
  delete state.verifying;
}
