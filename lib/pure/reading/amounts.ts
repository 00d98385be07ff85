// What was locked at first is only in the logs. A look-up can do without it, so this makes two requests at most.
import { ZeremInputError } from "../../base/errors.ts";
import { TRANSFER_LOCKED } from "../../generated/readers.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import { payoutsInLogs } from "../payouts.ts";
import { toTopic } from "./abi.ts";
import type { ConnectedSource } from "./connection.ts";
import type { Lock } from "./locks.ts";
import type { Reading } from "./source.ts";

/** Nodes limit how many values a topic may have. */
const MOST_IDS = 200;

export async function readAmounts(
  reading: ConnectedSource & Reading,
  locks: readonly Lock[],
  account: string | undefined,
): Promise<Map<bigint, bigint>> {
  const read = async (indexed: (string[] | null)[]): Promise<[bigint, bigint][]> => {
    const { zerem, blockTag } = reading;
    try {
      const logs = await reading.getLogs([zerem], [TRANSFER_LOCKED, ...indexed], await reading.firstBlock(), blockTag);
      return payoutsInLogs(logs, zerem).flatMap((payout) => (payout.instant ? [] : [[payout.lockId, payout.amount]]));
    } catch (error) {
      if (!(error instanceof ZeremInputError)) unlessNodeFault(error); // The former is for a malformed log.
      return [];
    }
  };

  const others = locks.filter(({ beneficiary }) => beneficiary !== account).map(({ lockId }) => toTopic(lockId));
  const amounts = await Promise.all([
    account !== undefined && others.length < locks.length ? read([null, null, [toTopic(account)]]) : [],
    others.length > 0 ? read([others.slice(-MOST_IDS)]) : [],
  ]);
  return new Map(amounts.flat());
}
