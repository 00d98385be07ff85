// The contents of variables, memory, storage and transient storage, at one point of a function.
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/** A struct. Each of its leaves is in the cell named by this key and the leaf's path. */
export interface Pointer {
  readonly key: string;
  readonly location: "memory" | "storage";
}

/** A string, or a pointer that depends on the path taken. It can be passed on, and not looked into. */
export const OPAQUE = "opaque";

export type Value = Term | Pointer | typeof OPAQUE;

/** A map from words to words. */
export type Slots = (slot: Term) => Term;

export const isTerm = (value: Value | undefined): value is Term => typeof value === "object" && "id" in value;
export const isPointer = (value: Value | undefined): value is Pointer => typeof value === "object" && "key" in value;

export class Store {
  readonly cells: Map<string, Value>;
  transient: Slots;

  constructor(transient: Slots, cells: Iterable<[string, Value]> = []) {
    this.transient = transient;
    this.cells = new Map(cells);
  }

  /** The store that is `yes` where the condition holds, and `no` elsewhere. */
  static merge(condition: Term, yes: Store, no: Store): Store {
    const [first, second] = [yes.transient, no.transient];
    const transient = first === second ? first : memoized((slot) => t.choose(condition, first(slot), second(slot)));
    const merged = new Store(transient, no.cells);
    // A cell that only one side has was declared there, and the other side cannot reach it.
    for (const [key, value] of yes.cells)
      merged.cells.set(key, mergeValues(condition, value, no.cells.get(key) ?? value));
    return merged;
  }

  clone(): Store {
    return new Store(this.transient, this.cells);
  }

  writeTransient(slot: Term, value: Term): void {
    const before = this.transient;
    this.transient = memoized((other) => t.choose(t.equal(other, slot), value, before(other)));
  }
}

export function mergeValues(condition: Term, yes: Value, no: Value): Value {
  if (isTerm(yes) && isTerm(no)) return t.choose(condition, yes, no);
  return isPointer(yes) && isPointer(no) && yes.key === no.key ? yes : OPAQUE;
}

/** A map of which nothing is known, except that equal keys have equal values. */
export class UnknownMap {
  /** Each key that was looked up. */
  readonly entries = new Map<Term, Term>();
  readonly #name: string;
  readonly #most: bigint;

  constructor(name: string, most: bigint) {
    this.#name = name;
    this.#most = most;
  }

  get(key: Term): Term {
    const value =
      this.entries.get(key) ??
      [...this.entries].reduce(
        (otherwise, [earlier, itsValue]) => t.choose(t.equal(key, earlier), itsValue, otherwise),
        t.variable(`${this.#name}#${this.entries.size}`, this.#most),
      );
    this.entries.set(key, value);
    return value;
  }
}

function memoized(read: Slots): Slots {
  const values = new Map<Term, Term>();
  return (slot) => {
    const value = values.get(slot) ?? read(slot);
    values.set(slot, value);
    return value;
  };
}
