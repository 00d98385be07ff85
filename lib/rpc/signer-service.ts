// The JSON-RPC of a signing service, in Web3Signer's words and in Clef's.
import { getAddress, isAddress, toQuantity, type Transaction } from "ethers";
import { ZeremError } from "../base/errors.ts";
import { Endpoint, type Reply } from "./endpoint.ts";
import type { HttpHeaders } from "./headers.ts";
import { decodeSigned, findMismatch } from "./signed.ts";

/**
 * The signer refused, or gave an answer that cannot be used. Asking again would not help. The `cause` of a refusal
 * is its own words.
 */
export class ZeremSignerError extends ZeremError {
  override name = "ZeremSignerError";
}

/** The signer gave no answer. It has the code of a node that gave none, so the same callers try again. */
export class SignerDownError extends Error {
  override name = "SignerDownError";
  readonly code = "NETWORK_ERROR";
}

interface Answer {
  readonly result?: unknown;
  readonly error?: { readonly code?: unknown; readonly message?: unknown };
}

/** The usual name of each method, and then Clef's. */
const LIST = ["eth_accounts", "account_list"];
const SIGN = ["eth_signTransaction", "account_signTransaction"];

const METHOD_NOT_FOUND = -32601;
/** An internal error, as when the vault behind a signer fails, and geth's code for a request that took too long. */
const PASSING_CODES: readonly unknown[] = [-32603, -32002];

export class SignerService {
  readonly #endpoint: Endpoint;

  constructor(url: string, headers: HttpHeaders | undefined, timeoutMs: number) {
    this.#endpoint = new Endpoint("the signer", url, timeoutMs, [], headers);
  }

  /** Undefined if it has no method that lists them. */
  async accounts(signal?: AbortSignal): Promise<string[] | undefined> {
    const answer = await this.#call(LIST, [], "list its accounts", signal);
    if (!answer) return undefined;
    const { result } = answer;
    if (!Array.isArray(result) || !result.every((account) => isAddress(account))) {
      throw new ZeremSignerError("the signer's list of accounts is not a list of addresses");
    }
    return [...new Set(result.map((account) => getAddress(account)))];
  }

  /** Returns the signed bytes of exactly this transaction, or throws. */
  async sign(from: string, asked: Transaction, signal?: AbortSignal): Promise<string> {
    const answer = await this.#call(SIGN, [toParameters(from, asked)], `sign for ${from}`, signal);
    if (!answer) throw new ZeremSignerError(`the signer serves neither ${SIGN.join(" nor ")}`);

    const signed = decodeSigned(answer.result);
    if (!signed) throw new ZeremSignerError("the signer's answer is not a signed transaction");
    const mismatch = findMismatch(asked, from, signed);
    if (mismatch === undefined) return signed.serialized;
    throw new ZeremSignerError(`the signer changed the transaction, so it was not sent: ${mismatch}`);
  }

  /** Undefined if it has none of the methods. */
  async #call(methods: string[], params: unknown[], task: string, signal?: AbortSignal): Promise<Answer | undefined> {
    for (const method of methods) {
      const reply = await this.#endpoint.post({ jsonrpc: "2.0", id: 1, method, params }, signal).catch(throwAsDown);
      const { result, error } = readAnswer(reply);
      if (error?.code === METHOD_NOT_FOUND) continue;
      if (!error && result !== undefined && reply.status < 300) return { result };
      throw this.#failure(task, reply, error);
    }
    return undefined;
  }

  #failure(task: string, { status, text }: Reply, error: Answer["error"]): Error {
    const isBusy = status === 408 || status === 429 || status >= 500;
    if (error) {
      const words = this.#endpoint.quote(typeof error.message === "string" ? error.message : JSON.stringify(error));
      // Some servers give every refusal the status 500.
      return (isBusy && status !== 500) || PASSING_CODES.includes(error.code)
        ? new SignerDownError(`the signer failed to ${task}: ${words}`)
        : new ZeremSignerError(`the signer refused to ${task}: ${words}`, { cause: words });
    }
    const words = text.trimStart().startsWith("<") ? "" : this.#endpoint.quote(text);
    const problem = status < 300 ? "something that is not JSON-RPC" : `HTTP ${status}`;
    const message = `the signer answered${this.#endpoint.via} with ${problem}${words && `: ${words}`}`;
    return isBusy ? new SignerDownError(message) : new ZeremSignerError(message);
  }
}

/** Web3Signer reads `data` and not `input`. Both it and Clef tell the type by the fees. Clef wants checksums. */
function toParameters(from: string, transaction: Transaction): object {
  const { to, data, type, nonce, value, chainId, gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = transaction;
  const fees = type === 0 ? { gasPrice } : { maxFeePerGas, maxPriorityFeePerGas };
  const numbers = Object.entries<bigint | number | null | undefined>({ nonce, value, chainId, gas: gasLimit, ...fees });
  const quantities = Object.fromEntries(numbers.map(([name, number]) => [name, toQuantity(number ?? 0)]));
  return { from, to: to ?? undefined, data, ...quantities };
}

function readAnswer({ text }: Reply): Answer {
  try {
    return (JSON.parse(text) as Answer | null) ?? {};
  } catch {
    return {};
  }
}

function throwAsDown(error: { code: string; shortMessage: string }): never {
  throw error.code === "CANCELLED" ? new ZeremError(error.shortMessage) : new SignerDownError(error.shortMessage);
}
