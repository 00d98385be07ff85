// Reads and checks all that the watchers need before any of them starts.
import { mkdir } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import type { Option } from "commander";
import type { Signer } from "ethers";
import { messageOf, ZeremInputError } from "../../base/errors.ts";
import { Fleet, type Member } from "../../keeper/fleet/fleet.ts";
import { haltsAll } from "../../keeper/options.ts";
import type { Settings } from "../../keeper/watch.ts";
import { connectionOf, type DeploymentsFlags } from "../deployments/choose.ts";
import type { Described } from "../deployments/described.ts";
import { addressOf, hasKey, loadKey } from "../flags/connection.ts";
import { openCheck } from "../flags/verifying.ts";
import { toWatchOptions, type WatchFlags } from "../flags/watching.ts";
import type { Io } from "../io/io.ts";

export interface WatcherPlan {
  readonly flags: WatchFlags;
  readonly options: Omit<Settings, "onAlert">;
  readonly address: string;
  readonly key: Signer | undefined;
}

export async function planWatcher(io: Io, flags: WatchFlags, member?: Member): Promise<WatcherPlan> {
  const options = { ...toWatchOptions(io, flags), member };
  const acts = flags.unlock || flags.haltAbove || haltsAll(options);
  const needsKey = acts && !flags.dryRun;
  const canUseKey = acts || flags.releaser !== undefined;
  const key = needsKey || (canUseKey && hasKey(io, flags)) ? await loadKey(io, flags) : undefined;
  return { flags, options, key, address: addressOf(io, flags) };
}

/** @param options Those that the file may set. */
export async function planFleet(
  io: Io,
  chosen: readonly Described[],
  given: WatchFlags & DeploymentsFlags,
  options: readonly Option[],
): Promise<WatcherPlan[]> {
  const fleet = new Fleet();
  const plans: WatcherPlan[] = [];
  /** The names that have each problem. One slip in the defaults is every deployment's. */
  const problems = new Map<string, string[]>();
  for (const each of chosen) {
    try {
      each.checkFields(options);
      const flags = await flagsOf(io, each, given, options);
      const member = fleet.join(each.name, each.chainId, each.haltsTogether);
      plans.push(await planWatcher(io, flags, member));
    } catch (error) {
      problems.set(messageOf(error), [...(problems.get(messageOf(error)) ?? []), each.name]);
    }
  }
  if (problems.size > 0)
    throw new ZeremInputError([...problems].map(([problem, names]) => `${names.join(", ")}: ${problem}`).join(". "));

  checkApart(plans, "are the same deployment", ({ options, address }) => `${options.member?.chainId}:${address}`);
  checkApart(plans, "have the same state file", ({ flags }) => flags.state && resolve(flags.state));
  if (new Set(plans.map(({ flags }) => Boolean(flags.once))).size > 1)
    throw new ZeremInputError("once must be set for all deployments or for none");
  await warnOfSharedKeys(io, plans);
  checkTogether(io, plans, given.chain !== undefined);
  for (const { flags } of plans) if (flags.state) await makeFolderFor(flags.state);
  return plans;
}

async function flagsOf(
  io: Io,
  described: Described,
  given: WatchFlags & DeploymentsFlags,
  options: readonly Option[],
): Promise<WatchFlags> {
  const left = options.filter((option) => !(option.attributeName() in given));
  const own: WatchFlags = { ...described.flags(left), ...given };
  const isTogether = described.haltsTogether;
  if (isTogether && own.verify !== undefined && !own.haltForged)
    throw new ZeremInputError("haltTogether needs haltForged too, or its own forged payouts would halt nothing");

  const mayUseKey = Boolean(own.unlock || own.haltAbove || own.haltForged || own.releaser || isTogether);
  return {
    ...own,
    ...connectionOf(described, given, mayUseKey),
    state: own.state ?? described.defaultStatePath,
    check: own.check ?? (own.verify === undefined ? undefined : await openCheck(io, own.verify)),
  };
}

function checkApart(
  plans: readonly WatcherPlan[],
  words: string,
  read: (plan: WatcherPlan) => string | undefined,
): void {
  for (const plan of plans) {
    const first = plans.find((other) => read(other) === read(plan));
    if (first !== plan && read(plan) !== undefined)
      throw new ZeremInputError(`${first?.options.member?.name} and ${plan.options.member?.name} ${words}`);
  }
}

/** A halt takes the place of whatever its key has pending, and that may be the other deployment's halt. */
async function warnOfSharedKeys(io: Io, plans: readonly WatcherPlan[]): Promise<void> {
  const users = new Map<string, string | undefined>();
  for (const { key, options } of plans) {
    if (!key) continue;
    const account = `${options.member?.chainId}:${await key.getAddress()}`;
    const names = `${users.get(account)} and ${options.member?.name}`;
    if (!users.has(account)) users.set(account, options.member?.name);
    else io.err(`warning: ${names} send with one key on one chain, so one's halt waits a block for the other's\n`);
  }
}

/** @param isPart Whether some of the file's deployments are left out. */
function checkTogether(io: Io, plans: readonly WatcherPlan[], isPart: boolean): void {
  const together = plans.filter(({ options }) => options.member?.haltsTogether);
  if (together.length === 0) return;
  if (isPart) return io.err("warning: haltTogether joins only the deployments that this process watches\n");
  if (together.length === 1)
    throw new ZeremInputError("only one deployment has haltTogether; set it on each that is to halt with the others");
  if (!together.some(({ flags }) => flags.haltForged))
    throw new ZeremInputError("haltTogether would never halt: none that has it has verify and haltForged");
}

async function makeFolderFor(file: string): Promise<void> {
  // If this fails, so does the first save, which tells that one chain's channels and holds up no other.
  await mkdir(dirname(file), { recursive: true }).catch(() => undefined);
}
