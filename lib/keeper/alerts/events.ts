import { formatTime } from "../../base/units.ts";
import type { Deployment } from "../../client/deployment.ts";
import { nameOf, OUTCOMES } from "../../client/enums.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { decodeChange } from "../../client/reading/state.ts";
import { creditWarnings } from "../../client/versions.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { ScannedEvent } from "../follow/from-state.ts";
import { locksOf } from "../follow/marks.ts";
import type { Mark } from "../follow/state.ts";
import { describeChange, describeLocks, describeSharing, type TokenCache } from "../../client/describe.ts";
import { Past } from "./past.ts";
import type { Alert, Draft } from "./types.ts";

/** The alerts that these events call for, each by its event. */
export async function draftsFor(
  context: WatchContext,
  events: readonly ScannedEvent[],
  head: Head,
): Promise<Map<ScannedEvent, Draft>> {
  const { deployment, tokens, state } = context;
  const past = new Past(deployment, head, events);
  // The constructor's events announce the set-up, which is no news.
  const setUp = events.find(({ name }) => name === "Deployed")?.transactionHash;
  const drafts = new Map<ScannedEvent, Draft>();
  for (const event of events) {
    if (event.transactionHash === setUp && event.name !== "TransferLocked") continue;
    const draft = await draftFor(event, deployment, tokens);
    if (!draft) continue;

    const { pastThrough = -1, pastTime = -1 } = state.scan;
    const isPast = event.fromState ? event.fromState.openedAt <= pastTime : event.blockNumber <= pastThrough;
    const isOver = isPast && (await past.isOver(event));
    drafts.set(event, isOver ? { ...draft, over: true } : draft);
  }
  return drafts;
}

/** @param marks The blocks with events that left the chain: at least one. */
export function reorgDraft(marks: readonly Mark[]): Draft {
  const ids = marks.flatMap(locksOf).map(Number);
  const first = ids[0] ?? 0;
  const lockIds = Array.from({ length: (ids.at(-1) ?? -1) - first + 1 }, (_, index) => String(first + index));
  const blockNumber = marks[0]?.number;
  const which = lockIds.length > 0 ? `, ${describeLocks(lockIds)} among them` : "";
  const message = `A reorg removed the events from block ${blockNumber} on${which}; any that return are announced again`;
  return { key: marks.map(({ hash }) => hash).join(), type: "reorg", message, blockNumber, lockIds };
}

async function draftFor(event: ScannedEvent, deployment: Deployment, tokens: TokenCache): Promise<Draft | undefined> {
  const { blockNumber, blockHash, logIndex, transactionHash } = event;
  const fields = await fieldsFor(event, deployment, tokens);
  if (fields && event.fromState) {
    const { lockId, beneficiary, unlockStart } = event.fromState;
    return { key: `${lockId}:${beneficiary}:${unlockStart}`, ...fields };
  }
  return fields && { key: `${blockHash}:${logIndex}`, ...fields, blockNumber, transactionHash };
}

async function fieldsFor(
  { name, args }: ZeremEvent,
  deployment: Deployment,
  tokens: TokenCache,
): Promise<Omit<Alert, "id"> | undefined> {
  const offer = (role: string, to: string): string =>
    BigInt(to) === 0n ? `The offer of the ${role}'s role was withdrawn` : `The ${role}'s role was offered to ${to}`;
  switch (name) {
    case "TransferLocked": {
      const { lockId, token, to, amount, unlockStart } = args;
      const message = `Lock ${lockId}: ${await tokens.describe(amount, token)} for ${to}, unlocking from ${formatTime(unlockStart)}`;
      return { type: "locked", message, lockId: String(lockId), token, to, amount: String(amount) };
    }
    case "Halted":
      return { type: "halted", message: `Token ${args.token} was halted by ${args.caller}`, token: args.token };
    case "HaltedAll":
      return { type: "halted", message: `All tokens were halted by ${args.caller}` };
    case "Resumed":
      return { type: "resumed", message: `Token ${args.token} was resumed`, token: args.token };
    case "ResumedAll":
      return { type: "resumed", message: "The halt of all tokens was lifted" };
    case "LockFrozen":
      return {
        type: "frozen",
        message: `Lock ${args.lockId} was frozen by ${args.caller}`,
        lockId: String(args.lockId),
      };
    case "LockUnfrozen":
      return { type: "unfrozen", message: `Lock ${args.lockId} was unfrozen`, lockId: String(args.lockId) };
    case "RulingProposed": {
      const message = `Ruling ${args.rulingId} was proposed: ${nameOf(OUTCOMES, args.outcome)} ${describeLocks(args.lockIds)}`;
      return { type: "rulingProposed", message, rulingId: String(args.rulingId), lockIds: args.lockIds.map(String) };
    }
    case "RulingConfirmed": {
      const message = `Ruling ${args.rulingId} was confirmed, and can be run from ${formatTime(args.readyAt)}`;
      return { type: "rulingConfirmed", message, rulingId: String(args.rulingId) };
    }
    case "ChangeQueued": {
      const change = decodeChange(deployment.contract, args.kind, args.data);
      const warnings = change.kind === "policy" ? creditWarnings(deployment.version, [change.policy]) : [];
      const what = [await describeChange(change, tokens), ...warnings].join(". With it, ");
      return {
        type: "changeQueued",
        message: `Change ${args.changeId} was queued for ${formatTime(args.readyAt)}: ${what}`,
        changeId: String(args.changeId),
      };
    }
    case "ChangesBlockedSet":
      if (!args.blocked) return { type: "changesAllowed", message: "The resolver allowed changes again" };
      return { type: "changesBlocked", message: "The resolver blocked changes, and those that were queued are void" };
    case "SharedBudgetSet":
      return { type: "sharedBudgetSet", message: `From now on, ${describeSharing(args)}` };
    case "Tightened": {
      const threshold = await tokens.describe(args.lockThreshold, args.token);
      const budget = await tokens.describe(args.instantBudget, args.token);
      return {
        type: "tightened",
        message: `${args.caller} lowered limits to threshold ${threshold}, budget ${budget}`,
        token: args.token,
      };
    }
    case "OwnershipTransferStarted":
      return { type: "roleChanged", message: offer("owner", args.newOwner) };
    case "ResolverTransferStarted":
      return { type: "roleChanged", message: offer("resolver", args.newResolver) };
    case "OwnershipTransferred":
      return { type: "roleChanged", message: `The owner is now ${args.newOwner}` };
    case "ResolverTransferred":
      return { type: "roleChanged", message: `The resolver is now ${args.newResolver}` };
    case "GuardianSet":
      return { type: "roleChanged", message: `${args.account} is ${args.allowed ? "now" : "no longer"} a guardian` };
    default:
      return undefined;
  }
}
