import type { Signer } from "ethers";
import { ZeremConnectError } from "../../client/client.ts";
import { findCreated, isUnused, type Created } from "../../client/reading/deployed.ts";
import { providerOf } from "../../rpc/chain.ts";
import { readNextNonce } from "../../rpc/nonces.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { awaitPending } from "./pending.ts";
import { patiently, sendOptionsOf, type WritingFlags } from "./writing.ts";

/** How to deploy one contract, and how to know it again. */
interface Recipe {
  readonly matches: (address: string) => Promise<boolean>;
  readonly create: () => Promise<Created>;
  /** Whether a script may well want two that are the same. Then only a pending transaction shows an interrupted run. */
  readonly mayWantAnother?: boolean;
}

/** Deploys a contract, unless an earlier run with this key has. One that has been used cannot stand in for a new one. */
export async function deployOnce(
  io: Io,
  signer: Signer,
  flags: WritingFlags & { again?: boolean },
  { matches, create, mayWantAnother = false }: Recipe,
): Promise<Created & { alreadyDone: string[] }> {
  const provider = providerOf(signer);
  const account = await signer.getAddress();
  const minedBefore = await patiently(io, () => readNextNonce(provider, account, "latest"));
  const findEarlier = async (): ReturnType<typeof findCreated> =>
    findCreated(provider, account, await awaitPending(io, signer, sendOptionsOf(io, flags).timeoutMs), matches);

  const earlier = flags.again ? undefined : await patiently(io, findEarlier);
  if (earlier) {
    const words = `this key has deployed the same at ${earlier.address}`;
    const mayStandIn = !mayWantAnother || earlier.nonce >= minedBefore;
    if (mayStandIn && (await patiently(io, () => isUnused(provider, earlier)))) {
      io.err(`Already done: ${words}.\n`);
      return { ...earlier, alreadyDone: [words] };
    }
    printWarnings(io, [`${words}${mayStandIn ? ", which may have been used" : ""}. This is another`]);
  }
  return { ...(await create()), alreadyDone: [] };
}

/** For `catch`, where an address may hold any contract. */
export function unlessOtherContract(error: unknown): undefined {
  if (error instanceof ZeremConnectError) return undefined;
  throw error;
}
