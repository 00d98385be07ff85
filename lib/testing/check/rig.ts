import { getAddress, toBeHex, toQuantity } from "ethers";
import { NATIVE, parseAddress, type AddressInput } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import { attach } from "../../client/contract.ts";
import type { ZeremEvent } from "../../client/events.ts";
import { parseRevert } from "../../client/revert.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { messageOf, ZeremInputError } from "../../math/errors.ts";
import { MAX_UINT256, sum } from "../../math/integers.ts";
import type { MockChain } from "../chain.ts";
import type { IntegrationAdapter } from "./adapter.ts";
import { UNIT, type Subject } from "./kinds.ts";
import { Failure } from "./report.ts";

export const THRESHOLD = 1_000n * UNIT;
export const BUDGET = 5_000n * UNIT;
export const DEPOSIT = 1_000_000n * UNIT;

/** What happened while the adapter acted. */
export interface Observation<T> {
  readonly value: T;
  readonly events: readonly ZeremEvent[];
}

/** One fresh protocol, its own Zerem and one token, with a user who is ready to deposit. */
export class Rig<Protocol = unknown> {
  readonly chain: MockChain;
  readonly zerem: ZeremClient;
  readonly token: Subject;
  readonly #adapter: IntegrationAdapter<Protocol>;
  readonly #protocol: Protocol;
  readonly #senders: readonly string[];
  #recipients = 0;

  private constructor(
    chain: MockChain,
    zerem: ZeremClient,
    token: Subject,
    adapter: IntegrationAdapter<Protocol>,
    protocol: Protocol,
  ) {
    [this.chain, this.zerem, this.token, this.#adapter, this.#protocol] = [chain, zerem, token, adapter, protocol];
    const { address, target } = Object(protocol) as { address?: unknown; target?: unknown };
    const own = [target, address, protocol].find((candidate) => typeof candidate === "string");
    const senders: readonly AddressInput[] = adapter.senders?.(protocol) ?? (own === undefined ? [] : [own]);
    if (senders.length === 0)
      throw new ZeremInputError("the adapter's deploy must return a contract, or the adapter must have `senders`");
    this.#senders = senders.map((sender) => parseAddress(sender, "a sender of the adapter"));
  }

  static async create<Protocol>(
    chain: MockChain,
    token: Subject,
    adapter: IntegrationAdapter<Protocol>,
  ): Promise<Rig<Protocol>> {
    const policy = {
      token: token.address,
      lockThreshold: THRESHOLD,
      instantBudget: BUDGET,
      inflowCredit: "1m",
      unlockDelay: "1h",
      unlockPeriod: "1h",
    };
    const zerem = await chain.deployZerem({ policies: [policy] });
    const protocol = await reverting("deploying", () => adapter.deploy({ chain, zerem, token: token.address }));
    const rig = new Rig(chain, zerem, token, adapter, protocol);
    if ((await zerem.contract.senders()).length === 0) await zerem.initSenders(rig.#senders);

    const { alice } = chain.accounts;
    if (token.address === NATIVE) {
      await chain.provider.send("hardhat_setBalance", [alice.address, toQuantity(3n * DEPOSIT)]);
    } else {
      const contract = attach(mockArtifacts.NoReturnToken.abi, token.address, alice);
      await contract.mint(alice, 3n * DEPOSIT);
      for (const sender of rig.#senders) await contract.approve(sender, MAX_UINT256);
    }
    return rig;
  }

  /** An address that holds nothing and pays for no gas. */
  freshAddress(): string {
    return getAddress(toBeHex(0xfee1n * 2n ** 144n + BigInt(++this.#recipients), 20));
  }

  balanceOf(holder: AddressInput): Promise<bigint> {
    return this.chain.balanceOf(this.token.address, holder);
  }

  /** What the protocol holds. */
  async holdings(): Promise<bigint> {
    return sum(await Promise.all(this.#senders.map((sender) => this.balanceOf(sender))));
  }

  async deposit(amount: bigint): Promise<Observation<bigint>> {
    const deposit = { token: this.token.address, from: this.chain.accounts.alice, amount };
    const seen = await this.#observe("the deposit", () => this.#adapter.deposit(this.#protocol, deposit));
    if (typeof seen.value !== "bigint")
      throw new ZeremInputError("the adapter's deposit must return the amount that was credited, as a bigint");
    return seen;
  }

  withdraw(to: string, amount: bigint): Promise<Observation<unknown>> {
    const withdrawal = { token: this.token.address, from: this.chain.accounts.alice, to, amount };
    return this.#observe("the withdrawal", () => this.#adapter.withdraw(this.#protocol, withdrawal));
  }

  async #observe<T>(what: string, action: () => Promise<T>): Promise<Observation<T>> {
    const fromBlock = (await this.chain.provider.getBlockNumber()) + 1;
    const value = await reverting(what, action);
    const events: ZeremEvent[] = [];
    for await (const event of this.zerem.iterateEvents({ fromBlock })) events.push(event);
    return { value, events };
  }
}

/** Runs something that must not revert. */
export async function reverting<T>(what: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw new Failure("reverted", `${what} failed: ${messageOf(parseRevert(error) ?? error)}`);
  }
}
