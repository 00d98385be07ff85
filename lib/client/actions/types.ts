import type { AmountLike } from "../../base/units.ts";
import type { AddressInput } from "../address.ts";
import type { PolicyConfig, ScheduleConfig, SharedBudgetConfig } from "../config/types.ts";
import type { LockFilter } from "../reading/locks.ts";
import type { Outcome } from "../reading/state.ts";

/** The id of a lock, a ruling or a change. */
export type Id = bigint | number;

/** An unsigned transaction, for a multisig or any other signer. The package returns `Call<Hex>`, and accepts any. */
export interface Call<Text extends string = string> {
  readonly to: Text;
  readonly data: Text;
  /** The function and its arguments, for whoever is asked to sign. */
  readonly description: string;
  /** A halt is urgent. A batch of locks may fill a transaction by itself. Other calls have no kind. */
  readonly kind?: "halt" | "batch";
  /** The lock whose parcel it delivers. */
  readonly delivers?: bigint;
}

/**
 * Everything that changes a deployment. A client sends each one; its `calldata` returns the calls instead. A long list
 * of locks becomes several transactions, each of which fits the gas cap.
 */
export interface Actions<Result> {
  /** Anyone. Pays what is due of one lock, or delivers its parcel, with as much gas as its receiver needs. */
  unlock(lockId: Id): Promise<Result>;
  /**
   * The beneficiary or, from version 2, `recovery` once the lock is liquidated. Pays what is due to another address.
   * For a parcel, its `owner` or `recovery` reclaims it, and it is then never delivered.
   */
  unlockTo(lockId: Id, receiver: AddressInput): Promise<Result>;
  /** The beneficiary. Pays `amount` of a fully unlocked lock, for a token that cannot move a whole balance. */
  unlockAmount(lockId: Id, amount: bigint): Promise<Result>;
  /** Anyone. Pays what is due of these locks, delivers their parcels, and skips those that fail or owe nothing. */
  unlockMany(lockIds: readonly Id[]): Promise<Result>;
  /** Anyone. `unlockMany` for every matching lock that owes something. */
  unlockAll(filter?: LockFilter): Promise<Result>;
  /** Anyone. Sends an airdrop from a fully unlocked lock's escrow to whom the lock pays. */
  sweep(lockId: Id, token: AddressInput): Promise<Result>;
  /** Anyone. Sends what Zerem itself holds of a token to `recovery`. */
  rescue(token: AddressInput): Promise<Result>;

  /** A guardian or the resolver. */
  halt(token: AddressInput): Promise<Result>;
  /** A guardian or the resolver. */
  haltAll(): Promise<Result>;
  /** A guardian or the resolver. */
  freeze(lockIds: readonly Id[]): Promise<Result>;
  /** A guardian, the resolver or the owner. A limit that is left out stays as it is. */
  tighten(token: AddressInput, limits: { lockThreshold?: AmountLike; instantBudget?: AmountLike }): Promise<Result>;

  /** The resolver. Lifts `halt`, but not `haltAll`. */
  resume(token: AddressInput): Promise<Result>;
  /** The resolver. Lifts `haltAll`, but not `halt`. */
  resumeAll(): Promise<Result>;
  /** The resolver. */
  unfreeze(lockIds: readonly Id[]): Promise<Result>;
  /** The resolver. Appoints or removes a guardian. */
  setGuardian(account: AddressInput, allowed: boolean): Promise<Result>;
  /** The resolver, from version 2. True voids every queued change, and refuses new ones until false. */
  blockChanges(blocked: boolean): Promise<Result>;
  /** The resolver. Proposes as many rulings as it takes for each to fit the gas cap when it is run. */
  proposeRuling(outcome: Outcome, lockIds: readonly Id[]): Promise<Result>;
  /** The resolver. `null` withdraws an offer. */
  transferResolver(newResolver: AddressInput | null): Promise<Result>;
  /** The account that the resolver's role is offered to. */
  acceptResolver(): Promise<Result>;

  /** The owner. */
  confirmRuling(rulingId: Id): Promise<Result>;
  /** The owner or the resolver. */
  cancelRuling(rulingId: Id): Promise<Result>;
  /** Anyone. Runs a confirmed ruling of either outcome. */
  executeRuling(rulingId: Id): Promise<Result>;

  /** The owner, once. */
  initSenders(senders: readonly AddressInput[]): Promise<Result>;
  /** The owner, from version 2. Adds tokens to the shared budget at once. The window defaults to the one that is set. */
  shareBudget(sharedBudget?: SharedBudgetConfig): Promise<Result>;
  /** The owner, from version 2. Replaces the tokens that share, and the window. An empty list ends the sharing. */
  queueSharedBudget(sharedBudget: SharedBudgetConfig): Promise<Result>;
  /** The owner. The policy is whole: fields that are left out take their defaults, not their current values. */
  queuePolicy(policy: PolicyConfig): Promise<Result>;
  /** The owner. */
  queueSender(account: AddressInput, allowed: boolean): Promise<Result>;
  /** The owner. */
  queueDefaultSchedule(schedule: ScheduleConfig): Promise<Result>;
  /** The owner. */
  queueGasStipend(gasStipend: number | bigint): Promise<Result>;
  /** The owner, after the wait. */
  applyChange(changeId: Id): Promise<Result>;
  /** The owner or the resolver. */
  cancelChange(changeId: Id): Promise<Result>;
  /** The owner. `null` withdraws an offer. */
  transferOwnership(newOwner: AddressInput | null): Promise<Result>;
  /** The account that the owner's role is offered to. */
  acceptOwnership(): Promise<Result>;
}
