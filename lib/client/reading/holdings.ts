import type { Provider } from "ethers";
import { sum } from "../../base/integers.ts";
import { isExecutionFailure, isNodeFault } from "../../rpc/faults.ts";
import { readBalance } from "./token.ts";

/** What these accounts hold of a token in all. Undefined if the token does not answer. */
export async function readHoldings(
  provider: Provider,
  token: string,
  holders: readonly string[],
): Promise<bigint | undefined> {
  try {
    return sum(await Promise.all(holders.map((holder) => readBalance(provider, token, holder))));
  } catch (error) {
    if (isNodeFault(error) && !isExecutionFailure(error)) throw error;
    return undefined;
  }
}

/** A part of a whole that is not zero, such as "12.5%". */
export function describeShare(part: bigint, whole: bigint): string {
  const hundredths = (10_000n * part) / whole;
  if (hundredths === 0n && part > 0n) return "under 0.01%";
  return `${(Number(hundredths) / 100).toLocaleString("en-US")}%`;
}
