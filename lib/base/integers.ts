import { show, ZeremInputError } from "./errors.ts";

export const MAX_UINT256 = 0xffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffn;

/** The largest threshold, budget or credit that the contracts store. */
export const MAX_UINT112 = 0xffffffffffffffffffffffffffffn;

export const min = (a: bigint, b: bigint): bigint => (a < b ? a : b);
export const max = (a: bigint, b: bigint): bigint => (a > b ? a : b);
export const divideUp = (a: bigint, b: bigint): bigint => (a + b - 1n) / b;
export const sum = (values: readonly bigint[]): bigint => values.reduce((total, value) => total + value, 0n);
export const ascending = (a: bigint, b: bigint): number => (a < b ? -1 : a > b ? 1 : 0);

/** Returns `value` if it is a bigint from 0 to `limit`, and throws an error that names it otherwise. */
export function checkUint(name: string, value: bigint, limit: bigint = MAX_UINT256): bigint {
  if (typeof value !== "bigint") throw new ZeremInputError(`${name} must be a bigint, such as 5n; got ${show(value)}`);
  if (value < 0n || value > limit) {
    throw new ZeremInputError(`${name} must be from 0 to ${limit === MAX_UINT256 ? "2^256 - 1" : limit}; got ${value}`);
  }
  return value;
}

/** As `checkUint`, for small counts that are just as natural to write as numbers. */
export function toUint(name: string, value: bigint | number, limit: bigint = MAX_UINT256): bigint {
  if (typeof value === "bigint") return checkUint(name, value, limit);
  if (typeof value !== "number")
    throw new ZeremInputError(`${name} must be a whole number, without quotes; got ${show(value)}`);
  if (!Number.isSafeInteger(value)) {
    throw new ZeremInputError(`${name} must be a whole number below 2^53, or a bigint; got ${value}`);
  }
  return checkUint(name, BigInt(value), limit);
}

/** The least value from `low` to `high` that passes `test`, which `high` and all above the answer must pass. */
export function bisect(low: bigint, high: bigint, test: (value: bigint) => boolean): bigint {
  while (low < high) {
    const middle = (low + high) / 2n;
    if (test(middle)) high = middle;
    else low = middle + 1n;
  }
  return low;
}
