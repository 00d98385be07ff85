import { setTimeout as sleep } from "node:timers/promises";
import { ZeremError } from "../../base/errors.ts";
import { summarise, withHeadroom, type Sent } from "../../client/actions/send.ts";
import type { Call } from "../../client/actions/types.ts";
import type { Deployment } from "../../client/deployment.ts";
import { decodeEvents } from "../../client/reading/events.ts";
import { explained } from "../../client/revert.ts";
import { signerOf } from "../../rpc/chain.ts";
import { Transactor } from "./transactor.ts";

const REPLACE_AFTER_MS = 30_000;
const POLL_MS = 250;
const MAX_SENDS = 20;

/** Sends one call ahead of whatever its key has pending, and raises the price until it is mined. */
export async function sendUrgently(
  { contract, provider }: Deployment,
  call: Call,
  onSent: (hash: string) => void,
): Promise<Sent> {
  const { to, data } = call;
  const signer = signerOf(contract.runner);
  const transactor = new Transactor(signer, provider, REPLACE_AFTER_MS);
  const gasLimit = withHeadroom(await explained(() => signer.estimateGas({ to, data })));

  for (let sends = 0; ; await sleep(POLL_MS)) {
    // If another transaction took the nonce there is no receipt, and the call goes out again with the next.
    const receipt = await transactor.settle();
    if (receipt?.status === 0) throw new ZeremError(`transaction ${receipt.hash} reverted`);
    if (receipt) return summarise([receipt], decodeEvents(contract, receipt.logs));
    if (!transactor.ready(true)) continue;

    if (sends++ === MAX_SENDS)
      throw new ZeremError(`${call.description} was sent ${MAX_SENDS} times, and is still not mined`);
    onSent(String(await transactor.submit({ to, data, gasLimit, urgent: true })));
  }
}
