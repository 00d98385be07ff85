import type { Provider } from "ethers";

/** OP Mainnet, Base, Arbitrum One and Nova, Celo, Linea and Scroll. */
const CHAIN_IDS = [10n, 8_453n, 42_161n, 42_170n, 42_220n, 59_144n, 534_352n];

/** A system contract that every chain of one family has. */
const SYSTEM_CONTRACTS = [
  "0x420000000000000000000000000000000000000F", // The OP Stack's gas price oracle
  "0x0000000000000000000000000000000000000064", // Arbitrum's ArbSys
  "0x5300000000000000000000000000000000000002", // Scroll's gas price oracle
];

/** Whether this is a rollup of a known kind, whose blocks come from one sequencer. */
export async function hasSequencer(provider: Provider): Promise<boolean> {
  if (CHAIN_IDS.includes((await provider.getNetwork()).chainId)) return true;

  const codes = await Promise.all(SYSTEM_CONTRACTS.map((address) => provider.getCode(address)));
  return codes.some((code) => code !== "0x");
}
