// What differs between the versions of the contract.
import { ZeremInputError } from "../base/errors.ts";
import type { Policy } from "./config/types.ts";
import type { Deployment } from "./deployment.ts";

export { NEWEST_VERSION } from "../pure/version.ts";

/** The deployment is of a version that lacks what was asked for. Nothing was sent. */
export class ZeremVersionError extends ZeremInputError {
  override name = "ZeremVersionError";
}

export function requireVersion2({ contract, version }: Deployment, feature: string): void {
  if (version >= 2n) return;
  throw new ZeremVersionError(
    `${feature} needs version 2, and the Zerem at ${contract.address} is version ${version}; ` +
      "a deployment cannot be upgraded, so deploy a new one",
  );
}

/** A warning for each policy that lets a thief past the budget on this version. */
export function creditWarnings(version: bigint, policies: readonly Pick<Policy, "token" | "limits">[]): string[] {
  if (version >= 2n) return [];
  return policies
    .filter(({ limits }) => limits.inflowCreditSec !== 0n)
    .map(
      ({ token }) =>
        `${token} has inflow credit on, and version 1 lets a thief hoard credit and bypass the budget. ` +
        "Turn credit off or move to version 2, as SECURITY.md describes",
    );
}
