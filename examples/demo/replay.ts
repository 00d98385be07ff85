import { createHardhatRuntimeEnvironment } from "hardhat/hre";
import type { Transfer } from "../../lib/backtest/index.ts";
import type { Limits } from "../../lib/index.ts";
import { ZeremInputError } from "../../lib/math/errors.ts";
import { sum } from "../../lib/math/integers.ts";
import { formatTable } from "../../lib/math/table.ts";
import { displayAmount } from "../../lib/math/units.ts";
import { attachMockChain } from "../../lib/testing/index.ts";
import { stageBridge } from "./stage.ts";

/** Each row is a signed transaction. `zerem backtest` gives the same answers for millions. */
const MAX_ROWS = 50_000;

/** The chain starts this long before the first row, to deploy. */
const SETUP_SEC = 3_600n;

/** Sends each withdrawal through the example bridge at its recorded time, and returns a table of what was paid. */
export async function replay(
  withdrawals: readonly Transfer[],
  decimals: number,
  limits: Limits,
  onProgress: (share: number) => void,
): Promise<string> {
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
    const token = await chain.tokens.standard({ decimals });
    const { lockThreshold, instantBudget, budgetWindowSec: budgetWindow } = limits;
    const zerem = await chain.deployZerem({ policies: [{ token, lockThreshold, instantBudget, budgetWindow }] });
    const bridge = await stageBridge(chain, zerem.address, token.address);
    await zerem.initSenders([bridge]);
    await token.mint(bridge.address, sum(withdrawals.map(({ amount }) => amount)));

    const { alice, thief } = chain.accounts;
    for (const [index, { time, amount, exploit }] of withdrawals.entries()) {
      await chain.provider.send("evm_setNextBlockTimestamp", [Number(time + shift)]);
      await bridge.withdraw((exploit ? thief : alice).address, amount);
      onProgress((index + 1) / withdrawals.length);
    }

    // Every figure is read back from the chain.
    const rows: string[][] = [];
    for (const [title, recipient, isExploit] of [
      ["Ordinary", alice, false],
      ["Exploit", thief, true],
    ] as const) {
      const count = withdrawals.filter(({ exploit = false }) => exploit === isExploit).length;
      const locks = await zerem.listLocks({ beneficiary: recipient });
      const amounts = [await token.balanceOf(recipient), sum(locks.map(({ balance }) => balance ?? 0n))];
      const counts = [count, locks.length].map((number) => number.toLocaleString("en-US"));
      if (count > 0) rows.push([title, ...counts, ...amounts.map((amount) => displayAmount(amount, decimals))]);
    }
    return formatTable(["", "Withdrawals", "Locked", "Paid instantly", "In escrow"], rows, [1, 2, 3, 4]);
  } finally {
    await chain.close();
    await network.close();
  }
}
