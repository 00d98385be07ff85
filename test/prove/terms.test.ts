import assert from "node:assert/strict";
import * as fc from "fast-check";
import { evaluator } from "../../scripts/prove/evaluate.ts";
import { lemmasFor } from "../../scripts/prove/lemmas.ts";
import * as t from "../../scripts/prove/terms.ts";

/** A term, and its value worked out with no term at all. */
type Both = readonly [t.Term, (inputs: ReadonlyMap<string, bigint>) => bigint];

const NAMES = ["a", "b", "c"];
const MOST = 7n;

const OPERATIONS: [(a: t.Term, b: t.Term) => t.Term, (x: bigint, y: bigint) => bigint][] = [
  [t.add, (x, y) => x + y],
  [t.subtract, (x, y) => x - y],
  [t.multiply, (x, y) => x * y],
  [t.divide, (x, y) => (x >= 0n && y > 0n ? x / y : 0n)],
  [t.remainder, (x, y) => (x >= 0n && y > 0n ? x % y : 0n)],
  [t.min, (x, y) => (x < y ? x : y)],
  [(a, b) => t.choose(t.equal(a, b), t.ONE, b), (x, y) => (x === y ? 1n : y)],
  [(a, b) => t.choose(t.or(t.less(a, b), t.less(t.ONE, b)), a, b), (x, y) => (x < y || y > 1n ? x : y)],
];

const leaf = fc.oneof(
  fc.constantFrom(...NAMES).map((name): Both => [t.variable(name, MOST), (inputs) => inputs.get(name) ?? 0n]),
  fc.bigInt(-3n, 9n).map((value): Both => [t.int(value), () => value]),
);

function expression(depth: number): fc.Arbitrary<Both> {
  if (depth === 0) return leaf;
  const part = fc.oneof(leaf, { arbitrary: expression(depth - 1), weight: 3 });
  return fc
    .tuple(fc.constantFrom(...OPERATIONS), part, part)
    .map(([[build, compute], [a, x], [b, y]]): Both => [build(a, b), (inputs) => compute(x(inputs), y(inputs))]);
}

const inputs = fc
  .tuple(...NAMES.map((name) => fc.tuple(fc.constant(name), fc.bigInt(0n, MOST))))
  .map((pairs) => new Map(pairs));
const SETTINGS = { seed: 0x5e3d, numRuns: 1_500 };

describe("the prover's terms", () => {
  it("keep their value in normal form, and stay within their bounds", () => {
    const property = fc.property(expression(4), inputs, ([term, compute], values) => {
      const evaluate = evaluator(values);
      assert.equal(evaluate(term), compute(values));
      for (const part of t.subtermsOf([term])) assert.ok(part.least <= evaluate(part) && evaluate(part) <= part.most);
    });
    fc.assert(property, SETTINGS);
  });

  it("have only lemmas that are true", () => {
    let count = 0;
    const property = fc.property(expression(3), inputs, ([term], values) => {
      const lemmas = lemmasFor(t.subtermsOf([term]));
      count += lemmas.length;
      assert.ok(lemmas.every(evaluator(values)));
    });
    fc.assert(property, SETTINGS);
    assert.ok(count > 1_000);
  });
});
