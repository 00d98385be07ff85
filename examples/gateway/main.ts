import { formatEther, parseEther } from "ethers";
import { createMockChain } from "zerem/testing";
import { Gateway, LegacyVault } from "../generated/contracts.ts";

const chain = await createMockChain();
const { sender: operator, alice, thief } = chain.accounts;
const token = await chain.tokens.standard();
const everything = parseEther("999900");

// What is there already.
const vault = await chain.deploy(LegacyVault);
await vault.setOperator(operator);
await token.mint(vault, parseEther("1000000"));

// Zerem, a gateway, and one call by the vault's admin.
const zerem = await chain.deployZerem({ policies: [{ token, lockThreshold: "1000", instantBudget: "5000" }] });
const gateway = await chain.deploy(Gateway, zerem.address, vault, operator);
await zerem.initSenders([gateway]);
await vault.setOperator(gateway);

await gateway.connect(operator).release(token, alice, parseEther("100"));
console.log(`alice is paid ${formatEther(await token.balanceOf(alice))} through the gateway`);

const stolenKey = operator;
await vault
  .connect(stolenKey)
  .release(token, thief, everything)
  .catch(() => console.log("the vault refuses the stolen key"));
await gateway.connect(stolenKey).release(token, thief, everything);
const { balance = 0n } = await zerem.getLock(1);
console.log(
  `through the gateway the thief gets ${formatEther(await token.balanceOf(thief))}, and ${formatEther(balance)} is locked`,
);

await chain.close();
