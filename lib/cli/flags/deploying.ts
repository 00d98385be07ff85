import type { Signer } from "ethers";
import { ZeremConnectError } from "../../client/client.ts";
import { findCreated, isUnused, type Created } from "../../client/reading/deployed.ts";
import { providerOf } from "../../rpc/chain.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { awaitPending } from "./pending.ts";
import { patiently, sendOptionsOf, type WritingFlags } from "./writing.ts";

/** How to deploy one contract, and how to know it again. */
interface Recipe {
  readonly matches: (address: string) => Promise<boolean>;
  readonly create: () => Promise<Created>;
}

/** Deploys a contract, unless an earlier run with this key has. One that has been used cannot stand in for a new one. */
export async function deployOnce(
  io: Io,
  signer: Signer,
  flags: WritingFlags & { again?: boolean },
  { matches, create }: Recipe,
): Promise<Created & { alreadyDone: string[] }> {
  const findEarlier = async (): Promise<Created | undefined> => {
    const count = await awaitPending(io, signer, sendOptionsOf(io, flags).timeoutMs);
    return findCreated(providerOf(signer), await signer.getAddress(), count, matches);
  };
  const earlier = flags.again ? undefined : await patiently(io, findEarlier);
  if (earlier) {
    const words = `this key has deployed the same at ${earlier.address}`;
    if (await patiently(io, () => isUnused(providerOf(signer), earlier))) {
      io.err(`Already done: ${words}. Pass --again for another.\n`);
      return { ...earlier, alreadyDone: [words] };
    }
    printWarnings(io, [`${words}. That one may have been used, so this is another`]);
  }
  return { ...(await create()), alreadyDone: [] };
}

/** For `catch`, where an address may hold any contract. */
export function unlessOtherContract(error: unknown): undefined {
  if (error instanceof ZeremConnectError) return undefined;
  throw error;
}
