import { AbiCoder, keccak256 } from "ethers";
import type { Deployment } from "../deployment.ts";

/** Where both versions of the contract keep each token's budget, and the bit of its first slot that `halt` sets. */
const BUDGETS_SLOT = 1;
const HALTED_BIT = 1n << 248n;

/** Whether `halt` is in force for the token. No view tells that while `haltAll` is, so it is read from storage. */
export async function isHaltedItself({ contract, provider }: Deployment, token: string): Promise<boolean> {
  const slot = keccak256(AbiCoder.defaultAbiCoder().encode(["address", "uint256"], [token, BUDGETS_SLOT]));
  return (BigInt(await provider.getStorage(contract.address, slot)) & HALTED_BIT) !== 0n;
}
