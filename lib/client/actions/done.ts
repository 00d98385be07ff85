// Tells whether a call has nothing left to do. It goes by the call, so every command that makes one agrees.
import { dataSlice, ZeroAddress, type Result } from "ethers";
import type { Hex } from "../../base/hex.ts";
import { readHead } from "../../rpc/chain.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";
import { unlessForeign } from "../reading/foreign.ts";
import { isHaltedItself } from "../reading/halts.ts";
import { readLocks, type Lock } from "../reading/locks.ts";
import { readQueuedChanges } from "../reading/pending.ts";
import { readChange, readRuling, type Change, type Ruling } from "../reading/state.ts";
import { readBalance } from "../reading/token.ts";
import type { Call } from "./types.ts";

export interface Done {
  /** What holds already, such as "ruling 3 is executed". */
  readonly words: string;
  /** Whether the call may still be wanted for later, when that no longer holds. */
  readonly mayRecur: boolean;
}

/** One call, and the block at which it is judged. */
interface Question extends Deployment {
  readonly args: Result;
  readonly data: string;
  readonly at: { readonly blockTag: number };
  /** Undefined if the call is not for a key to send. */
  readonly sender: string | undefined;
}

/** What holds already, or false if the call is still due. */
type Test = (question: Question) => Promise<string | false>;

/** The calls that take one ruling, change or lock a step that it can take only once. */
const STEPS: Partial<Record<string, Test>> = {
  confirmRuling: rulingIs("confirmed", "executed"),
  cancelRuling: rulingIs("cancelled", "void"),
  releaseFunds: rulingIs("executed"),
  liquidateFunds: rulingIs("executed"),
  applyChange: changeIs("applied"),
  cancelChange: changeIs("cancelled", "void", "expired"),
  unlockFor: (question) => isLockEmpty(question, question.args[0] as bigint),
  unlockTo: (question) => isLockEmpty(question, question.args[0] as bigint),
  initSenders: async ({ contract, args, at }) => {
    const [wanted, senders] = [new Set(args[0] as string[]), [...(await contract.senders(at))]];
    const isSame = wanted.size > 0 && wanted.size === senders.length && senders.every((each) => wanted.has(each));
    return isSame && "these are the senders";
  },
};

/** The calls that set something which can be unset again. A halt is not among them: it goes out whatever a node says. */
const SETTINGS: Partial<Record<string, Test>> = {
  resume: async (question) => {
    const token = question.args[0] as string;
    return !(await isHaltedItself(question, token)) && `${token} has no halt of its own`;
  },
  resumeAll: async ({ contract, at }) => !(await contract.isHaltedAll(at)) && "there is no halt of all tokens",
  blockChanges: async ({ contract, args: [blocked], at }) =>
    (await contract.changesBlocked(at)) === blocked && `changes are ${blocked ? "blocked" : "allowed"}`,
  setGuardian: async ({ contract, args: [account, allowed], at }) =>
    [...(await contract.guardians(at))].includes(account as Hex) === allowed &&
    `${account} is ${allowed ? "a guardian" : "not a guardian"}`,
  tighten: isTightened,
  shareBudget: isShared,
  sweep: async (question) => {
    const { escrow } = await question.contract.getLock(question.args[0] as bigint, question.at);
    return holdsNone(question, escrow, question.args[1] as string);
  },
  rescue: (question) => holdsNone(question, question.contract.address, question.args[0] as string),

  transferOwnership: isOffered("owner"),
  transferResolver: isOffered("resolver"),
  acceptOwnership: isAccepted("owner"),
  acceptResolver: isAccepted("resolver"),

  queuePolicy: isQueued("policy", async ({ contract, args, at }) => [
    await contract.getPolicy((args[0] as { token: string }).token, at),
  ]),
  queueSender: isQueued("sender", async ({ contract, args: [account], at }) => [
    account as string,
    [...(await contract.senders(at))].includes(account as Hex),
  ]),
  queueDefaultSchedule: isQueued("defaultSchedule", async ({ contract, at }) => [await contract.defaultSchedule(at)]),
  queueGasStipend: isQueued("gasStipend", async ({ contract, at }) => [await contract.gasStipend(at)]),
  queueSharedBudget: isQueued("sharedBudget", async ({ contract, at }) => {
    const [tokens, windowSec] = await contract.getSharedBudget(at);
    return [[...tokens], windowSec];
  }),
};

/** Undefined if the call is still due, or if it is a batch, which passes over what is done by itself. */
export async function findDone(deployment: Deployment, call: Call, sender?: string): Promise<Done | undefined> {
  const { contract, provider } = deployment;
  const { to, data, delivers } = call;
  if (delivers !== undefined) {
    const [lock] = await readLocks(deployment, [delivers]);
    const isDelivered = lock?.parcel?.status === "delivered";
    return isDelivered ? { words: `the parcel of lock ${delivers} is delivered`, mayRecur: false } : undefined;
  }

  const parsed = to === contract.address ? contract.interface.parseTransaction({ data }) : null;
  const test = parsed && (STEPS[parsed.name] ?? SETTINGS[parsed.name]);
  if (!test) return undefined;

  const at = { blockTag: (await readHead(provider)).blockTag };
  const words = await test({ ...deployment, args: parsed.args, data, at, sender });
  return words === false ? undefined : { words, mayRecur: parsed.name in SETTINGS };
}

/** Whether a lock has paid all that it had, to its beneficiary or to `recovery`. */
export function isEmpty({ status, balance, parcel }: Lock): boolean {
  const hasEnded = status === "paid" || status === "liquidated";
  return hasEnded && balance === 0n && (!parcel || parcel.balance === 0n);
}

async function isLockEmpty(question: Question, lockId: bigint): Promise<string | false> {
  const locks = await readLocks(question, [lockId], question.at.blockTag);
  return locks.every(isEmpty) && `lock ${lockId} has nothing left to pay`;
}

function rulingIs(...statuses: Ruling["status"][]): Test {
  return async (question) => {
    const { rulingId, status } = await readRuling(question, question.args[0] as bigint, question.at.blockTag);
    return statuses.includes(status) && `ruling ${rulingId} is ${status}`;
  };
}

function changeIs(...statuses: Change["status"][]): Test {
  return async (question) => {
    const { changeId, status } = await readChange(question, question.args[0] as bigint, question.at.blockTag);
    return statuses.includes(status) && `change ${changeId} is ${status}`;
  };
}

async function holdsNone({ provider, at }: Question, holder: string, token: string): Promise<string | false> {
  const balance = await unlessForeign(readBalance(provider, token, holder, at.blockTag));
  return balance === 0n && `${holder} holds none of ${token}`;
}

/** `tighten` also voids the token's queued policies, so it has work to do while there is one. */
async function isTightened(question: Question): Promise<string | false> {
  const [token, lockThreshold, instantBudget] = question.args as unknown as [string, bigint, bigint];
  const { limits } = await question.contract.getPolicy(token, question.at);
  if (limits.lockThreshold !== lockThreshold || limits.instantBudget !== instantBudget) return false;

  const queued = await readQueuedChanges(question, question.at.blockTag);
  return !queued.some((each) => each.kind === "policy" && each.policy.token === token) && `${token} has these limits`;
}

/** `shareBudget` also voids the queued changes of the shared budget. */
async function isShared(question: Question): Promise<string | false> {
  const [wanted, wantedSec] = question.args as unknown as [string[], bigint];
  const [tokens, windowSec] = await question.contract.getSharedBudget(question.at);
  if (windowSec !== wantedSec || ![...wanted].every((token) => tokens.includes(token))) return false;

  const queued = await readQueuedChanges(question, question.at.blockTag);
  return !queued.some(({ kind }) => kind === "sharedBudget") && "these tokens share the budget";
}

/** Who has a role, and to whom it is on offer. */
export function readRole(
  contract: ZeremContract,
  role: "owner" | "resolver",
  at: { blockTag?: number } = {},
): Promise<[string, string]> {
  return role === "owner"
    ? Promise.all([contract.owner(at), contract.pendingOwner(at)])
    : Promise.all([contract.liquidationResolver(at), contract.pendingResolver(at)]);
}

function isOffered(role: "owner" | "resolver"): Test {
  return async (question) => {
    const wanted = question.args[0] as string;
    const [holder, successor] = await readRole(question.contract, role, question.at);
    if (successor !== ZeroAddress) return successor === wanted && `the ${role}'s role is on offer to ${wanted}`;
    // An offer that was taken before it could be withdrawn must not pass for withdrawn.
    const isWithdrawn = wanted === ZeroAddress && (question.sender ?? holder) === holder;
    return (isWithdrawn || wanted === holder) && `${holder} is the ${role}, and no offer is open`;
  };
}

function isAccepted(role: "owner" | "resolver"): Test {
  return async (question) => {
    const [holder, successor] = await readRole(question.contract, role, question.at);
    return question.sender === holder && successor !== holder && `${holder} is the ${role}`;
  };
}

/**
 * A change is done if the newest that is queued for the same thing is the same. With none queued, it must be in force.
 * @param inForce The arguments that would queue what is in force now.
 */
function isQueued(kind: Change["kind"], inForce: (question: Question) => Promise<unknown[]>): Test {
  // A change's data is the arguments of its call. A policy's token and a sender's account come first.
  const subjectOf = (encoded: string): string =>
    kind === "policy" || kind === "sender" ? dataSlice(encoded, 0, 32) : "";

  return async (question) => {
    const { contract, data, at } = question;
    const wanted = dataSlice(data, 4);
    for (const change of await readQueuedChanges(question, at.blockTag)) {
      if (change.kind !== kind) continue;
      const { data: queued } = await contract.getChange(change.changeId, at);
      if (subjectOf(queued) === subjectOf(wanted))
        return queued === wanted && `this is queued as change ${change.changeId}`;
    }
    const present = contract.interface.encodeFunctionData(dataSlice(data, 0, 4), await inForce(question));
    return present === data && "this is in force";
  };
}
