import { AbiCoder, dataLength, getBytes, Interface, toUtf8String, Utf8ErrorFuncs, type Provider } from "ethers";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { NATIVE } from "../address.ts";

/** What a token says of itself. Anyone can deploy a token, so treat `symbol` as untrusted text. */
export interface TokenInfo {
  readonly address: string;
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
}

const MAX_SYMBOL_LENGTH = 32;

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

export async function readToken(provider: Provider, address: string): Promise<TokenInfo> {
  if (address === NATIVE) return { address, symbol: "native", decimals: 18 };

  const [symbol, decimals] = await Promise.all([
    tryView(provider, address, "symbol"),
    tryView(provider, address, "decimals"),
  ]);
  return {
    address,
    symbol: decodeSymbol(symbol)?.slice(0, MAX_SYMBOL_LENGTH) || undefined,
    decimals: dataLength(decimals) === 32 && BigInt(decimals) <= 255n ? Number(decimals) : undefined,
  };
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

function decodeSymbol(answer: string): string | undefined {
  try {
    const isBytes32 = dataLength(answer) === 32;
    const bytes = getBytes(isBytes32 ? answer : (AbiCoder.defaultAbiCoder().decode(["bytes"], answer)[0] as string));
    return toUtf8String(bytes, Utf8ErrorFuncs.replace).replace(/\0+$/, "");
  } catch {
    return undefined;
  }
}
