import type { Provider } from "ethers";
import type { Schedule } from "../../math/curve.ts";
import { parseToken } from "../address.ts";
import { readToken } from "../reading/token.ts";
import * as bounds from "./bounds.ts";
import { FieldReader, type Parser, type TokenLookup } from "./fields.ts";
import type { Policy, PolicyConfig, ScheduleConfig, Setup, SharedBudgetConfig, Sharing, ZeremConfig } from "./types.ts";

const SCHEDULE_KEYS = ["unlockDelay", "unlockPeriod", "unlockExponent"];
const POLICY_KEYS = ["token", "decimals", "lockThreshold", "instantBudget", "budgetWindow", "inflowCredit"];
// prettier-ignore
const CONFIG_KEYS = [
  "version", "owner", "liquidationResolver", "recovery", "guardians", "senders", "policies", "defaultSchedule",
  "configDelay", "liquidationNotice", "maxHold", "gasStipend", "sharedBudget",
];

export function lookUpOnChain(provider: Provider): TokenLookup {
  return async (token) => ((await provider.getCode(token)) === "0x" ? undefined : readToken(provider, token));
}

/** The part of a configuration that decides what becomes of payouts. */
export interface Rules {
  readonly policies: readonly Policy[];
  readonly defaultSchedule: Schedule;
  readonly sharedBudget: Sharing | undefined;
}

/** Turns a deployment's configuration into the contracts' structs. */
export class ConfigReader extends FieldReader {
  async deployment(input: ZeremConfig): Promise<{ setup: Setup; sharedBudget: Sharing | undefined }> {
    const config = this.#whole(input);
    const owner = this.address(config.owner, "owner");
    const liquidationResolver = this.address(config.liquidationResolver, "liquidationResolver");
    if (owner && owner === liquidationResolver) this.problems.push("owner and liquidationResolver must differ");
    const recovery = this.address(config.recovery, "recovery");
    const guardians = this.addresses(config.guardians ?? [], "guardians");
    const senders = this.addresses(config.senders ?? [], "senders");
    const { policies, defaultSchedule, sharedBudget } = await this.#rules(config);
    const notice = this.field(config.liquidationNotice ?? "2d", "liquidationNotice", bounds.parseWait);

    const setup = {
      owner,
      liquidationResolver,
      recovery,
      guardians,
      senders,
      policies,
      defaultSchedule,
      configDelaySec: this.field(config.configDelay ?? "2d", "configDelay", bounds.parseWait),
      liquidationNoticeSec: notice,
      maxHoldSec: this.field(config.maxHold ?? "30d", "maxHold", (value, name) =>
        bounds.parseMaxHold(value, name, notice),
      ),
      gasStipend: this.field(config.gasStipend ?? 100_000, "gasStipend", bounds.parseStipend),
    };
    return { setup, sharedBudget };
  }

  /** Passes over the roles and the waits, which may still be placeholders. */
  rules(input: ZeremConfig): Promise<Rules> {
    return this.#rules(this.#whole(input));
  }

  /** @param listed The tokens that have a policy. */
  sharing(input: SharedBudgetConfig, listed: readonly string[], defaultWindowSec: bigint = bounds.DAY): Sharing {
    const config = this.object(input, "sharedBudget", ["window", "tokens"]);
    const windowSec = this.field(config.window ?? defaultWindowSec, "sharedBudget.window", bounds.parseWindow);
    if (config.tokens === undefined) return { tokens: listed, windowSec };

    const tokens: string[] = [];
    for (const [index, value] of this.list(config.tokens, "sharedBudget.tokens", Infinity).entries()) {
      const path = `sharedBudget.tokens[${index}]`;
      const token = this.attempt(value, path, parseToken);
      if (token === undefined) continue;
      if (tokens.includes(token)) this.problems.push(`${path} is named twice: ${token}`);
      if (!listed.includes(token)) this.problems.push(`${path} has no policy, so no budget to share: ${token}`);
      tokens.push(token);
    }
    return { tokens, windowSec };
  }

  async policy(input: PolicyConfig, path: string, fallback: Schedule): Promise<Policy> {
    const config = this.object(input, path, [...POLICY_KEYS, ...SCHEDULE_KEYS]);
    const token = this.attempt(config.token, `${path}.token`, parseToken) ?? "";
    const decimals = await this.decimals(token, config.decimals, [config.lockThreshold, config.instantBudget], path);
    const limits = {
      lockThreshold: this.limit(config.lockThreshold, decimals, `${path}.lockThreshold`) ?? 0n,
      instantBudget: this.limit(config.instantBudget, decimals, `${path}.instantBudget`) ?? 0n,
      budgetWindowSec: this.field(config.budgetWindow ?? "24h", `${path}.budgetWindow`, bounds.parseWindow),
      inflowCreditSec: this.field(config.inflowCredit ?? 0, `${path}.inflowCredit`, bounds.parseCredit),
    };
    return { token, limits, schedule: this.#schedule(config, path, fallback) };
  }

  defaultSchedule(input: ScheduleConfig): Schedule {
    const path = "defaultSchedule";
    return this.#schedule(this.object(input, path, SCHEDULE_KEYS), path, bounds.DEFAULT_SCHEDULE);
  }

  #whole(input: ZeremConfig): Partial<ZeremConfig> {
    const config = this.object(input, "the configuration", CONFIG_KEYS);
    this.version(config.version);
    return config;
  }

  async #rules(config: Partial<ZeremConfig>): Promise<Rules> {
    const defaultSchedule = this.defaultSchedule(config.defaultSchedule ?? {});
    const policies = await this.#policies(config.policies, defaultSchedule);
    if (config.sharedBudget === undefined) return { policies, defaultSchedule, sharedBudget: undefined };

    const listed = policies.map(({ token }) => token);
    const known = this.problems.length;
    const sharedBudget = this.sharing(config.sharedBudget, listed);
    if (sharedBudget.tokens.length === 0 && this.problems.length === known) {
      this.problems.push("sharedBudget has no token; name one that has a policy, or leave sharedBudget out");
    }
    return { policies, defaultSchedule, sharedBudget };
  }

  #schedule(config: ScheduleConfig, path: string, fallback: Schedule): Schedule {
    const read = <T>(value: T | undefined, key: string, parse: Parser<T, bigint>, otherwise: bigint): bigint =>
      value === undefined ? otherwise : this.field(value, `${path}.${key}`, parse);
    return {
      unlockDelaySec: read(config.unlockDelay, "unlockDelay", bounds.parseDelay, fallback.unlockDelaySec),
      unlockPeriodSec: read(config.unlockPeriod, "unlockPeriod", bounds.parsePeriod, fallback.unlockPeriodSec),
      unlockExponent: read(config.unlockExponent, "unlockExponent", bounds.parseExponent, fallback.unlockExponent),
    };
  }

  async #policies(configs: readonly PolicyConfig[] | undefined, fallback: Schedule): Promise<Policy[]> {
    const policies: Policy[] = [];
    for (const [index, config] of this.list(configs, "policies").entries()) {
      const policy = await this.policy(config, `policies[${index}]`, fallback);
      if (policy.token && policies.some(({ token }) => token === policy.token)) {
        this.problems.push(`policies[${index}].token has a policy already: ${policy.token}`);
      }
      policies.push(policy);
    }
    return policies;
  }
}
