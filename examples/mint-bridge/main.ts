import { formatEther, id, parseEther } from "ethers";
import { predictZeremAddress } from "zerem";
import { createMockChain } from "zerem/testing";
import { MintBridge } from "../generated/contracts.ts";

const chain = await createMockChain();
const { deployer, sender: messenger, alice, thief } = chain.accounts;

// A policy needs its token to exist, and this token needs Zerem's address, so that is worked out in advance.
const bridge = await chain.deploy(MintBridge, await predictZeremAddress(deployer, 1), messenger);
const zerem = await chain.deployZerem({
  senders: [bridge],
  policies: [{ token: bridge, lockThreshold: "10000", instantBudget: "50000" }],
});

await bridge.connect(messenger).arrive(id("a real message"), alice, parseEther("500"));
console.log(`alice arrives with 500 and has ${formatEther(await bridge.balanceOf(alice))}`);

await bridge.connect(messenger).arrive(id("a forged message"), thief, parseEther("1000000000"));
const { balance = 0n, status } = await zerem.getLock(1);
console.log(`the thief forges a billion and has ${formatEther(await bridge.balanceOf(thief))}`);
console.log(`${formatEther(balance)} is ${status} in a lock`);

await chain.close();
