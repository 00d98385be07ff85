import { formatAmount, formatDuration } from "../../base/units.ts";
import type { ScheduleConfig, ZeremConfig } from "../../client/config/types.ts";
import type { Schedule } from "../../math/curve.ts";
import type { ProtocolBacktest } from "../backtest.ts";
import { addressOf } from "../tokens.ts";

/** A configuration whose roles are names in capitals. So is a token whose address is unknown. */
export function configOf({ tokens, protocol: { sharedBudget, defaultSchedule } }: ProtocolBacktest): ZeremConfig {
  const policies = tokens.flatMap((token) => {
    const { decimals, limits, schedule } = token;
    if (!limits) return [];
    return {
      token: addressOf(token) ?? "TOKEN",
      decimals,
      lockThreshold: formatAmount(limits.lockThreshold, decimals),
      instantBudget: formatAmount(limits.instantBudget, decimals),
      budgetWindow: formatDuration(limits.budgetWindowSec),
      inflowCredit: formatDuration(limits.inflowCreditSec),
      ...scheduleConfig(schedule),
    };
  });
  const some = sharedBudget && sharedBudget.tokens.length < policies.length && { tokens: sharedBudget.tokens };
  return {
    version: 1,
    owner: "OWNER",
    liquidationResolver: "RESOLVER",
    recovery: "RECOVERY",
    guardians: ["GUARDIAN"],
    ...(sharedBudget && { sharedBudget: { window: formatDuration(sharedBudget.windowSec), ...some } }),
    defaultSchedule: scheduleConfig(defaultSchedule),
    policies,
  };
}

function scheduleConfig({ unlockDelaySec, unlockPeriodSec, unlockExponent }: Schedule): ScheduleConfig {
  const [unlockDelay, unlockPeriod] = [unlockDelaySec, unlockPeriodSec].map(formatDuration);
  return { unlockDelay, unlockPeriod, unlockExponent: Number(unlockExponent) };
}
