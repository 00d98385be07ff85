// What is checked of a releaser, and of the watcher's key, before the duties begin.
import { ZeremInputError } from "../../base/errors.ts";
import { formatDuration } from "../../base/units.ts";
import type { Deployment } from "../../client/deployment.ts";
import { connectReleaser, readReleaserAt, type ReleaserContract } from "../../client/releaser/read.ts";
import { describeUnknownCode } from "../../client/releaser/warnings.ts";
import { readHead, signerOf } from "../../rpc/chain.ts";
import type { Check } from "../../verify/types.ts";
import type { WatchOptions } from "../options.ts";

/** A releaser, and the watcher's part in it. None of it ever changes. */
export interface KnownReleaser {
  readonly contract: ReleaserContract;
  readonly verifiers: readonly string[];
  readonly quorum: number;
  readonly waitSec: bigint;
  /** What the whole budget is worth in each token. */
  readonly budgets: ReadonlyMap<string, bigint>;
  /** Who vouches, or would in a dry run. Undefined if the watcher only raises alerts. */
  readonly verifier: string | undefined;
  /** For the log. */
  readonly notes: readonly string[];
}

/** As whom the watcher vouches, and how its log says so. */
interface Part {
  readonly verifier: string | undefined;
  readonly note: string;
}

export async function openReleaser(
  deployment: Deployment,
  options: WatchOptions,
  check: Check | undefined,
): Promise<KnownReleaser | undefined> {
  if (options.releaser === undefined) return undefined;
  const { blockTag } = await readHead(deployment.provider);
  const contract = await connectReleaser(deployment, options.releaser, blockTag);
  const releaser = await readReleaserAt(deployment, contract, [], blockTag);
  const { verifiers, quorum, waitSec, budgets } = releaser;
  const { verifier, note } = await findVerifier(deployment, options, verifiers);

  const notes = [note];
  if (!releaser.hasKnownCode) notes.push(`warning: ${describeUnknownCode(releaser.address)}`);
  const skewSec = BigInt(check?.skewSec ?? 0);
  if (waitSec <= skewSec) {
    const [wait, skew] = [waitSec, skewSec].map(formatDuration);
    notes.push(
      `warning: the releaser waits ${wait} and clockSkew is ${skew}, so a forged lock can be released before it is found`,
    );
  }
  const amounts = new Map(budgets.map(({ token, amount }) => [token, amount]));
  return { contract, verifiers, quorum: Number(quorum), waitSec, budgets: amounts, verifier, notes };
}

async function findVerifier(
  { contract: { runner }, provider }: Deployment,
  { dryRun, unlock, haltAbove, haltForged }: WatchOptions,
  verifiers: readonly string[],
): Promise<Part> {
  const onlyAlerts = "so this watcher does not vouch or release, and only raises the releaser's alerts";
  const acts = dryRun ? "the dry run acts" : "vouching and releasing";
  const actAs = (verifier: string | undefined): Part => ({ verifier, note: `${acts} as verifier ${verifier}` });
  if (!(runner && "getAddress" in runner)) {
    if (dryRun) return actAs(verifiers[0]);
    return { verifier: undefined, note: `there is no key, ${onlyAlerts}` };
  }

  const address = await signerOf(runner).getAddress();
  if (!verifiers.includes(address)) {
    const hasOtherWork = unlock !== undefined || haltAbove !== undefined || haltForged;
    if (hasOtherWork) return { verifier: undefined, note: `warning: ${address} is not a verifier, ${onlyAlerts}` };
    throw new ZeremInputError(
      `vouching needs a verifier's key, and ${address} is not a verifier; for the alerts alone, give no key`,
    );
  }
  if (!dryRun && (await provider.getBalance(address)) === 0n)
    throw new ZeremInputError(`${address} has no funds for the gas of a voucher`);
  return actAs(address);
}
