import { toJson } from "../../base/json.ts";
import { formatAmount, formatDuration } from "../../base/units.ts";
import type { Policy, PolicyConfig, Sharing, ZeremConfig } from "../../client/config/types.ts";
import type { Section } from "./sections.ts";

export function toPolicyConfig({ token, limits, schedule }: Policy, decimals: number): PolicyConfig {
  return {
    token,
    decimals,
    lockThreshold: formatAmount(limits.lockThreshold, decimals),
    instantBudget: formatAmount(limits.instantBudget, decimals),
    budgetWindow: formatDuration(limits.budgetWindowSec),
    inflowCredit: formatDuration(limits.inflowCreditSec),
    unlockDelay: formatDuration(schedule.unlockDelaySec),
    unlockPeriod: formatDuration(schedule.unlockPeriodSec),
    unlockExponent: Number(schedule.unlockExponent),
  };
}

/** A configuration whose roles are names in capitals. With `sharing`, every policy shares. */
export function draftConfig(policies: readonly PolicyConfig[], sharing?: Sharing): ZeremConfig {
  return {
    version: 1,
    owner: "OWNER",
    liquidationResolver: "RESOLVER",
    recovery: "RECOVERY",
    guardians: ["GUARDIAN"],
    ...(sharing && { sharedBudget: { window: formatDuration(sharing.windowSec) } }),
    policies,
  };
}

export function configSection(config: ZeremConfig): Section {
  return { heading: "Configuration", text: "Replace the names in capitals with addresses.", code: toJson(config) };
}
