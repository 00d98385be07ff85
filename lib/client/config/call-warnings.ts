// What the sender of some calls should hear first. It goes by the calls, so every command that makes one warns alike.
import { ZeroAddress, type Provider, type Result } from "ethers";
import { readHead } from "../../rpc/chain.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import type { Call } from "../actions/types.ts";
import { NATIVE } from "../address.ts";
import type { Deployment } from "../deployment.ts";
import { tryView } from "../reading/replacers.ts";
import { readChange, readSharedBudget } from "../reading/state.ts";
import { creditHazard, dearerHazard, implementationWarnings, SHARING_HAZARD, twinHazards } from "./hazards.ts";
import type { Policy } from "./types.ts";

/** A fault of the node costs a warning, and never keeps a call back. */
export async function findCallWarnings(deployment: Deployment, calls: readonly Call[]): Promise<string[]> {
  const found = calls.map((call) =>
    warningsOfCall(deployment, call).catch((error: unknown) =>
      isNodeFault(error) ? [] : Promise.reject(error as Error),
    ),
  );
  return (await Promise.all(found)).flat();
}

async function warningsOfCall(deployment: Deployment, call: Call): Promise<string[]> {
  const { name, args } = deployment.contract.interface.parseTransaction(call) as { name: string; args: Result };
  switch (name) {
    case "halt":
      return twinWarnings(deployment, args[0] as string);
    case "tighten":
      return budgetWarnings(deployment, args[0] as string, args[2] as bigint);
    case "initSenders":
      return senderWarnings(deployment, [...(args[0] as string[])]);
    case "queueSender":
      return senderWarnings(deployment, args[1] ? [args[0] as string] : []);
    case "queuePolicy":
      return policyWarnings(deployment, args[0] as Policy);
    case "shareBudget":
    case "queueSharedBudget":
      return sharingWarnings(args[0] as string[]);
    case "applyChange":
      return changeWarnings(deployment, args[0] as bigint);
    default:
      return [];
  }
}

async function changeWarnings(deployment: Deployment, changeId: bigint): Promise<string[]> {
  const change = await readChange(deployment, changeId, (await readHead(deployment.provider)).blockTag);
  if (change.kind === "policy") return policyWarnings(deployment, change.policy);
  if (change.kind === "sender") return senderWarnings(deployment, change.allowed ? [change.account] : []);
  return change.kind === "sharedBudget" ? sharingWarnings(change.sharedBudget.tokens) : [];
}

async function senderWarnings({ provider }: Deployment, senders: readonly string[]): Promise<string[]> {
  const strays = await Promise.all(senders.map((sender) => strayWarnings(provider, sender)));
  return [...(await implementationWarnings(provider, senders)), ...strays.flat()];
}

/** A sender that was deployed before Zerem was given a predicted address, which may have been wrong. */
async function strayWarnings(provider: Provider, sender: string): Promise<string[]> {
  const [named] = await tryView<[string]>(provider, sender, "zerem", ["address"]);
  if (named === undefined || named === ZeroAddress) return [];

  const [lockCount] = await tryView<[bigint]>(provider, named, "lockCount", ["uint256"]);
  if (lockCount !== undefined) return [];
  return [`${sender} pays through ${named}, where there is no Zerem, so every payout will revert`];
}

function sharingWarnings(tokens: readonly string[]): string[] {
  return tokens.length > 0 ? [SHARING_HAZARD] : [];
}

async function policyWarnings(deployment: Deployment, { token, limits }: Policy): Promise<string[]> {
  return [
    ...(limits.inflowCreditSec === 0n ? [] : [creditHazard(token)]),
    ...(await budgetWarnings(deployment, token, limits.instantBudget)),
    ...(await twinWarnings(deployment, token)),
  ];
}

/** A budget of zero pays nothing at once, and so costs the other tokens nothing. */
async function budgetWarnings(deployment: Deployment, token: string, wanted: bigint): Promise<string[]> {
  const { instantBudget } = (await deployment.contract.getPolicy(token)).limits;
  if (wanted === 0n || wanted >= instantBudget) return [];

  const shared = await readSharedBudget(deployment, await readHead(deployment.provider));
  return shared?.tokens.includes(token) ? [dearerHazard(token, instantBudget, wanted)] : [];
}

/** Whether `token` is one half of a pair whose other half has a policy. */
async function twinWarnings({ contract, provider }: Deployment, token: string): Promise<string[]> {
  const listed = [...(await contract.tokens())];
  const others = token === NATIVE ? listed : listed.filter((each) => each === NATIVE);
  return twinHazards(provider, [token, ...others]);
}
