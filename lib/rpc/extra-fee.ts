// What a rollup charges for a transaction besides its gas. Arbitrum needs nothing here: it counts its L1 cost as gas.
import { id, Interface, Transaction, type Provider } from "ethers";
import { isExecutionFailure, NodeError } from "./faults.ts";

/** As much of a transaction as its fee depends on. */
export interface Payload {
  /** Undefined to create a contract. */
  readonly to: string | undefined;
  readonly data: string;
  readonly gasLimit: bigint;
}

interface Oracle {
  readonly address: string;
  /** Whether `getL1Fee` wants the signature in its bytes. If not, it adds the size of one itself. */
  readonly wantsSignature: boolean;
  readonly hasOperatorFee: boolean;
}

const OP_STACK = { address: "0x420000000000000000000000000000000000000F", wantsSignature: false, hasOperatorFee: true };
const SCROLL = { address: "0x5300000000000000000000000000000000000002", wantsSignature: true, hasOperatorFee: false };

const ORACLE_ABI = new Interface([
  "function getL1Fee(bytes transaction) view returns (uint256)",
  "function getOperatorFee(uint256 gas) view returns (uint256)",
]);

/** For the fields that are not known yet. They are as long as real ones get, and compress as badly. */
const STAND_INS = { type: 2, nonce: 0x1a2b3c, maxFeePerGas: 0x4d5e6f7a8bn, maxPriorityFeePerGas: 0x3c9d1e2f7bn };
const SIGNATURE = { r: id("r"), s: `0x7${id("s").slice(3)}`, v: 28 };

/** The oracle of each provider's chain, or null if the chain has none. */
const oracles = new WeakMap<Provider, Oracle | null>();

/**
 * What an account must hold to send this, beyond its gas limit times its bid, in wei: the L1 data fee and the
 * operator's fee. A chain with no fee oracle charges neither, and is asked only the first time.
 */
export async function readExtraFee(provider: Provider, payload: Payload): Promise<bigint> {
  const known = oracles.get(provider);
  if (known === null) return 0n;

  for (const oracle of known ? [known] : [OP_STACK, SCROLL]) {
    const dataFee = await ask(provider, oracle, "getL1Fee", await encode(provider, oracle, payload));
    if (dataFee === undefined) continue;

    oracles.set(provider, oracle);
    // An oracle from before the Isthmus upgrade has no such function.
    const operatorFee = oracle.hasOperatorFee ? await ask(provider, oracle, "getOperatorFee", payload.gasLimit) : 0n;
    return dataFee + (operatorFee ?? 0n);
  }
  if (known) throw new NodeError("the chain's fee oracle did not tell the L1 fee");
  oracles.set(provider, null);
  return 0n;
}

async function encode(provider: Provider, oracle: Oracle, { to, data, gasLimit }: Payload): Promise<string> {
  const { chainId } = await provider.getNetwork();
  const transaction = Transaction.from({ ...STAND_INS, chainId, to, data, gasLimit, signature: SIGNATURE });
  return oracle.wantsSignature ? transaction.serialized : transaction.unsignedSerialized;
}

/** Undefined if no contract at the oracle's address has this function. */
async function ask(provider: Provider, oracle: Oracle, name: string, argument: unknown): Promise<bigint | undefined> {
  try {
    const word = await provider.call({ to: oracle.address, data: ORACLE_ABI.encodeFunctionData(name, [argument]) });
    return word.length === 66 ? BigInt(word) : undefined;
  } catch (error) {
    if (isExecutionFailure(error)) return undefined;
    throw error;
  }
}
