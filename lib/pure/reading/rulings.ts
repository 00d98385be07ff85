// The rulings that may still run on frozen locks. Only a frozen lock can be liquidated, so others cost no request.
import { MAX_UINT256 } from "../../base/integers.ts";
import { RulingReader } from "../../generated/readers.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import type { Lock } from "./locks.ts";
import { ask, type Reading } from "./source.ts";

export interface PendingRulings {
  /** Newest first. */
  readonly pending: readonly {
    readonly rulingId: bigint;
    readonly outcome: "release" | "liquidate";
    /** When it can first run. Undefined until the owner has confirmed it. */
    readonly readyAt: bigint | undefined;
  }[];
  /** False if some rulings could not be read, so that there may be more. */
  readonly complete: boolean;
}

/** The answer of RulingReader.sol. */
interface Answer {
  readonly unread: bigint;
  readonly entries: readonly {
    readonly rulingId: bigint;
    readonly ruling: { readonly outcome: bigint; readonly readyAt: bigint; readonly lockIds: readonly bigint[] };
  }[];
}

const RELEASE = 0n;
const MOST_CALLS = 3;

/** For each frozen lock. */
export async function readRulings(reading: Reading, locks: readonly Lock[]): Promise<Map<bigint, PendingRulings>> {
  const frozen = locks.filter(({ status }) => status === "frozen");
  if (frozen.length === 0) return new Map();

  const entries: Answer["entries"][number][] = [];
  let unread = MAX_UINT256;
  for (let calls = 0; calls < MOST_CALLS && unread > 0n; calls++) {
    const read = (): Promise<Answer> => ask(reading, RulingReader, reading.zerem, unread);
    const answer = await reading.persist(read).catch(unlessNodeFault);
    if (!answer) break;
    entries.push(...answer.entries);
    unread = answer.unread;
  }

  const pendingOn = (lockId: bigint): PendingRulings["pending"] =>
    entries
      .filter(({ ruling }) => ruling.lockIds.includes(lockId))
      .map(({ rulingId, ruling: { outcome, readyAt } }) => ({
        rulingId,
        outcome: outcome === RELEASE ? "release" : "liquidate",
        readyAt: readyAt === 0n ? undefined : readyAt,
      }));
  return new Map(frozen.map(({ lockId }) => [lockId, { pending: pendingOn(lockId), complete: unread === 0n }]));
}
