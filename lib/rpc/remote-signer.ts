import {
  AbstractSigner,
  copyRequest,
  getAddress,
  isAddress,
  resolveAddress,
  Transaction,
  type Provider,
  type Signer,
  type TransactionLike,
  type TransactionRequest,
} from "ethers";
import { systemClock, type Clock } from "../base/clock.ts";
import { listSome, ZeremInputError } from "../base/errors.ts";
import { providerOf } from "./chain.ts";
import type { HttpHeaders } from "./headers.ts";
import { closingOf } from "./provider.ts";
import { outlast } from "./retry.ts";
import { SignerService, ZeremSignerError } from "./signer-service.ts";

export interface SignerOptions {
  /** The account to sign with. Without it the signer is asked at once, and must have exactly one. */
  address?: string;
  /** Sent with each request to the signer. */
  headers?: HttpHeaders;
  /** How long to wait for each signature. 2 minutes by default, since a person may have to approve it. */
  timeoutMs?: number;
  /** The system's by default. */
  clock?: Clock;
}

interface Account {
  readonly address: string;
  readonly service: SignerService;
  /** The same service, for a check. No person answers those, so it waits less. */
  readonly impatient: SignerService;
  readonly clock: Clock;
}

const TIMEOUT_MS = 120_000;
const CHECK_TIMEOUT_MS = 10_000;
/** How long a signer that is down is waited for, when only it can tell the address. */
const LISTING_PATIENCE_MS = 5_000;
const TRIAL_EVERY_MS = 600_000;
/**
 * No account will reach this nonce, so the trial can never be mined. It calls a function that Clef does not know, since
 * Clef refuses those by default and would refuse the real calls too.
 */
const TRIAL = { type: 0, nonce: 2 ** 48, gasLimit: 30_000, gasPrice: 1, data: "0x7a65726d" };
/** How Clef says that its rules forbid a transaction. */
const BY_RULE = /^request denied/i;

/**
 * A key that is kept by Web3Signer, Clef or another service with `eth_signTransaction`. It signs transactions only, and
 * each is checked against what was asked. Connect it to a provider as you would a `Wallet`.
 */
export async function connectSigner(url: string, options: SignerOptions = {}): Promise<Signer> {
  const { address, headers, timeoutMs = TIMEOUT_MS, clock = systemClock } = options;
  if (address !== undefined && !isAddress(address)) {
    throw new ZeremInputError("the signer's address must be 0x and 40 hex digits, with a right checksum if it has one");
  }
  const service = new SignerService(url, headers, timeoutMs);
  const impatient = new SignerService(url, headers, Math.min(timeoutMs, CHECK_TIMEOUT_MS));
  const chosen = address ?? onlyAccount(await outlast(clock, LISTING_PATIENCE_MS, () => service.accounts()));
  return new RemoteSigner({ address: getAddress(chosen), service, impatient, clock }, null);
}

/** Throws if the key is a remote signer's and cannot sign now. It is cheap enough to call every few seconds. */
export async function checkKey(signer: Signer): Promise<void> {
  if (isRemoteKey(signer)) await signer.check();
}

/** Not `instanceof`, since a program may load this package both as ESM and as CommonJS. */
export function isRemoteKey(signer: Signer): signer is RemoteSigner {
  return "isRemoteKey" in signer;
}

function onlyAccount(accounts: readonly string[] = []): string {
  const [only] = accounts;
  if (only !== undefined && accounts.length === 1) return only;
  const has = only === undefined ? "lists no account" : `has ${accounts.length} accounts (${listSome(accounts, 3)})`;
  throw new ZeremInputError(`the signer ${has}; give the address to sign with`);
}

class RemoteSigner extends AbstractSigner {
  readonly isRemoteKey = true;
  readonly #account: Account;
  /** Destroying the provider ends a request that hangs. */
  readonly #closing: AbortSignal | undefined;
  /** A transaction that no node took is offered again, and nobody should have to approve it twice. */
  #last: { readonly unsignedHash: string; readonly signed: string } | undefined;
  #nextTrialAt = 0;

  constructor(account: Account, provider: Provider | null) {
    super(provider);
    this.#account = account;
    this.#closing = closingOf(provider);
  }

  getAddress(): Promise<string> {
    return Promise.resolve(this.#account.address);
  }

  connect(provider: Provider | null): Signer {
    return new RemoteSigner(this.#account, provider);
  }

  async signTransaction(request: TransactionRequest): Promise<string> {
    const { address, service } = this.#account;
    const asked = await this.#toTransaction(request);
    const { unsignedHash } = asked;
    if (this.#last?.unsignedHash === unsignedHash) return this.#last.signed;

    const signed = await service.sign(address, asked, this.#closing);
    this.#last = { unsignedHash, signed };
    return signed;
  }

  signMessage(): Promise<string> {
    return Promise.reject(new ZeremInputError("a remote signer is asked to sign transactions only"));
  }

  signTypedData(): Promise<string> {
    return this.signMessage();
  }

  async check(): Promise<void> {
    const { address, impatient, clock } = this.#account;
    try {
      const accounts = await impatient.accounts(this.#closing);
      if (accounts && !accounts.includes(address)) throw new ZeremSignerError(`the signer has no key for ${address}`);
      if (clock.now() < this.#nextTrialAt) return;
      await this.#signTrial(accounts !== undefined);
      this.#nextTrialAt = clock.now() + TRIAL_EVERY_MS;
    } catch (error) {
      // It may come back with other settings.
      this.#nextTrialAt = 0;
      throw error;
    }
  }

  /** A signer lists a key all the same if it is set up for another chain, or cannot reach its vault. */
  async #signTrial(isListed: boolean): Promise<void> {
    const { address, impatient } = this.#account;
    const { chainId } = await providerOf(this).getNetwork();
    try {
      await impatient.sign(address, Transaction.from({ ...TRIAL, to: address, chainId }), this.#closing);
    } catch (error) {
      if (!(error instanceof ZeremSignerError)) throw error;
      // Rules that allow only the watcher's calls are good practice, and they forbid the trial.
      if (isListed && BY_RULE.test(String(error.cause))) return;
      throw new ZeremSignerError(`${error.message} (in a trial that can never be mined)`);
    }
  }

  async #toTransaction(request: TransactionRequest): Promise<Transaction> {
    const { from, to, ...fields } = copyRequest(request);
    const { address } = this.#account;
    if (from && (await resolveAddress(from, this.provider)) !== address) {
      throw new ZeremInputError(`this signer signs for ${address} only`);
    }
    const recipient = to && (await resolveAddress(to, this.provider));
    const transaction = Transaction.from({ ...(fields as TransactionLike), to: recipient });
    transaction.type ??= transaction.gasPrice === null ? transaction.inferType() : 0;
    if (transaction.chainId === 0n || ![0, 2].includes(transaction.type) || transaction.accessList?.length) {
      throw new ZeremInputError(
        "a remote signer takes a legacy or EIP-1559 transaction with a chain id and no access list",
      );
    }
    // Decoded as the answer will be, so that a field which is absent reads the same in both.
    return Transaction.from(transaction.unsignedSerialized);
  }
}
