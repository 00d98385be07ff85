// What running a proof on symbols yields.
import type { Node } from "./program.ts";
import { UnknownMap, type Slots } from "./store.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

export interface Claim {
  readonly node: Node;
  readonly what: string;
  /** When the run gets to the claim. */
  readonly guard: Term;
  readonly condition: Term;
  /** What the proof had assumed by then. */
  readonly assumptions: readonly Term[];
  /** True for a proof's own assertion, which some input must reach. */
  readonly isAssertion: boolean;
}

/** An `if`, `?:`, `&&`, `||`, `require` or loop test. */
export interface Branch {
  readonly guard: Term;
  readonly condition: Term;
}

/** What a function can read or write: the leaves of its arguments, and transient storage. */
export interface Snapshot {
  readonly leaves: readonly Term[];
  readonly transient: Slots;
}

/** A call from a proof into shipped code. */
export interface Call {
  readonly definition: Node;
  readonly guard: Term;
  readonly time: Term;
  readonly branches: readonly Branch[];
  readonly reverts: Term;
  readonly before: Snapshot;
  /** Its leaves end with those of the results. */
  readonly after: Snapshot;
}

/** Above every precompile, so that the EVM can run code there. */
const LEAST_ADDRESS = 2n ** 16n;
const MOST_CODE_SIZE = 2n ** 16n;

export class Trace {
  readonly assumptions: Term[] = [];
  /** True of all integers, so any claim may rest on them. */
  readonly notes: Term[] = [];
  readonly claims: Claim[] = [];
  readonly calls: Call[] = [];

  /** `address(this)`. */
  readonly self = t.variable("this", 2n ** 160n - 1n, LEAST_ADDRESS);
  readonly codeSizes = new UnknownMap("code size", MOST_CODE_SIZE);
  /** Transient storage before the proof. */
  readonly transient = new UnknownMap("transient", t.MAX_WORD);

  readonly #stated = new Set([t.TRUE]);

  claim(claim: Omit<Claim, "assumptions">): void {
    const statement = statementOf(claim);
    if (!claim.isAssertion && this.#stated.has(statement)) return;
    this.#stated.add(statement);
    this.claims.push({ ...claim, assumptions: [...this.assumptions] });
  }
}

export const statementOf = ({ guard, condition }: Pick<Claim, "guard" | "condition">): Term =>
  t.implies(guard, condition);
