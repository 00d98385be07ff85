import { ZeremError } from "../base/errors.ts";

// The contracts' enums, in their order.
export const OUTCOMES = ["release", "liquidate"] as const;
export const RULING_STATUSES = ["proposed", "confirmed", "executed", "cancelled", "void"] as const;
export const CHANGE_KINDS = ["policy", "sender", "defaultSchedule", "gasStipend", "sharedBudget"] as const;
export const CHANGE_STATUSES = ["queued", "applied", "cancelled", "void", "expired"] as const;

export function nameOf<Name>(names: readonly Name[], value: bigint): Name {
  const name = names[Number(value)];
  if (name === undefined) throw new ZeremError(`the contract answered ${value}, which is none of ${names.join(", ")}`);
  return name;
}
