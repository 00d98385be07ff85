// The same accounts and hashes come again and again, in logs that lie close together.
import { getAddress } from "ethers";

const MOST_REMEMBERED = 2_000;

/** One copy in place of many equal texts. */
export const shared = remembering((text) => text);

/** A checksum costs more than all else that is done for a payout. A claim may name an account that fits no address. */
export const checksum = remembering((account) => (account.length === 42 ? getAddress(account) : account));

function remembering(compute: (text: string) => string): (text: string) => string {
  let results = new Map<string, string>();
  return (text) => {
    let result = results.get(text);
    if (result !== undefined) return result;
    // A map that is cleared stays linked to its old tables, which carries short-lived texts into the old generation.
    if (results.size >= MOST_REMEMBERED) results = new Map();
    results.set(text, (result = compute(text)));
    return result;
  };
}
