import { Transaction, Wallet } from "ethers";
import { startProxy } from "./http.ts";

const QUANTITY = /^0x(0|[1-9a-f][\da-f]*)$/;
const failure = (code, message) => ({ error: { code, message } });

/**
 * A remote signer on loopback that has the manners of Web3Signer or of Clef. Each has a chain of its own, and tells a
 * transaction's type by its fees. Set `change` to alter what it signs, and `fault` as for a node.
 */
export async function startSigner(kind, chainId, ...keys) {
  const server = await startProxy(undefined);
  const signer = { url: server.url, requests: server.requests, close: server.close, reopen: server.reopen };
  Object.assign(signer, { chainId, wallets: keys.map((key) => new Wallet(key)), change: {}, fault: undefined });
  const isClef = kind === "clef";

  async function sign({ from, to, data, ...numbers }) {
    if (!Object.values(numbers).every((number) => QUANTITY.test(number))) return failure(-32602, "invalid argument 0");
    if (isClef && BigInt(numbers.chainId) !== BigInt(signer.chainId)) {
      return failure(-32000, `requested chainid ${BigInt(numbers.chainId)} does not match the configuration`);
    }
    const wallet = signer.wallets.find(({ address }) => address === from);
    if (!wallet) return failure(-32000, "unknown account");

    const { nonce, gas, value, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = numbers;
    const fees = maxFeePerGas ? { type: 2, maxFeePerGas, maxPriorityFeePerGas } : { type: 0, gasPrice };
    const { key = wallet, ...changes } = signer.change;
    const fields = { to, data, value, nonce: Number(nonce), gasLimit: gas, chainId: signer.chainId, ...fees };
    const raw = await key.signTransaction(Transaction.from({ ...fields, ...changes }));
    return { result: isClef ? { raw, tx: {} } : raw };
  }

  server.fault = async (call) => {
    const answer = await signer.fault?.(call);
    if (answer) return answer;
    if (call.method === (isClef ? "account_signTransaction" : "eth_signTransaction")) return sign(call.params[0]);
    if (call.method !== (isClef ? "account_list" : "eth_accounts")) return failure(-32601, "no such method");
    return { result: signer.wallets.map(({ address }) => address.toLowerCase()) };
  };
  return signer;
}
