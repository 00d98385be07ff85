// The bridge's other side: a chain of its own, where the deposits are made.
import { MaxUint256, toQuantity, type Provider } from "ethers";
import type { DurationLike } from "../../lib/base/units.ts";
import { NATIVE } from "../../lib/index.ts";
import type { AccountName, MockChain } from "../../lib/testing/index.ts";
import type { VerifyRule } from "../../lib/keeper/index.ts";
import template from "../bridge/rule.json" with { type: "json" };
import { Bridge, NoBreaker } from "../generated/contracts.ts";
import { GAS_LIMIT, transact } from "./stage.ts";
import type { Timeline } from "./timeline.ts";

const CHAIN_ID = 31_338;
/** A rule must name a node, but the watcher is handed the chain itself. */
const UNUSED_URL = "http://127.0.0.1";
/** What each depositor holds of each token. */
const WEALTH = 2n ** 200n;

export interface SourcePlan {
  /** The bridge that pays, and the tokens that it pays. */
  readonly bridge: string;
  readonly tokens: readonly string[];
  readonly depositors: readonly AccountName[];
  readonly clockSkew: DurationLike;
}

export interface Source {
  readonly provider: Provider;
  /** The example bridge's rule, with the addresses of these two chains. */
  readonly rule: VerifyRule;
  /** Deposits the counterpart of a token that the bridge pays, and returns the deposit's id. */
  deposit(from: AccountName, token: string, to: string, amount: bigint): Promise<bigint>;
}

export async function stageSource(timeline: Timeline, plan: SourcePlan): Promise<Source> {
  const chain = await timeline.startChain(CHAIN_ID);
  const { sender: validator, owner } = chain.accounts;
  const bridge = await chain.deploy(Bridge, await chain.deploy(NoBreaker), validator, owner);
  const counterparts = new Map<string, string>();
  for (const token of plan.tokens) {
    counterparts.set(token, await fundDepositors(chain, bridge.address, plan.depositors, token === NATIVE));
  }

  const tokens = Object.fromEntries([...counterparts].map(([paid, deposited]) => [deposited, paid]));
  return {
    provider: chain.provider,
    rule: {
      version: 1,
      payouts: { ...template.payouts, address: plan.bridge },
      sources: template.sources.map((source) => ({ ...source, rpc: UNUSED_URL, address: bridge.address, tokens })),
      clockSkew: plan.clockSkew,
    },
    async deposit(from, token, to, amount) {
      const counterpart = counterparts.get(token);
      if (counterpart === undefined) throw new RangeError(`the source has no counterpart of ${token}`);
      const overrides = { value: token === NATIVE ? amount : 0n, gasLimit: GAS_LIMIT };
      const call = await bridge.deposit.populateTransaction(counterpart, to, amount, overrides);
      const { logs } = await transact(chain.accounts[from], call);
      const deposited = logs.find(({ address }) => address === bridge.address);
      return (deposited && bridge.interface.parseLog(deposited))?.args.id as bigint;
    },
  };
}

/** Gives them a new token, or the native currency, to deposit. Returns its address. */
async function fundDepositors(
  chain: MockChain,
  bridge: string,
  names: readonly AccountName[],
  isNative: boolean,
): Promise<string> {
  const depositors = names.map((name) => chain.accounts[name]);
  if (isNative) {
    for (const { address } of depositors)
      await chain.provider.send("hardhat_setBalance", [address, toQuantity(WEALTH)]);
    return NATIVE;
  }

  const token = await chain.tokens.standard();
  for (const depositor of depositors) {
    await token.mint(depositor, WEALTH, { gasLimit: GAS_LIMIT });
    await token.connect(depositor).approve(bridge, MaxUint256, { gasLimit: GAS_LIMIT });
  }
  return token.address;
}
