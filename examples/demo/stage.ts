import { Contract, type TransactionReceipt } from "ethers";
import type { MockChain } from "../../lib/testing/index.ts";
import { validatorOf } from "../bridge/validator.ts";
import { Bridge } from "../generated/contracts.ts";

export interface StagedBridge {
  readonly address: string;
  /** Signs a withdrawal with the validator's key, whoever holds that by now, and relays it. */
  withdraw(to: string, amount: bigint, token?: string): Promise<TransactionReceipt | null>;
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
    // A fixed limit, since estimating would run each withdrawal many times over.
    withdraw: async (to, amount, token = usual) =>
      (await bridge.withdraw(...(await sign(token, to, amount)), { gasLimit: 400_000 })).wait(),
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
