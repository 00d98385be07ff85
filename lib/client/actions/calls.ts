import { Interface, ZeroAddress } from "ethers";
import { show, ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { checkUint, toUint } from "../../base/integers.ts";
import type { AmountLike } from "../../base/units.ts";
import { zeremAbi } from "../../generated/zerem.ts";
import { readHead } from "../../rpc/chain.ts";
import { parseAddress, parseToken, type AddressInput } from "../address.ts";
import { parseLimit, parseStipend } from "../config/bounds.ts";
import { ConfigReader, lookUpOnChain } from "../config/reader.ts";
import type { SharedBudgetConfig, Sharing } from "../config/types.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";
import { OUTCOMES } from "../enums.ts";
import { readRuling, readTokenState } from "../reading/state.ts";
import { readToken } from "../reading/token.ts";
import { ZeremRevertError } from "../revert.ts";
import { requireVersion2 } from "../versions.ts";
import { flagBatches, liquidationBatches } from "./batches.ts";
import { toCall } from "./encoding.ts";
import { findPayable, planPayout, planPayouts, planRedirect } from "./payouts.ts";
import type { Actions, Call, Id } from "./types.ts";

/** Each action, returning its calls at once or after reading the chain. */
export type CallBuilders = {
  [Name in keyof Actions<Call[]>]: (...args: Parameters<Actions<Call[]>[Name]>) => Call<Hex>[] | Promise<Call<Hex>[]>;
};

/** The call that puts a configuration's shared budget in force, for a deployment that need not exist yet. */
export function shareBudgetCall(to: string, { tokens, windowSec }: Sharing): Call<Hex> {
  return toCall(to, new Interface(zeremAbi), "shareBudget", [tokens, windowSec]);
}

export function callBuilders(deployment: Deployment): CallBuilders {
  const { contract, provider } = deployment;

  const call = (name: keyof ZeremContract & string, ...args: unknown[]): Call<Hex> =>
    toCall(contract.address, contract.interface, name, args);
  const readSharing = async (config: SharedBudgetConfig): Promise<Sharing> => {
    requireVersion2(deployment, "a shared budget");
    const at = { blockTag: (await readHead(provider)).blockTag };
    const [listed, [, windowSec]] = await Promise.all([contract.tokens(at), contract.getSharedBudget(at)]);
    const reader = new ConfigReader(lookUpOnChain(provider));
    return reader.finish(reader.sharing(config, [...listed], windowSec || undefined));
  };
  const setFrozen = async (lockIds: readonly Id[], frozen: boolean): Promise<Call<Hex>[]> =>
    (await flagBatches(deployment, parseIds(lockIds))).map((batch) => call("updateFundsFreezeStatus", batch, frozen));

  return {
    unlock: (lockId) => planPayout(deployment, toUint("lockId", lockId)),
    unlockTo: (lockId, receiver) =>
      planRedirect(deployment, toUint("lockId", lockId), parseAddress(receiver, "receiver")),
    unlockAmount: (lockId, amount) => [call("unlockAmount", toUint("lockId", lockId), checkUint("amount", amount))],
    unlockMany: async (lockIds) => (await planPayouts(deployment, parseIds(lockIds))).calls,
    unlockAll: async (filter) => (await planPayouts(deployment, await findPayable(deployment, filter))).calls,
    sweep: (lockId, token) => [call("sweep", toUint("lockId", lockId), parseToken(token))],
    rescue: (token) => [call("rescue", parseToken(token))],

    halt: (token) => [call("halt", parseToken(token))],
    haltAll: () => [call("haltAll")],
    freeze: (lockIds) => setFrozen(lockIds, true),
    tighten: async (input, { lockThreshold, instantBudget }) => {
      const token = parseToken(input);
      const [{ budget }, { decimals }] = await Promise.all([
        readTokenState(deployment, token),
        readToken(provider, token),
      ]);
      if (!budget) throw new ZeremRevertError("ZeremNoPolicy", { token });
      if ((lockThreshold ?? instantBudget) === undefined)
        throw new ZeremInputError("give a lockThreshold, an instantBudget or both");

      const limit = (value: AmountLike, name: string): bigint => {
        if (decimals !== undefined || typeof value === "bigint") return parseLimit(value, decimals ?? 0, name);
        throw new ZeremInputError(`${token} does not tell its decimals; give ${name} as a bigint in its smallest unit`);
      };
      const threshold = limit(lockThreshold ?? budget.limits.lockThreshold, "lockThreshold");
      return [call("tighten", token, threshold, limit(instantBudget ?? budget.limits.instantBudget, "instantBudget"))];
    },

    resume: (token) => [call("resume", parseToken(token))],
    resumeAll: () => [call("resumeAll")],
    unfreeze: (lockIds) => setFrozen(lockIds, false),
    setGuardian: (account, allowed) => [call("setGuardian", parseAddress(account, "account"), checkFlag(allowed))],
    blockChanges: (blocked) => {
      requireVersion2(deployment, "blocking changes");
      return [call("blockChanges", checkFlag(blocked, "blocked"))];
    },
    proposeRuling: async (outcome, lockIds) => {
      if (!OUTCOMES.includes(outcome))
        throw new ZeremInputError(`outcome must be "release" or "liquidate"; got ${show(outcome)}`);
      const ids = parseIds(lockIds);
      if (ids.length === 0) throw new ZeremRevertError("ZeremEmptyList", { field: "lockIds" });
      const batches = await (outcome === "release" ? flagBatches : liquidationBatches)(deployment, ids);
      return batches.map((batch) => call("proposeRuling", OUTCOMES.indexOf(outcome), batch));
    },
    transferResolver: (newResolver) => [call("transferResolver", parseOffer(newResolver, "newResolver"))],
    acceptResolver: () => [call("acceptResolver")],

    confirmRuling: (rulingId) => [call("confirmRuling", toUint("rulingId", rulingId))],
    cancelRuling: (rulingId) => [call("cancelRuling", toUint("rulingId", rulingId))],
    executeRuling: async (id) => {
      const { rulingId, outcome, lockIds } = await readRuling(
        deployment,
        toUint("rulingId", id),
        (await readHead(provider)).blockTag,
      );
      return [call(outcome === "release" ? "releaseFunds" : "liquidateFunds", rulingId, lockIds)];
    },

    initSenders: (senders) => [
      call(
        "initSenders",
        senders.map((sender) => parseAddress(sender, "sender")),
      ),
    ],
    shareBudget: async (config = {}) => [shareBudgetCall(contract.address, await readSharing(config))],
    queueSharedBudget: async (config) => {
      const { tokens, windowSec } = await readSharing(config);
      return [call("queueSharedBudget", tokens, windowSec)];
    },
    queuePolicy: async (policy) => {
      const reader = new ConfigReader(lookUpOnChain(provider));
      return [
        call("queuePolicy", reader.finish(await reader.policy(policy, "policy", await contract.defaultSchedule()))),
      ];
    },
    queueSender: (account, allowed) => [call("queueSender", parseAddress(account, "account"), checkFlag(allowed))],
    queueDefaultSchedule: (schedule) => {
      const reader = new ConfigReader(lookUpOnChain(provider));
      return [call("queueDefaultSchedule", reader.finish(reader.defaultSchedule(schedule)))];
    },
    queueGasStipend: (gasStipend) => [call("queueGasStipend", parseStipend(gasStipend, "gasStipend"))],
    applyChange: (changeId) => [call("applyChange", toUint("changeId", changeId))],
    cancelChange: (changeId) => [call("cancelChange", toUint("changeId", changeId))],
    transferOwnership: (newOwner) => [call("transferOwnership", parseOffer(newOwner, "newOwner"))],
    acceptOwnership: () => [call("acceptOwnership")],
  };
}

/** The ids, each once. */
export function parseIds(lockIds: readonly Id[]): bigint[] {
  if (!Array.isArray(lockIds)) throw new ZeremInputError(`lockIds must be a list; got ${show(lockIds)}`);
  return [...new Set((lockIds as readonly Id[]).map((lockId) => toUint("lockId", lockId)))];
}

function parseOffer(account: AddressInput | null, name: string): string {
  return account === null ? ZeroAddress : parseAddress(account, name);
}

/** ethers would take a forgotten argument for false, and so remove what was meant to be added. */
function checkFlag(value: boolean, name: string = "allowed"): boolean {
  if (typeof value !== "boolean") throw new ZeremInputError(`${name} must be true or false; got ${show(value)}`);
  return value;
}
