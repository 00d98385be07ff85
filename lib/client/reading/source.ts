import { keccak256 } from "ethers";
import type { Source } from "../../pure/reading/source.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment } from "../deployment.ts";
import { findDeploymentBlock } from "./events.ts";

/** Lets the reading code of `zerem/pure` use an ethers provider. */
export function sourceOf(deployment: Deployment): Source {
  const { contract, provider } = deployment;
  return {
    zerem: contract.address,
    keccak256,
    call: (call, blockTag) => provider.call({ ...call, blockTag }),
    pager: (addresses, indexed) => new LogPager(provider, addresses, indexed),
    firstBlock: () => findDeploymentBlock(deployment),
    // Retrying is the provider's business.
    persist: (read) => read(),
  };
}
