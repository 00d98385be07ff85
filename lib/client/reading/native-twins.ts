// A twin is an ERC-20 whose balances are those of the native currency. Zerem takes the two for different tokens.
import { dataLength, toQuantity, type Provider } from "ethers";
import { isRaw } from "../../rpc/chain.ts";
import { isRefusal } from "../../rpc/faults.ts";
import { NATIVE } from "../address.ts";
import { erc20 } from "./token.ts";

/** Twins that need no probe, and so are found through any node. */
const KNOWN_TWINS = [
  "0x471EcE3750Da237f93B8E339c536989b8978a438", // Celo
  "0x0000000000000000000000000000000000000802", // Moonbeam and Moonriver
  "0x0000000000000000000000000000000000001010", // Polygon PoS
];

/** Nobody's address, and a balance whose digits survive a twin that has fewer decimals. */
const HOLDER = "0x5a6572656d207477696e20686f6c6465722e2e2e";
const DIGITS = 7_350_291n;
const BALANCE = DIGITS * 10n ** 18n;

export async function findNativeTwins(provider: Provider, tokens: readonly string[]): Promise<string[]> {
  const verdicts = await Promise.all(tokens.map((token) => isNativeTwin(provider, token)));
  return tokens.filter((_, index) => verdicts[index]);
}

/** Gives an account a native balance within one `eth_call`, and sees whether the token reports it. */
async function isNativeTwin(provider: Provider, token: string): Promise<boolean> {
  if (KNOWN_TWINS.includes(token)) return true;
  if (token === NATIVE || !isRaw(provider)) return false;

  const call = { to: token, data: erc20().encodeFunctionData("balanceOf", [HOLDER]), gas: toQuantity(300_000) };
  const overrides = { [HOLDER]: { balance: toQuantity(BALANCE) } };
  try {
    const answer = (await provider.send("eth_call", [call, "latest", overrides])) as string;
    return dataLength(answer) === 32 && new RegExp(`^${DIGITS}0*$`).test(String(BigInt(answer)));
  } catch (error) {
    if (isRefusal(error)) return false;
    throw error;
  }
}
