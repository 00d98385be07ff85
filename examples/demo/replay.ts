import { toQuantity } from "ethers";
import type { KnownToken, TokenTransfer } from "../../lib/backtest/history/types.ts";
import { ZeremInputError } from "../../lib/base/errors.ts";
import { sum } from "../../lib/base/integers.ts";
import type { Rules } from "../../lib/client/config/reader.ts";
import { NATIVE, type ZeremClient } from "../../lib/index.ts";
import { attach } from "../../lib/rpc/contract.ts";
import { mockArtifacts, type MockChain } from "../../lib/testing/index.ts";
import { stageBridge, type StagedBridge } from "./stage.ts";
import { Timeline } from "./timeline.ts";

/** Each row is a signed transaction. `zerem backtest` gives the same answers for millions. */
const MAX_ROWS = 50_000;

/** The contracts are deployed this long before the first row. */
const SETUP_SEC = 3_600n;
/** A history that counts its seconds from 0 is moved on by this, to leave time to deploy. */
const SHIFT_SEC = 86_400n;

// Recipients that hold nothing before, and pay for no gas.
const HONEST = "0x1000000000000000000000000000000000000001";
const THIEF = "0x2000000000000000000000000000000000000002";

export interface Replay extends Pick<Rules, "policies" | "sharedBudget"> {
  readonly tokens: readonly KnownToken[];
  readonly withdrawals: readonly TokenTransfer[];
}

/** What became of one token's ordinary withdrawals, or of its stolen ones, as read back from the chain. */
export interface Outcome {
  readonly token: string;
  readonly exploit: boolean;
  readonly count: number;
  readonly lockedCount: number;
  readonly frozenCount: number;
  /** At once. */
  readonly paid: bigint;
  /** What locks have paid since. */
  readonly unlocked: bigint;
  readonly escrowed: bigint;
  /** The part of `escrowed` that is frozen. */
  readonly frozen: bigint;
}

/** A withdrawal as it is sent: at the chain's time, in the token that stands in for the real one. */
export interface Row extends TokenTransfer {
  readonly to: string;
}

/** The example bridge behind Zerem, with the funds for every row. */
export interface ReplayStage {
  readonly timeline: Timeline;
  readonly chain: MockChain;
  readonly zerem: ZeremClient;
  readonly bridge: StagedBridge;
  readonly rows: readonly Row[];
  /** The token that stands in for a real one. */
  readonly onChain: OnChain;
  /** Of the rows that have been sent, which are the first `sent`. */
  readOutcomes(sent: number): Promise<Outcome[]>;
}

/** Sends each withdrawal through the example bridge at its recorded time. Nobody is watching. */
export function replay(plan: Replay, onProgress: (share: number) => void): Promise<Outcome[]> {
  return onStage(plan, async (stage) => {
    for (const [index, { time, token, to, amount }] of stage.rows.entries()) {
      stage.timeline.moveTo(time);
      await stage.bridge.withdraw(to, amount, token);
      onProgress((index + 1) / stage.rows.length);
    }
    return stage.readOutcomes(stage.rows.length);
  });
}

/** Deploys all that a replay needs, plays it, and frees the chains. */
export async function onStage<T>(plan: Replay, play: (stage: ReplayStage) => Promise<T>): Promise<T> {
  const { withdrawals } = plan;
  if (withdrawals.length > MAX_ROWS) {
    throw new ZeremInputError(
      `the replay takes ${MAX_ROWS} rows at most, and there are ${withdrawals.length}; use zerem backtest`,
    );
  }
  const firstTime = withdrawals[0]?.time ?? 0n;
  const shift = firstTime < SHIFT_SEC ? SHIFT_SEC : 0n;
  const timeline = new Timeline(firstTime + shift - SETUP_SEC);

  try {
    const chain = await timeline.startChain();
    const standIns = await deployStandIns(chain, plan);
    const onChain = (token: string): string => standIns.get(token) ?? NATIVE;
    const rows = withdrawals.map((row) => ({
      ...row,
      time: row.time + shift,
      token: onChain(row.token),
      to: row.exploit ? THIEF : HONEST,
    }));
    const zerem = await deployRules(chain, plan, onChain);
    const bridge = await stageBridge(chain, zerem.address, NATIVE);
    await zerem.initSenders([bridge]);
    await fund(chain, bridge.address, rows);
    return await play({
      timeline,
      chain,
      zerem,
      bridge,
      rows,
      onChain,
      readOutcomes: (sent) => readOutcomes(chain, zerem, { ...plan, withdrawals: withdrawals.slice(0, sent) }, onChain),
    });
  } finally {
    await timeline.close();
  }
}

type OnChain = (token: string) => string;

/** A mock for each ERC-20 that has a policy or a withdrawal, by the address of the real one. */
async function deployStandIns(chain: MockChain, plan: Replay): Promise<Map<string, string>> {
  const needed = new Set([...plan.policies, ...plan.withdrawals].map(({ token }) => token));
  const standIns = new Map<string, string>();
  for (const { token, decimals } of plan.tokens) {
    if (needed.has(token) && token !== NATIVE) standIns.set(token, (await chain.tokens.standard({ decimals })).address);
  }
  return standIns;
}

function deployRules(chain: MockChain, { policies, sharedBudget }: Replay, onChain: OnChain): Promise<ZeremClient> {
  return chain.deployZerem({
    policies: policies.map(({ token, limits }) => ({
      token: onChain(token),
      lockThreshold: limits.lockThreshold,
      instantBudget: limits.instantBudget,
      budgetWindow: limits.budgetWindowSec,
      inflowCredit: limits.inflowCreditSec,
    })),
    sharedBudget: sharedBudget && { tokens: sharedBudget.tokens.map(onChain), window: sharedBudget.windowSec },
  });
}

async function fund(chain: MockChain, bridge: string, rows: readonly Row[]): Promise<void> {
  for (const token of new Set(rows.map((row) => row.token))) {
    const total = sum(rows.filter((row) => row.token === token).map(({ amount }) => amount));
    if (token === NATIVE) await chain.provider.send("hardhat_setBalance", [bridge, toQuantity(total)]);
    else await attach(mockArtifacts.StandardToken.abi, token, chain.accounts.deployer).mint(bridge, total);
  }
}

/** What each lock has paid, and in which block. In a replay only a release pays one, and it pays all. */
export async function readPayments(zerem: ZeremClient): Promise<Map<bigint, { amount: bigint; block: number }>> {
  const payments = new Map<bigint, { amount: bigint; block: number }>();
  for await (const { name, args, blockNumber } of zerem.iterateEvents({ names: ["FundsUnlocked"], fromBlock: 0 })) {
    if (name === "FundsUnlocked") payments.set(args.lockId, { amount: args.amount, block: blockNumber });
  }
  return payments;
}

async function readOutcomes(chain: MockChain, zerem: ZeremClient, plan: Replay, onChain: OnChain): Promise<Outcome[]> {
  const allLocks = await zerem.listLocks();
  const payments = await readPayments(zerem);
  const outcomes: Outcome[] = [];
  for (const { token } of plan.tokens) {
    for (const exploit of [false, true]) {
      const count = plan.withdrawals.filter((row) => row.token === token && (row.exploit ?? false) === exploit).length;
      if (count === 0) continue;

      const recipient = exploit ? THIEF : HONEST;
      const locks = allLocks.filter((lock) => lock.token === onChain(token) && lock.beneficiary === recipient);
      const frozenLocks = locks.filter(({ status }) => status === "frozen");
      const unlocked = sum(locks.map(({ lockId }) => payments.get(lockId)?.amount ?? 0n));
      outcomes.push({
        token,
        exploit,
        count,
        lockedCount: locks.length,
        frozenCount: frozenLocks.length,
        paid: (await chain.balanceOf(onChain(token), recipient)) - unlocked,
        unlocked,
        escrowed: sum(locks.map(({ balance }) => balance ?? 0n)),
        frozen: sum(frozenLocks.map(({ balance }) => balance ?? 0n)),
      });
    }
  }
  return outcomes;
}
