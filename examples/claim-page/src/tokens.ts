import { erc20Abi, erc20Abi_bytes32, hexToString, isAddressEqual, type Address } from "viem";
import { NATIVE } from "zerem/pure";
import { isNodeDown } from "./errors.ts";
import type { Head, Site } from "./site.ts";

/** Anyone can deploy a token, so `symbol` is untrusted text. */
export interface Token {
  readonly address: Address;
  readonly isNative: boolean;
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
}

const LONGEST_SYMBOL = 16;
const known = new Map<Address, Promise<Token>>();

/** A contract need not answer. A node must. */
export function orUndefined<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (isNodeDown(error)) throw error;
    return undefined;
  });
}

export function readToken(site: Site, address: Address): Promise<Token> {
  const token = known.get(address) ?? askToken(site, address);
  known.set(address, token);
  const forget = (): boolean => known.delete(address);
  void token.then(({ decimals }) => decimals === undefined && forget(), forget);
  return token;
}

async function askToken({ chain, client }: Site, address: Address): Promise<Token> {
  if (isAddressEqual(address, NATIVE))
    return { address, isNative: true, symbol: chain.nativeCurrency.symbol, decimals: 18 };

  const oldSymbol = (): Promise<string> =>
    client
      .readContract({ address, abi: erc20Abi_bytes32, functionName: "symbol" })
      .then((word) => hexToString(word, { size: 32 }));
  const [symbol, decimals] = await Promise.all([
    orUndefined(client.readContract({ address, abi: erc20Abi, functionName: "symbol" }).catch(oldSymbol)),
    orUndefined(client.readContract({ address, abi: erc20Abi, functionName: "decimals" })),
  ]);
  // Control codes and direction marks could disguise the text around the symbol.
  const plain = symbol?.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, "").slice(0, LONGEST_SYMBOL);
  return {
    address,
    isNative: false,
    symbol: plain || undefined,
    decimals: Number(decimals) <= 255 ? decimals : undefined,
  };
}

export function readBalance(
  { client }: Site,
  token: Token,
  holder: Address,
  { blockNumber }: Head,
): Promise<bigint | undefined> {
  if (token.isNative) return client.getBalance({ address: holder, blockNumber });
  return orUndefined(
    client.readContract({
      address: token.address,
      abi: erc20Abi,
      functionName: "balanceOf",
      args: [holder],
      blockNumber,
    }),
  );
}
