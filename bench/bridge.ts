import { validatorOf } from "../examples/bridge/validator.ts";
import { Bridge } from "../examples/generated/contracts.ts";
import type { ZeremClient } from "../lib/index.ts";
import type { VerifyRule } from "../lib/keeper/index.ts";
import type { TypedContract } from "../lib/rpc/contract.ts";
import type { MockChain } from "../lib/testing/index.ts";

export interface Bridged {
  readonly zerem: ZeremClient;
  readonly rule: VerifyRule;
  /** Makes a payout of one unit that no deposit stands behind. */
  readonly forge: () => Promise<unknown>;
}

/** Deploys the example bridge on two chains. */
export async function deployBridged(chain: MockChain, source: MockChain, sourceUrl: string): Promise<Bridged> {
  const [here, there] = [await deploySide(chain), await deploySide(source)];
  const sign = await validatorOf(here.bridge, chain.accounts.sender);
  await here.token.mint(here.bridge, 1n);

  return {
    zerem: here.zerem,
    rule: ruleFor(here, [{ ...there, url: sourceUrl }]),
    forge: async () => here.bridge.withdraw(...(await sign(here.token.address, chain.accounts.thief.address, 1n))),
  };
}

export function ruleFor(here: Side, sources: readonly (Side & { url: string })[]): VerifyRule {
  const eventOf = (name: string): string => here.bridge.interface.getEvent(name)?.format("full") ?? "";
  return {
    version: 1,
    payouts: { address: here.bridge.address, event: eventOf("Withdrawn") },
    sources: sources.map(({ url, bridge, token }) => ({
      rpc: url,
      address: bridge.address,
      event: eventOf("Deposited"),
      tokens: { [token.address]: here.token.address },
    })),
  };
}

export interface Side {
  readonly zerem: ZeremClient;
  readonly token: Awaited<ReturnType<MockChain["tokens"]["standard"]>>;
  readonly bridge: TypedContract<typeof Bridge.abi>;
}

export async function deploySide(chain: MockChain): Promise<Side> {
  const { sender, owner } = chain.accounts;
  const token = await chain.tokens.standard({ decimals: 0 });
  const zerem = await chain.deployZerem({ policies: [{ token, lockThreshold: 100, instantBudget: 1_000 }] });
  const bridge = await chain.deploy(Bridge, zerem.address, sender, owner);
  await zerem.initSenders([bridge]);
  return { zerem, token, bridge };
}
