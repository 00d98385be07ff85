// Settles whether some conditions can be true together: with inputs that show it, or by the solver's word that none do.
import { evaluator, type Inputs } from "./evaluate.ts";
import { visibleTerms, type Encoding } from "./smt.ts";
import { ask, type Answer } from "./solver.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

export type Outcome = Inputs | "impossible" | "undecided";

/** A slow machine only gets further down this list. Each try has another seed. */
const TIMEOUTS_MS = [10_000, 30_000];
const PINNED_TIMEOUT_MS = 4_000;
const PINNED_TRIES = 4;

/** Asks with no product of unknowns, which is quick. Only "unsat" is final. */
export async function askRelaxed(assertions: readonly Term[], wanted: readonly Term[] = []): Promise<Answer> {
  for (const [seed, timeoutMs] of TIMEOUTS_MS.entries()) {
    const answer = await ask({ assertions, encoding: "relaxed" }, wanted, { timeoutMs, seed });
    if (answer.verdict !== "unknown") return answer;
  }
  return { verdict: "unknown" };
}

/** @param nearby Inputs from which to take values for the factors of products, the most promising first. */
export async function search(assertions: readonly Term[], nearby: readonly Inputs[]): Promise<Outcome> {
  const terms = visibleTerms(assertions, "exact");
  const variables = terms.filter(({ kind }) => kind === "variable");
  const attempt = async (encoding: Encoding, pinned: Inputs, timeoutMs: number, seed: number): Promise<Outcome> => {
    const answer = await ask({ assertions, encoding, pinned }, variables, { timeoutMs, seed });
    if (answer.verdict !== "sat") return answer.verdict === "unsat" && pinned.size === 0 ? "impossible" : "undecided";
    // A solution counts only if it is one.
    const inputs = new Map([...answer.values].map(([{ name }, value]) => [name, value]));
    return assertions.every(evaluator(inputs)) ? inputs : "undecided";
  };

  const factors = factorsToPin(terms);
  const pins = nearby.map((inputs) => new Map(factors.map((factor) => [factor.name, evaluator(inputs)(factor)])));
  const distinct = new Map(pins.map((pinned) => [[...pinned.values()].join(), pinned]));
  for (const pinned of [...distinct.values()].slice(0, PINNED_TRIES)) {
    const outcome = await attempt("exact", pinned, PINNED_TIMEOUT_MS, 0);
    if (outcome !== "undecided") return outcome;
  }
  for (const [seed, timeoutMs] of TIMEOUTS_MS.entries()) {
    const outcome = await attempt("exact", new Map(), timeoutMs, seed);
    if (outcome !== "undecided") return outcome;
  }
  return "undecided";
}

/** A few variables that, once they have values, leave no product of unknowns. */
function factorsToPin(terms: readonly Term[]): Term[] {
  const variablesOf = (term: Term): Term[] => t.subtermsOf([term]).filter(({ kind }) => kind === "variable");
  const pinned = new Set(
    terms.flatMap(({ kind, parts }) => (kind === "quotient" ? variablesOf(parts[1] as Term) : [])),
  );
  for (const { parts } of terms.filter(({ kind }) => kind === "product")) {
    // The factor that stays free is the one that depends on most, or else the one with the widest range.
    const free = parts
      .map((factor) => ({ most: factor.most, variables: variablesOf(factor).filter((each) => !pinned.has(each)) }))
      .sort((a, b) => a.variables.length - b.variables.length || Number(a.most - b.most));
    for (const { variables } of free.slice(0, -1)) variables.forEach((variable) => pinned.add(variable));
  }
  return [...pinned];
}
