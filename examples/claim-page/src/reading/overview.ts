// What the public view shows of a deployment.
import { decodeAbiParameters, getAbiItem, type Hex } from "viem";
import { zeremAbi, type Limits, type Schedule } from "zerem/pure";
import type { Site } from "../site.ts";
import { amountOf, durationOf, timeOf } from "../words.ts";
import { readLocks, type Head, type Locks, type Token } from "./withdrawals.ts";

export interface TokenBudget {
  readonly token: Token;
  readonly limits: Limits;
  readonly percentUsed: number;
  readonly available: bigint;
  readonly halted: boolean;
}

export interface Overview extends Locks {
  readonly haltedAll: boolean;
  readonly budgets: readonly TokenBudget[];
  readonly shared: { readonly percentUsed: number; readonly tokens: number; readonly windowSec: bigint } | undefined;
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
  const locks = await readLocks(site, { newest: RECENT_LOCKS });
  const head = { blockNumber: locks.blockNumber, time: locks.time };
  const { read } = site.contract;
  const [tokens, haltedAll] = await Promise.all([read.tokens(head), read.isHaltedAll(head)]);
  const [sharing = [], windowSec = 0n, usedScaled = 0n] = locks.version >= 2n ? await read.getSharedBudget(head) : [];
  return {
    ...locks,
    haltedAll,
    budgets: await Promise.all(tokens.map((token) => readBudget(site, locks.tokenAt(token), head))),
    shared:
      sharing.length > 0
        ? { percentUsed: percentOf(usedScaled, SHARED_UNITS * windowSec), tokens: sharing.length, windowSec }
        : undefined,
    pending: [...(await readRulings(site, head)), ...(await readChanges(site, head))],
  };
}

async function readBudget({ contract: { read } }: Site, token: Token, head: Head): Promise<TokenBudget> {
  const { address } = token;
  const [{ limits }, { usedScaled, halted }, available] = await Promise.all([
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

async function readRulings({ contract }: Site, head: Head): Promise<string[]> {
  const count = await contract.read.rulingCount(head);
  const lines = count > RECENT_DECISIONS ? [`Only the newest ${RECENT_DECISIONS} rulings were looked at.`] : [];
  for (const id of newest(count, RECENT_DECISIONS)) {
    const { outcome, status, readyAt, lockIds } = await contract.read.getRuling([id], head);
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
  const count = await site.contract.read.changeCount(head);
  const lines = count > RECENT_DECISIONS ? [`Only the newest ${RECENT_DECISIONS} changes were looked at.`] : [];
  for (const id of newest(count, RECENT_DECISIONS)) {
    const { kind, status, readyAt, data } = await site.contract.read.getChange([id], head);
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
      const token = (await readLocks(site, { tokens: [address] })).tokenAt(address);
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
