import type { Result } from "ethers";
import { printable, ZeremError } from "../base/errors.ts";
import { formatTime } from "../base/units.ts";
import { zeremLibAbi } from "../generated/helpers.ts";
import { parcelAbi } from "../generated/parcel.ts";
import { releaserAbi } from "../generated/releaser.ts";
import { zeremAbi } from "../generated/zerem.ts";
import { interfaceOf, type Abi } from "../rpc/contract.ts";
import { revertData } from "../rpc/faults.ts";
import { CHANGE_STATUSES, nameOf, OUTCOMES, RULING_STATUSES } from "./enums.ts";

type AnyAbi = typeof zeremAbi | typeof zeremLibAbi | typeof releaserAbi | typeof parcelAbi;

/** The name of any custom error of Zerem, `ZeremLib`, a releaser or a parcel. */
export type RevertName = Extract<AnyAbi[number], { type: "error" }>["name"];

type RevertArguments = Readonly<Record<string, bigint | string>>;

let allErrors: Abi | undefined;

/** A contract refused a call. The message says what to do about it. */
export class ZeremRevertError extends ZeremError {
  override name = "ZeremRevertError";
  /** The Solidity error, such as "ZeremLockHeld". */
  readonly errorName: RevertName;
  /** Its arguments, by their names in Solidity. */
  readonly args: RevertArguments;

  constructor(errorName: RevertName, args: RevertArguments, options?: ErrorOptions) {
    super(printable(ADVICE[errorName](args)), options);
    this.errorName = errorName;
    this.args = args;
  }
}

const time = (value: bigint | string | undefined): string => formatTime(BigInt(value ?? 0));
const member = (names: readonly string[], value: bigint | string | undefined): string =>
  nameOf(names, BigInt(value ?? 0));
const unitOf = (field: unknown): string =>
  field === "lockThreshold" || field === "instantBudget" ? ", in the token's smallest unit" : "";

// Typed so that an error added to the contracts does not compile until it has its advice.
const ADVICE: Record<RevertName, (args: RevertArguments) => string> = {
  ZeremOutOfRange: (a) =>
    a.field === "windowSec" && a.min === a.max
      ? `the shared budget's window is ${a.min} s, not ${a.value}; pass it unchanged, or change it with queueSharedBudget`
      : `${a.field} is ${a.value}; use a value from ${a.min} to ${a.max}${unitOf(a.field)}`,
  ZeremInvalidAddress: (a) =>
    `${a.field} cannot be ${a.value}: use neither zero nor Zerem, and for a token a contract or NATIVE`,
  ZeremEmptyList: (a) => `${a.field} is empty; name at least one`,
  ZeremDuplicateToken: (a) => `token ${a.token} is named twice; keep one`,
  ZeremOwnerIsResolver: (a) => `${a.account} cannot be both owner and resolver; use two independent accounts`,
  ZeremOwnerRequired: () => "ownership cannot be renounced; hand it on with transferOwnership",
  ZeremSendersAlreadySet: () => "senders have been named already; add or remove one with queueSender",
  ZeremNotSender: (a) => `${a.caller} is not a sender; the owner can add it with initSenders or queueSender`,
  ZeremNotGuardian: (a) => `${a.caller} is neither a guardian nor the resolver; sign with one of their keys`,
  ZeremNotResolver: (a) => `${a.caller} is not the resolver; sign with the resolver's key`,
  ZeremNotPendingResolver: (a) => `the resolver's role is not on offer to ${a.caller}; call transferResolver first`,
  ZeremNotOwnerOrResolver: (a) => `${a.caller} is neither the owner nor the resolver; sign with one of their keys`,
  ZeremNotBeneficiary: (a) => `lock ${a.lockId} does not pay ${a.caller}; sign as its beneficiary, or use unlockFor`,
  ZeremWrongValue: (a) => `the call carried ${a.value} of native value; send exactly ${a.expected}`,
  ZeremInsufficientGas: (a) =>
    `a transfer failed with ${a.available} gas left of the ${a.required} it may use; raise the gas limit`,
  ZeremTransferFailed: (a) =>
    `${a.amount} of ${a.token} could not be sent to ${a.receiver}, and nothing was lost. If the token is paused, retry ` +
    "later; if the receiver is blocked or refuses, use unlockTo; if the token charges a fee on top, use unlockAmount",
  ZeremNoBalance: (a) => `${a.holder} holds none of ${a.token}; check the token's address`,
  ZeremNoPolicy: (a) => `${a.token} has no policy, so all its payouts are locked already; check the address`,
  ZeremUnknownLock: (a) => `there is no lock ${a.lockId}; ids run from 1 to lockCount()`,
  ZeremNothingDue: (a) => `lock ${a.lockId} owes nothing now; it is paid, or must wait for more to unlock`,
  ZeremLockHeld: (a) =>
    `lock ${a.lockId} is frozen or halted; ask the resolver to lift that, or wait until ${time(a.holdDeadline)}`,
  ZeremStillUnlocking: (a) => `lock ${a.lockId} is not fully unlocked; wait until ${time(a.unlockEnd)}`,
  ZeremLockLiquidated: (a) =>
    `lock ${a.lockId} was liquidated; unlockFor sends what is left to recovery, which may name another address`,
  ZeremUnknownRuling: (a) => `there is no ruling ${a.rulingId}; ids run from 1 to rulingCount()`,
  ZeremWrongRulingStatus: (a) =>
    `ruling ${a.rulingId} is ${member(RULING_STATUSES, a.status)}; a ruling is proposed, confirmed by the owner, then run once`,
  ZeremWrongOutcome: (a) => `ruling ${a.rulingId} is to ${member(OUTCOMES, a.outcome)}; run it with executeRuling`,
  ZeremWrongLocks: (a) => `those are not the locks of ruling ${a.rulingId}; pass the ones from getRuling, in order`,
  ZeremRulingNotReady: (a) => `ruling ${a.rulingId} is still under notice; run it from ${time(a.readyAt)}`,
  ZeremUnknownChange: (a) => `there is no change ${a.changeId}; ids run from 1 to changeCount()`,
  ZeremWrongChangeStatus: (a) =>
    `change ${a.changeId} is ${member(CHANGE_STATUSES, a.status)}; queue a new one if it is still wanted`,
  ZeremChangesBlocked: () => "the resolver has blocked changes; none can be queued until it allows them again",
  ZeremChangeNotReady: (a) => `change ${a.changeId} is still waiting; apply it from ${time(a.readyAt)}`,
  ZeremNotInstant: (a) => `${a.amount} of ${a.token} cannot be paid at once; ask for less, wait, or accept a lock`,
  ZeremVersionTooOld: (a) =>
    `this call needs version ${a.required}, and the Zerem is version ${a.version}; deploy a new one`,
  ZeremBalanceFell: (a) => `the balance of ${a.token} fell during a deposit; deposit with no withdrawal nested in it`,
  ZeremNotVerifier: (a) => `${a.caller} is not one of the releaser's verifiers; sign with one of their keys`,
  ZeremDuplicateVerifier: (a) => `verifier ${a.verifier} is named twice; keep one`,
  ZeremSafeCallFailed: (a) =>
    `${a.safe} did not make the releaser's call; it must be a Safe that has the releaser enabled`,
  ZeremParcelClosed: () => "the parcel has been delivered or reclaimed already; there is nothing left to deliver",
  ZeremWrongMessage: (a) =>
    `that is not the parcel's message, whose hash is ${a.messageHash}; take it from ParcelOpened`,
  ZeremCannotReclaim: (a) =>
    `${a.caller} may not reclaim this parcel now; sign as its owner from ownerReclaimsAt(), or as recovery from recoveryReclaimsAt()`,
  OwnableUnauthorizedAccount: (a) => `${a.account} is not the owner, or not the account on offer; sign with that key`,
  OwnableInvalidOwner: (a) => `${a.owner} cannot be the owner; use another address`,
  SafeERC20FailedOperation: (a) => `token ${a.token} reported a failed transfer; check the balance and the allowance`,
  SafeCastOverflowedUintDowncast: () => "this deployment is too old to open locks; deploy a new one",
  FailedDeployment: () => "the escrow could not be deployed; raise the gas limit",
  InsufficientBalance: (a) => `the balance is ${a.balance}; ${a.needed} is needed`,
};

/**
 * Explains a revert of one of our contracts, also one that came through your own contract. Takes what ethers threw, or
 * the revert data itself. Returns undefined for anything else.
 */
export function parseRevert(error: unknown): ZeremRevertError | undefined {
  const data = revertData(error);
  if (data === undefined || data.length < 10) return undefined;
  try {
    allErrors ??= [...zeremAbi, ...zeremLibAbi, ...releaserAbi, ...parcelAbi].filter(({ type }) => type === "error");
    const parsed = interfaceOf(allErrors).parseError(data);
    if (!parsed || !(parsed.name in ADVICE)) return undefined;
    return new ZeremRevertError(parsed.name as RevertName, toObject(parsed.args) as RevertArguments, { cause: error });
  } catch {
    return undefined; // Another contract's data that begins like one of ours.
  }
}

/** Runs `action`, and turns a revert that it throws into a `ZeremRevertError`. */
export async function explained<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof ZeremError ? error : (parseRevert(error) ?? error);
  }
}

function toObject(result: Result): unknown {
  return result.length === 0 ? {} : result.toObject();
}
