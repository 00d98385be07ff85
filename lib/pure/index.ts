// The `zerem/pure` entry point: all of `zerem` that needs no ethers and no node.

export { ZeremError, ZeremInputError } from "../base/errors.ts";
export { NATIVE } from "../base/native.ts";
export { parcelAbi, parcelsAbi } from "../generated/parcel.ts";
export { releaserAbi } from "../generated/releaser.ts";
export { zeremAbi } from "../generated/zerem.ts";
export { applyInflow, applyPayout, fullBudget, instantAvailable, timeWhenInstant } from "../math/budget.ts";
export type { Budget, BudgetOutcome, Limits } from "../math/budget.ts";
export { amountDue, timeWhenDue, unlockCurve } from "../math/curve.ts";
export type { Schedule, UnlockCurve } from "../math/curve.ts";
export { bpsFee, combineFees, feeAmount, flatFee, fractionFee, grossAmount, netAmount, NO_FEE } from "../math/fee.ts";
export type { Fee, FeeOptions, FeePart } from "../math/fee.ts";
export { fullSharedBudget } from "../math/shared-budget.ts";
export type { SharedBudget } from "../math/shared-budget.ts";
export { earlyRelease } from "./early-release.ts";
export type { EarlyRelease, ReleaseTerms } from "./early-release.ts";
export { lockState } from "./lock-state.ts";
export type { ContractLock, LockState, LockStatus, NextStep } from "./lock-state.ts";
export { parcelLabel, parcelState } from "./parcels.ts";
export type { ParcelEvidence, ParcelLabel, ParcelState, ParcelStatus } from "./parcels.ts";
export { payoutsInLogs } from "./payouts.ts";
export type { InstantPayout, LockedPayout, Payout, RawLog } from "./payouts.ts";
