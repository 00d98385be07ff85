/**
 * An address, a hash or calldata that the package returns. viem takes it as it is. What is accepted is any string.
 * So a type that users may also build has a parameter `H`: they get `Lock<Hex>`, and a plain `Lock` has strings.
 */
export type Hex = `0x${string}`;

/** A list that can be searched for any string. */
export interface HexList<H extends string = Hex> extends ReadonlyArray<H> {
  includes(item: string, fromIndex?: number): boolean;
  indexOf(item: string, fromIndex?: number): number;
}

/** Whether this is "0x" and whole bytes: so many, or any number. */
export function isHex(value: unknown, bytes?: number): value is Hex {
  if (typeof value !== "string" || !/^0x[\da-f]*$/i.test(value)) return false;
  return bytes === undefined ? value.length % 2 === 0 : value.length === 2 + 2 * bytes;
}
