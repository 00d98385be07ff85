// A sender's move to another Zerem is no event of this one's, and so has to be looked for.
import { Interface, type Provider, type Result } from "ethers";
import { formatTime } from "../../base/units.ts";
import type { Head } from "../../rpc/chain.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import type { WatchContext } from "../context.ts";
import { endOthers } from "./subjects.ts";

const VIEW_GAS = 300_000;
/** How long after it is ready that a proposal expires. */
const PROPOSAL_GRACE_SEC = 1_209_600n;

const REPLACEABLE = [
  "function zerem() view returns (address)",
  "function proposedZerem() view returns (address next, uint64 readyAt)",
];

export async function reviewSenders(context: WatchContext, head: Head): Promise<void> {
  const senders = [...(await context.deployment.contract.senders())];
  for (const kind of ["proposal", "replaced"]) endOthers(context, kind, senders);
  // One sender that the node cannot answer for must not hide another's move.
  const reviews = await Promise.allSettled(senders.map((sender) => reviewSender(context, sender, head)));
  for (const review of reviews) if (review.status === "rejected") throw review.reason;
}

async function reviewSender({ deployment, alerts }: WatchContext, sender: string, head: Head): Promise<void> {
  const { contract, provider } = deployment;
  const proposal = await view(provider, sender, "proposedZerem");
  if (!proposal) return;

  const [next, readyAt] = proposal.toArray() as [string, bigint];
  const message = `Sender ${sender} proposes to replace this Zerem with ${next} from ${formatTime(readyAt)}. That would take its payouts past these limits`;
  const pending = head.time < readyAt + PROPOSAL_GRACE_SEC && readyAt !== 0n;
  alerts.note(
    `proposal:${sender}`,
    pending && { key: `${sender}:${next}:${readyAt}`, type: "replacementProposed", message, sender, to: next },
  );

  const [to = contract.address] = ((await view(provider, sender, "zerem"))?.toArray() ?? []) as string[];
  const moved = `Sender ${sender} now pays through ${to}, and no longer through this Zerem`;
  alerts.note(
    `replaced:${sender}`,
    to !== contract.address && { key: `${sender}:${to}`, type: "replaced", message: moved, sender, to },
  );
}

/** Undefined if the account has no such view. */
async function view(provider: Provider, to: string, name: string): Promise<Result | undefined> {
  const abi = new Interface(REPLACEABLE);
  const answer = await provider
    .call({ to, data: abi.encodeFunctionData(name), gasLimit: VIEW_GAS })
    .catch((error: unknown) => {
      if (isExecutionFailure(error)) return "0x";
      throw error;
    });
  // An address, then a time that a date can hold.
  const shape = name === "zerem" ? /^0x0{24}[\da-f]{40}$/i : /^0x0{24}[\da-f]{40}0{54}[\da-f]{10}$/i;
  return shape.test(answer) ? abi.decodeFunctionResult(name, answer) : undefined;
}
