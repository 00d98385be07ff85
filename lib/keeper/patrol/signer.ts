import type { Signer } from "ethers";
import type { Deployment } from "../../client/deployment.ts";
import { checkKey, isRemoteKey } from "../../rpc/remote-signer.ts";
import type { Turn } from "../duties/duty.ts";
import type { WatchOptions } from "../options.ts";

const CHECK_EVERY_MS = 30_000;

/** A remote signer that is down would otherwise show only at the first halt. Undefined if there is none. */
export function signerCheckOf({ contract }: Deployment, { once, dryRun }: WatchOptions): Turn | undefined {
  const key = contract.runner as Signer | null;
  if (dryRun || !key || !isRemoteKey(key)) return undefined;
  return async () => {
    await checkKey(key);
    return once ? undefined : CHECK_EVERY_MS;
  };
}
