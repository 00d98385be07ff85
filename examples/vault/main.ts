import { formatEther, parseEther } from "ethers";
import { createMockChain } from "zerem/testing";
import { Vault } from "../generated/contracts.ts";

const chain = await createMockChain();
const { alice } = chain.accounts;
const token = await chain.tokens.standard();
const zerem = await chain.deployZerem({ policies: [{ token, lockThreshold: "1000", instantBudget: "500" }] });
const vault = (await chain.deploy(Vault, zerem.address, token)).connect(alice);
await zerem.initSenders([vault]);
const report = async (step: string): Promise<void> =>
  console.log(`${step}: alice has ${formatEther(await token.balanceOf(alice))}`);

await token.mint(alice, parseEther("10000"));
await token.connect(alice).approve(vault, parseEther("10000"));
await vault.deposit(parseEther("10000"), alice);
console.log(`of 10000 deposited, maxWithdraw is ${formatEther(await vault.maxWithdraw(alice))}`);

await vault.withdraw(parseEther("400"), alice, alice);
await report("withdraw(400) pays at once");

await vault.withdraw(parseEther("9600"), alice, alice).catch(() => report("withdraw(9600) reverts"));

await vault.redeemOrLock(await vault.balanceOf(alice), alice);
await report("redeemOrLock opens a lock");

await chain.advanceTime("2d");
await zerem.unlockAll();
await report("two days later");

await chain.close();
