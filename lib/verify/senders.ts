// Finds out who routed a payout. Zerem's events do not say.
import { id as hashText, ZeroAddress } from "ethers";
import type { Deployment } from "../client/deployment.ts";
import { isRaw } from "../rpc/chain.ts";
import type { ChainLog, Receipt } from "./node.ts";
import type { Routing } from "./pairing.ts";
import { toAccount } from "./transfer.ts";

/** As geth's `callTracer` has it. */
interface Call {
  readonly from?: string;
  readonly error?: string;
  readonly logs?: readonly { readonly address?: string; readonly topics?: readonly string[] }[];
  readonly calls?: readonly Call[];
}

const TRANSFER = hashText("Transfer(address,address,uint256)");

/**
 * The account that each routing of one transaction came from, as far as its receipt shows.
 * @param isTrusted Whether a token's own events can be believed. Any contract can log a transfer from anyone.
 */
export function findRouters(
  zerem: string,
  receipt: Receipt,
  routings: readonly Routing[],
  isTrusted: (token: string) => boolean,
): (string | undefined)[] {
  return routings.map((routing, place) => {
    // Zerem logs a routing after it has called a native receiver, so the transaction's own is not always the first.
    if (receipt.to === zerem && routings.length === 1) return receipt.from;
    if (!isTrusted(routing.token)) return undefined;

    const end = routings[place + 1]?.index ?? Infinity;
    const moves = receipt.logs.filter((log) => log.index > routing.index && log.index < end && pays(log, routing));
    const payers = new Set(moves.map((log) => accountIn(log, 1)));
    const [payer] = payers;
    if (payers.size !== 1) return undefined;
    // A token that routes its own mints is its sender.
    return payer === ZeroAddress ? routing.token : payer;
  });
}

/**
 * The account that each routing of a transaction came from, by its trace. Empty if the node gives none.
 * @param topics Those of the two events that tell of a routing.
 */
export async function traceRouters(
  { provider, contract }: Deployment,
  transactionHash: string,
  topics: readonly string[],
): Promise<string[]> {
  const zerem = contract.address.toLowerCase();
  const routersIn = ({ from = "", error, logs = [], calls = [] }: Call): string[] => {
    if (error) return [];
    const own = logs.filter((log) => log.address?.toLowerCase() === zerem && topics.includes(log.topics?.[0] ?? ""));
    return [...own.map(() => from.toLowerCase()), ...calls.flatMap(routersIn)];
  };
  if (!isRaw(provider)) return [];
  const settings = { tracer: "callTracer", tracerConfig: { withLog: true } };
  return provider
    .send("debug_traceTransaction", [transactionHash, settings])
    .then((call) => routersIn(call as Call))
    .catch(() => []);
}

function pays(log: ChainLog, { token, to, lock }: Routing): boolean {
  return log.address === token && log.topics[0] === TRANSFER && accountIn(log, 2) === (lock?.escrow ?? to);
}

function accountIn(log: ChainLog, topic: number): string {
  return toAccount(log.topics[topic]?.slice(2) ?? "");
}
