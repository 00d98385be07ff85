// What the public view shows of a deployment.
import { decodeAbiParameters, getAbiItem, type Address, type Hex } from "viem";
import { zeremAbi, type Limits, type Schedule } from "zerem/pure";
import { readWithdrawals, type Withdrawal } from "./locks.ts";
import { readHead, type Head, type Site } from "./site.ts";
import { readToken, type Token } from "./tokens.ts";
import { amountOf, durationOf, timeOf } from "./words.ts";

export interface TokenBudget {
  readonly token: Token;
  readonly limits: Limits;
  readonly percentUsed: number;
  readonly available: bigint;
  readonly halted: boolean;
}

export interface Overview {
  readonly head: Head;
  readonly haltedAll: boolean;
  readonly budgets: readonly TokenBudget[];
  readonly shared: { readonly percentUsed: number; readonly tokens: number; readonly windowSec: bigint } | undefined;
  readonly recent: readonly Withdrawal[];
  readonly pending: readonly string[];
}

const RECENT_LOCKS = 10;
const RECENT_DECISIONS = 100;
const SHARED_UNITS = 10n ** 33n;
// Places in the contract's enums.
const RULING_CONFIRMED = 1;
const CHANGE_QUEUED = 0;

const percentOf = (part: bigint, whole: bigint): number => (part >= whole ? 100 : Number((100n * part) / whole));
const newest = (count: bigint, most: number): bigint[] =>
  Array.from({ length: Math.min(Number(count), most) }, (_, index) => count - BigInt(index));

export async function readOverview(site: Site): Promise<Overview> {
  const head = await readHead(site);
  const { read } = site.zerem;
  const [tokens, haltedAll, lockCount] = await Promise.all([
    read.tokens(head),
    read.isHaltedAll(head),
    read.lockCount(head),
  ]);
  const [sharing = [], windowSec = 0n, usedScaled = 0n] = head.version >= 2n ? await read.getSharedBudget(head) : [];
  return {
    head,
    haltedAll,
    budgets: await Promise.all(tokens.map((token) => readBudget(site, token, head))),
    shared:
      sharing.length > 0
        ? { percentUsed: percentOf(usedScaled, SHARED_UNITS * windowSec), tokens: sharing.length, windowSec }
        : undefined,
    recent: await readWithdrawals(
      site,
      newest(lockCount, RECENT_LOCKS).map((lockId) => ({ lockId })),
      head,
    ),
    pending: [...(await readRulings(site, head)), ...(await readChanges(site, head))],
  };
}

async function readBudget(site: Site, address: Address, head: Head): Promise<TokenBudget> {
  const { read } = site.zerem;
  const [token, { limits }, { usedScaled, halted }, available] = await Promise.all([
    readToken(site, address),
    read.getPolicy([address], head),
    read.getUsage([address], head),
    read.instantAvailable([address], head),
  ]);
  return {
    token,
    limits,
    percentUsed: percentOf(usedScaled, limits.instantBudget * limits.budgetWindowSec),
    available,
    halted,
  };
}

async function readRulings({ zerem }: Site, head: Head): Promise<string[]> {
  const count = await zerem.read.rulingCount(head);
  const lines = count > RECENT_DECISIONS ? [`Only the newest ${RECENT_DECISIONS} rulings were looked at.`] : [];
  for (const id of newest(count, RECENT_DECISIONS)) {
    const { outcome, status, readyAt, lockIds } = await zerem.read.getRuling([id], head);
    if (status > RULING_CONFIRMED) continue;
    const which = lockIds.length > 5 ? `${lockIds.length} withdrawals` : `withdrawal ${lockIds.join(", ")}`;
    const when =
      status === RULING_CONFIRMED
        ? `It can run from ${timeOf(readyAt, head.time)}`
        : "It waits for the owner's consent";
    lines.push(`Ruling ${id} would ${outcome === 0 ? "release" : "liquidate"} ${which}. ${when}.`);
  }
  return lines;
}

async function readChanges(site: Site, head: Head): Promise<string[]> {
  const count = await site.zerem.read.changeCount(head);
  const lines = count > RECENT_DECISIONS ? [`Only the newest ${RECENT_DECISIONS} changes were looked at.`] : [];
  for (const id of newest(count, RECENT_DECISIONS)) {
    const { kind, status, readyAt, data } = await site.zerem.read.getChange([id], head);
    if (status !== CHANGE_QUEUED) continue;
    lines.push(
      `Change ${id} would ${await describeChange(site, kind, data)}. It can be made from ${timeOf(readyAt, head.time)}.`,
    );
  }
  return lines;
}

/** A change's data is the arguments of the function that queued it. */
async function describeChange(site: Site, kind: number, data: Hex): Promise<string> {
  const abi = zeremAbi;
  const waits = ({ unlockDelaySec, unlockPeriodSec }: Schedule): string =>
    `wait ${durationOf(unlockDelaySec)}, then unlock over ${durationOf(unlockPeriodSec)}`;
  switch (kind) {
    case 0: {
      const [{ token: address, limits, schedule }] = decodeAbiParameters(
        getAbiItem({ abi, name: "queuePolicy" }).inputs,
        data,
      );
      const token = await readToken(site, address);
      const budget = `${amountOf(limits.instantBudget, token)} per ${durationOf(limits.budgetWindowSec)}`;
      return `set a budget of ${budget} and a threshold of ${amountOf(limits.lockThreshold, token)}. Locks would ${waits(schedule)}`;
    }
    case 1: {
      const [account, allowed] = decodeAbiParameters(getAbiItem({ abi, name: "queueSender" }).inputs, data);
      return `${allowed ? "let" : "no longer let"} ${account} route withdrawals`;
    }
    case 2:
      return `make tokens without limits ${waits(decodeAbiParameters(getAbiItem({ abi, name: "queueDefaultSchedule" }).inputs, data)[0])}`;
    case 3:
      return `give receiving contracts ${BigInt(data)} gas`;
    default: {
      const [tokens, windowSec] = decodeAbiParameters(getAbiItem({ abi, name: "queueSharedBudget" }).inputs, data);
      return `make ${tokens.length} tokens share one budget per ${durationOf(windowSec)}`;
    }
  }
}
