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

/** Returns the function with which a validator signs withdrawals: each gets the next id, and is ready for `withdraw`. */
export async function validatorOf(
  bridge: { address: string },
  key: Signer,
): Promise<(token: string, to: string, amount: bigint) => Promise<[Withdrawal, string]>> {
  const chainId = (await key.provider?.getNetwork())?.chainId;
  const domain = { name: "Bridge", version: "1", chainId, verifyingContract: bridge.address };
  let lastId = 0n;
  return async (token, to, amount) => {
    const withdrawal = { id: ++lastId, token, to, amount };
    return [withdrawal, await key.signTypedData(domain, TYPES, withdrawal)];
  };
}
