import { MaxUint256 } from "ethers";
import { deploySafe } from "./safe.ts";

/** Hands the owner's role and the resolver's to two real Safes. */
export async function handToSafes({ chain, zerem }) {
  const { owner, resolver } = chain.accounts;
  const safes = { owner: await deploySafe(owner), resolver: await deploySafe(resolver) };
  await zerem.transferOwnership(safes.owner);
  await zerem.connect(resolver).transferResolver(safes.resolver);
  await safes.owner.execute((await zerem.calldata.acceptOwnership())[0]);
  await safes.resolver.execute((await zerem.calldata.acceptResolver())[0]);
  return safes;
}

/** Has a Safe call one of its own functions. */
export function callSelf({ address, contract, execute }, name, ...args) {
  return execute({ to: address, data: contract.interface.encodeFunctionData(name, args) });
}

/** Has each verifier vouch for these locks. */
export async function vouch(releaser, verifiers, locks) {
  const vouchers = locks.map(({ lockId, token, beneficiary }) => [lockId, token, beneficiary, MaxUint256]);
  for (const verifier of verifiers) await releaser.connect(verifier).vouch(vouchers);
}
