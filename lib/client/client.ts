import { isError, type ContractRunner } from "ethers";
import { ZeremError } from "../base/errors.ts";
import type { Hex } from "../base/hex.ts";
import { toUint } from "../base/integers.ts";
import { zeremAbi } from "../generated/zerem.ts";
import { NO_FEE, type Fee } from "../math/fee.ts";
import type { SharedBudget } from "../math/shared-budget.ts";
import type { Payout, RawLog } from "../pure/payouts.ts";
import { providerOf, readHead } from "../rpc/chain.ts";
import { attach } from "../rpc/contract.ts";
import { isExecutionFailure } from "../rpc/faults.ts";
import { checkSendOptions, type SendOptions } from "../rpc/send.ts";
import { callBuilders, parseIds, type CallBuilders } from "./actions/calls.ts";
import { findPayable, planPayouts } from "./actions/payouts.ts";
import { sendCalls, type Sent } from "./actions/send.ts";
import type { Actions, Call, Id } from "./actions/types.ts";
import { parseAddress, parseToken, type AddressInput } from "./address.ts";
import type { Sharing } from "./config/types.ts";
import type { Deployment, ZeremContract } from "./deployment.ts";
import { iterateEvents, type EventFilter, type ZeremEvent } from "./reading/events.ts";
import { iterateLocks, readLocks, type Lock, type LockFilter } from "./reading/locks.ts";
import { readPayouts } from "./reading/payouts.ts";
import { quote, quoteExact, type Quote } from "./reading/quote.ts";
import {
  readChange,
  readRuling,
  readSettings,
  readSharedBudget,
  readTokenState,
  type Change,
  type Ruling,
  type Settings,
  type TokenState,
} from "./reading/state.ts";
import { explained } from "./revert.ts";
import { NEWEST_VERSION } from "./versions.ts";

/** One deployment. Its actions need a signer, resolve once mined, and throw a `ZeremRevertError` if refused. */
export interface ZeremClient extends Actions<Sent<Hex>> {
  readonly address: Hex;
  /** The deployment's `version()`. */
  readonly version: bigint;
  /** The ethers contract, for whatever the client does not cover. */
  readonly contract: ZeremContract;
  /** The same actions as unsigned calls, for a multisig. Needs no signer. */
  readonly calldata: Actions<Call<Hex>[]>;

  /** The same deployment with another signer or provider. */
  connect(runner: ContractRunner): ZeremClient;

  /** What would become of a payout of `amount`. `fee` is the token's; none by default. */
  quote(request: { token: AddressInput; amount: bigint; fee?: Fee }): Promise<Quote<Hex>>;
  /** The least payout of which the recipient gets exactly `net`, counting the second fee if it is locked. */
  quoteExact(request: { token: AddressInput; net: bigint; fee?: Fee }): Promise<Quote<Hex>>;
  /** What became of each payout in a transaction, in order. */
  readPayouts(receipt: { readonly logs: readonly RawLog[] } | null): Payout<Hex>[];

  getLock(lockId: Id): Promise<Lock<Hex>>;
  /** The locks that match, by rising id. It needs no logs. */
  listLocks(filter?: LockFilter): Promise<Lock<Hex>[]>;
  /** As `listLocks`, holding only one page in memory. */
  iterateLocks(filter?: LockFilter): AsyncGenerator<Lock<Hex>>;
  /** Past events in order, read in ranges that narrow when the node refuses. */
  iterateEvents(filter?: EventFilter): AsyncGenerator<ZeremEvent<Hex>>;
  getSettings(): Promise<Settings<Hex>>;
  getTokenState(token: AddressInput): Promise<TokenState<Hex>>;
  /** Undefined if no token has ever shared a budget, as on version 1. */
  getSharedBudget(): Promise<(SharedBudget & Sharing<Hex>) | undefined>;
  getRuling(rulingId: Id): Promise<Ruling>;
  listRulings(): Promise<Ruling[]>;
  getChange(changeId: Id): Promise<Change<Hex>>;
  listChanges(): Promise<Change<Hex>[]>;
}

/** An address is not a Zerem deployment, or is one that this release cannot read. */
export class ZeremConnectError extends ZeremError {
  override name = "ZeremConnectError";
}

/** A client for the deployment at `address`, after checking that there is one. */
export async function connectZerem(
  runner: ContractRunner,
  address: AddressInput,
  options: SendOptions<Hex> = {},
): Promise<ZeremClient> {
  checkSendOptions(options);
  const provider = providerOf(runner);
  const contract = attach(zeremAbi, parseAddress(address, "address"), runner);
  const { blockTag } = await readHead(provider);
  if ((await provider.getCode(contract.address, blockTag)) === "0x") {
    const { chainId } = await provider.getNetwork();
    throw new ZeremConnectError(
      `there is no contract at ${contract.address} on chain ${chainId}; check the address and the network`,
    );
  }

  // Many contracts have a `version`, so it counts only beside a function that is Zerem's own.
  const [version] = await Promise.all([
    contract.version({ blockTag }),
    contract.escrowImplementation({ blockTag }),
  ]).catch((cause: unknown) => {
    throw isError(cause, "BAD_DATA") || isExecutionFailure(cause)
      ? new ZeremConnectError(`the contract at ${contract.address} is not a Zerem`, { cause })
      : cause;
  });
  if (version > NEWEST_VERSION) {
    throw new ZeremConnectError(
      `the Zerem at ${contract.address} is version ${version}, and this release reads up to ${NEWEST_VERSION}; upgrade zerem`,
    );
  }
  return createClient(contract, version, options);
}

export function deploymentOf({ contract, version }: Pick<ZeremClient, "contract" | "version">): Deployment {
  return { contract, provider: providerOf(contract.runner), version };
}

export function createClient(contract: ZeremContract, version: bigint, options: SendOptions): ZeremClient {
  const deployment = deploymentOf({ contract, version });
  const builders = callBuilders(deployment);
  const getTokenState = async (token: AddressInput): Promise<TokenState<Hex>> =>
    readTokenState(deployment, parseToken(token));
  const atHead = <T>(read: (blockTag: number) => Promise<T>): Promise<T> =>
    explained(async () => read((await readHead(deployment.provider)).blockTag));
  const each = <T>(count: bigint, read: (id: bigint) => Promise<T>): Promise<T[]> =>
    Promise.all(Array.from({ length: Number(count) }, (_, index) => read(BigInt(index + 1))));
  // A parcel that is left out makes no event, so the plan has to tell of it.
  const payMany = (find: () => bigint[] | Promise<bigint[]>): Promise<Sent<Hex>> =>
    explained(async () => {
      const { calls, undelivered } = await planPayouts(deployment, await find());
      const sent = await sendCalls(deployment, calls, options);
      return { ...sent, skippedLockIds: [...sent.skippedLockIds, ...undelivered.map(({ lockId }) => lockId)] };
    });

  return {
    address: contract.address,
    version,
    contract,
    ...toActions(builders, (calls) => sendCalls(deployment, calls, options)),
    unlockMany: (lockIds) => payMany(() => parseIds(lockIds)),
    unlockAll: (filter) => payMany(() => findPayable(deployment, filter)),
    calldata: toActions(builders, (calls) => Promise.resolve(calls)),
    connect: (runner) => createClient(contract.connect(runner), version, options),

    quote: async ({ token, amount, fee = NO_FEE }) => quote(await getTokenState(token), amount, fee),
    quoteExact: async ({ token, net, fee = NO_FEE }) => quoteExact(await getTokenState(token), net, fee),
    readPayouts: (receipt) => readPayouts(contract.address, receipt),

    getLock: async (lockId) => (await readLocks(deployment, [toUint("lockId", lockId)]))[0] as Lock<Hex>,
    listLocks: async (filter) => {
      const locks: Lock<Hex>[] = [];
      for await (const lock of iterateLocks(deployment, filter)) locks.push(lock);
      return locks;
    },
    iterateLocks: (filter) => iterateLocks(deployment, filter),
    iterateEvents: (filter) => iterateEvents(deployment, filter),
    getSettings: () => readSettings(deployment),
    getTokenState,
    getSharedBudget: async () => readSharedBudget(deployment, await readHead(deployment.provider)),
    getRuling: (rulingId) => atHead((blockTag) => readRuling(deployment, toUint("rulingId", rulingId), blockTag)),
    listRulings: () =>
      atHead(async (blockTag) =>
        each(await contract.rulingCount({ blockTag }), (id) => readRuling(deployment, id, blockTag)),
      ),
    getChange: (changeId) => atHead((blockTag) => readChange(deployment, toUint("changeId", changeId), blockTag)),
    listChanges: () =>
      atHead(async (blockTag) =>
        each(await contract.changeCount({ blockTag }), (id) => readChange(deployment, id, blockTag)),
      ),
  };
}

/** Every action, as building its calls and handing them to `finish`. */
function toActions<Result>(builders: CallBuilders, finish: (calls: Call<Hex>[]) => Promise<Result>): Actions<Result> {
  const entries = Object.entries<(...args: never[]) => Call<Hex>[] | Promise<Call<Hex>[]>>(builders).map(
    ([name, build]) => [name, (...args: never[]) => explained(async () => finish(await build(...args)))],
  );
  return Object.fromEntries(entries) as Actions<Result>;
}
