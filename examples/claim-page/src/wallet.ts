import {
  createWalletClient,
  custom,
  encodeFunctionData,
  parseEventLogs,
  type Address,
  type EIP1193Provider,
  type Hex,
  type TransactionReceipt,
  type WalletClient,
} from "viem";
import { parcelAbi, zeremAbi } from "zerem/pure";
import { hasCode, isForeignRevert, PageError, UNKNOWN_CHAIN } from "./errors.ts";
import { chunks, type Withdrawal } from "./locks.ts";
import { findMessage, type Parcel } from "./parcels.ts";
import type { Site } from "./site.ts";

/** A wallet as it announces itself under EIP-6963. */
export interface Offer {
  readonly info: { readonly uuid: string; readonly name: string };
  readonly provider: EIP1193Provider;
}

export interface Wallet {
  readonly provider: EIP1193Provider;
  readonly account: Address;
  readonly chainId: number;
}

const LOCKS_PER_CLAIM = 25;
/** More may be due by the time that a claim is mined, and paying that can cost more. */
const GAS_HEADROOM = 100_000n;
/** A batch skips a lock that fails only if it had this much gas for it, plus the stipend. Otherwise it all reverts. */
const SKIP_GAS = 500_000n;

/** Calls back for each wallet in the browser, now or later. Returns the function that stops it. */
export function discoverWallets(onOffer: (offer: Offer) => void): () => void {
  const listener = (event: Event): void => onOffer((event as CustomEvent<Offer>).detail);
  window.addEventListener("eip6963:announceProvider", listener);
  window.dispatchEvent(new Event("eip6963:requestProvider"));
  return () => window.removeEventListener("eip6963:announceProvider", listener);
}

/** A request is never repeated, since each may be a person's signature. */
const clientOf = (provider: EIP1193Provider): WalletClient =>
  createWalletClient({ transport: custom(provider, { retryCount: 0 }) });

/** @param ask Whether the wallet may prompt its user. Undefined if it shares no account. */
export async function readWallet(provider: EIP1193Provider, ask: boolean): Promise<Wallet | undefined> {
  const client = clientOf(provider);
  const [account] = await (ask ? client.requestAddresses() : client.getAddresses());
  return account && { provider, account, chainId: await client.getChainId() };
}

export async function switchChain({ chain }: Site, { provider }: Wallet): Promise<void> {
  await clientOf(provider)
    .switchChain(chain)
    .catch((error: unknown) => {
      throw hasCode(error, UNKNOWN_CHAIN)
        ? new PageError(`Your wallet does not know ${chain.name}. Add it there first.`)
        : error;
    });
}

/** Pays what is due of one lock: to its beneficiary, or to `receiver`. Returns what to tell the user. */
export async function claim(site: Site, wallet: Wallet, lockId: bigint, receiver?: Address): Promise<string> {
  const contract = { address: site.zerem.address, abi: zeremAbi, account: wallet.account };
  // An estimate finds a refusal, with its reason, before the user is asked to sign.
  if (receiver) {
    const call = { ...contract, functionName: "unlockTo", args: [lockId, receiver] } as const;
    await send(site, wallet, encodeFunctionData(call), await site.client.estimateContractGas(call));
  } else {
    const call = { ...contract, functionName: "unlockFor", args: [lockId] } as const;
    await send(site, wallet, encodeFunctionData(call), await site.client.estimateContractGas(call));
  }
  return `Withdrawal ${lockId} was claimed${receiver ? ` to ${receiver}` : ""}.`;
}

export async function claimAll(site: Site, wallet: Wallet, lockIds: readonly bigint[]): Promise<string> {
  const skipped: bigint[] = [];
  const reserve = SKIP_GAS + (await site.zerem.read.gasStipend());
  for (const batch of chunks(lockIds, LOCKS_PER_CLAIM)) {
    const call = { abi: zeremAbi, functionName: "unlockMany", args: [batch] } as const;
    const gas = await site.client.estimateContractGas({
      ...call,
      address: site.zerem.address,
      account: wallet.account,
    });
    const { logs } = await send(site, wallet, encodeFunctionData(call), gas + reserve);
    const ours = logs.filter(({ address }) => address.toLowerCase() === site.zerem.address.toLowerCase());
    skipped.push(
      ...parseEventLogs({ abi: zeremAbi, eventName: "UnlockSkipped", logs: ours }).map(({ args }) => args.lockId),
    );
  }
  const claimed = `${lockIds.length - skipped.length} of ${lockIds.length} withdrawals were claimed.`;
  if (skipped.length > 0)
    throw new PageError(`${claimed} Claim number ${skipped.join(", ")} singly to see what is wrong.`);
  return claimed;
}

/** Hands a parcel's funds to their receiver, and has the protocol tell it. */
export async function deliver(site: Site, wallet: Wallet, lockId: bigint, parcel: Parcel): Promise<string> {
  const call = { abi: parcelAbi, functionName: "deliver", args: [await findMessage(site, parcel)] } as const;
  const gas = await site.client
    .estimateContractGas({ ...call, address: parcel.address, account: wallet.account })
    .catch((error: unknown) => {
      if (!isForeignRevert(error)) throw error;
      throw new PageError(
        "The receiver or the protocol refuses this delivery now. No funds have moved. Try again later.",
      );
    });
  await send(site, wallet, encodeFunctionData(call), gas, parcel.address);
  return `Withdrawal ${lockId} was delivered to ${parcel.to}.`;
}

/** Takes a parcel's funds back, for its owner. It can then never be delivered. */
export async function reclaim(
  site: Site,
  wallet: Wallet,
  { lockId, lock, token }: Withdrawal,
  receiver: Address,
): Promise<string> {
  const call = { abi: parcelAbi, functionName: "reclaim", args: [token.address, receiver] } as const;
  const gas = await site.client.estimateContractGas({ ...call, address: lock.beneficiary, account: wallet.account });
  await send(site, wallet, encodeFunctionData(call), gas, lock.beneficiary);
  return `Withdrawal ${lockId} was taken back to ${receiver}.`;
}

async function send(
  { chain, client, zerem }: Site,
  { provider, account }: Wallet,
  data: Hex,
  gas: bigint,
  to: Address = zerem.address,
): Promise<TransactionReceipt> {
  const signer = clientOf(provider);
  if ((await signer.getChainId()) !== chain.id)
    throw new PageError(`Your wallet is on another chain. Switch it to ${chain.name}.`);

  const hash = await signer.sendTransaction({ chain, account, to, data, gas: gas + GAS_HEADROOM });
  const receipt = await client.waitForTransactionReceipt({ hash }).catch(() => {
    throw new PageError(
      `The claim was sent as ${hash}, and the page has not seen it mined. Check your wallet before you try again.`,
    );
  });
  if (receipt.status === "reverted")
    throw new PageError(`The claim failed on the chain, and no funds have moved. It was ${hash}.`);
  if (receipt.to?.toLowerCase() === account.toLowerCase() && receipt.logs.length === 0)
    throw new PageError("The claim was cancelled in your wallet.");
  return receipt;
}
