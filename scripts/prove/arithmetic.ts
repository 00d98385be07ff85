// What Solidity's operators, and the functions of OpenZeppelin's Math, mean for unbounded integers.
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/** Records what must hold for an operation to mean what its result says. */
export type Demand = (condition: Term, what: string) => void;

const MAX = t.int(2n ** 256n - 1n);
/** The largest exponent for which a power of ten fits 256 bits. */
const MOST_EXPONENT = 77;

function constantOf({ value }: Term): bigint {
  if (typeof value !== "bigint") throw new Error("this operator is understood only with a constant");
  return value;
}

function bitAnd(a: Term, mask: bigint): Term {
  const parts = packed.get(a);
  if (parts && mask < parts.unit) return t.int(parts.low & mask);
  if ((mask & (mask + 1n)) === 0n) return t.remainder(a, t.int(mask + 1n));
  let result = t.ZERO;
  for (let bit = 1n; bit <= mask; bit *= 2n) {
    if (mask & bit) result = t.add(result, t.multiply(t.remainder(t.divide(a, t.int(bit)), t.int(2n)), t.int(bit)));
  }
  return result;
}

/** Terms that are known to be `high * unit + low`. Taking those apart again is slow for the solver, and plain here. */
const packed = new Map<Term, { high: Term; unit: bigint; low: bigint }>();

function pack(high: Term, unit: bigint, low: bigint): Term {
  const term = t.add(t.multiply(high, t.int(unit)), t.int(low));
  packed.set(term, { high, unit, low });
  return term;
}

function bitOr(a: Term, bits: bigint): Term {
  const parts = packed.get(a);
  if (parts && bits < parts.unit) return pack(parts.high, parts.unit, parts.low | bits);
  return t.subtract(t.add(a, t.int(bits)), bitAnd(a, bits));
}

function shiftRight(a: Term, unit: bigint): Term {
  const parts = packed.get(a);
  return parts?.unit === unit ? parts.high : t.divide(a, t.int(unit));
}

function power(base: Term, exponent: Term, demand: Demand): Term {
  if (exponent.value === undefined) {
    demand(t.atMost(exponent, t.int(BigInt(MOST_EXPONENT))), "the exponent is small");
    return t.pick(
      exponent,
      Array.from({ length: MOST_EXPONENT + 1 }, (_, index) => constantOf(base) ** BigInt(index)),
    );
  }
  let result = t.ONE;
  for (let count = 0n; count < constantOf(exponent); count++) result = t.multiply(result, base);
  return result;
}

export function operate(operator: string, a: Term, b: Term, demand: Demand): Term {
  if (operator === "/" || operator === "%") demand(t.less(t.ZERO, b), "no division by zero");
  const meanings: Record<string, () => Term> = {
    "+": () => t.add(a, b),
    "-": () => t.subtract(a, b),
    "*": () => t.multiply(a, b),
    "/": () => t.divide(a, b),
    "%": () => t.remainder(a, b),
    "**": () => power(a, b, demand),
    "<<": () => pack(a, 2n ** constantOf(b), 0n),
    ">>": () => shiftRight(a, 2n ** constantOf(b)),
    "&": () => bitAnd(a, constantOf(b)),
    "|": () => bitOr(a, constantOf(b)),
    "==": () => t.equal(a, b),
    "!=": () => t.not(t.equal(a, b)),
    "<": () => t.less(a, b),
    "<=": () => t.atMost(a, b),
    ">": () => t.less(b, a),
    ">=": () => t.atMost(b, a),
  };
  const meaning = meanings[operator];
  if (!meaning) throw new Error(`the operator ${operator} is not understood`);
  return meaning();
}

const min = (a: Term, b: Term): Term => t.ite(t.atMost(a, b), a, b);

/** These are written in assembly, so they are taken to do what they document. */
export const LIBRARY: Record<string, (args: [Term, Term, Term], demand: Demand) => Term> = {
  "Math.min": ([a, b]) => min(a, b),
  "Math.saturatingAdd": ([a, b]) => min(t.add(a, b), MAX),
  "Math.saturatingSub": ([a, b]) => t.subtract(a, min(a, b)),
  "Math.ceilDiv": ([a, b], demand) => operate("/", t.subtract(t.add(a, b), t.ONE), b, demand),
  "Math.mulDiv": ([a, b, divisor], demand) => {
    const quotient = operate("/", t.multiply(a, b), divisor, demand);
    demand(t.atMost(quotient, MAX), "the quotient fits");
    return quotient;
  },
};
