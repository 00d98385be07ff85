// Writes terms in SMT-LIB.
import type { Inputs } from "./evaluate.ts";
import { lemmasFor } from "./lemmas.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/**
 * - `exact`: the terms as they are.
 * - `relaxed`: each product and each sealed result is an unknown, and an unknown need not be whole unless its range is
 *   small. That allows more than the terms do. So what is impossible there is impossible, but a solution may be false.
 */
export type Encoding = "exact" | "relaxed";

export interface Question {
  readonly assertions: readonly Term[];
  readonly encoding: Encoding;
  /** Variables that have one value. */
  readonly pinned?: Inputs;
}

const SMALL_RANGE = 255n;

export const nameOf = ({ id }: Term): string => `t${id}`;

/** The terms that the solver gets to see, each after its parts. */
export function visibleTerms(roots: readonly Term[], encoding: Encoding): Term[] {
  const isHidden = ({ kind }: Term): boolean => kind === "sealed" && encoding !== "exact";
  return t.subtermsOf(roots, (term) => (isHidden(term) ? term.parts.slice(0, -1) : term.parts));
}

/** @param wanted Terms whose values will be asked for. */
export function toScript({ assertions, encoding, pinned = new Map() }: Question, wanted: readonly Term[]): string {
  const stated = [...assertions, ...definitionsFor([...assertions, ...wanted], encoding)];
  const all = encoding === "exact" ? stated : [...stated, ...lemmasFor(visibleTerms(stated, encoding))];
  const writer = new Writer(encoding, pinned);
  const commands = visibleTerms([...all, ...wanted], encoding).map((term) => writer.introduce(term));
  return [...writer.functions, ...commands, ...all.map((term) => `(assert ${nameOf(term)})`)].join("\n");
}

/** What makes each quotient and remainder among these terms what it is. */
function definitionsFor(roots: readonly Term[], encoding: Encoding): Term[] {
  const divisions = visibleTerms(roots, encoding).filter(({ kind }) => kind === "quotient" || kind === "remainder");
  return divisions.map((term) => {
    const [a, b] = term.parts as [Term, Term];
    const quotient = t.divide(a, b);
    const rest = t.subtract(a, t.multiply(quotient, b));
    const isRest = term.kind === "remainder" ? t.equal(term, rest) : t.TRUE;
    const isDefined = t.and(t.nonNegative(a), t.less(t.ZERO, b));
    return t.choose(isDefined, t.and(t.nonNegative(rest), t.less(rest, b), isRest), t.equal(term, t.ZERO));
  });
}

class Writer {
  readonly functions = new Set<string>();
  readonly #encoding: Encoding;
  readonly #pinned: Inputs;
  readonly #sort: "Int" | "Real";

  constructor(encoding: Encoding, pinned: Inputs) {
    this.#encoding = encoding;
    this.#pinned = pinned;
    this.#sort = encoding === "relaxed" ? "Real" : "Int";
  }

  introduce(term: Term): string {
    const parts = term.parts.map(nameOf);
    const isExact = this.#encoding === "exact";
    switch (term.kind) {
      case "variable": {
        const value = this.#pinned.get(term.name);
        return value === undefined ? this.#unknown(term) : this.#define(term, this.#number(value));
      }
      case "sum": {
        const addends = term.coefficients.map((each, index) => `(* ${this.#number(each)} ${parts[index]})`);
        return this.#define(term, `(+ ${[this.#number(term.constant), ...addends].join(" ")})`);
      }
      case "product":
        return isExact ? this.#define(term, `(* ${parts.join(" ")})`) : this.#unknown(term);
      case "quotient":
      case "remainder":
        return this.#unknown(term);
      case "choice":
        return this.#define(term, `(ite ${parts.join(" ")})`);
      case "sealed":
        if (isExact) return this.#define(term, parts.at(-1) as string);
        return this.#unknown(term) + this.#isResult(nameOf(term), `|${term.name}|`, parts.slice(0, -1));
      case "hash": {
        // Equal words have equal hashes. The proofs assume the converse: that a hash determines its words.
        const words = parts.map((part, index) => this.#isResult(part, `word${index}`, [nameOf(term)]));
        return this.#unknown(term) + this.#isResult(nameOf(term), `hash${parts.length}`, parts) + words.join("");
      }
      case "truth":
        return this.#define(term, String(term === t.TRUE));
      case "nonNegative": {
        const noGap = `(assert (or ${nameOf(term)} (<= ${parts[0]} ${this.#number(-1n)})))`;
        return this.#define(term, `(>= ${parts[0]} ${this.#number(0n)})`) + (this.#sort === "Real" ? noGap : "");
      }
      case "not":
      case "and":
        return this.#define(term, `(${term.kind} ${parts.join(" ")})`);
    }
  }

  #define(term: Term, body: string): string {
    const [name, sort] = [nameOf(term), t.isCondition(term) ? "Bool" : this.#sort];
    // z3 takes longer to expand nested definitions than to solve for these.
    return `(declare-const ${name} ${sort})(assert (= ${name} ${body}))`;
  }

  #unknown(term: Term): string {
    const name = nameOf(term);
    const range = `(assert (<= ${this.#number(term.least)} ${name} ${this.#number(term.most)}))`;
    const isWhole = this.#sort === "Real" && term.most <= SMALL_RANGE ? `(assert (is_int ${name}))` : "";
    return `(declare-const ${name} ${this.#sort})${range}${isWhole}`;
  }

  #isResult(result: string, name: string, args: readonly string[]): string {
    this.functions.add(`(declare-fun ${name} (${args.map(() => this.#sort).join(" ")}) ${this.#sort})`);
    return `(assert (= ${result} (${name} ${args.join(" ")})))`;
  }

  #number(value: bigint): string {
    if (value < 0n) return `(- ${this.#number(-value)})`;
    return this.#sort === "Real" ? `${value}.0` : `${value}`;
  }
}
