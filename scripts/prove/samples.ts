// Inputs that meet a proof's assumptions, and the paths that they take. Each is tried against every claim.
import { evaluator, type Evaluation, type Inputs } from "./evaluate.ts";
import { Mutator } from "./mutator.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";
import type { Call, Claim, Trace } from "./trace.ts";

/** The conditions that are true, in turn, of a run through a call. */
export type Path = readonly Term[];

/** A claim and inputs for which it is false. */
export class Refutation extends Error {
  readonly claim: Claim;
  readonly inputs: Inputs;

  constructor(claim: Claim, inputs: Inputs) {
    super(claim.what);
    this.claim = claim;
    this.inputs = inputs;
  }
}

const KEEP_ONE_IN = 25;

const keyOf = (path: Path): string => path.map(({ id }) => id).join();

export function pathOf({ branches }: Call, evaluate: Evaluation): Path {
  const reached = branches.filter(({ guard }) => evaluate(guard));
  return reached.map(({ condition }) => (evaluate(condition) ? condition : t.not(condition)));
}

export class Samples {
  /** Those that took a new path, reached a new claim or met a new edge of a comparison, and a share of the others. */
  readonly kept: Inputs[] = [];
  readonly paths: ReadonlyMap<Call, Map<string, Path>>;
  readonly reached = new Set<Claim>();
  readonly #trace: Trace;
  readonly #mutator: Mutator;
  readonly #differences: readonly Term[];
  readonly #edges = new Set<string>();
  #count = 0;

  constructor(trace: Trace) {
    const { assumptions, claims, calls } = trace;
    const roots = [
      ...assumptions,
      ...claims.flatMap(({ guard, condition }) => [guard, condition]),
      ...calls.flatMap(({ branches, after }) => [...branches.map(({ condition }) => condition), ...after.leaves]),
    ];
    this.#trace = trace;
    this.#mutator = new Mutator(roots);
    this.#differences = t.subtermsOf(roots).flatMap(({ kind, parts }) => (kind === "nonNegative" ? parts : []));
    this.paths = new Map(calls.map((call) => [call, new Map<string, Path>()]));
  }

  /** Passes over inputs that do not meet the assumptions. Throws a `Refutation` if a claim is false for them. */
  add(inputs: Inputs): void {
    const evaluate = evaluator(inputs);
    if (!this.#trace.assumptions.every(evaluate)) return;

    const known = this.#knowledge;
    for (const claim of this.#trace.claims.filter(({ guard }) => evaluate(guard))) {
      if (!evaluate(claim.condition)) throw new Refutation(claim, inputs);
      this.reached.add(claim);
    }
    for (const [call, paths] of this.paths) {
      const path = evaluate(call.guard) ? pathOf(call, evaluate) : undefined;
      if (path) paths.set(keyOf(path), path);
    }
    for (const difference of this.#differences) {
      const value = evaluate(difference);
      if (value === 0n || value === -1n) this.#edges.add(`${difference.id} ${value}`);
    }
    if (this.#count++ % KEEP_ONE_IN === 0 || this.#knowledge > known) this.kept.push(inputs);
  }

  /** Tries this many changes, each of one of the `latest` samples. */
  explore(tries: number, latest: number = Infinity): void {
    for (let count = 0; count < tries; count++) {
      this.add(this.#mutator.mutate(this.#mutator.pick(this.kept.slice(-latest)) ?? new Map()));
    }
  }

  /** The samples, those first for which most of these conditions are true. */
  nearest(conditions: readonly Term[]): Inputs[] {
    const scored = this.kept.map((inputs) => ({ inputs, score: conditions.filter(evaluator(inputs)).length }));
    return scored.sort((a, b) => b.score - a.score).map(({ inputs }) => inputs);
  }

  get #knowledge(): number {
    return [...this.paths.values()].reduce((sum, { size }) => sum + size, this.reached.size + this.#edges.size);
  }
}
