import { AbiCoder, type Result } from "ethers";
import type { Hex } from "../../base/hex.ts";
import { instantAvailable, type Budget, type Limits } from "../../math/budget.ts";
import type { Schedule } from "../../math/curve.ts";
import type { SharedBudget } from "../../math/shared-budget.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import type { Policy, Setup, Sharing } from "../config/types.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";
import { CHANGE_KINDS, CHANGE_STATUSES, nameOf, OUTCOMES, RULING_STATUSES } from "../enums.ts";

/** The configuration in force, in the shape in which it was deployed. */
export interface Settings<H extends string = string> extends Setup<H> {
  readonly pendingOwner: H | undefined;
  readonly pendingResolver: H | undefined;
  readonly haltedAll: boolean;
  /** Undefined if no token shares a budget. */
  readonly sharedBudget: Sharing<H> | undefined;
  /** Whether the resolver has blocked changes. */
  readonly changesBlocked: boolean;
}

/** One token at one block. */
export interface TokenState<H extends string = string> {
  readonly token: H;
  /** The time of that block. */
  readonly time: bigint;
  /** By `halt` or `haltAll`. */
  readonly halted: boolean;
  /** Undefined if the token has no policy. */
  readonly budget: Budget | undefined;
  readonly schedule: Schedule;
  /** The budget left plus the usable credit, and at most what the shared budget has room for; 0 if halted. */
  readonly instantAvailable: bigint;
}

export type Outcome = (typeof OUTCOMES)[number];

export interface Ruling {
  readonly rulingId: bigint;
  readonly outcome: Outcome;
  readonly status: (typeof RULING_STATUSES)[number];
  /** When it can first be run; undefined until it is confirmed. */
  readonly readyAt: bigint | undefined;
  readonly lockIds: readonly bigint[];
}

/** What a change does. */
export type ChangeContent<H extends string = string> =
  | { readonly kind: "policy"; readonly policy: Policy<H> }
  | { readonly kind: "sender"; readonly account: H; readonly allowed: boolean }
  | { readonly kind: "defaultSchedule"; readonly schedule: Schedule }
  | { readonly kind: "gasStipend"; readonly gasStipend: bigint }
  | { readonly kind: "sharedBudget"; readonly sharedBudget: Sharing<H> };

export type Change<H extends string = string> = ChangeContent<H> & {
  readonly changeId: bigint;
  readonly status: (typeof CHANGE_STATUSES)[number];
  readonly readyAt: bigint;
  readonly expiresAt: bigint;
};

export async function readSettings(deployment: Deployment): Promise<Settings<Hex>> {
  const { contract, provider, version } = deployment;
  const head = await readHead(provider);
  const at = { blockTag: head.blockTag };
  const orNone = (address: Hex): Hex | undefined => (BigInt(address) === 0n ? undefined : address);
  return allOf<Settings<Hex>>({
    owner: contract.owner(at),
    liquidationResolver: contract.liquidationResolver(at),
    recovery: contract.recovery(at),
    guardians: contract.guardians(at).then((list) => [...list]),
    senders: contract.senders(at).then((list) => [...list]),
    policies: contract
      .tokens(at)
      .then((tokens) => Promise.all([...tokens].map((token) => contract.getPolicy(token, at).then(toPolicy)))),
    defaultSchedule: contract.defaultSchedule(at).then(toSchedule),
    configDelaySec: contract.configDelaySec(at),
    liquidationNoticeSec: contract.liquidationNoticeSec(at),
    maxHoldSec: contract.maxHoldSec(at),
    gasStipend: contract.gasStipend(at),
    pendingOwner: contract.pendingOwner(at).then(orNone),
    pendingResolver: contract.pendingResolver(at).then(orNone),
    haltedAll: contract.isHaltedAll(at),
    sharedBudget: readSharedBudget(deployment, head).then((shared) =>
      shared?.tokens.length ? { tokens: shared.tokens, windowSec: shared.windowSec } : undefined,
    ),
    changesBlocked: version < 2n ? Promise.resolve(false) : contract.changesBlocked(at),
  });
}

export async function readSharedBudget(
  { contract, version }: Deployment,
  { blockTag, time }: Head,
): Promise<(SharedBudget & Sharing<Hex>) | undefined> {
  if (version < 2n) return undefined;
  const [tokens, windowSec, usedScaled] = await contract.getSharedBudget({ blockTag });
  return windowSec === 0n ? undefined : { tokens: [...tokens], windowSec, time, usedScaled };
}

export async function readTokenState<H extends string>(
  deployment: Deployment,
  token: H,
  at?: Head,
): Promise<TokenState<H>> {
  const { contract, provider, version } = deployment;
  const head = at ?? (await readHead(provider));
  const { blockTag, time } = head;
  const [{ limits, schedule }, { usedScaled, olderCredit, newerCredit }, halted, shared] = await Promise.all([
    contract.getPolicy(token, { blockTag }).then(toPolicy),
    contract.getUsage(token, { blockTag }),
    contract.isHalted(token, { blockTag }),
    readSharedBudget(deployment, head),
  ]);
  if (limits.budgetWindowSec === 0n) return { token, time, halted, budget: undefined, schedule, instantAvailable: 0n };

  let budget: Budget = { limits, time, usedScaled, olderCredit, newerCredit };
  if (version < 2n && limits.inflowCreditSec !== 0n) budget = { ...budget, uncappedCredit: true };
  if (shared?.tokens.includes(token)) {
    budget = { ...budget, shared: { windowSec: shared.windowSec, time, usedScaled: shared.usedScaled } };
  }
  return { token, time, halted, budget, schedule, instantAvailable: halted ? 0n : instantAvailable(budget) };
}

export async function readRuling({ contract }: Deployment, rulingId: bigint, blockTag: number): Promise<Ruling> {
  const { outcome, status, readyAt, lockIds } = await contract.getRuling(rulingId, { blockTag });
  return {
    rulingId,
    outcome: nameOf(OUTCOMES, outcome),
    status: nameOf(RULING_STATUSES, status),
    readyAt: readyAt || undefined,
    lockIds: [...lockIds],
  };
}

export async function readChange({ contract }: Deployment, changeId: bigint, blockTag: number): Promise<Change<Hex>> {
  const { kind, status, readyAt, expiresAt, data } = await contract.getChange(changeId, { blockTag });
  return {
    changeId,
    status: nameOf(CHANGE_STATUSES, status),
    readyAt,
    expiresAt,
    ...decodeChange(contract, kind, data),
  };
}

/** A change's data is the arguments of the function that queued it. */
export function decodeChange(contract: ZeremContract, kindIndex: bigint, data: string): ChangeContent<Hex> {
  const argumentsOf = (name: string): Result =>
    AbiCoder.defaultAbiCoder().decode(contract.getFunction(name).fragment.inputs, data);
  const kind = nameOf(CHANGE_KINDS, kindIndex);
  switch (kind) {
    case "policy":
      return { kind, policy: toPolicy(argumentsOf("queuePolicy")[0] as Policy<Hex>) };
    case "sender": {
      const [account, allowed] = argumentsOf("queueSender") as unknown as [Hex, boolean];
      return { kind, account, allowed };
    }
    case "defaultSchedule":
      return { kind, schedule: toSchedule(argumentsOf("queueDefaultSchedule")[0] as Schedule) };
    case "gasStipend":
      return { kind, gasStipend: argumentsOf("queueGasStipend")[0] as bigint };
    case "sharedBudget": {
      const [tokens, windowSec] = argumentsOf("queueSharedBudget") as unknown as [Hex[], bigint];
      return { kind, sharedBudget: { tokens: [...tokens], windowSec } };
    }
  }
}

// ethers' results are arrays underneath. These copy them into plain objects.
const toPolicy = ({ token, limits, schedule }: Policy<Hex>): Policy<Hex> => ({
  token,
  limits: toLimits(limits),
  schedule: toSchedule(schedule),
});

function toLimits({ lockThreshold, instantBudget, budgetWindowSec, inflowCreditSec }: Limits): Limits {
  return { lockThreshold, instantBudget, budgetWindowSec, inflowCreditSec };
}

function toSchedule({ unlockDelaySec, unlockPeriodSec, unlockExponent }: Schedule): Schedule {
  return { unlockDelaySec, unlockPeriodSec, unlockExponent };
}

async function allOf<T>(promises: { [K in keyof T]: Promise<T[K]> }): Promise<T> {
  const entries = Object.entries<Promise<unknown>>(promises).map(async ([key, value]) => [key, await value]);
  return Object.fromEntries(await Promise.all(entries)) as T;
}
