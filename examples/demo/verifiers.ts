// A releaser between two Safes, and the two watchers that vouch.
import { id as hashText, parseEther, toQuantity, Wallet } from "ethers";
import { DAY } from "../../lib/client/config/bounds.ts";
import { enableCall } from "../../lib/client/releaser/safes.ts";
import { releaserAbi, releaserBytecode } from "../../lib/generated/releaser.ts";
import type { ZeremClient } from "../../lib/index.ts";
import type { MockChain } from "../../lib/testing/index.ts";
import { Lookout } from "./lookout.ts";
import { handToSafes, type Safes } from "./safes.ts";
import type { Source } from "./source.ts";
import type { TokenAmount } from "./tables.ts";
import type { Timeline } from "./timeline.ts";

export interface ReleaseTerms {
  readonly waitSec: bigint;
  /** What the budget of one day is worth in each token. */
  readonly budgets: readonly TokenAmount[];
}

export interface Verifiers {
  readonly releaser: string;
  readonly safes: Safes;
  readonly lookouts: readonly Lookout[];
  /** Has each of them look in turn. */
  lookAt(time: bigint): Promise<void>;
}

const NAMES = ["first verifier", "second verifier"];

export async function stageVerifiers(
  { timeline, chain, zerem }: { timeline: Timeline; chain: MockChain; zerem: ZeremClient },
  source: Source,
  { waitSec, budgets }: ReleaseTerms,
): Promise<Verifiers> {
  const keys = NAMES.map((name) => new Wallet(hashText(name), chain.provider));
  for (const { address } of keys)
    await chain.provider.send("hardhat_setBalance", [address, toQuantity(parseEther("100"))]);

  const artifact = { abi: releaserAbi, bytecode: releaserBytecode };
  const { address: releaser } = await chain.deploy(artifact, zerem.address, keys, keys.length, waitSec, DAY, budgets);
  const safes = await handToSafes(chain, zerem);
  for (const safe of Object.values(safes)) await safe.execute([enableCall(safe.address, releaser)]);

  const lookouts = keys.map((key) => new Lookout(timeline, zerem.connect(key), source, { releaser }));
  return {
    releaser,
    safes,
    lookouts,
    async lookAt(time) {
      for (const lookout of lookouts) await lookout.lookAt(time);
    },
  };
}
