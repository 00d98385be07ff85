import type { Findings, JudgedPayout, Judgement, Verification, VerifyOnceOptions } from "./types.ts";
import { LaneVerifier } from "./verifier.ts";

const UNFINISHED = { key: "reading", message: "a node did not answer in time, or its logs lag" };

/** Reads everything up to the heads, with no state to begin from. It ends also if a node stays down. */
export async function verifyOnce(options: VerifyOnceOptions): Promise<Verification> {
  // Of a genuine payout, only the key is kept.
  const payouts = new Map<string, JudgedPayout | undefined>();
  const bypassed = new Map<string, JudgedPayout>();
  const onFindings = (findings: Findings): void => {
    for (const { key } of findings.removed) payouts.delete(key);
    for (const payout of findings.judged) payouts.set(payout.key, payout.verdict === "genuine" ? undefined : payout);
    for (const payout of findings.bypassed) bypassed.set(payout.key, payout);
  };

  const verifier = new LaneVerifier({ ...options, state: {}, onFindings }, false);
  try {
    await verifier.catchUp(options);
  } finally {
    verifier.close();
  }

  const isComplete = verifier.isCaughtUp;
  const problems = isComplete || verifier.problems.length > 0 ? verifier.problems : [UNFINISHED];
  const cause = isComplete ? undefined : problems[0]?.message;
  // Nobody waits any longer for what a fault has held up.
  const conclude = <T extends Judgement>(judgement: T): T =>
    cause !== undefined && judgement.isPending ? { ...judgement, reason: cause, isPending: false } : judgement;
  const unread: Judgement = { verdict: "unverified", reason: "its payout has not been read", isPending: false };

  const suspects = inOrder([...payouts.values()].filter((payout) => payout !== undefined)).map(conclude);
  const forged = suspects.filter(({ verdict }) => verdict === "forged").length;
  return {
    verdictOf: (lockId) => conclude(verifier.verdictOf(lockId) ?? { ...unread, reason: cause ?? unread.reason }),
    counts: { genuine: payouts.size - suspects.length, forged, unverified: suspects.length - forged },
    suspects,
    bypassed: inOrder([...bypassed.values()]).map(conclude),
    isComplete,
    problems,
  };
}

function inOrder(payouts: JudgedPayout[]): JudgedPayout[] {
  return payouts.sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex);
}
