import type { Provider } from "ethers";
import type { zeremAbi } from "../generated/zerem.ts";
import type { TypedContract } from "../rpc/contract.ts";

/** The Zerem contract, with every function typed. */
export type ZeremContract = TypedContract<typeof zeremAbi>;

/** What each of the client's functions works on. */
export interface Deployment {
  readonly contract: ZeremContract;
  readonly provider: Provider;
  readonly version: bigint;
}
