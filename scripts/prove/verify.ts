// Proves the claims of a trace, and finds an input for each path and each assertion.
import type { Inputs } from "./evaluate.ts";
import type { Node } from "./program.ts";
import { pathOf, Refutation, Samples, type Path } from "./samples.ts";
import { askRelaxed, search } from "./search.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";
import { statementOf, type Call, type Claim, type Trace } from "./trace.ts";

/** A question about this part of the source that was left open, or had the wrong answer. */
export class Unsettled extends Error {
  readonly node: Node;

  constructor(node: Node, message: string) {
    super(message);
    this.node = node;
  }
}

const CLAIMS_AT_ONCE = 12;
const FIRST_TRIES = 3_000;
const TRIES_NEAR_A_SOLUTION = 150;

/** Inputs that meet the assumptions, starting from these. Throws a `Refutation` if it comes upon one. */
export async function sample(trace: Trace, proof: Node, seeds: readonly Inputs[]): Promise<Samples> {
  const samples = new Samples(trace);
  [new Map(), ...seeds].forEach((inputs) => samples.add(inputs));
  if (samples.kept.length === 0) await addInputFor(samples, trace.assumptions, proof, "its assumptions");
  samples.explore(FIRST_TRIES);
  return samples;
}

/** Throws unless each claim holds for all inputs. */
export async function proveClaims({ claims, notes }: Trace, samples: Samples): Promise<void> {
  const open = claims.filter((claim) => statementOf(claim) !== t.TRUE);
  for (let start = 0; start < open.length; start += CLAIMS_AT_ONCE) {
    const batch = open.slice(start, start + CLAIMS_AT_ONCE);
    if (await surelyHold(batch, notes)) continue;
    for (const claim of batch) {
      if (!(await surelyHold([claim], notes))) await settleExactly(claim, samples);
    }
  }
}

const denialOf = (claim: Claim): Term => t.and(...claim.assumptions, t.not(statementOf(claim)));

async function surelyHold(claims: readonly Claim[], notes: readonly Term[]): Promise<boolean> {
  // Each denial has these in it. The solver is quicker when it is told them outright.
  const common = claims[0]?.assumptions ?? [];
  const { verdict } = await askRelaxed([...common, ...notes, t.or(...claims.map(denialOf))]);
  return verdict === "unsat";
}

async function settleExactly(claim: Claim, samples: Samples): Promise<void> {
  const outcome = await search([denialOf(claim)], samples.nearest([claim.guard]));
  if (outcome === "undecided") throw new Unsettled(claim.node, `the solver could not decide that ${claim.what}`);
  if (outcome !== "impossible") throw new Refutation(claim, outcome);
}

/** An assertion that no input reaches would be true whatever it said. */
export async function reachAssertions({ claims, assumptions }: Trace, proof: Node, samples: Samples): Promise<void> {
  const assertions = claims.filter(({ isAssertion }) => isAssertion);
  if (assertions.length === 0) throw new Unsettled(proof, "it asserts nothing");
  for (const claim of assertions) {
    if (!samples.reached.has(claim)) await addInputFor(samples, [...assumptions, claim.guard], claim.node, "this");
  }
}

async function addInputFor(samples: Samples, conditions: readonly Term[], node: Node, what: string): Promise<void> {
  const outcome = await search(conditions, samples.nearest(conditions));
  if (typeof outcome === "string") throw new Unsettled(node, `no input was found that meets ${what}`);
  samples.add(outcome);
}

/** Goes on until the solver agrees that each path through the call has a sample, or is impossible. */
export async function coverPaths({ assumptions, notes }: Trace, call: Call, samples: Samples): Promise<void> {
  const impossible: Path[] = [];
  const tests = [...new Set(call.branches.flatMap(({ guard, condition }) => [guard, condition]))];
  for (;;) {
    const done = [...(samples.paths.get(call)?.values() ?? []), ...impossible];
    const isNew = done.map((path) => t.not(t.and(...path)));
    if (t.and(...isNew) === t.FALSE) return;

    const answer = await askRelaxed([...assumptions, ...notes, call.guard, ...isNew], tests);
    if (answer.verdict === "unsat") return;
    if (answer.verdict !== "sat") throw new Unsettled(call.definition, "the solver could not list its paths");

    const path = pathOf(call, (term) => answer.values.get(term) as bigint);
    const outcome = await search([...assumptions, call.guard, ...path], samples.nearest(path));
    if (outcome === "undecided") throw new Unsettled(call.definition, "no input was found for one of its paths");
    if (outcome === "impossible") impossible.push(path);
    else {
      samples.add(outcome);
      samples.explore(TRIES_NEAR_A_SOLUTION, 3);
    }
  }
}
