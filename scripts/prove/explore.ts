// Walks every path of a property, and puts each claim on it to the solver.
import { execute, type Property } from "./executor.ts";
import type { Solver, Verdict } from "./solver.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

export interface Exploration {
  /** "sat" means that the solver found inputs for which a claim is false. */
  readonly verdict: Verdict;
  /** The claim that was refuted, or left undecided. */
  readonly problem?: string;
  readonly paths: number;
  readonly claims: number;
}

type Attempt = readonly [facts: "near" | "all", domain: "Int" | "Real", timeoutMs: number];

/** How hard to try, in turn. A slow machine only gets further down this list. */
const ATTEMPTS: readonly Attempt[] = [
  ["near", "Real", 300],
  ["near", "Int", 1_500],
  ["all", "Real", 300],
  ["all", "Int", 500],
  ...[2_000, 6_000, 30_000].flatMap((ms): Attempt[] => [
    ["near", "Int", ms],
    ["all", "Real", ms],
    ["all", "Int", ms],
  ]),
];
/** A branch that these do not show impossible is simply walked. */
const PRUNING: readonly Attempt[] = [
  ["near", "Real", 200],
  ["all", "Real", 200],
];

/** @param visited Gets the id of each node that is run. */
export async function explore(solver: Solver, property: Property, visited: Set<number>): Promise<Exploration> {
  const pending: boolean[][] = [[]];
  const counts = { paths: 0, claims: 0 };
  let isReachable = false;
  for (let decisions = pending.pop(); decisions; decisions = pending.pop()) {
    const { claims, facts, undecided } = execute(property, decisions, visited);
    counts.claims += claims.length;
    for (const claim of claims) {
      const verdict = await decide(solver, claim.facts, t.not(claim.condition), ATTEMPTS);
      if (verdict !== "unsat") return { verdict, problem: claim.describe(), ...counts };
    }

    if (undecided) {
      const possible = async (condition: Term): Promise<boolean> =>
        (await decide(solver, facts, condition, PRUNING)) !== "unsat";
      const mayBeTrue = await possible(undecided);
      if (mayBeTrue) pending.push([...decisions, true]);
      if (!mayBeTrue || (await possible(t.not(undecided)))) pending.push([...decisions, false]);
    } else {
      counts.paths++;
      isReachable ||= (await decide(solver, facts, t.TRUE, ATTEMPTS)) === "sat";
    }
  }
  // Assumptions that contradict each other would prove anything.
  return isReachable
    ? { verdict: "unsat", ...counts }
    : { verdict: "unknown", problem: "no input meets its assumptions", ...counts };
}

/** Whether the goal can be true together with the facts. To leave facts out can only make that easier. */
async function decide(
  solver: Solver,
  facts: readonly Term[],
  goal: Term,
  attempts: readonly Attempt[],
): Promise<Verdict> {
  const symbols = t.symbolsOf(goal);
  const near = facts.filter((fact) => [...t.symbolsOf(fact)].every((symbol) => symbols.has(symbol)));
  for (const [seed, [scope, domain, timeoutMs]] of attempts.entries()) {
    const verdict = await solver.check([...(scope === "near" ? near : facts), goal], domain, timeoutMs, seed);
    if (verdict === "unsat" || (verdict === "sat" && scope === "all")) return verdict;
  }
  return "unknown";
}
