// Groups calls into as few transactions of a Safe as their gas allows.
import { dataLength } from "ethers";
import { readHead } from "../../rpc/chain.ts";
import type { Deployment } from "../deployment.ts";
import { chunks } from "../reading/locks.ts";
import { batchGasOf, orNone } from "./batches.ts";
import { splitCall } from "./encoding.ts";
import type { Call } from "./types.ts";

/** Nodes take no transaction over 128 kB, and some rollups take less. The signatures need room too. */
const MOST_BYTES = 90_000;
/** What MultiSend puts before each call. */
const BYTES_PER_CALL = 85;
/** A Safe copies and hashes its data, and on a rollup logs it too. */
const SAFE_GAS_PER_BYTE = 12n;
/** For a single action that the node cannot estimate, as when it needs the call before it. */
const GAS_OF_ONE_ACTION = 500_000n;
/** A list of locks is split to fill a transaction only while more than one part in this many is free. */
const WORTH_FILLING = 8n;
const ESTIMATES_AT_ONCE = 10;

interface Weighed {
  readonly call: Call;
  /** Undefined for a batch that the node cannot estimate, which then gets a transaction to itself. */
  readonly gas: bigint | undefined;
  readonly bytes: number;
}

/**
 * The calls of each transaction, in order. `batchGasOf` leaves room for the signatures, for the 64th of the gas that is
 * kept back at each of the three calls from a Safe's proxy to Zerem, and for the allowance of a lock that fails.
 * @param sender Who makes the calls, if neither the owner nor the resolver can.
 */
export async function packCalls(deployment: Deployment, calls: readonly Call[], sender?: string): Promise<Call[][]> {
  if (calls.length <= 1 && calls[0]?.kind !== "batch") return calls.map((call) => [call]);

  const { contract, provider } = deployment;
  const room = batchGasOf(await readHead(provider));
  const senders = sender ? [sender] : await Promise.all([contract.liquidationResolver(), contract.owner()]);
  const weighAll = async (some: readonly Call[]): Promise<Weighed[]> => {
    const weighed: Weighed[] = [];
    for (const group of chunks(some, ESTIMATES_AT_ONCE))
      weighed.push(...(await Promise.all(group.map((call) => weigh(deployment, senders, call)))));
    return weighed;
  };

  const packs: Call[][] = [];
  const pending = await weighAll(calls);
  while (pending.length > 0) {
    const pack: Call[] = [];
    let free = { gas: room, bytes: MOST_BYTES };
    for (let next = pending[0]; next; next = pending[0]) {
      const { call, gas = room, bytes } = next;
      const fits = gas <= free.gas && bytes <= free.bytes;
      const maySplit = (next.gas === undefined || gas > free.gas) && free.gas > room / WORTH_FILLING;
      const halves = maySplit ? await weighAll(splitCall(contract, call)) : [];
      // Halves that cannot be estimated either show that the size was not the trouble.
      if (halves.length > 0 && halves.every((half) => half.gas !== undefined)) {
        pending.splice(0, 1, ...halves);
      } else if (fits || pack.length === 0) {
        pack.push(call);
        pending.shift();
        free = { gas: free.gas - gas, bytes: free.bytes - bytes };
      } else {
        break;
      }
    }
    packs.push(pack);
  }
  return packs;
}

/** Each estimate includes the 21,000 gas of a transaction, which covers what MultiSend spends on a call. */
async function weigh({ provider }: Deployment, senders: readonly string[], call: Call): Promise<Weighed> {
  const { to, data, kind } = call;
  const bytes = BYTES_PER_CALL + dataLength(data);
  let gas: bigint | undefined;
  for (const from of senders) gas ??= await orNone(provider.estimateGas({ from, to, data }));
  if (kind !== "batch") gas ??= GAS_OF_ONE_ACTION;
  return { call, bytes, gas: gas === undefined ? undefined : gas + SAFE_GAS_PER_BYTE * BigInt(bytes) };
}
