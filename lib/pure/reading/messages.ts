// A parcel's label has only the hash of its message. The message is in the log of the protocol that opened it.
import type { Hex } from "../../base/hex.ts";
import { PARCEL_OPENED } from "../../generated/readers.ts";
import { isRefusal, NodeError } from "../../rpc/faults.ts";
import type { RawLog } from "../payouts.ts";
import { decode, toTopic } from "./abi.ts";
import type { Lock, Parcel } from "./locks.ts";
import type { Source } from "./source.ts";

const MOST_LOG_REQUESTS = 200;

export function decodeOpening({ data }: RawLog): { lockId: bigint; message: Hex } {
  const types = [
    { name: "lockId", type: "uint256" },
    { name: "message", type: "bytes" },
  ];
  return decode(types, data.slice(2)) as { lockId: bigint; message: Hex };
}

/**
 * The message that delivers a parcel, checked against its label. Throws a `NodeError` if the node lacks its log.
 * @param lastBlock Gives a block that is not before the lock was opened.
 */
export async function findMessage(
  source: Source,
  { lockId, beneficiary, parcel }: Lock & { readonly parcel: Parcel },
  lastBlock: () => Promise<number>,
): Promise<Hex> {
  const search = async (first: number, last: number): Promise<Hex | undefined> => {
    const pager = source.pager([parcel.protocol], [[toTopic(beneficiary)]]);
    for (let requests = 0; last >= first && requests < MOST_LOG_REQUESTS; requests++) {
      const page = await source.persist(() => pager.readBack(first, last, [PARCEL_OPENED]));
      const messages = page.logs.map((log) => decodeOpening(log).message);
      const message = messages.find((each) => source.keccak256(each) === parcel.messageHash);
      if (message !== undefined) return message;
      last = page.fromBlock - 1;
    }
    return undefined;
  };

  const labelled = Number(parcel.blockNumber);
  const found = await search(labelled, labelled).catch((error: unknown) =>
    isRefusal(error) ? undefined : Promise.reject(error as Error),
  );
  // On Arbitrum the label has the parent chain's number.
  const message = found ?? (await search(await source.firstBlock(), await lastBlock()));
  if (message !== undefined) return message;
  throw new NodeError(
    `the node does not have the ParcelOpened log of lock ${lockId}, which holds its message; try one with older logs`,
  );
}
