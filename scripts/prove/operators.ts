// What Solidity's operators, and the functions of OpenZeppelin's Math, mean for unbounded integers.
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/** Where an operation is in the source. */
export interface Site {
  /** Records what must hold for the operation to mean what its result says. */
  demand(condition: Term, what: string): void;
  refuse(what: string): never;
}

const MAX = t.int(t.MAX_WORD);
const MOST_EXPONENT = 256n;

function constantOf(term: Term, site: Site): bigint {
  const value = t.valueOf(term);
  return value !== undefined && value >= 0n ? value : site.refuse("this operator without a constant operand");
}

function checkDivision(a: Term, b: Term, site: Site): [Term, Term] {
  site.demand(t.less(t.ZERO, b), "the divisor is not zero");
  site.demand(t.nonNegative(a), "the dividend is not negative");
  return [a, b];
}

const divide = (a: Term, b: Term, site: Site): Term => t.divide(...checkDivision(a, b, site));

/** Takes the runs of ones in the constant operand, one at a time. */
function bitAnd(a: Term, b: Term, site: Site): Term {
  const [value, mask] = t.valueOf(b) === undefined ? [b, constantOf(a, site)] : [a, constantOf(b, site)];
  const bits = [...mask.toString(2)].reverse().join("");
  const runs = [...bits.matchAll(/1+/g)].map(({ 0: ones, index }) => {
    const [unit, count] = [t.int(2n ** BigInt(index)), t.int(2n ** BigInt(ones.length))];
    return t.multiply(t.remainder(t.divide(value, unit), count), unit);
  });
  return t.add(...runs);
}

function power(base: Term, exponent: Term, site: Site): Term {
  if (exponent.least < 0n || exponent.most > MOST_EXPONENT) site.refuse(`an exponent that may exceed ${MOST_EXPONENT}`);
  return t.mapChoices(exponent, (each) => {
    if (t.valueOf(each) === undefined) constantOf(base, site);
    let [result, latest] = [t.ONE, t.ONE];
    for (let count = 1n; count <= each.most; count++) {
      latest = t.multiply(latest, base);
      result = t.choose(t.atMost(t.int(count), each), latest, result);
    }
    return result;
  });
}

type Meaning = (a: Term, b: Term, site: Site) => Term;

const OPERATORS: Readonly<Record<string, Meaning>> = {
  "+": (a, b) => t.add(a, b),
  "-": t.subtract,
  "*": t.multiply,
  "/": divide,
  "%": (a, b, site) => t.remainder(...checkDivision(a, b, site)),
  "**": power,
  "<<": (a, b, site) => t.multiply(a, power(t.int(2n), b, site)),
  ">>": (a, b, site) => t.divide(a, power(t.int(2n), b, site)),
  "&": bitAnd,
  "|": (a, b, site) => t.subtract(t.add(a, b), bitAnd(a, b, site)),
  "==": t.equal,
  "!=": (a, b) => t.not(t.equal(a, b)),
  "<": t.less,
  "<=": t.atMost,
  ">": (a, b) => t.less(b, a),
  ">=": (a, b) => t.atMost(b, a),
};

/** The result may be outside every type. */
export function operate(operator: string, a: Term, b: Term, site: Site): Term {
  return (OPERATORS[operator] ?? site.refuse(`the operator ${operator}`))(a, b, site);
}

export const MATH_FILE = "@openzeppelin/contracts/utils/math/Math.sol";

/** These wrap on purpose or use assembly, so they cannot be run from their source. */
export const MATH: Readonly<Record<string, (args: [Term, Term, Term], site: Site) => Term>> = {
  "Math.min(uint256,uint256)": ([a, b]) => t.min(a, b),
  "Math.max(uint256,uint256)": ([a, b]) => t.choose(t.atMost(a, b), b, a),
  "Math.saturatingAdd(uint256,uint256)": ([a, b]) => t.min(t.add(a, b), MAX),
  "Math.saturatingSub(uint256,uint256)": ([a, b]) => t.subtract(a, t.min(a, b)),
  "Math.ceilDiv(uint256,uint256)": ([a, b], site) => divide(t.subtract(t.add(a, b), t.ONE), b, site),
  "Math.mulDiv(uint256,uint256,uint256)": ([a, b, divisor], site) => {
    const quotient = divide(t.multiply(a, b), divisor, site);
    site.demand(t.atMost(quotient, MAX), "the result fits its type");
    return quotient;
  },
};
