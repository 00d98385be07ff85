// The calls that move a lock's funds. Each is tried before anyone is asked to sign it.
import { BaseError, decodeErrorResult, encodeFunctionData, isHex, type Address } from "viem";
import { findParcelMessage, findUnlockAmount, parcelAbi, whoFailed, zeremAbi } from "zerem/pure";
import { PageError, teamOf } from "../errors.ts";
import type { Withdrawal } from "../reading/withdrawals.ts";
import type { Site } from "../site.ts";
import { amountOf } from "../words.ts";
import type { Call } from "./wallet.ts";

export type Deed = "claimed" | "delivered" | "taken back";

export interface Plan {
  readonly deed: Deed;
  readonly lockIds: readonly bigint[];
  /** Where the funds are to go, if not where they go by themselves. */
  readonly receiver?: Address;
  readonly call: Call;
  readonly gas: bigint;
  /** The one account that may send it, if there is one. */
  readonly sender?: Address;
  /** What the user must know before signing. */
  readonly warning?: string;
}

/** More may be due by the time that a claim is mined, and paying that can cost more. */
const GAS_HEADROOM = 100_000n;
/** A batch skips a lock that fails only if it had this much gas for it, plus the stipend. Otherwise it all reverts. */
const SKIP_GAS = 500_000n;

const REFUSALS = new Map([
  ["ZeremNothingDue", "Nothing is due right now. Someone may have claimed it for you already."],
  ["ZeremLockHeld", "The protocol has just put this withdrawal on hold."],
  ["ZeremLockLiquidated", "This withdrawal has been liquidated."],
  ["ZeremNotBeneficiary", "Only the account that this withdrawal belongs to can do that."],
  ["ZeremInvalidAddress", "That address cannot receive the funds."],
  ["ZeremParcelClosed", "This withdrawal has been delivered or taken back already."],
  ["ZeremCannotReclaim", "Only its owner can take this withdrawal back, and only from the time shown."],
  [
    "ZeremTransferFailed",
    "The token or the receiver refuses the transfer. The funds are still locked. Try another address, or try later.",
  ],
]);

/** The call was tried, and reverted. */
class Refusal extends PageError {}

/**
 * Pays what is due to the beneficiary. If the token cannot send all of it, it pays the most that the token can.
 * @param from Undefined if no wallet is connected.
 */
export async function planClaim(site: Site, withdrawal: Withdrawal, from?: Address): Promise<Plan> {
  const { lockId, beneficiary, token } = withdrawal;
  const claim = { deed: "claimed", lockIds: [lockId] } as const;
  try {
    const data = encodeFunctionData({ abi: zeremAbi, functionName: "unlockFor", args: [lockId] });
    return { ...claim, ...(await tryOut(site, { to: site.zerem, data }, from)) };
  } catch (error) {
    const amount = await findPart(site, withdrawal, error);
    if (from !== undefined && from !== beneficiary)
      throw new PageError(`The token can send only a part of it, and only ${beneficiary} can claim a part.`);

    const warning = `The token cannot send all of it, as when it charges a fee on top. This claims ${amountOf(amount, token)}, the most that it can send.`;
    const data = encodeFunctionData({ abi: zeremAbi, functionName: "unlockAmount", args: [lockId, amount] });
    return { ...claim, sender: beneficiary, warning, ...(await tryOut(site, { to: site.zerem, data }, beneficiary)) };
  }
}

export async function planClaimTo(site: Site, withdrawal: Withdrawal, receiver: Address): Promise<Plan> {
  const { lockId, beneficiary } = withdrawal;
  try {
    const data = encodeFunctionData({ abi: zeremAbi, functionName: "unlockTo", args: [lockId, receiver] });
    const tried = await tryOut(site, { to: site.zerem, data }, beneficiary);
    return { deed: "claimed", lockIds: [lockId], receiver, ...tried };
  } catch (error) {
    await findPart(site, withdrawal, error);
    throw new PageError("The token can send only a part of it, and a part can go only to your own address.");
  }
}

/** After a claim has failed with `error`, the part of the lock that can be claimed. Throws if there is none. */
async function findPart(site: Site, { lockId, status, claim, funds }: Withdrawal, error: unknown): Promise<bigint> {
  if (!(error instanceof Refusal)) throw error;
  if (status === "unlocking" && claim?.outcome === "fails")
    throw new PageError(`${error.message} If the token charges a fee on top, claim once all of it is due.`);

  const amount = await findUnlockAmount(site.connection, lockId);
  if (amount === undefined || amount === funds) throw error;
  return amount;
}

export async function planClaimAll(site: Site, batch: readonly Withdrawal[], from: Address): Promise<Plan> {
  const lockIds = batch.map(({ lockId }) => lockId);
  const data = encodeFunctionData({ abi: zeremAbi, functionName: "unlockMany", args: [lockIds] });
  const { call, gas } = await tryOut(site, { to: site.zerem, data }, from);
  return { deed: "claimed", lockIds, call, gas: gas + SKIP_GAS + (await site.contract.read.gasStipend()) };
}

/** Hands a parcel's funds to their receiver, and has the protocol tell it. */
export async function planDelivery(site: Site, withdrawal: Withdrawal, from?: Address): Promise<Plan> {
  const lock = { ...withdrawal, token: withdrawal.token.address };
  const message = await findParcelMessage(site.connection, lock).catch(() => {
    throw new PageError(
      `The page could not read the record that this delivery needs. That does not affect your funds. If it goes on, tell ${teamOf(site.protocol)}.`,
    );
  });
  const data = encodeFunctionData({ abi: parcelAbi, functionName: "deliver", args: [message] });
  const refusal = "The receiver or the protocol refuses this delivery now. Try again later.";
  const tried = await tryOut(site, { to: lock.beneficiary, data }, from, refusal);
  return { deed: "delivered", lockIds: [lock.lockId], ...tried };
}

/** Takes a parcel's funds back, for its owner. It can then never be delivered. */
export async function planReclaim(site: Site, withdrawal: Withdrawal, receiver: Address): Promise<Plan> {
  const { lockId, token, beneficiary, parcel } = withdrawal;
  const data = encodeFunctionData({ abi: parcelAbi, functionName: "reclaim", args: [token.address, receiver] });
  const tried = await tryOut(site, { to: beneficiary, data }, parcel?.owner);
  return { deed: "taken back", lockIds: [lockId], receiver, ...tried };
}

/** @param refusal What to say if the call fails for a reason that the page does not know. */
async function tryOut(
  { client }: Site,
  call: Call,
  from: Address | undefined,
  refusal: string = "The contract or the token refuses this now, so nothing was sent.",
): Promise<Pick<Plan, "call" | "gas">> {
  try {
    const gas = await client.request({ method: "eth_estimateGas", params: [{ from, ...call }] });
    return { call, gas: BigInt(gas) + GAS_HEADROOM };
  } catch (error) {
    if (whoFailed(error) !== "contract") throw error;
    throw new Refusal(REFUSALS.get(errorNameOf(error)) ?? refusal);
  }
}

function errorNameOf(error: unknown): string {
  // The innermost cause is the node's own answer. Hardhat nests the data once more.
  const answer = (error instanceof BaseError ? error.walk() : error) as { data?: { data?: unknown } };
  const data = answer.data?.data ?? answer.data;
  try {
    return isHex(data) ? decodeErrorResult({ abi: [...zeremAbi, ...parcelAbi], data }).errorName : "";
  } catch {
    return "";
  }
}
