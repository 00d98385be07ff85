import type { Command } from "commander";
import { formatTable } from "../../base/table.ts";
import { formatDuration, formatTime } from "../../base/units.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { twinHazards } from "../../client/config/hazards.ts";
import { findReplacerWarnings, isDisqualified } from "../../client/config/replacer-warnings.ts";
import type { Sharing } from "../../client/config/types.ts";
import { isHaltedItself } from "../../client/reading/halts.ts";
import { describeShare, readHoldings } from "../../client/reading/holdings.ts";
import { readReplacer, type SenderReplacer } from "../../client/reading/replacers.ts";
import type { Change, Ruling, Settings, TokenState } from "../../client/reading/state.ts";
import { creditWarnings } from "../../client/versions.ts";
import { describeChange, describeLocks, describeSchedule, TokenCache } from "../../client/describe.ts";
import { sharedPercentUsed, type SharedBudget } from "../../math/shared-budget.ts";
import type { LockStatus } from "../../pure/lock-state.ts";
import { readHead } from "../../rpc/chain.ts";
import { addDeploymentOptions, openZerem, type ConnectionFlags } from "../flags/connection.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { formatFields, printResult } from "../io/print.ts";
import { addSelection, selectLocks, type SelectedLock, type SelectionFlags } from "../flags/selection.ts";

interface TokenStatus extends TokenState {
  /** By `halt`, which `resumeAll` does not lift. */
  readonly haltedItself: boolean;
  /** What the senders hold. Undefined if the token does not answer. */
  readonly holdings: bigint | undefined;
}

interface Status {
  readonly address: string;
  readonly version: bigint;
  readonly settings: Settings;
  /** One for each sender. */
  readonly replacers: readonly SenderReplacer[];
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

export function addStatusCommands(program: Command, io: Io): void {
  addDeploymentOptions(program.command("status"))
    .description("show roles, replacers, limits, halts, and the rulings and changes that are pending")
    .addHelpText("after", examples("zerem status --rpc $RPC --address 0xZerem"))
    .action(async (flags: ConnectionFlags) => {
      const zerem = await openZerem(io, flags);
      const status = await readStatus(zerem);
      printWarnings(io, status.warnings);
      const text = flags.json ? "" : await formatStatus(status, new TokenCache(deploymentOf(zerem).provider));
      printResult(io, flags.json, status, () => text);
    });

  addDeploymentOptions(addSelection(program.command("locks"), io, true))
    .description("list locks")
    .addHelpText("after", examples("zerem locks --status waiting,unlocking", "zerem locks --beneficiary 0xUser --json"))
    .action(async (ids: string[], flags: ConnectionFlags & SelectionFlags) => {
      const zerem = await openZerem(io, flags);
      const locks = await selectLocks(io, zerem, ids, { ...flags, all: true }, { useLogs: true });
      const text = flags.json ? "" : await formatLocks(locks, new TokenCache(deploymentOf(zerem).provider));
      printResult(io, flags.json, { locks }, () => text);
    });
}

async function readStatus(zerem: ZeremClient): Promise<Status> {
  const settings = await zerem.getSettings();
  const tokens = new Set(settings.policies.map(({ token }) => token));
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
  const { time } = await readHead(deployment.provider);
  const replacers = await Promise.all(settings.senders.map((each) => readReplacer(deployment.provider, each, time)));
  return {
    address: zerem.address,
    version: zerem.version,
    settings,
    replacers,
    tokens: await Promise.all([...tokens].map((token) => readTokenStatus(zerem, token, settings))),
    sharedBudget: await zerem.getSharedBudget(),
    locks,
    rulings: (await zerem.listRulings()).filter(({ status }) => status === "proposed" || status === "confirmed"),
    changes: (await zerem.listChanges()).filter(({ status }) => status === "queued"),
    warnings: await findStatusWarnings(zerem, settings, replacers),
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
  { address, version, settings, replacers, tokens, sharedBudget, locks, rulings, changes }: Status,
  names: TokenCache,
): Promise<string> {
  const blocks = [
    formatFields({
      Zerem: `${address}, version ${version}${settings.haltedAll ? ", ALL TOKENS HALTED" : ""}`,
      Owner: offered(settings.owner, settings.pendingOwner),
      Resolver: offered(settings.liquidationResolver, settings.pendingResolver),
      Recovery: settings.recovery,
      Guardians: settings.guardians.join(", ") || "none",
      Senders: settings.senders.join(", ") || "none",
      Waits: `changes ${formatDuration(settings.configDelaySec)}, liquidations ${formatDuration(settings.liquidationNoticeSec)}, longest hold ${formatDuration(settings.maxHoldSec)}`,
      Changes: settings.changesBlocked ? "BLOCKED by the resolver" : undefined,
      "Shared budget": describeShared(sharedBudget),
      Locks:
        Object.entries(locks)
          .map(([status, count]) => `${count} ${status}`)
          .join(", ") || "none",
    }),
  ];
  const lines = replacers.map((each) => `Replacer of ${each.sender}: ${describeReplacer(each, address, settings)}`);
  if (lines.length > 0) blocks.push(lines.join("\n"));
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

async function formatLocks(locks: readonly SelectedLock[], names: TokenCache): Promise<string> {
  const rows: string[][] = [];
  for (const lock of locks) {
    const { lockId, status, beneficiary, token, balance, unlockStart, unlockEnd, holdDeadline } = lock;
    const holds = balance === undefined ? `an unknown amount of ${token}` : await names.describe(balance, token);
    const times = [unlockStart, unlockEnd, holdDeadline].map(formatTime);
    const judgement = lock.verdict ? [lock.verdict, lock.reason ?? ""] : [];
    rows.push([String(lockId), status, beneficiary, ...times, holds, ...judgement]);
  }
  const titles = ["Lock", "Status", "Beneficiary", "Unlocks from", "Until", "Hold deadline", "Holds"];
  if (locks[0]?.verdict) titles.push("Verdict", "Reason");
  return rows.length === 0 ? "No lock matches." : formatTable(titles, rows, [0]);
}
