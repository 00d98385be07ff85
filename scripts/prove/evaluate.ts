// The value of a term for given inputs.
import { solidityPackedKeccak256 } from "ethers";
import type { Term } from "./terms.ts";

/** By the variable's name. A variable that is missing, or out of its range, takes its least value. */
export type Inputs = ReadonlyMap<string, bigint>;

/** A condition gives 1 or 0. */
export type Evaluation = (term: Term) => bigint;

export function evaluator(inputs: Inputs): Evaluation {
  const values = new Map<Term, bigint>();
  const evaluate = (term: Term): bigint => {
    let value = values.get(term);
    if (value === undefined) values.set(term, (value = compute(term, inputs, evaluate)));
    return value;
  };
  return evaluate;
}

function compute(term: Term, inputs: Inputs, evaluate: Evaluation): bigint {
  const { parts } = term;
  const part = (index: number): bigint => evaluate(parts.at(index) as Term);
  switch (term.kind) {
    case "variable": {
      const value = inputs.get(term.name) ?? term.least;
      return value < term.least || value > term.most ? term.least : value;
    }
    case "sum":
      return term.coefficients.reduce((total, coefficient, index) => total + coefficient * part(index), term.constant);
    case "product":
      return parts.reduce((total, each) => total * evaluate(each), 1n);
    case "quotient":
      return part(0) >= 0n && part(1) > 0n ? part(0) / part(1) : 0n;
    case "remainder":
      return part(0) >= 0n && part(1) > 0n ? part(0) % part(1) : 0n;
    case "choice":
      return part(0) ? part(1) : part(2);
    case "sealed":
      return part(-1);
    case "hash": {
      const words = parts.map((each) => BigInt.asUintN(256, evaluate(each)));
      return BigInt(solidityPackedKeccak256(["uint256[]"], [words]));
    }
    case "truth":
      return term.least;
    case "nonNegative":
      return part(0) >= 0n ? 1n : 0n;
    case "not":
      return 1n - part(0);
    case "and":
      return parts.every(evaluate) ? 1n : 0n;
  }
}
