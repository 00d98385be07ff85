// The gas of what stands beside the core: the releaser, between two real Safes, and parcels. All with an ERC-20.
import { Contract, parseEther, type ContractTransactionResponse } from "ethers";
import { handToSafes } from "../examples/demo/safes.ts";
import { enableCall } from "../lib/client/releaser/safes.ts";
import { parcelAbi } from "../lib/generated/parcel.ts";
import { releaserAbi, releaserBytecode } from "../lib/generated/releaser.ts";
import { createMockChain } from "../lib/testing/index.ts";
import { BenchToken, ParcelBridge, SendBridge } from "./generated/contracts.ts";

/** Gas by step. */
type Figures = Record<string, number>;

const [SMALL, LARGE] = [parseEther("100"), parseEther("500000")];
const LIMITS = { lockThreshold: "250000", instantBudget: "1000000" };
const MESSAGE = `0x${"01".repeat(128)}`;

const gasOf = async (sending: Promise<ContractTransactionResponse>): Promise<number> =>
  Number((await (await sending).wait())?.gasUsed);

export async function measureReleaser(hardfork: string): Promise<Figures> {
  const chain = await createMockChain({ hardfork, startTime: 1_800_000_000 });
  const { alice, bob, carol } = chain.accounts;
  const token = await chain.deploy(BenchToken);
  const zerem = await chain.deployZerem({ policies: [{ token, ...LIMITS }] });
  const bridge = await chain.deploy(SendBridge, zerem.address);
  await zerem.initSenders([bridge]);
  await token.mint(bridge, 100n * LARGE);
  await token.mint(alice, 1n);

  const artifact = { abi: releaserAbi, bytecode: releaserBytecode };
  const budgets = [{ token, amount: 100n * LARGE }];
  const releaser = await chain.deploy(artifact, zerem.address, [bob, carol], 2, 600, 86_400, budgets);
  for (const safe of Object.values(await handToSafes(chain, zerem)))
    await safe.execute([enableCall(safe.address, releaser.address)]);

  const figures: Figures = {};
  let lockCount = 0;
  // The second round of one lock replaces the first, which also pays for the deployment's first ruling.
  for (const size of [1, 1, 10]) {
    const lockIds = Array.from({ length: size }, () => ++lockCount);
    const vouchers = lockIds.map((lockId) => ({ lockId, token, beneficiary: alice, maxBalance: LARGE }));
    for (let opened = 0; opened < size; opened++) await bridge.withdraw(token, alice, LARGE);

    const locks = size === 1 ? "one lock" : `${size} locks`;
    figures[`first voucher, ${locks}`] = await gasOf(releaser.connect(bob).vouch(vouchers));
    figures[`second voucher, ${locks}`] = await gasOf(releaser.connect(carol).vouch(vouchers));
    await chain.advanceTime("10m");
    figures[`release, ${locks}`] = await gasOf(releaser.release(lockIds));
  }
  if ((await token.balanceOf(alice)) !== 1n + BigInt(lockCount) * LARGE) throw new Error("a release did not pay");
  await chain.close();
  return figures;
}

export async function measureParcels(hardfork: string): Promise<Figures> {
  const chain = await createMockChain({ hardfork, startTime: 1_800_000_000 });
  const { alice } = chain.accounts;
  const token = await chain.deploy(BenchToken);
  const zerem = await chain.deployZerem({ policies: [{ token, ...LIMITS }] });
  const bridge = await chain.deploy(ParcelBridge, zerem.address);
  await zerem.initSenders([bridge]);
  await token.mint(bridge, 100n * LARGE);
  await token.mint(alice, 1n);

  const figures: Figures = {};
  // The second round replaces the first.
  for (const lockId of [1, 2]) {
    figures.instant = await gasOf(bridge.withdraw(token, alice, SMALL, MESSAGE));
    figures.lock = await gasOf(bridge.withdraw(token, alice, LARGE, MESSAGE));
    await chain.advanceTime("2d");
    const parcel = new Contract((await zerem.getLock(lockId)).beneficiary, parcelAbi, alice);
    figures.deliver = await gasOf(parcel.getFunction("deliver").send(MESSAGE));
  }
  if ((await token.balanceOf(alice)) !== 1n + 2n * (SMALL + LARGE)) throw new Error("a parcel did not pay");
  await chain.close();
  return figures;
}
