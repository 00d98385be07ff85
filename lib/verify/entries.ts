// Decodes the logs of the chain that Zerem is on.
import { id as hashText } from "ethers";
import type { Logged } from "./blocks.ts";
import { shared } from "./hex.ts";
import type { ChainLog } from "./node.ts";
import type { Claim, Routing } from "./pairing.ts";
import { decodeParcel, type Parcel } from "./parcels.ts";
import { tokenKey, type Payer } from "./rule.ts";

export interface SenderChange extends Logged {
  readonly kind: "sender";
  readonly account: string;
  readonly isAllowed: boolean;
}

export type Entry = Routing | Claim | Parcel | SenderChange;

const FULFILLED = hashText("TransferFulfilled(address,address,uint256)");
const LOCKED = hashText("TransferLocked(uint256,address,address,uint256,address,uint256,uint256)");
const SENDER_SET = hashText("SenderSet(address,bool)");

export const ROUTING_TOPICS = [FULFILLED, LOCKED];
export const ZEREM_TOPICS = [...ROUTING_TOPICS, SENDER_SET];

export function decodeEntry(
  log: ChainLog,
  receipt: readonly ChainLog[],
  zerem: string,
  payers: readonly Payer[],
): Entry | undefined {
  if (log.address === zerem) return decodeZerem(log);
  const claim = decodeClaim(log, receipt, payers);
  // Anyone can log that a lock is a parcel's.
  return claim ?? (payers.some(({ senders }) => senders.includes(log.address)) ? decodeParcel(log) : undefined);
}

/** For a log of Zerem's. */
export function decodeZerem({ topics, data, transactionHash, index }: ChainLog): Entry | undefined {
  const account = (place: number): string => shared(`0x${topics[place]?.slice(26)}`);
  const amount = (): bigint => BigInt(data.slice(0, 66));
  const kind = "routing";
  switch (topics[0]) {
    case FULFILLED:
      return { kind, transactionHash, index, token: account(1), to: account(2), amount: amount(), lock: undefined };
    case LOCKED: {
      const lock = { id: BigInt(topics[1] ?? ""), escrow: shared(`0x${data.slice(90, 130)}`) };
      return { kind, transactionHash, index, token: account(2), to: account(3), amount: amount(), lock };
    }
    case SENDER_SET:
      return { kind: "sender", transactionHash, index, account: account(1), isAllowed: amount() !== 0n };
    default:
      return undefined;
  }
}

function decodeClaim(log: ChainLog, receipt: readonly ChainLog[], payers: readonly Payer[]): Claim | undefined {
  for (const payer of payers) {
    const transfer = log.blockNumber >= payer.fromBlock ? payer.reader.read(log, receipt) : undefined;
    // Zerem routes nothing for an amount of zero, and nothing is paid.
    if (!transfer || transfer.amount === 0n) continue;

    const { id, to, amount, claimant, terms, path } = transfer;
    const { transactionHash, index } = log;
    const token = payer.tokens.get(tokenKey(transfer.token)) ?? tokenKey(transfer.token);
    const sources = shared(payer.sourceFilters.map((answersFor) => Number(answersFor(log))).join(""));
    return { kind: "claim", transactionHash, index, id, token, to, amount, claimant, terms, path, payer, sources };
  }
  return undefined;
}
