// How much gas a transaction is given. What it does not use is refunded.
import { randomBytes, toBigInt, toQuantity, type Signer, type TransactionReceipt } from "ethers";
import { max, min } from "../base/integers.ts";
import { isRaw, providerOf, readHead, TRANSACTION_GAS_CAP } from "./chain.ts";
import type { Payload } from "./extra-fee.ts";
import { isExecutionFailure, kindOf, NodeError } from "./faults.ts";

type Call = Pick<Payload, "to" | "data">;

/** Several times what a halt needs, since some chains charge for a transaction's data in gas. */
const URGENT_GAS = 500_000n;
/** After an urgent transaction has run out of gas, the next gets this many times as much. */
const RAN_OUT_FACTOR = 4n;
const MARKS = 4_096n;

let lastMark = toBigInt(randomBytes(2));
/** The least gas for each key's urgent transactions, once one of them has run out. */
const urgentFloors = new WeakMap<Signer, bigint>();

/** A gas limit for a call whose cost can rise before it is mined, as when another second of a lock unlocks. */
export function withHeadroom(estimate: bigint, blockGasLimit: bigint = TRANSACTION_GAS_CAP): bigint {
  return max(estimate, min(estimate + estimate / 10n + 10_000n, min(blockGasLimit, TRANSACTION_GAS_CAP)));
}

/** The gas limit for a call that must go out even if the node cannot estimate it. Only revert data stops it. */
export function gasForUrgent(estimate: Promise<bigint>): Promise<bigint> {
  return estimate.then(withHeadroom, (error: unknown) => {
    if (kindOf(error) === "revert" || kindOf(error) === "local") throw error;
    return URGENT_GAS;
  });
}

/** Estimates a call that may depend on what `block` did. A failure counts only if it recurs on state that has it. */
export async function estimateAfter(signer: Signer, { to, data }: Call, block: number | undefined): Promise<bigint> {
  const provider = providerOf(signer);
  try {
    return await signer.estimateGas({ to, data });
  } catch (error) {
    if (block === undefined || !isExecutionFailure(error) || !isRaw(provider)) throw error;
    const at = toQuantity(Math.max(block, (await readHead(provider)).blockTag));
    const call = { from: await signer.getAddress(), to, data };
    const gas = await provider.send("eth_estimateGas", [call, at]).catch((cause: unknown) => {
      throw isExecutionFailure(cause) ? cause : new BehindError(`the node has not reached block ${block}`, { cause });
    });
    return BigInt(gas as string);
  }
}

/** The node lacks a block that it must have to answer. */
export class BehindError extends NodeError {}

/**
 * The gas limits of one flight. Each has the flight's mark added, a few units of gas that set its transactions apart.
 * Without it the same call, given a stale nonce, would have the hash of an earlier run and take that receipt for its own.
 */
export class GasGauge {
  readonly #signer: Signer;
  readonly #cap: bigint;
  readonly #mark = ++lastMark % MARKS;

  constructor(signer: Signer, blockGasLimit: bigint) {
    this.#signer = signer;
    this.#cap = min(blockGasLimit, TRANSACTION_GAS_CAP);
  }

  opening({ gasLimit }: Payload, urgent: boolean): bigint {
    const floor = urgent ? urgentFloors.get(this.#signer) : undefined;
    return this.#marked(max(gasLimit, floor ?? 0n));
  }

  /** What the call needs now. Zero if the node does not say, which is no reason to stop sending it. */
  async estimate({ to, data }: Call): Promise<bigint> {
    const estimate = await this.#signer.estimateGas({ to, data }).catch(() => undefined);
    return estimate === undefined ? 0n : this.#marked(withHeadroom(estimate, this.#cap));
  }

  /** As many times `gasLimit` as a transaction may have, up to `factor`. */
  multiply(gasLimit: bigint, factor: bigint): bigint {
    return max(gasLimit, min(factor * gasLimit, this.#cap));
  }

  /** Takes note of an urgent transaction that was mined. Returns whether it ran out of gas, and the next will get more. */
  noteUrgent({ status, gasUsed }: TransactionReceipt, gasLimit: bigint): boolean {
    // A call keeps back a 64th of its gas, so a failure deep inside it leaves a little.
    const ranOut = status === 0 && gasUsed >= gasLimit - gasLimit / 16n;
    const more = this.multiply(gasLimit, RAN_OUT_FACTOR);
    if (ranOut) urgentFloors.set(this.#signer, more);
    return ranOut && more > gasLimit;
  }

  #marked(gasLimit: bigint): bigint {
    return min(gasLimit + this.#mark, max(gasLimit, this.#cap));
  }
}
