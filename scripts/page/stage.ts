import { parseEther, parseUnits } from "ethers";
import { stageBridge } from "../../examples/demo/stage.ts";
import { NATIVE, type ZeremClient, type ZeremConfig } from "../../lib/index.ts";
import type { AnvilChain } from "../../test/support/anvil.ts";

export interface Stage {
  readonly zerem: ZeremClient;
  readonly usdc: string;
  /** The page's config.json. */
  readonly config: object;
  /** The transaction of the waiting lock, and two that were paid at once. */
  readonly hashes: { readonly locked: string; readonly instant: string; readonly ether: string };
}

/**
 * Gives `alice` a lock in each state: 1 paid, 2 liquidated, 3 and 4 unlocked, 5 unlocking, 6 frozen, 7 halted and
 * 8 waiting. A ruling and a change are pending.
 */
export async function stageLocks(
  chain: AnvilChain,
  deploy: (config: Pick<ZeremConfig, "policies">) => Promise<ZeremClient> = (config) => chain.deployZerem(config),
): Promise<Stage> {
  const { alice, guardian, resolver } = chain.accounts;
  const usdc = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const dai = await chain.tokens.standard({ symbol: "DAI" });
  const dollars = { lockThreshold: "100000", instantBudget: "500000", unlockExponent: 2 };
  const ether = { token: NATIVE, lockThreshold: "50", instantBudget: "200" };
  const zerem = await deploy({ policies: [{ token: usdc, ...dollars }, { token: dai, ...dollars }, ether] });
  const bridge = await stageBridge(chain, zerem.address, usdc.address);
  await zerem.initSenders([bridge]);
  if (zerem.version >= 2n) await zerem.shareBudget();
  for (const token of [usdc, dai]) await token.mint(bridge.address, parseEther("10000000"));
  await chain.provider.send("anvil_setBalance", [bridge.address, `0x${parseEther("1000").toString(16)}`]);
  const withdraw = async (amount: string): Promise<string> =>
    (await bridge.withdraw(alice.address, parseUnits(amount, 6))).hash;

  for (const amount of ["120000", "900000", "150000.25"]) await withdraw(amount);
  await bridge.withdraw(alice.address, parseEther("75"), NATIVE);
  await zerem.connect(guardian).freeze([2]);
  await zerem.connect(resolver).proposeRuling("liquidate", [2]);
  await zerem.confirmRuling(1);
  await chain.advanceTime("1d");
  for (const amount of ["250000", "400000"]) await withdraw(amount);
  await chain.advanceTime("1d16h");
  await zerem.unlock(1);
  await zerem.executeRuling(1);

  await zerem.connect(guardian).freeze([6]);
  await zerem.connect(resolver).proposeRuling("liquidate", [6]);
  await zerem.connect(guardian).halt(dai);
  await bridge.withdraw(alice.address, parseEther("3200.5"), dai.address);
  const hashes = {
    locked: await withdraw("180000"),
    instant: await withdraw("95000"),
    ether: (await bridge.withdraw(alice.address, parseEther("1"), NATIVE)).hash,
  };
  await zerem.queuePolicy({ ...ether, instantBudget: "300" });

  const config = { chain: { id: 31_337, name: "the local chain" }, node: chain.url, address: zerem.address };
  return { zerem, usdc: usdc.address, config, hashes };
}
