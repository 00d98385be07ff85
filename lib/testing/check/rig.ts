import { getAddress, toBeHex, id, JsonRpcSigner, toQuantity } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { MAX_UINT256, sum } from "../../base/integers.ts";
import { NATIVE, parseAddress, type AddressInput } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import type { PolicyConfig } from "../../client/config/types.ts";
import { decodeEvents, type ZeremEvent } from "../../client/reading/events.ts";
import { mockArtifacts } from "../../generated/mocks.ts";
import { attach } from "../../rpc/contract.ts";
import type { MockAccount, MockChain } from "../chain.ts";
import type { Mock } from "../mocks.ts";
import type { IntegrationAdapter } from "./adapter.ts";
import type { CallLog } from "./coverage.ts";
import { callAdapter, reverting } from "./failures.ts";
import { UNIT, type Subject } from "./kinds.ts";
import { checkSucceeded, readTransactions, type Mined } from "./transactions.ts";

export const THRESHOLD = 1_000n * UNIT;
export const BUDGET = 5_000n * UNIT;
export const DEPOSIT = 1_000_000n * UNIT;
// Uneven amounts, so that rounding shows.
export const SMALL = THRESHOLD / 10n + 7n;
export const LARGE = THRESHOLD * 10n + 7n;

export function policyFor(token: string): PolicyConfig {
  const schedule = { unlockDelay: "1h", unlockPeriod: "1h" };
  return { token, lockThreshold: THRESHOLD, instantBudget: BUDGET, inflowCredit: "1m", ...schedule };
}

/** What happened during an action. */
export interface Observation<T> {
  readonly value: T;
  readonly events: readonly ZeremEvent[];
  readonly transactions: readonly Mined[];
  /** What everyone outside the protocol gained together, by transfer or by minting. Negative if they paid in. */
  readonly left: bigint;
}

/** One fresh protocol, its own Zerem and one token. */
export class Rig {
  readonly chain: MockChain;
  readonly zerem: ZeremClient;
  readonly token: Subject;
  readonly adapter: IntegrationAdapter<unknown, Hex>;
  readonly protocol: unknown;
  readonly callLog: CallLog;
  readonly #senders: readonly string[];
  readonly #holders: readonly string[];
  #recipients = 0;
  #messages = 0;

  private constructor(
    chain: MockChain,
    zerem: ZeremClient,
    token: Subject,
    adapter: IntegrationAdapter<unknown, Hex>,
    protocol: unknown,
    callLog: CallLog,
  ) {
    this.chain = chain;
    this.zerem = zerem;
    this.token = token;
    this.adapter = adapter;
    this.protocol = protocol;
    this.callLog = callLog;
    this.#senders = sendersOf(adapter, protocol);
    const others = (adapter.holders?.(protocol) ?? []).map((holder) => parseAddress(holder, "a holder of the adapter"));
    this.#holders = [...new Set([...this.#senders, ...others])];
  }

  static async create(
    chain: MockChain,
    token: Subject,
    adapter: IntegrationAdapter<unknown, Hex>,
    callLog: CallLog,
    policies: readonly PolicyConfig[] = [policyFor(token.address)],
  ): Promise<Rig> {
    const zerem = await chain.deployZerem({ policies });
    const protocol = await callAdapter("deploy", () => adapter.deploy({ chain, zerem, token: token.address }));
    const rig = new Rig(chain, zerem, token, adapter, protocol, callLog);
    if ((await zerem.contract.senders()).length === 0) await zerem.initSenders(rig.#senders);
    await rig.fund(chain.accounts.alice);
    return rig;
  }

  /** Gives a user plenty of the token, and has them approve the senders. */
  async fund(user: MockAccount): Promise<void> {
    if (this.token.address === NATIVE) {
      await this.chain.provider.send("hardhat_setBalance", [user.address, toQuantity(3n * DEPOSIT)]);
      return;
    }
    const contract = this.#erc20().connect(user);
    await contract.mint(user, 3n * DEPOSIT);
    for (const sender of this.#senders) await contract.approve(sender, MAX_UINT256);
  }

  /** Adds to what an address holds. */
  async give(address: string, amount: bigint): Promise<void> {
    const { provider, accounts } = this.chain;
    if (this.token.address !== NATIVE) await this.#erc20().connect(accounts.deployer).mint(address, amount);
    else await provider.send("hardhat_setBalance", [address, toQuantity((await this.balanceOf(address)) + amount)]);
  }

  /** A signer for any address, with enough for gas. */
  async impersonate(address: string): Promise<MockAccount> {
    const { provider } = this.chain;
    await provider.send("hardhat_impersonateAccount", [address]);
    if ((await provider.getBalance(address)) < UNIT)
      await provider.send("hardhat_setBalance", [address, toQuantity(UNIT)]);
    return new JsonRpcSigner(provider, address) as MockAccount;
  }

  /** Gives an account the code of a mock receiver. Its key still signs, so the adapter can act as that contract. */
  async becomeContract(account: MockAccount, receiver: { address: string }): Promise<void> {
    const { provider } = this.chain;
    await provider.send("hardhat_setCode", [account.address, await provider.getCode(receiver.address)]);
    // No receiver begins with more storage than this.
    await provider.send("hardhat_setStorageAt", [
      account.address,
      "0x0",
      await provider.getStorage(receiver.address, 0),
    ]);
  }

  /** Queues a change as the owner, waits, and applies it. */
  async change(queue: (zerem: ZeremClient) => Promise<{ changeIds: readonly bigint[] }>): Promise<void> {
    const { changeIds } = await queue(this.zerem);
    await this.chain.advanceTime("2d");
    for (const changeId of changeIds) await this.zerem.applyChange(changeId);
  }

  /** Runs an action, and then undoes all that it did to the chain. */
  async trying<T>(action: () => Promise<T>): Promise<T> {
    const before = await this.chain.snapshot();
    try {
      return await action();
    } finally {
      await before.restore();
    }
  }

  /** An address that holds nothing and pays for no gas. */
  freshAddress(): Hex {
    return getAddress(toBeHex(0xfee1n * 2n ** 144n + BigInt(++this.#recipients), 20)) as Hex;
  }

  freshMessage(): Hex {
    return id(`message ${++this.#messages}`) as Hex;
  }

  /** Adds the functions of this deployment to the call log. */
  listFunctions(): Promise<void> {
    return this.callLog.list(this.#holders, [this.protocol, { abi: this.adapter.abi }]);
  }

  isHolder(address: string): boolean {
    return this.#holders.includes(address);
  }

  balanceOf(holder: AddressInput): Promise<bigint> {
    return this.chain.balanceOf(this.token.address, holder);
  }

  /** What the protocol holds. */
  async holdings(): Promise<bigint> {
    return sum(await Promise.all(this.#holders.map((holder) => this.balanceOf(holder))));
  }

  async deposit(amount: bigint, from: MockAccount = this.chain.accounts.alice): Promise<Observation<bigint>> {
    const deposit = { token: this.token.address, from, amount };
    const seen = await this.observe("deposit", () => this.adapter.deposit(this.protocol, deposit));
    if (typeof seen.value !== "bigint") {
      throw new ZeremInputError("the adapter's deposit must return the amount that was credited, as a bigint");
    }
    return seen;
  }

  /** Runs the adapter's function of this name. */
  async observe<T>(name: string, action: () => Promise<T>): Promise<Observation<T>> {
    const fromBlock = (await this.chain.provider.getBlockNumber()) + 1;
    const before = await this.outside();
    const value = await callAdapter(name, action);
    const transactions = await readTransactions(this.chain, fromBlock);
    await reverting(`the adapter's ${name}`, () => checkSucceeded(this.chain, transactions));
    await this.callLog.note(this.#holders, `${this.token.address === NATIVE} ${name}`, transactions);

    const logs = transactions.flatMap(({ receipt }) => receipt.logs);
    const events = decodeEvents(this.zerem.contract, logs);
    return { value, events, transactions, left: (await this.outside()) - before };
  }

  /** What everyone outside the protocol holds, up to a constant. */
  async outside(): Promise<bigint> {
    const supply = this.token.address === NATIVE ? 0n : await this.#erc20().totalSupply();
    return supply - (await this.holdings());
  }

  #erc20(): Mock<"NoReturnToken"> {
    return attach(mockArtifacts.NoReturnToken.abi, this.token.address, this.chain.provider);
  }
}

function sendersOf(adapter: IntegrationAdapter<unknown, Hex>, protocol: unknown): string[] {
  const { address, target } = Object(protocol) as { address?: unknown; target?: unknown };
  const own = [target, address, protocol].find((candidate) => typeof candidate === "string");
  const senders: readonly AddressInput[] = adapter.senders?.(protocol) ?? (own === undefined ? [] : [own]);
  if (senders.length === 0) {
    throw new ZeremInputError("the adapter's deploy must return a contract, or the adapter must have `senders`");
  }
  return senders.map((sender) => parseAddress(sender, "a sender of the adapter"));
}
