import { Interface, type Provider } from "ethers";
import { NATIVE_INFO, toTokenInfo, type TokenInfo } from "../../pure/reading/tokens.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { NATIVE } from "../address.ts";

export type { TokenInfo };

let parsedErc20: Interface | undefined;

export function erc20(): Interface {
  parsedErc20 ??= new Interface([
    "function symbol() view returns (string)",
    "function decimals() view returns (uint8)",
    "function balanceOf(address) view returns (uint256)",
    "function transfer(address, uint256) returns (bool)",
  ]);
  return parsedErc20;
}

export async function readToken<H extends string>(provider: Provider, address: H): Promise<TokenInfo<H>> {
  if (address === NATIVE) return { ...NATIVE_INFO, address };

  const [symbol, decimals] = await Promise.all([
    tryView(provider, address, "symbol"),
    tryView(provider, address, "decimals"),
  ]);
  return toTokenInfo(address, { symbol, decimals });
}

export async function readBalance(
  provider: Provider,
  token: string,
  holder: string,
  blockTag?: number,
): Promise<bigint> {
  if (token === NATIVE) return provider.getBalance(holder, blockTag);

  const abi = erc20();
  const answer = await provider.call({ to: token, data: abi.encodeFunctionData("balanceOf", [holder]), blockTag });
  return abi.decodeFunctionResult("balanceOf", answer)[0] as bigint;
}

/** The answer of a view that the token need not have: empty if it has none. */
async function tryView(provider: Provider, to: string, name: string): Promise<string> {
  try {
    return await provider.call({ to, data: erc20().encodeFunctionData(name), gasLimit: 300_000 });
  } catch (error) {
    if (isExecutionFailure(error)) return "0x";
    throw error;
  }
}
