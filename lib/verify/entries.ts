// Decodes the logs of the chain that Zerem is on.
import { id as hashText } from "ethers";
import type { Logged } from "./blocks.ts";
import { shared } from "./hex.ts";
import type { ChainLog } from "./node.ts";
import type { Claim, Routing } from "./pairing.ts";
import { tokenKey, type Payer } from "./rule.ts";

export interface SenderChange extends Logged {
  readonly kind: "sender";
  readonly account: string;
  readonly isAllowed: boolean;
}

export type Entry = Routing | Claim | SenderChange;

const FULFILLED = hashText("TransferFulfilled(address,address,uint256)");
const LOCKED = hashText("TransferLocked(uint256,address,address,uint256,address,uint256,uint256)");
const SENDER_SET = hashText("SenderSet(address,bool)");

export const ROUTING_TOPICS = [FULFILLED, LOCKED];
export const ZEREM_TOPICS = [...ROUTING_TOPICS, SENDER_SET];

export function decodeEntry(log: ChainLog, zerem: string, payers: readonly Payer[]): Entry | undefined {
  return log.address === zerem ? decodeZerem(log) : decodeClaim(log, payers);
}

function decodeZerem({ topics, data, transactionHash, index }: ChainLog): Entry | undefined {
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

function decodeClaim(log: ChainLog, payers: readonly Payer[]): Claim | undefined {
  for (const payer of payers) {
    const transfer = log.blockNumber >= payer.event.fromBlock ? payer.event.read(log) : undefined;
    // Zerem routes nothing for an amount of zero, and nothing is paid.
    if (!transfer || transfer.amount === 0n) continue;

    const { id, to, amount, claimant } = transfer;
    const { transactionHash, index } = log;
    const token = payer.tokens.get(tokenKey(transfer.token)) ?? tokenKey(transfer.token);
    const sources = shared(payer.sourceFilters.map((answersFor) => Number(answersFor(log))).join(""));
    return { kind: "claim", transactionHash, index, id, token, to, amount, claimant, payer, sources };
  }
  return undefined;
}
