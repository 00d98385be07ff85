// Run by Jest in another project: as it is by ts-jest, and compiled to both module formats.
import { afterAll, afterEach, beforeAll, expect, it, jest } from "@jest/globals";
import { Wallet } from "ethers";
import { NATIVE, ZeremError, ZeremRevertError } from "zerem";
import { payoutsInLogs, type RawLog } from "zerem/pure";
import { createMockChain, type MockChain } from "zerem/testing";

let chain: MockChain;
beforeAll(async () => {
  chain = await createMockChain({ startTime: 1_700_000_000 });
});
afterEach(() => {
  jest.useRealTimers();
});
afterAll(() => chain.close());

async function lock({ accounts, tokens, deployZerem }: MockChain) {
  const token = await tokens.fee();
  const zerem = await deployZerem({ senders: [accounts.sender] });
  await token.mint(accounts.sender, 10_000n);
  await token.connect(accounts.sender).approve(zerem.address, 10_000n);
  const sent = await zerem.contract.connect(accounts.sender).transferTo(token, accounts.alice, 10_000n);
  await sent.wait();
  return { token, zerem, hash: sent.hash };
}

it("starts at the time that it is given", async () => {
  expect(await chain.now()).toBeLessThan(1_700_003_600n);
});

it("types its addresses as hex", async () => {
  const { alice } = chain.accounts;
  const contracts = [await chain.tokens.standard(), await chain.receivers.noReceive(), await chain.deployZerem()];
  const addresses: `0x${string}`[] = [
    alice.address,
    await alice.getAddress(),
    ...contracts.map((each) => each.address),
  ];
  for (const address of addresses) expect(address).toMatch(/^0x[0-9a-fA-F]{40}$/);
});

it("answers with the test's own arrays and objects", async () => {
  const { zerem, hash } = await lock(chain);
  const { logs } = (await chain.provider.send("eth_getTransactionReceipt", [hash])) as { logs: RawLog[] };
  expect(logs).toBeInstanceOf(Array);
  expect(logs[0]).toStrictEqual({ ...logs[0] });
  expect(payoutsInLogs(logs, zerem.address)).toMatchObject([{ lockId: 1n }]);
});

it("throws the test's own errors", async () => {
  const { zerem, token } = await lock(chain);
  await expect(zerem.unlock(1n)).rejects.toThrow(ZeremRevertError);
  await expect(token.transfer(zerem.address, 1n)).rejects.toBeInstanceOf(Error);

  const refusal = createMockChain({ hardfork: "atlantis" });
  await expect(refusal).rejects.toThrow(ZeremError);
  await expect(refusal).rejects.toThrow(/atlantis|hardfork/);
  await expect(refusal).rejects.not.toThrow(/install/);
});

it("takes bytes, and the transactions of a local key", async () => {
  const { zerem, token } = await lock(chain);
  const key = Wallet.createRandom(chain.provider);
  await chain.accounts.bob.sendTransaction({ to: key, value: 10n ** 18n });
  await (await chain.receivers.noReceive()).execute(token, Buffer.from("18160ddd", "hex"));
  await chain.advanceTime("1w");
  await zerem.connect(key).unlock(1n);
  expect(await chain.balanceOf(token, chain.accounts.alice)).toBe(9_801n);
  expect(await chain.balanceOf(NATIVE, key)).toBeLessThan(10n ** 18n);
});

it("needs no timer to fire, and frees a chain that is left open", async () => {
  jest.useFakeTimers();
  const other = await createMockChain();
  const { zerem, token } = await lock(other);
  await other.advanceTime("1w");
  await zerem.unlockAll();
  expect(await other.balanceOf(token, other.accounts.alice)).toBe(9_801n);
});
