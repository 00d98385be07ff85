import { toQuantity, type JsonRpcApiProvider, type JsonRpcSigner } from "ethers";
import { ZeremError, ZeremInputError } from "../base/errors.ts";
import type { Hex } from "../base/hex.ts";
import { toUint } from "../base/integers.ts";
import { parseDuration, type DurationLike } from "../base/units.ts";
import { parseAddress, parseToken, type AddressInput } from "../client/address.ts";
import type { ZeremClient } from "../client/client.ts";
import { deployZerem } from "../client/config/deploy.ts";
import type { ZeremConfig } from "../client/config/types.ts";
import { readBalance } from "../client/reading/token.ts";
import { checkEthers, readHead } from "../rpc/chain.ts";
import { deploy, type Abi, type Artifact, type ConstructorArguments, type TypedContract } from "../rpc/contract.ts";
import { startHardhat } from "./hardhat.ts";
import { receiverDeployers, tokenDeployers, type ReceiverDeployers, type TokenDeployers } from "./mocks.ts";
import { FreshProvider, type NodeProvider } from "./provider.ts";

// prettier-ignore
const ACCOUNT_NAMES = [
  "deployer", "owner", "resolver", "recovery", "guardian", "sender", "alice", "bob", "carol", "thief",
] as const;

/** The last second that a Date can hold. */
const LATEST_START = 8_640_000_000_000n;

export type AccountName = (typeof ACCOUNT_NAMES)[number];

/** An ethers signer for an account that the node has unlocked. */
export interface MockAccount<H extends string = Hex> extends JsonRpcSigner {
  address: H;
  getAddress(): Promise<H>;
}

/** A development chain with the helpers that tests of Zerem need. Reads through it are never stale. */
export interface MockChain {
  readonly provider: JsonRpcApiProvider;
  /** The node's first ten funded accounts. */
  readonly accounts: Readonly<Record<AccountName, MockAccount>>;
  readonly tokens: TokenDeployers;
  readonly receivers: ReceiverDeployers;

  /**
   * Deploys Zerem, connected as `accounts.owner`. Roles that are left out go to the accounts of the same names, but for
   * `senders`: pass them, or call `initSenders` once your protocol is deployed. A `sharedBudget` is put in force if the
   * owner is one of `accounts`.
   */
  deployZerem(config?: Partial<ZeremConfig>): Promise<ZeremClient>;
  /** Deploys any compiled contract as `accounts.deployer`. */
  deploy<const A extends Abi>(artifact: Artifact<A>, ...args: ConstructorArguments<A>): Promise<TypedContract<A>>;
  /** The balance of an ERC-20 or of "native". */
  balanceOf(token: AddressInput, holder: AddressInput): Promise<bigint>;

  /** The time of the latest block. */
  now(): Promise<bigint>;
  /** Mines a block exactly this long after the latest. */
  advanceTime(duration: DurationLike): Promise<void>;
  /** Mines a block at this time. */
  setTime(time: bigint | number): Promise<void>;
  /** Makes the next transaction run at exactly this time. */
  setNextTime(time: bigint | number): Promise<void>;
  snapshot(): Promise<Snapshot>;
  /** Frees a chain that `createMockChain` made. A node that was attached to keeps running. */
  close(): Promise<void>;
}

export interface Snapshot {
  /** Returns the chain to this point. Can be called any number of times, and ends the snapshots taken since. */
  restore(): Promise<void>;
}

export interface MockChainOptions {
  /** Any that Hardhat knows, such as "amsterdam". Hardhat's own default if left out. */
  hardfork?: string;
  /** The Unix time of the first block. The present by default. */
  startTime?: bigint | number;
}

/** Starts an in-process chain of its own. Needs the `hardhat` package, 2 or 3, but no project or compiler. */
export async function createMockChain(options: MockChainOptions = {}): Promise<MockChain> {
  const { hardfork, startTime } = options;
  const node = await startHardhat({
    ...(hardfork === undefined ? {} : { hardfork }),
    ...(startTime === undefined ? {} : { initialDate: toIsoDate(startTime) }),
  });
  return wrap(node.provider, () => node.close());
}

function toIsoDate(startTime: bigint | number): string {
  return new Date(Number(toUint("startTime", startTime, LATEST_START)) * 1000).toISOString();
}

/** The same helpers on a node that you already have, such as your Hardhat network or anvil. */
export function attachMockChain(provider: NodeProvider): Promise<MockChain> {
  return wrap(provider, () => Promise.resolve());
}

async function wrap(node: NodeProvider, stop: () => Promise<void>): Promise<MockChain> {
  checkEthers();
  const provider = new FreshProvider(node);
  const signers = await provider.listAccounts();
  if (signers.length < ACCOUNT_NAMES.length) {
    provider.destroy();
    throw new ZeremInputError(
      `the node has ${signers.length} unlocked accounts; start it with at least ${ACCOUNT_NAMES.length}`,
    );
  }
  const accounts = Object.fromEntries(
    ACCOUNT_NAMES.map((name, index) => [name, signers[index]]),
  ) as MockChain["accounts"];
  const { deployer, owner, resolver, recovery, guardian } = accounts;

  const snapshots: Snapshot[] = [];
  const now = async (): Promise<bigint> => (await readHead(provider)).time;
  const setNextTime = async (time: bigint | number): Promise<void> => {
    const latest = await now();
    if (toUint("time", time) <= latest) {
      throw new ZeremInputError(`time only moves forward: ${time} is not after the latest block's ${latest}`);
    }
    await provider.send("evm_setNextBlockTimestamp", [toQuantity(time)]);
  };
  const setTime = async (time: bigint | number): Promise<void> => {
    await setNextTime(time);
    await provider.send("evm_mine", []);
  };

  return {
    provider,
    accounts,
    tokens: tokenDeployers(deployer),
    receivers: receiverDeployers(deployer),
    deployZerem: async (config = {}) => {
      const defaults = { owner, liquidationResolver: resolver, recovery, guardians: [guardian], policies: [] };
      const whole = { ...defaults, ...config };
      const zerem = await deployZerem(deployer, whole, { onWarning: () => undefined });
      const ownerKey = signers.find(({ address }) => address === parseAddress(whole.owner, "owner"));
      if (config.sharedBudget && ownerKey) await zerem.connect(ownerKey).shareBudget(config.sharedBudget);
      return zerem.connect(owner);
    },
    deploy: (artifact, ...args) => deploy(deployer, artifact, args),
    balanceOf: async (token, holder) => readBalance(provider, parseToken(token), parseAddress(holder, "holder")),
    now,
    advanceTime: async (duration) => {
      const seconds = parseDuration(duration);
      if (seconds > 0n) await setTime((await now()) + seconds);
    },
    setTime,
    setNextTime,
    snapshot: () => takeSnapshot(provider, snapshots),
    close: async () => {
      if (provider.destroyed) return;
      provider.destroy();
      await stop();
    },
  };
}

/** @param live This chain's snapshots, oldest first. Nodes reuse the ids of ended ones, and so cannot tell. */
async function takeSnapshot(provider: FreshProvider, live: Snapshot[]): Promise<Snapshot> {
  let id = await provider.send("evm_snapshot", []);
  const snapshot = {
    restore: async (): Promise<void> => {
      if (!live.includes(snapshot) || !(await provider.send("evm_revert", [id]))) {
        throw new ZeremError("this snapshot ended when an earlier one was restored");
      }
      live.splice(live.indexOf(snapshot) + 1);
      id = await provider.send("evm_snapshot", []); // Reverting uses a snapshot up.
    },
  };
  live.push(snapshot);
  return snapshot;
}
