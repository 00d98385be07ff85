// The browser's wallets. No request is repeated, since each may ask a person to sign.
import { getAddress, numberToHex, type Address, type Hex } from "viem";
import type { Config } from "../config.ts";
import { PageError } from "../errors.ts";
import { plainText } from "../words.ts";

/** What the page needs of EIP-1193. Some wallets have no events. */
export interface Provider {
  request(call: { method: string; params?: unknown[] }): Promise<unknown>;
  on?(event: string, listener: () => void): unknown;
  removeListener?(event: string, listener: () => void): unknown;
}

export interface Offer {
  readonly name: string;
  readonly provider: Provider;
}

export interface Wallet {
  readonly provider: Provider;
  readonly account: Address;
  readonly chainId: number;
}

export interface Call {
  readonly to: Address;
  readonly data: Hex;
}

interface Announcement {
  readonly info?: { readonly uuid?: unknown; readonly name?: unknown };
  readonly provider?: Provider;
}

interface ErrorPart {
  readonly code?: unknown;
  readonly message?: unknown;
}

const LONGEST_NAME = 32;
const LONGEST_QUOTE = 160;
/** A phone's wallet may set `window.ethereum` after the page has loaded. */
const LATE_WALLET_MS = 3_000;

// The codes of EIP-1193 and EIP-1474, and MetaMask's for a chain that it lacks.
const UNKNOWN_CHAIN = 4902;
const DISCONNECTED = "Your wallet has lost its connection to the chain. Open it, and try again.";
const WORDS = new Map([
  [4001, "You declined in your wallet, so nothing was sent."],
  [4100, "Your wallet is locked, or no longer lets this page use the account. Unlock it, and connect again."],
  [4200, "Your wallet cannot do this for a page. Do it in the wallet itself."],
  [4900, DISCONNECTED],
  [4901, DISCONNECTED],
  [-32002, "Your wallet is still waiting for your answer to an earlier request. Open it, and answer that first."],
]);
const NO_GAS_MONEY = /insufficient ?(funds|(sender )?balance)|enough funds|exceeds account balance/i;

/** Calls back with all the wallets, whenever there may be a new one. Returns the function that stops it. */
export function discoverWallets(onOffers: (offers: Offer[]) => void): () => void {
  const announced = new Map<unknown, Offer>();
  const report = (): void => {
    const offers = [...announced.values()];
    const { ethereum } = window as { ethereum?: Provider };
    const isUnannounced = isProvider(ethereum) && offers.every(({ provider }) => provider !== ethereum);
    onOffers(isUnannounced ? [...offers, { name: "browser wallet", provider: ethereum }] : offers);
  };
  const add = (event: Event): void => {
    const { info, provider } = (event as CustomEvent<Announcement | null>).detail ?? {};
    if (!isProvider(provider) || typeof info?.name !== "string") return;
    announced.set(info.uuid, { name: plainText(info.name, LONGEST_NAME), provider });
    report();
  };

  const listening = new AbortController();
  window.addEventListener("eip6963:announceProvider", add, listening);
  window.addEventListener("ethereum#initialized", report, listening);
  window.dispatchEvent(new Event("eip6963:requestProvider"));
  report();
  const timer = window.setTimeout(report, LATE_WALLET_MS);
  return () => {
    listening.abort();
    window.clearTimeout(timer);
  };
}

function isProvider(provider: Provider | undefined): provider is Provider {
  return typeof provider?.request === "function";
}

/** Undefined if the wallet shares no account. Only `eth_requestAccounts` may prompt its user. */
export async function readWallet(
  provider: Provider,
  method: "eth_accounts" | "eth_requestAccounts" = "eth_accounts",
): Promise<Wallet | undefined> {
  const [account] = ((await provider.request({ method })) ?? []) as string[];
  if (account === undefined) return undefined;
  const chainId = Number(await provider.request({ method: "eth_chainId" }));
  return { provider, account: getAddress(account), chainId };
}

/** Has the wallet select the page's chain (EIP-3326), and offers to add it if need be (EIP-3085). */
export async function switchChain({ chain, nodeUrl }: Config, provider: Provider): Promise<void> {
  const chainId = numberToHex(chain.id);
  const select = (): Promise<unknown> =>
    provider.request({ method: "wallet_switchEthereumChain", params: [{ chainId }] });
  try {
    await select();
  } catch (error) {
    if (!partsOf(error).some(lacksChain)) throw error;

    const nativeCurrency = { name: chain.nativeSymbol, symbol: chain.nativeSymbol, decimals: 18 };
    const params = [{ chainId, chainName: chain.name, nativeCurrency, rpcUrls: [nodeUrl] }];
    await provider.request({ method: "wallet_addEthereumChain", params }).catch(() => {
      throw new PageError(
        `Your wallet does not know ${chain.name}, and has not added it. Try again, or add chain ${chain.id} in the wallet's settings.`,
      );
    });
    // A wallet need not select a chain that it has added.
    if ((await readWallet(provider))?.chainId !== chain.id) await select();
  }
}

/** Some wallets give only MetaMask's words, without its code. */
function lacksChain({ code, message }: ErrorPart): boolean {
  return Number(code) === UNKNOWN_CHAIN || /unrecognized chain/i.test(String(message));
}

/** Returns the wallet's answer. That is usually the transaction's hash, but a Safe gives a hash of its own. */
export async function send(
  { chain }: Config,
  { provider, account }: Wallet,
  call: Call,
  gas: bigint,
): Promise<unknown> {
  // The wallet may have changed without a word.
  const now = await readWallet(provider);
  if (now?.account !== account)
    throw new PageError("Your wallet has changed its account, so nothing was sent. Check it, and try again.");
  if (now.chainId !== chain.id)
    throw new PageError(`Your wallet is on another chain, so nothing was sent. Switch it to ${chain.name}.`);

  const transaction = { from: account, ...call, gas: numberToHex(gas), chainId: numberToHex(chain.id) };
  return provider.request({ method: "eth_sendTransaction", params: [transaction] });
}

/** For `catch`: puts a wallet's error in plain words. */
export function inPlainWords({ chain }: Config, error: unknown): never {
  if (error instanceof PageError) throw error;

  const parts = partsOf(error);
  const messages = parts.map(({ message }) => message).filter((message) => typeof message === "string");
  if (messages.some((message) => NO_GAS_MONEY.test(message))) {
    throw new PageError(
      `Your account has too little ${chain.nativeSymbol} on ${chain.name} to pay for the gas. Add some, and try again.`,
    );
  }
  const known = parts.map(({ code }) => WORDS.get(Number(code))).find(Boolean);
  const quote = plainText(messages.at(-1) ?? "no reason", LONGEST_QUOTE);
  throw new PageError(known ?? `Your wallet reported an error: “${quote}”. Check it before you try again.`);
}

/** An error and those within it. MetaMask on a phone wraps the true one in `data.originalError` of a -32603. */
function partsOf(error: unknown, depth: number = 0): ErrorPart[] {
  if (typeof error === "string" && depth === 0) return [{ message: error }];
  if (typeof error !== "object" || error === null || depth > 4) return [];
  const { data, originalError, cause, error: inner } = error as Record<string, unknown>;
  return [error, ...[data, originalError, cause, inner].flatMap((part) => partsOf(part, depth + 1))];
}
