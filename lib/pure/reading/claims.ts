// What a claim would do, found by trying it on the node.
import { ascending, MAX_UINT256 } from "../../base/integers.ts";
import { ClaimReader, UNLOCK_AMOUNT } from "../../generated/readers.ts";
import { isExecutionFailure, NodeError, unlessNodeFault } from "../../rpc/faults.ts";
import { encode } from "./abi.ts";
import type { Lock } from "./locks.ts";
import { ask, inBatches, type Reading } from "./source.ts";

/** What `unlockFor` did when it was tried. */
export type Claim =
  /** The beneficiary's balance rose by `arrives`, which a token's fee makes less than what is due. */
  | { readonly outcome: "pays"; readonly arrives: bigint }
  /** The token or the receiver refused. If the token charges a fee on top, `unlockAmount` still works. */
  | { readonly outcome: "fails" }
  /** It was not tried, or it could not be measured. */
  | { readonly outcome: "unknown" };

// As in ClaimTrial.sol.
const FAILS = MAX_UINT256;
const UNKNOWN = MAX_UINT256 - 1n;

const CLAIMS_PER_CALL = 250;
/** A stranger's tokens can make each trial costly, so those that do not fit in these calls stay unknown. */
const MOST_CALLS = 10;

/** Tries the locks of tokens with a policy first, and of those the ones with most due. */
export async function tryClaims(
  reading: Reading,
  locks: readonly Lock[],
  hasPolicy: (token: string) => boolean,
): Promise<Map<bigint, Claim>> {
  const lockIds = [...locks]
    .sort((a, b) => Number(hasPolicy(b.token)) - Number(hasPolicy(a.token)) || ascending(b.due, a.due))
    .map(({ lockId }) => lockId);
  const batches = inBatches(reading, lockIds, CLAIMS_PER_CALL, async (batch) => {
    return (await ask<{ findings: bigint[] }>(reading, ClaimReader, reading.zerem, batch)).findings;
  });

  const findings: bigint[] = [];
  for (let calls = 0; calls < MOST_CALLS; calls++) {
    const batch = await batches.next().catch(unlessNodeFault);
    if (!batch || batch.done) break;
    findings.push(...batch.value);
  }
  return new Map(lockIds.map((lockId, index) => [lockId, toClaim(findings[index] ?? UNKNOWN)]));
}

function toClaim(finding: bigint): Claim {
  if (finding === UNKNOWN) return { outcome: "unknown" };
  return finding === FAILS ? { outcome: "fails" } : { outcome: "pays", arrives: finding };
}

/** The most that the beneficiary's `unlockAmount` can take. Only a call from the beneficiary can try an amount. */
export async function findLargestClaim(reading: Reading, lock: Lock): Promise<bigint | undefined> {
  const { lockId, beneficiary, status, due, parcel } = lock;
  if (status !== "unlocked" || due === 0n || parcel) return undefined;

  const works = (amount: bigint): Promise<boolean> =>
    reading.persist(async () => {
      const call = { from: beneficiary, to: reading.zerem, data: UNLOCK_AMOUNT + encode([lockId, amount]) };
      try {
        if ((await reading.call(call, reading.blockTag)) === "0x") return true;
      } catch (error) {
        if (isExecutionFailure(error)) return false;
        throw error;
      }
      throw new NodeError("the node's answer to an eth_call is malformed");
    });

  // Some tokens refuse small amounts, so the search starts from the largest of these that works.
  let failing = due + 1n;
  for (let working of new Set([due, (due + 1n) / 2n, 1n])) {
    if (!(await works(working))) {
      failing = working;
      continue;
    }
    while (failing - working > 1n) {
      const middle = (working + failing) / 2n;
      if (await works(middle)) working = middle;
      else failing = middle;
    }
    return working;
  }
  return undefined;
}
