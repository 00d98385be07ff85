// The node that the configuration names.
import { createClient, custom, getContract, http, keccak256 } from "viem";
import type { Address, Client, GetContractReturnType } from "viem";
import { whoFailed, zeremAbi, type Connection } from "zerem/pure";
import type { Config } from "./config.ts";
import { SetUpError } from "./errors.ts";

export interface Site extends Config {
  /** For `zerem/pure`, which reads all locks and tokens. */
  readonly connection: Connection;
  /** For the rest. It tries again when the node fails. */
  readonly client: Client;
  readonly contract: GetContractReturnType<typeof zeremAbi, Client, Address>;
}

const TIMEOUT_MS = 20_000;
const RETRY_PAUSES_MS = [250, 750, 2_000];

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

export function openSite(config: Config): Site {
  const { nodeUrl, zerem, fromBlock } = config;
  const request = http(nodeUrl, { retryCount: 0, timeout: TIMEOUT_MS })({}).request as Connection["request"];
  const patiently: Connection["request"] = async (call) => {
    for (const ms of RETRY_PAUSES_MS) {
      try {
        return await request(call);
      } catch (error) {
        if (whoFailed(error) !== "node") throw error;
        await pause(ms);
      }
    }
    return request(call);
  };

  // With `ccipRead`, a contract could make the page fetch a URL of its choice.
  const client = createClient({ transport: custom({ request: patiently }, { retryCount: 0 }), ccipRead: false });
  const contract = getContract({ abi: zeremAbi, address: zerem, client });
  return { ...config, connection: { request, zerem, keccak256, fromBlock }, client, contract };
}

export function checkChain({ chain }: Site, nodeChainId: number | bigint): void {
  if (Number(nodeChainId) !== chain.id)
    throw new SetUpError(`its node is on chain ${nodeChainId}, and not on ${chain.name}`);
}
