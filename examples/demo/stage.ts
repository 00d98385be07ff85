import { Contract, type ContractTransaction, type JsonRpcSigner, type TransactionReceipt } from "ethers";
import type { MockChain } from "../../lib/testing/index.ts";
import { validatorOf } from "../bridge/validator.ts";
import { Bridge } from "../generated/contracts.ts";

/** A fixed limit, since estimating would run each transaction many times over. */
export const GAS_LIMIT = 400_000;
/** A thief's ids start here, where no deposit's will reach. */
export const FIRST_FORGED_ID = 10n ** 9n;

export interface StagedBridge {
  readonly address: string;
  /** Signs a withdrawal with the validator's key, whoever holds that by now, and relays it. */
  withdraw(to: string, amount: bigint, token?: string, id?: bigint): Promise<TransactionReceipt>;
  /** Takes the authority to sign away from that key. */
  replaceValidator(): Promise<void>;
  /** Gives back all that `recovery` holds of the usual token, and returns how much that was. */
  restore(): Promise<bigint>;
}

/** Deploys the example bridge behind a circuit breaker, paying out `usual` unless told otherwise. */
export async function stageBridge(chain: MockChain, breaker: string, usual: string): Promise<StagedBridge> {
  const { sender: validator, owner, deployer, recovery } = chain.accounts;
  const bridge = await chain.deploy(Bridge, breaker, validator, owner);
  const sign = await validatorOf(bridge, validator);
  return {
    address: bridge.address,
    async withdraw(to, amount, token = usual, id = undefined) {
      const signed = await sign(token, to, amount, id);
      return transact(deployer, await bridge.withdraw.populateTransaction(...signed, { gasLimit: GAS_LIMIT }));
    },
    replaceValidator: async () => void (await bridge.connect(owner).setValidator(deployer)),
    async restore() {
      const amount = await chain.balanceOf(usual, recovery);
      await new Contract(usual, ["function approve(address, uint256)"], recovery).getFunction("approve")(
        bridge.address,
        amount,
      );
      await bridge.connect(recovery).restore(usual, amount);
      return amount;
    },
  };
}

/** Sends a transaction to a node that mines it at once, with fewer requests than ethers would make. */
export async function transact(from: JsonRpcSigner, call: ContractTransaction): Promise<TransactionReceipt> {
  const hash = await from.sendUncheckedTransaction(call);
  const receipt = await from.provider.getTransactionReceipt(hash);
  if (receipt?.status !== 1) throw new Error(`transaction ${hash} failed`);
  return receipt;
}
