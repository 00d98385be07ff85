// A sender's move to another Zerem is no event of this one's, and so has to be looked for. So has a new replacer.
import { ZeroAddress } from "ethers";
import { formatTime } from "../../base/units.ts";
import { PROPOSAL_GRACE_SEC, tryView } from "../../client/reading/replacers.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import { endOthers } from "./subjects.ts";

/** A later time is more than a date can hold. */
const LATEST_TIME = 2n ** 40n;

export async function reviewSenders(context: WatchContext, head: Head): Promise<void> {
  const senders = [...(await context.deployment.contract.senders())];
  for (const kind of ["proposal", "replaced"]) endOthers(context, kind, senders);
  // One sender that the node cannot answer for must not hide another's move.
  const reviews = await Promise.allSettled(senders.map((sender) => reviewSender(context, sender, head)));
  for (const review of reviews) if (review.status === "rejected") throw review.reason;
}

async function reviewSender(context: WatchContext, sender: string, head: Head): Promise<void> {
  const { deployment, alerts } = context;
  const { contract, provider } = deployment;
  const [next, readyAt] = await tryView<[string, bigint]>(provider, sender, "proposedZerem", ["address", "uint64"]);
  if (next === undefined || readyAt === undefined || readyAt >= LATEST_TIME) return;

  const message = `Sender ${sender} proposes to replace this Zerem with ${next} from ${formatTime(readyAt)}. That would take its payouts past these limits`;
  const pending = head.time < readyAt + PROPOSAL_GRACE_SEC && readyAt !== 0n;
  alerts.note(
    `proposal:${sender}`,
    pending && { key: `${sender}:${next}:${readyAt}`, type: "replacementProposed", message, sender, to: next },
  );

  const [to = contract.address] = await tryView<[string]>(provider, sender, "zerem", ["address"]);
  const moved = `Sender ${sender} now pays through ${to}, and no longer through this Zerem`;
  alerts.note(
    `replaced:${sender}`,
    to !== contract.address && { key: `${sender}:${to}`, type: "replaced", message: moved, sender, to },
  );
  await reviewReplacer(context, sender, head);
}

/** The first look only takes note of who it is. */
async function reviewReplacer({ deployment, state, alerts }: WatchContext, sender: string, head: Head): Promise<void> {
  const [replacer] = await tryView<[string]>(deployment.provider, sender, "zeremReplacer", ["address"]);
  if (replacer === undefined) return;

  const before = state.replacers?.[sender] ?? replacer;
  (state.replacers ??= {})[sender] = replacer;
  if (replacer === before) return;
  const message = `The replacer of sender ${sender} is now ${replacer === ZeroAddress ? "nobody" : replacer}`;
  alerts.raise({ key: `${sender}:${replacer}:${head.blockTag}`, type: "roleChanged", message, sender });
}
