import assert from "node:assert/strict";
import { evaluator } from "../../scripts/prove/evaluate.ts";
import { compareWithEvm } from "../../scripts/prove/evm.ts";
import { Refusal } from "../../scripts/prove/program.ts";
import { Refutation, Samples } from "../../scripts/prove/samples.ts";
import { add, ONE } from "../../scripts/prove/terms.ts";
import { compileBodies, FIRST_LINE, LIBRARY_FILE } from "./support.ts";

const INPUTS = new Map(Object.entries({ "_p.a": 10n, "_p.b": 20n, "_q.a": 30n, "_q.b": 40n, x: 5n }));

/** A body, and then `p.a`, `p.b` and the result that it leaves for those inputs. */
const MODELLED: Record<string, [string, number, number, number]> = {
  "a chained assignment": ["p.a = p.b = 0;", 0, 0, 0],
  "a swap": ["(p.a, p.b) = (p.b, p.a);", 20, 10, 0],
  "a compound assignment": ["p.a /= 3; r = x; r--; ++r; r <<= 2;", 3, 20, 20],
  "a write that a short circuit skips": ["if (x > 9 && bump(p) > 0) r = 1;", 10, 20, 0],
  "a write in a condition": ["if (x > 9 || bump(p) == 6) r = 1;", 6, 20, 1],
  "a pointer to storage": ["Pair storage s = q; s = p; s.a = 1;", 1, 20, 0],
  "a copy in memory": ["Pair memory m = p; Pair memory n = m; n.a = 1; p.b = 2; r = m.a + m.b;", 10, 2, 21],
  "`delete`": ["Pair memory m = Pair(1, 2); delete m.b; r = m.a + m.b; delete p.a;", 0, 20, 1],
  "a `while` loop": ["while (r < 3) r++;", 10, 20, 3],
  "a shadowed name": ["r = 3; { uint256 r; r = 9; }", 10, 20, 3],
  "a fresh variable in each round": [
    "for (uint256 i; i < 4; ++i) { uint256 n; if (i == x - 2) break; ++n; r += n; }",
    10,
    20,
    3,
  ],
  "overloads, and a library with a modelled one's name": [
    "r = pick(x) + 10 * pick(true) + 100 * Math.min(1, 2);",
    10,
    20,
    721,
  ],
  masks: ["r = (x & 6) + (x | 10) + ~uint8(x % 256);", 10, 20, 269],
};

/** A body, and a value of `x` at which it fails. */
const FAILING: Record<string, [string, bigint]> = {
  "a `require`": ["require(x != 7);", 7n],
  "an `assert`": ["assert(x != 7);", 7n],
  "a `revert`": ["if (x == 7) revert();", 7n],
  "a division by zero": ["r = 1 / uint256(x);", 0n],
  "a difference that wraps": ["unchecked { r = x - 1; }", 0n],
  "a product that leaves a narrow type": ["r = x * 2;", 2n ** 63n],
  "a shift that loses a bit": ["r = x << 1;", 2n ** 63n],
  "a cast that loses a bit": ["r = uint8(x);", 256n],
};

const REFUSED: Record<string, string> = {
  assembly: "assembly { sstore(0, 1) }",
  "an assignment within an expression": "r = (x = 1) + x;",
  "an increment within an expression": "r = x++;",
  "a write beside a read": "r = bump(p) + p.a;",
  "a write beside the target of a compound assignment": "p.a += bump(p);",
  "two writes to one place": "(p.a, p.a) = (1, 2);",
  "a pointer that depends on the path": "Pair storage s = p; if (x > 1) s = q; s.a = 1;",
  "a struct shared within another": "Nest memory n; Pair memory m; n.pair = m;",
  "a signed integer": "int256 s = 1;",
  "an array": "r = [1, 2][0];",
  "a `do` loop": "do --x; while (x > 9);",
  "a loop with no bound": "for (; r < x; ++r) {}",
  recursion: "r = twice(x);",
  "a function pointer": "function(Pair storage) returns (uint128) f = bump;",
  "a user-defined operator": "r = Word.unwrap(Word.wrap(1) + Word.wrap(2));",
  "an exclusive or": "r = x ^ 1;",
  "the caller": "r = uint160(msg.sender);",
  "the gas": "r = gasleft();",
};

describe("the prover's executor", () => {
  describe("models", () => {
    let compiled: ReturnType<typeof compileBodies>;
    before(() => (compiled = compileBodies(Object.values(MODELLED).map(([body]) => body))));

    for (const [index, [name, [, ...expected]]] of Object.entries(MODELLED).entries()) {
      it(name, () => {
        const leaves = compiled.traceOf(index).calls[0].after.leaves.map(evaluator(INPUTS)).map(Number);
        assert.deepEqual([leaves[0], leaves[1], leaves.at(-1)], expected);
      });
    }

    it("and the check on the EVM notices a result that differs", async () => {
      const trace = compiled.traceOf(0);
      const [call] = trace.calls;
      trace.calls[0] = {
        ...call,
        after: { ...call.after, leaves: call.after.leaves.with(1, add(call.after.leaves[1], ONE)) },
      };
      await assert.rejects(
        compareWithEvm(compiled.program, [{ trace, samples: [INPUTS] }]),
        /the EVM gives \[0,0,.*prover \[0,1,/,
      );
    });
  });

  describe("takes as a failure, and not as an assumption,", () => {
    let compiled: ReturnType<typeof compileBodies>;
    before(() => (compiled = compileBodies(Object.values(FAILING).map(([body]) => body))));

    for (const [index, [name, [, x]]] of Object.entries(FAILING).entries()) {
      it(name, () => {
        const samples = new Samples(compiled.traceOf(index));
        samples.add(INPUTS);
        assert.throws(() => samples.add(new Map([["x", x]])), Refutation);
      });
    }
  });

  describe("refuses, with file and line,", () => {
    let compiled: ReturnType<typeof compileBodies>;
    before(() => (compiled = compileBodies(Object.values(REFUSED))));

    for (const [index, name] of Object.keys(REFUSED).entries()) {
      it(name, () => {
        const line = name === "recursion" ? "" : `${FIRST_LINE + index}:`;
        assert.throws(
          () => compiled.traceOf(index),
          (error) => error instanceof Refusal && error.message.startsWith(`${LIBRARY_FILE}:${line}`),
        );
      });
    }
  });
});
