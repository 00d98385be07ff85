// What people type and paste where the page asks for an address or a transaction.
import { getAddress, zeroAddress, type Address, type Hash } from "viem";
import { PageError } from "./errors.ts";

export type Query =
  { readonly kind: "address"; readonly value: Address } | { readonly kind: "tx"; readonly value: Hash };

const LONGEST_INPUT = 2_000;
const ADDRESS_DIGITS = 40;
const HASH_DIGITS = 64;
/** A number that stands alone, or within a link, after a chain's prefix or between quotes. */
const HEX_WORD = /(?<![\da-z])0x[\da-f]+(?![\da-z])/gi;

/** Undefined unless the text is one address. Mixed case is a checksum (EIP-55), and must be right. */
export function toAddress(text: string): Address | undefined {
  const digits = /^(?:0x)?([\da-f]{40})$/i.exec(text)?.[1];
  if (digits === undefined) return undefined;
  const address = getAddress(`0x${digits.toLowerCase()}`);
  return [digits.toLowerCase(), digits.toUpperCase(), address.slice(2)].includes(digits) ? address : undefined;
}

/** Finds the one address or hash in a text, such as an explorer's link or `eth:0x…`. */
export function parseQuery(input: string): Query {
  const text = tidy(input);
  const words = wordsIn(text);
  const [word] = words;
  if (word === undefined) throw new PageError(whyUnreadable(text, "an address or a transaction hash"));
  if (words.some((other) => other.toLowerCase() !== word.toLowerCase()))
    throw new PageError("That holds more than one address or hash. Paste only the one that you mean.");

  if (word.length === 2 + HASH_DIGITS) return { kind: "tx", value: word.toLowerCase() as Hash };
  return { kind: "address", value: checked(word) };
}

/** Funds go there for good, so nothing is guessed. */
export function parseReceiver(input: string, chainName: string): Address {
  const text = tidy(input);
  const word = wordsIn(text).find(({ length }) => length <= 2 + ADDRESS_DIGITS);
  if (word === undefined) throw new PageError(whyUnreadable(text, "an address"));
  if (word !== text) {
    throw new PageError(
      `Paste the address alone. A link or a prefix may be for another chain, so first check that the address can receive funds on ${chainName}.`,
    );
  }
  const address = checked(word);
  if (address === zeroAddress) throw new PageError("That is the zero address, where the funds would be lost.");
  return address;
}

/** Chat programs and PDFs add characters that cannot be seen. */
function tidy(input: string): string {
  if (input.length > LONGEST_INPUT) throw new PageError(`That is longer than ${LONGEST_INPUT} characters.`);
  return input.replace(/\p{Cf}/gu, "").trim();
}

function wordsIn(text: string): string[] {
  if (/^[\da-f]{40}$/i.test(text)) return [text];
  const words = text.replace(/%[\da-f]{2}/gi, " ").match(HEX_WORD) ?? [];
  return words.filter(({ length }) => length === 2 + ADDRESS_DIGITS || length === 2 + HASH_DIGITS);
}

function checked(word: string): Address {
  const address = toAddress(word);
  if (address) return address;
  throw new PageError("That address fails its checksum, so a character is probably mistyped. Copy it again.");
}

function whyUnreadable(text: string, wanted: string): string {
  if (/^0x[\da-f]+\s*(…|\.{2,})/i.test(text)) return "That has been shortened. Copy the whole of it.";
  if (/^https?:\/\/|\.[a-z]+\//i.test(text)) return `That link does not hold ${wanted}.`;
  if (/^\S+\.[a-z]{2,}$/i.test(text))
    return "This page does not look up names, such as those of ENS. Paste the address itself, which starts with 0x.";
  // It is not tried as a hash, which would send it to the node.
  if (/^[\da-f]{64}$/i.test(text))
    return `That is not ${wanted}, since it does not start with 0x. If it is a private key, never paste it into a page.`;
  if (/^0x[\da-f]*$/i.test(text))
    return `That is not ${wanted}. It has ${text.length - 2} characters after 0x, and an address has ${ADDRESS_DIGITS}.`;
  return `That is not ${wanted}. Check it for a missing or mistyped character.`;
}
