// What is read from the chain, or from the state file, before a watcher's duties begin.
import { messageOf, ZeremInputError } from "../base/errors.ts";
import { parseDuration } from "../base/units.ts";
import { deploymentOf } from "../client/client.ts";
import { DAY } from "../client/config/bounds.ts";
import type { Deployment } from "../client/deployment.ts";
import { findDeploymentBlock } from "../client/reading/events.ts";
import { creditWarnings } from "../client/versions.ts";
import { readHead, readHeader, signerOf } from "../rpc/chain.ts";
import type { Check } from "../verify/types.ts";
import { markSpent } from "./alerts/budgets.ts";
import { newState, StateFile, type WatchState } from "./follow/state.ts";
import { haltsAll, type WatcherOptions } from "./options.ts";
import { openReleaser, type KnownReleaser } from "./releasing/opening.ts";

export interface Start {
  readonly state: WatchState;
  readonly file: StateFile | undefined;
  readonly warningSec: bigint;
  /** Undefined unless the watcher verifies. */
  readonly check: Check | undefined;
  /** Empty unless the watcher halts. */
  readonly guardian: string;
  readonly releaser: KnownReleaser | undefined;
}

export async function readStart(options: WatcherOptions, check: Check | undefined): Promise<Start> {
  const { zerem, stateFile, holdWarning, haltAbove, dryRun = false, onLog } = options;
  const deployment = deploymentOf(zerem);
  const { contract, provider, version } = deployment;
  const { chainId } = await provider.getNetwork();
  const file = stateFile === undefined ? undefined : new StateFile(stateFile);
  const saved = await file?.load(chainId, contract.address);
  const state = saved ?? (await firstState(deployment, chainId, options.fromBlock));
  const warningSec =
    holdWarning === undefined
      ? (await contract.liquidationNoticeSec()) + DAY
      : parseDuration(holdWarning, "holdWarning");
  const guardian = haltAbove === undefined && !haltsAll(options) ? "" : await findGuardian(deployment, dryRun);
  const releaser = await openReleaser(deployment, options, check);
  const warnings = version < 2n ? creditWarnings(version, (await zerem.getSettings()).policies) : [];

  await file?.save(state).catch((error: unknown) => {
    throw new ZeremInputError(messageOf(error));
  });
  const source = saved ? ", as the state file says" : "";
  onLog?.(`watching ${contract.address} on chain ${chainId} from block ${state.scan.cursor + 1}${source}`);
  for (const warning of warnings) onLog?.(`warning: ${warning}`);
  for (const note of releaser?.notes ?? []) onLog?.(note);
  return { state, file, warningSec, check, guardian, releaser };
}

async function firstState(deployment: Deployment, chainId: bigint, fromBlock: number = 0): Promise<WatchState> {
  const { contract, provider, version } = deployment;
  const oldest = await findDeploymentBlock(deployment, fromBlock - 1);
  // The first block is kept for good, so it must not come from a head that a node made up.
  if (oldest >= fromBlock) await readHeader(provider, oldest);
  // A node without old state cannot tell the count, and then the first lock that is seen sets it.
  const locksBefore =
    fromBlock <= oldest ? 0n : await contract.lockCount({ blockTag: fromBlock - 1 }).catch(() => undefined);

  const state = newState(chainId, contract.address, Math.max(fromBlock, oldest), locksBefore);
  const { blockTag, time } = await readHead(provider);
  Object.assign(state.scan, { pastThrough: blockTag, pastTime: Number(time) });
  for (const token of await contract.tokens()) markSpent(state, token, version);
  return state;
}

/** The address that halts. It is checked now, since an incident is a bad time to learn that it may not. */
async function findGuardian({ contract, provider }: Deployment, dryRun: boolean): Promise<string> {
  const resolver = await contract.liquidationResolver();
  if (dryRun && !(contract.runner && "getAddress" in contract.runner)) return resolver;

  const address = await signerOf(contract.runner).getAddress();
  if (address !== resolver && !(await contract.guardians()).includes(address)) {
    throw new ZeremInputError(`halting needs a guardian's key, and ${address} is not a guardian`);
  }
  if (!dryRun && (await provider.getBalance(address)) === 0n)
    throw new ZeremInputError(`${address} has no funds for the gas of a halt`);
  return address;
}
