// Makes new inputs from old ones by seeded changes that favour the edges of ranges and of comparisons.
import { evaluator, type Inputs } from "./evaluate.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

export class Mutator {
  readonly #variables: readonly Term[];
  /** What the terms compare with zero. */
  readonly #differences: readonly Term[];
  readonly #dependencies = new Map<Term, readonly Term[]>();
  #state = 0x5e3dn;

  constructor(roots: readonly Term[]) {
    const terms = t.subtermsOf(roots);
    this.#variables = terms.filter(({ kind }) => kind === "variable");
    this.#differences = terms.flatMap(({ kind, parts }) => (kind === "nonNegative" ? parts : []));
  }

  pick<T>(items: readonly T[]): T | undefined {
    return items[Number(this.#random(32n)) % items.length];
  }

  mutate(inputs: Inputs): Inputs {
    const changed = new Map(inputs);
    do {
      const difference = this.pick(this.#differences);
      if (difference && this.#random(1n)) this.#moveToEdge(changed, difference);
      else this.#redraw(changed);
    } while (this.#random(1n));
    return changed;
  }

  #redraw(inputs: Map<string, bigint>): void {
    const variable = this.pick(this.#variables);
    if (!variable) return;
    const { least, most, name } = variable;
    const bits = this.#random(16n) % BigInt(most.toString(2).length + 1);
    const round = this.#random(20n) * 10n ** (bits / 4n);
    const another = inputs.get(this.pick(this.#variables)?.name ?? name) ?? least;
    inputs.set(
      name,
      this.pick([least, least + 1n, most, this.#random(bits), this.#random(bits), round, another]) ?? least,
    );
  }

  /** Moves one variable so that a comparison is just true or just false, if it is linear in that variable. */
  #moveToEdge(inputs: Map<string, bigint>, difference: Term): void {
    const variables =
      this.#dependencies.get(difference) ?? t.subtermsOf([difference]).filter(({ kind }) => kind === "variable");
    this.#dependencies.set(difference, variables);
    const variable = this.pick(variables);
    if (!variable) return;

    const evaluate = evaluator(inputs);
    const [value, distance] = [evaluate(variable), evaluate(difference)];
    inputs.set(variable.name, value + 1n);
    const slope = evaluator(inputs)(difference) - distance;
    if (slope !== 0n) inputs.set(variable.name, value - distance / slope + (this.pick([-1n, 0n, 1n]) ?? 0n));
  }

  /** From a linear congruential generator, whose high bits are the better ones. */
  #random(bits: bigint): bigint {
    let value = 0n;
    for (let drawn = 0n; drawn < bits; drawn += 32n) {
      this.#state = BigInt.asUintN(64, this.#state * 6364136223846793005n + 1n);
      value = (value << 32n) | (this.#state >> 32n);
    }
    return BigInt.asUintN(Number(bits), value);
  }
}
