import type { Command } from "commander";
import { formatDuration, formatTime } from "../../base/units.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { twinHazards } from "../../client/config/hazards.ts";
import { findReplacerWarnings, isDisqualified } from "../../client/config/replacer-warnings.ts";
import type { Sharing } from "../../client/config/types.ts";
import { isHaltedItself } from "../../client/reading/halts.ts";
import { describeShare, readHoldings } from "../../client/reading/holdings.ts";
import { readReplacer, type SenderReplacer } from "../../client/reading/replacers.ts";
import type { Change, Ruling, Settings, TokenState } from "../../client/reading/state.ts";
import { findReleasers, readReleaser, type Releaser } from "../../client/releaser/read.ts";
import { findReleaserWarnings } from "../../client/releaser/warnings.ts";
import { creditWarnings } from "../../client/versions.ts";
import { describeChange, describeLocks, describeSchedule, TokenCache } from "../../client/describe.ts";
import { sharedPercentUsed, type SharedBudget } from "../../math/shared-budget.ts";
import type { LockStatus } from "../../pure/lock-state.ts";
import { readHead } from "../../rpc/chain.ts";
import { addDeploymentsOptions } from "../deployments/choose.ts";
import { runOnEach } from "../deployments/each.ts";
import { addDeploymentOptions, openZerem, type ConnectionFlags } from "../flags/connection.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { formatFields, printResult } from "../io/print.ts";

interface TokenStatus extends TokenState {
  /** By `halt`, which `resumeAll` does not lift. */
  readonly haltedItself: boolean;
  /** What the senders hold. Undefined if the token does not answer. */
  readonly holdings: bigint | undefined;
}

interface Status {
  readonly chainId: bigint;
  readonly address: string;
  readonly version: bigint;
  readonly settings: Settings;
  /** One for each sender. */
  readonly replacers: readonly SenderReplacer[];
  /** Those that either Safe has enabled, and the one that was named. */
  readonly releasers: readonly Releaser[];
  readonly tokens: readonly TokenStatus[];
  /** Undefined if no token has ever shared a budget. */
  readonly sharedBudget: (SharedBudget & Sharing) | undefined;
  /** How many locks have each status. */
  readonly locks: Partial<Record<LockStatus, number>>;
  /** The rulings and changes that are pending. */
  readonly rulings: readonly Ruling[];
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
}

export function addStatus(program: Command, io: Io): void {
  const command = addDeploymentOptions(program.command("status"))
    .description("show roles, replacers, the releaser, limits, halts, and the rulings and changes that are pending")
    .option("--releaser <address>", "also show this releaser, which no Safe may have enabled yet")
    .addHelpText(
      "after",
      examples("zerem status --rpc $RPC --address 0xZerem", "zerem status --deployments deployments.json"),
    );
  addDeploymentsOptions(command).action(() => runOnEach(io, command, showStatus));
}

async function showStatus(io: Io, flags: ConnectionFlags & { releaser?: string }): Promise<void> {
  const zerem = await openZerem(io, flags);
  const status = await readStatus(zerem, flags.releaser);
  printWarnings(io, status.warnings);
  const text = flags.json ? "" : await formatStatus(status, new TokenCache(deploymentOf(zerem).provider));
  printResult(io, flags.json, status, () => text);
}

async function readStatus(zerem: ZeremClient, namedReleaser: string | undefined): Promise<Status> {
  const settings = await zerem.getSettings();
  const tokens = new Set<string>(settings.policies.map(({ token }) => token));
  const deployment = deploymentOf(zerem);
  const heldTokens = new Set<string>();
  const locks: Status["locks"] = {};
  for await (const { status, token } of zerem.iterateLocks()) {
    locks[status] = (locks[status] ?? 0) + 1;
    if (status === "halted" || status === "frozen") heldTokens.add(token);
  }
  // A token can be halted without having a policy, and only its locks tell of it.
  for (const token of heldTokens) {
    if (!tokens.has(token) && (await isHaltedItself(deployment, token))) tokens.add(token);
  }
  const { time, blockTag } = await readHead(deployment.provider);
  const found = await findReleasers(deployment, blockTag);
  const named = namedReleaser === undefined ? [] : [await readReleaser(zerem, namedReleaser)];
  const releasers = [...named, ...found.filter(({ address }) => address !== named[0]?.address)];
  const replacers = await Promise.all(settings.senders.map((each) => readReplacer(deployment.provider, each, time)));
  return {
    chainId: (await deployment.provider.getNetwork()).chainId,
    address: zerem.address,
    version: zerem.version,
    settings,
    replacers,
    releasers,
    tokens: await Promise.all([...tokens].map((token) => readTokenStatus(zerem, token, settings))),
    sharedBudget: await zerem.getSharedBudget(),
    locks,
    rulings: (await zerem.listRulings()).filter(({ status }) => status === "proposed" || status === "confirmed"),
    changes: (await zerem.listChanges()).filter(({ status }) => status === "queued"),
    warnings: [...(await findStatusWarnings(zerem, settings, replacers)), ...findReleaserWarnings(releasers)],
  };
}

async function findStatusWarnings(
  zerem: ZeremClient,
  settings: Settings,
  replacers: readonly SenderReplacer[],
): Promise<string[]> {
  const { provider } = deploymentOf(zerem);
  const tokens = settings.policies.map(({ token }) => token);
  const found = await Promise.all([
    twinHazards(provider, tokens),
    ...replacers.map((each) => findReplacerWarnings(provider, zerem.address, settings, each)),
  ]);
  return [...creditWarnings(zerem.version, settings.policies), ...found.flat()];
}

async function readTokenStatus(zerem: ZeremClient, token: string, settings: Settings): Promise<TokenStatus> {
  const deployment = deploymentOf(zerem);
  const state = await zerem.getTokenState(token);
  const haltedItself = settings.haltedAll ? await isHaltedItself(deployment, token) : state.halted;
  return { ...state, haltedItself, holdings: await readHoldings(deployment.provider, token, settings.senders) };
}

async function formatStatus(
  { chainId, address, version, settings, replacers, releasers, tokens, sharedBudget, locks, rulings, changes }: Status,
  names: TokenCache,
): Promise<string> {
  const blocks = [
    formatFields({
      Zerem: `${address}, version ${version}${settings.haltedAll ? ", ALL TOKENS HALTED" : ""}`,
      Chain: String(chainId),
      Owner: offered(settings.owner, settings.pendingOwner),
      Resolver: offered(settings.liquidationResolver, settings.pendingResolver),
      Recovery: settings.recovery,
      Guardians: settings.guardians.join(", ") || "none",
      Senders: settings.senders.join(", ") || "none",
      Waits: `changes ${formatDuration(settings.configDelaySec)}, liquidations ${formatDuration(settings.liquidationNoticeSec)}, longest hold ${formatDuration(settings.maxHoldSec)}`,
      Changes: settings.changesBlocked ? "BLOCKED by the resolver" : undefined,
      "Shared budget": describeShared(sharedBudget),
      Releaser: releasers.length === 0 ? "none" : undefined,
      Locks:
        Object.entries(locks)
          .map(([status, count]) => `${count} ${status}`)
          .join(", ") || "none",
    }),
  ];
  const lines = replacers.map((each) => `Replacer of ${each.sender}: ${describeReplacer(each, address, settings)}`);
  if (lines.length > 0) blocks.push(lines.join("\n"));
  for (const releaser of releasers) blocks.push(await formatReleaser(releaser, names));
  for (const { token, halted, haltedItself, holdings, budget, schedule, instantAvailable } of tokens) {
    const amount = (value: bigint): Promise<string> => names.describe(value, token, false);
    blocks.push(
      formatFields({
        Token: token + (haltedItself ? ", HALTED" : halted ? ", held by the halt of all" : ""),
        Threshold: budget && (await amount(budget.limits.lockThreshold)),
        Budget:
          budget && `${await amount(budget.limits.instantBudget)} per ${formatDuration(budget.limits.budgetWindowSec)}`,
        Holdings: holdings === undefined ? undefined : (await amount(holdings)) + describeBudgetShare(budget, holdings),
        Credit: budget?.limits.inflowCreditSec
          ? `${await amount(budget.olderCredit + budget.newerCredit)}, in epochs of ${formatDuration(budget.limits.inflowCreditSec)}`
          : undefined,
        Shares: budget?.shared && "the shared budget",
        Available: await amount(instantAvailable),
        Schedule: describeSchedule(schedule),
      }),
    );
  }

  const pending = rulings.map(
    ({ rulingId, outcome, lockIds, readyAt }) =>
      `Ruling ${rulingId}: ${outcome} ${describeLocks(lockIds)}, ${readyAt ? `can run from ${formatTime(readyAt)}` : "waits for the owner"}`,
  );
  for (const change of changes)
    pending.push(
      `Change ${change.changeId}, from ${formatTime(change.readyAt)}: ${await describeChange(change, names)}`,
    );
  return [...blocks, pending.join("\n") || "No ruling or change is pending."].join("\n\n");
}

async function formatReleaser(releaser: Releaser, names: TokenCache): Promise<string> {
  const { address, enabled, enabledByOwner, enabledByResolver, verifiers, quorum, waitSec, windowSec } = releaser;
  const budgets: string[] = [];
  for (const { token, amount, available } of releaser.budgets)
    budgets.push(`${await names.describe(available, token, false)} of ${await names.describe(amount, token)}`);
  const stateOf = (isEnabled: boolean): string => (isEnabled ? "enabled" : "NOT ENABLED");
  return formatFields({
    Releaser: `${address}, ${enabled ? "enabled in both Safes" : "releases nothing"}`,
    "Owner's Safe": enabled ? undefined : stateOf(enabledByOwner),
    "Resolver's Safe": enabled ? undefined : stateOf(enabledByResolver),
    Code: releaser.hasKnownCode ? "this package's" : "UNKNOWN",
    Verifiers: `${quorum} of ${verifiers.join(", ")}`,
    Wait: formatDuration(waitSec),
    "Budget left": `${budgets.join(", or ")}; refills in ${formatDuration(windowSec)}`,
  });
}

function offered(holder: string, next: string | undefined): string {
  return next ? `${holder}, offered to ${next}` : holder;
}

function describeReplacer(found: SenderReplacer, zerem: string, settings: Settings): string {
  if (found.kind !== "replaceable") {
    return found.kind === "fixed" ? "none; it is not ZeremReplaceable" : "unknown; the node would not call it";
  }
  const { replacer, pendingReplacer, delaySec, namingClosed, blocked } = found;
  if (found.zerem !== zerem) return `${replacer ?? "none"}; it pays through ${found.zerem}, and not through this Zerem`;
  if (isDisqualified(settings, found)) return `none, since ${replacer} is the owner or the resolver`;
  if (replacer === undefined) return namingClosed ? "none, for good" : "none; the owner and the resolver can name one";
  const moves = blocked ? "objections block every move" : `a move waits ${formatDuration(delaySec)}`;
  return `${offered(replacer, pendingReplacer)}; ${moves}`;
}

function describeBudgetShare(budget: TokenState["budget"], holdings: bigint): string {
  if (!budget || holdings === 0n) return "";
  return `; the budget is ${describeShare(budget.limits.instantBudget, holdings)} of that`;
}

function describeShared(shared: Status["sharedBudget"]): string | undefined {
  if (!shared?.tokens.length) return undefined;
  const members = shared.tokens.length === 1 ? "1 token" : `${shared.tokens.length} tokens`;
  return `${sharedPercentUsed(shared)}% used by ${members}, refills in ${formatDuration(shared.windowSec)}`;
}
