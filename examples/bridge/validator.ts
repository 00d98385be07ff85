import type { Signer } from "ethers";

export interface Withdrawal {
  id: bigint;
  token: string;
  to: string;
  amount: bigint;
}

const TYPES = {
  Withdrawal: [
    { name: "id", type: "uint256" },
    { name: "token", type: "address" },
    { name: "to", type: "address" },
    { name: "amount", type: "uint256" },
  ],
};

/** Returns the arguments of `withdraw`. `id` is that of the deposit, and counts up from 1 if it is left out. */
export type Sign = (token: string, to: string, amount: bigint, id?: bigint) => Promise<[Withdrawal, string]>;

/** Returns the function with which a validator signs withdrawals. */
export async function validatorOf(bridge: { address: string }, key: Signer): Promise<Sign> {
  const chainId = (await key.provider?.getNetwork())?.chainId;
  const domain = { name: "Bridge", version: "1", chainId, verifyingContract: bridge.address };
  let lastId = 0n;
  return async (token, to, amount, id = ++lastId) => {
    const withdrawal = { id, token, to, amount };
    return [withdrawal, await key.signTypedData(domain, TYPES, withdrawal)];
  };
}
