import { isError } from "ethers";
import { isExecutionFailure } from "../../rpc/faults.ts";

/** Undefined if the account that was asked does not answer as expected. A fault of the node is still thrown. */
export async function unlessForeign<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    // ethers uses the same code for a node's malformed answer, but gives the contract's method only for a contract's.
    const isUndecodable = isError(error, "BAD_DATA") && error.info?.method !== undefined;
    if (isUndecodable || isExecutionFailure(error)) return undefined;
    throw error;
  }
}
