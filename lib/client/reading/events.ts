import { Result, type EventFragment, type Log, type ParamType } from "ethers";
import { ZeremError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import type { zeremAbi } from "../../generated/zerem.ts";
import { findBlockAt, readHead } from "../../rpc/chain.ts";
import type { EventOf } from "../../rpc/contract.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";

/** Any event of Zerem, and where it was logged. Narrow it by `name`. */
export type ZeremEvent<H extends string = string> = EventOf<typeof zeremAbi, H> & {
  readonly blockNumber: number;
  readonly blockHash: H;
  readonly transactionHash: H;
  readonly logIndex: number;
};

export interface EventFilter {
  /** The block of deployment by default. */
  fromBlock?: number;
  /** The latest block by default. */
  toBlock?: number;
  /** All events by default. */
  names?: readonly ZeremEvent["name"][];
}

export async function* iterateEvents(
  deployment: Deployment,
  filter: EventFilter = {},
): AsyncGenerator<ZeremEvent<Hex>> {
  const { contract, provider } = deployment;
  const topics = filter.names && topicsOf(contract, filter.names);
  const pager = new LogPager(provider, contract.address);
  // A node answers for blocks that it does not have yet with no logs, which would pass for an answer.
  const lastBlock = Math.min(filter.toBlock ?? Infinity, (await readHead(provider)).blockTag);
  for (let next = filter.fromBlock ?? (await findDeploymentBlock(deployment)); next <= lastBlock;) {
    const page = await pager.readFrom(next, lastBlock, topics);
    yield* decodeEvents(contract, page.logs);
    next = page.toBlock + 1;
  }
}

export function topicsOf(contract: ZeremContract, names: readonly ZeremEvent["name"][]): string[] {
  return names.map((name) => {
    const event = contract.interface.getEvent(name);
    if (!event) throw new ZeremError(`Zerem has no event named ${name}`);
    return event.topicHash;
  });
}

/** The block of deployment, or the oldest that the node has, or `earliest`: whichever is latest. */
export async function findDeploymentBlock({ contract, provider }: Deployment, earliest: number = 0): Promise<number> {
  return findBlockAt(provider, await contract.deployedAt(), earliest);
}

/** Decodes the logs that this deployment wrote. Any contract can write a log of the same shape, so others are left out. */
export function decodeEvents(contract: ZeremContract, logs: readonly Log[]): ZeremEvent<Hex>[] {
  // ethers' own `parseLog` hashes every event's signature again for each log.
  const fragments = new Map<string | undefined, EventFragment>();
  if (logs.length > 0) contract.interface.forEachEvent((fragment) => fragments.set(fragment.topicHash, fragment));

  return logs.flatMap(({ address, topics, data, blockNumber, blockHash, transactionHash, index: logIndex }) => {
    const fragment = fragments.get(topics[0]);
    if (!fragment || address.toLowerCase() !== contract.address.toLowerCase()) return [];

    const args = toStruct(fragment.inputs, contract.interface.decodeEventLog(fragment, data, topics));
    return [{ name: fragment.name, args, blockNumber, blockHash, transactionHash, logIndex } as ZeremEvent<Hex>];
  });
}

/** Plain objects and arrays in place of ethers' `Result`, which neither spreads nor serialises by name. */
function toStruct(types: readonly ParamType[], values: Result): Record<string, unknown> {
  return Object.fromEntries(
    types.map((type, index) => {
      const value: unknown = values[index];
      if (!(value instanceof Result)) return [type.name, value];
      return [type.name, type.isTuple() ? toStruct(type.components, value) : value.toArray()];
    }),
  );
}
