import type { Signer } from "ethers";
import { ZeremError } from "../../base/errors.ts";
import { providerOf } from "../../rpc/chain.ts";
import { readNextNonce } from "../../rpc/nonces.ts";
import type { Io } from "../io/io.ts";

const PATIENCE_MS = 300_000;
const POLL_MS = 1_000;

/**
 * Waits until the key has nothing pending, and returns its count of transactions. An interrupted run may have left one
 * that the chain does not show yet, and its work would then be done twice.
 */
export async function awaitPending(io: Io, signer: Signer, timeoutMs: number = PATIENCE_MS): Promise<number> {
  const provider = providerOf(signer);
  const account = await signer.getAddress();
  const sent = await readNextNonce(provider, account, "pending");
  const deadline = io.clock.now() + timeoutMs;
  for (let isFirst = true; ; isFirst = false) {
    const mined = await readNextNonce(provider, account, "latest");
    // A transaction that the node has dropped is no longer waited for.
    if (mined >= sent || mined >= (await readNextNonce(provider, account, "pending"))) return mined;

    const pending = `${account} has a pending transaction with nonce ${mined}, which may be from an earlier run`;
    if (io.clock.now() >= deadline)
      throw new ZeremError(`${pending}. Nothing was sent; run this again once it is mined or replaced`);
    if (isFirst) io.err(`${pending}. Waiting for it.\n`);
    await io.clock.pause(POLL_MS);
  }
}
