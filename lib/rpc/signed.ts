// Holds what a signer returned against what it was asked.
import { isHexString, Transaction } from "ethers";

/** The fields of a legacy or an EIP-1559 transaction, by the names that a message gives them. */
const FIELDS = {
  "chain id": "chainId",
  type: "type",
  nonce: "nonce",
  recipient: "to",
  value: "value",
  "gas limit": "gasLimit",
  "gas price": "gasPrice",
  "fee cap": "maxFeePerGas",
  tip: "maxPriorityFeePerGas",
} as const;

/** Reads the result of `eth_signTransaction`. Web3Signer gives the bytes, and Clef and geth give them as `raw`. */
export function decodeSigned(result: unknown): Transaction | undefined {
  const raw = typeof result === "object" && result !== null && "raw" in result ? result.raw : result;
  if (!isHexString(raw, true)) return undefined;
  try {
    const transaction = Transaction.from(raw);
    // Reading the sender checks the signature.
    return transaction.from === null ? undefined : transaction;
  } catch {
    return undefined;
  }
}

/** How a signed transaction differs from the one that `from` was asked to sign. Undefined if it is that very one. */
export function findMismatch(asked: Transaction, from: string, signed: Transaction): string | undefined {
  // The hash covers every field, the access list and authorisations too. The rest only finds the words.
  if (signed.unsignedHash === asked.unsignedHash) {
    return signed.from === from ? undefined : `its sender is ${signed.from}, not ${from}`;
  }
  if (signed.chainId === 0n) return "it has no chain id, so it could be replayed on any chain";
  for (const [name, field] of Object.entries(FIELDS)) {
    if (signed[field] !== asked[field])
      return `its ${name} is ${signed[field] ?? "none"}, not ${asked[field] ?? "none"}`;
  }
  return signed.data === asked.data ? "it has an access list" : "its data differs";
}
