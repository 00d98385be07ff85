import { ZeremInputError } from "../base/errors.ts";
import { NATIVE, parseToken } from "../client/address.ts";
import { ConfigReader, type Rules } from "../client/config/reader.ts";
import type { ZeremConfig } from "../client/config/types.ts";
import type { KnownToken } from "./history/types.ts";
import type { Price } from "./prices.ts";

export interface ProtocolToken extends KnownToken {
  /** Undefined if the prices leave it out. */
  readonly price: bigint | undefined;
}

/** A configuration's rules, and every token that it or the prices name. */
export interface Protocol extends Rules {
  readonly tokens: readonly ProtocolToken[];
}

/** Reads a configuration with no node. Each token's decimals come from its policy, or from the prices. */
export async function readProtocol(config: ZeremConfig, prices: readonly Price[]): Promise<Protocol> {
  const priceOf = (token: string): Price | undefined => prices.find((price) => price.token === token);
  const reader = new ConfigReader((token) => Promise.resolve({ decimals: priceOf(token)?.decimals }));
  const rules = reader.finish(await reader.rules(config));

  const addresses = new Set([...rules.policies, ...prices].map(({ token }) => token));
  const tokens = [...addresses].map((token): ProtocolToken => {
    const stated = config.policies.find((policy) => parseToken(policy.token) === token)?.decimals;
    const decimals = stated ?? priceOf(token)?.decimals ?? (token === NATIVE ? 18 : undefined);
    if (decimals === undefined) throw new ZeremInputError(`the prices need a "decimals" column for ${token}`);
    const symbol = priceOf(token)?.symbol ?? (token === NATIVE ? "native" : undefined);
    return { token, symbol, decimals, price: priceOf(token)?.price };
  });
  return { ...rules, tokens };
}
