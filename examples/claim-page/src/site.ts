// The one file that a protocol edits, config.json, and the node that it names.
import {
  createPublicClient,
  defineChain,
  getContract,
  http,
  isAddress,
  type Address,
  type Chain,
  type GetContractReturnType,
  type PublicClient,
} from "viem";
import { zeremAbi } from "zerem/pure";
import { PageError } from "./errors.ts";

export interface Site {
  readonly chain: Chain;
  readonly client: PublicClient;
  readonly zerem: GetContractReturnType<typeof zeremAbi, PublicClient, Address>;
  /** No lock is older. */
  readonly fromBlock: bigint;
}

/** The block that a group of reads is pinned to, so that they agree with each other. */
export interface Head {
  readonly blockNumber: bigint;
  readonly time: bigint;
  readonly version: bigint;
}

interface Config {
  chain?: { id?: unknown; name?: unknown; nativeSymbol?: unknown };
  node?: unknown;
  address?: unknown;
  fromBlock?: unknown;
}

const NEWEST_VERSION = 2n;

export async function loadSite(): Promise<Site> {
  const config = (await fetch("config.json")
    .then(
      (response) => response.json(),
      () => null,
    )
    .catch(() => null)) as Config | null;
  if (!config) throw setUpError("config.json is missing, or is not JSON");

  const { node, address, fromBlock = 0 } = config;
  const { id, name, nativeSymbol: symbol = "ETH" } = config.chain ?? {};
  if (!Number.isSafeInteger(id) || typeof name !== "string" || typeof symbol !== "string") {
    throw setUpError('"chain" in config.json needs a numeric "id" and a "name"');
  }
  if (typeof node !== "string" || !/^https?:\/\//.test(node))
    throw setUpError('"node" in config.json must be an HTTP URL');
  if (typeof address !== "string" || !isAddress(address))
    throw setUpError('"address" in config.json must be the address of a Zerem');
  if (!Number.isSafeInteger(fromBlock)) throw setUpError('"fromBlock" in config.json must be a number');

  const nativeCurrency = { name: symbol, symbol, decimals: 18 };
  const chain = defineChain({ id: id as number, name, nativeCurrency, rpcUrls: { default: { http: [node] } } });
  // With `ccipRead`, any token could make the page fetch a URL of its choice.
  const client = createPublicClient({
    chain,
    transport: http(node),
    ccipRead: false,
    pollingInterval: 1_000,
    cacheTime: 0,
  });
  return {
    chain,
    client,
    zerem: getContract({ abi: zeremAbi, address, client }),
    fromBlock: BigInt(fromBlock as number),
  };
}

export async function readHead({ chain, client, zerem }: Site): Promise<Head> {
  const [chainId, block, code] = await Promise.all([client.getChainId(), client.getBlock(), client.getCode(zerem)]);
  if (chainId !== chain.id) throw setUpError(`its node is on chain ${chainId}, and not on ${chain.name}`);
  if (!code) throw setUpError(`there is no contract at ${zerem.address}`);

  const version = await zerem.read.version();
  if (version > NEWEST_VERSION) throw setUpError(`it is too old for version ${version} of Zerem`);
  return { blockNumber: block.number, time: block.timestamp, version };
}

function setUpError(problem: string): PageError {
  return new PageError(`This page is not set up right: ${problem}. Please tell the protocol's team.`);
}
