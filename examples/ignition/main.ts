import "@nomicfoundation/hardhat-ignition-ethers";
import hre from "hardhat";
import { connectZerem } from "zerem";
import ZeremModule from "./modules/Zerem.ts";

const { ignition, ethers } = await hre.network.create();
const deployed = await ignition.deploy(ZeremModule, { parameters: `${import.meta.dirname}/parameters.json` });

const zerem = await connectZerem(ethers.provider, await deployed.zerem.getAddress());
const { senders, pendingOwner, policies, sharedBudget } = await zerem.getSettings();
console.log(`Zerem is at ${zerem.address}, and the bridge at ${await deployed.bridge.getAddress()}`);
console.log(`its senders are ${senders.join()}, and ownership is offered to ${pendingOwner}`);
console.log(`its budget is ${ethers.formatEther(policies[0]?.limits.instantBudget ?? 0)} ETH a day`);
console.log(`${sharedBudget?.tokens.join()} shares a budget that refills in ${sharedBudget?.windowSec} s`);
