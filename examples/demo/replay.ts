import { toQuantity } from "ethers";
import { createHardhatRuntimeEnvironment } from "hardhat/hre";
import type { KnownToken, TokenTransfer } from "../../lib/backtest/history/types.ts";
import { ZeremInputError } from "../../lib/base/errors.ts";
import { sum } from "../../lib/base/integers.ts";
import type { Rules } from "../../lib/client/config/reader.ts";
import { NATIVE, type ZeremClient } from "../../lib/index.ts";
import { attach } from "../../lib/rpc/contract.ts";
import { attachMockChain, mockArtifacts, type MockChain } from "../../lib/testing/index.ts";
import { stageBridge } from "./stage.ts";

/** Each row is a signed transaction. `zerem backtest` gives the same answers for millions. */
const MAX_ROWS = 50_000;

/** The chain starts this long before the first row, to deploy. */
const SETUP_SEC = 3_600n;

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
  readonly paid: bigint;
  readonly escrowed: bigint;
}

/** Sends each withdrawal through the example bridge at its recorded time. */
export async function replay(plan: Replay, onProgress: (share: number) => void): Promise<Outcome[]> {
  const { withdrawals } = plan;
  if (withdrawals.length > MAX_ROWS) {
    throw new ZeremInputError(
      `the replay takes ${MAX_ROWS} rows at most, and there are ${withdrawals.length}; use zerem backtest`,
    );
  }
  // A history that counts its seconds from 0 is moved on, to leave time to deploy.
  const firstTime = withdrawals[0]?.time ?? 0n;
  const shift = firstTime < 2n * SETUP_SEC ? 2n * SETUP_SEC : 0n;
  const initialDate = new Date(Number(firstTime + shift - SETUP_SEC) * 1000);
  const hardhat = await createHardhatRuntimeEnvironment({});
  const network = await hardhat.network.create({ override: { initialDate, allowBlocksWithSameTimestamp: true } });
  const chain = await attachMockChain(network.provider);

  try {
    const standIns = await deployStandIns(chain, plan);
    const onChain = (token: string): string => standIns.get(token) ?? NATIVE;
    const zerem = await deployRules(chain, plan, onChain);
    const bridge = await stageBridge(chain, zerem.address, NATIVE);
    await zerem.initSenders([bridge]);
    await fund(chain, bridge.address, withdrawals, onChain);

    for (const [index, { time, token, amount, exploit }] of withdrawals.entries()) {
      await chain.provider.send("evm_setNextBlockTimestamp", [Number(time + shift)]);
      await bridge.withdraw(exploit ? THIEF : HONEST, amount, onChain(token));
      onProgress((index + 1) / withdrawals.length);
    }
    return await readOutcomes(chain, zerem, plan, onChain);
  } finally {
    await chain.close();
    await network.close();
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

async function fund(chain: MockChain, bridge: string, rows: readonly TokenTransfer[], onChain: OnChain): Promise<void> {
  for (const token of new Set(rows.map((row) => row.token))) {
    const total = sum(rows.filter((row) => row.token === token).map(({ amount }) => amount));
    if (token === NATIVE) await chain.provider.send("hardhat_setBalance", [bridge, toQuantity(total)]);
    else await attach(mockArtifacts.StandardToken.abi, onChain(token), chain.accounts.deployer).mint(bridge, total);
  }
}

async function readOutcomes(chain: MockChain, zerem: ZeremClient, plan: Replay, onChain: OnChain): Promise<Outcome[]> {
  const allLocks = await zerem.listLocks();
  const outcomes: Outcome[] = [];
  for (const { token } of plan.tokens) {
    for (const exploit of [false, true]) {
      const count = plan.withdrawals.filter((row) => row.token === token && (row.exploit ?? false) === exploit).length;
      if (count === 0) continue;

      const recipient = exploit ? THIEF : HONEST;
      const locks = allLocks.filter((lock) => lock.token === onChain(token) && lock.beneficiary === recipient);
      const paid = await chain.balanceOf(onChain(token), recipient);
      const escrowed = sum(locks.map(({ balance }) => balance ?? 0n));
      outcomes.push({ token, exploit, count, lockedCount: locks.length, paid, escrowed });
    }
  }
  return outcomes;
}
