// The state of a run on symbols. It takes both sides of each branch, and joins what they leave.
import type { Site } from "./operators.ts";
import type { Node, Program } from "./program.ts";
import { isPointer, isTerm, OPAQUE, Store, type Pointer, type Value } from "./store.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";
import { Trace, type Branch } from "./trace.ts";
import { isBool, isStruct, isText, leavesOf, mostOf } from "./types.ts";

/** A place in a function, with the condition under which a run that entered the function gets there. */
export interface Point {
  readonly store: Store;
  readonly condition: Term;
}

/** The call from a proof into shipped code that is under way. */
export interface OpenCall {
  readonly branches: Branch[];
  readonly mayRevert: boolean;
  reverts: Term;
}

/** The cells that are no variable's. */
export const TIME = "block.timestamp";
export const EVENT_COUNT = "event count";
export const LAST_EVENT = "last event";

/** The times that the EVM can be set to. */
export const FIRST_SECOND = 1n;
const LAST_SECOND = 2n ** 63n - 1n;

export class Machine {
  readonly program: Program;
  readonly trace = new Trace();
  store = new Store(
    (slot) => this.trace.transient.get(slot),
    [
      [TIME, t.variable(TIME, LAST_SECOND, FIRST_SECOND)],
      [EVENT_COUNT, t.ZERO],
    ],
  );
  /** When a run that entered the current function gets here. */
  condition = t.TRUE;
  /** When a run enters the current function. */
  entry = t.TRUE;
  call: OpenCall | undefined;
  /** From `_revertsUnless`, for the next call into shipped code. */
  expectation: { readonly node: Node; readonly succeeds: Term } | undefined;
  /** How often anything but a local variable was read or written. */
  readonly accesses = { reads: 0, writes: 0 };
  #allocations = 0;

  constructor(program: Program) {
    this.program = program;
  }

  /** When a run gets here. */
  get guard(): Term {
    return t.and(this.entry, this.condition, t.not(this.call?.reverts ?? t.FALSE));
  }

  branch(condition: Term, yes: () => void, no: () => void): void {
    if (condition.kind === "truth") return condition === t.TRUE ? yes() : no();
    this.call?.branches.push({ guard: this.guard, condition });

    const { store, condition: before } = this;
    const take = (side: Term, run: () => void): Point & { isWhole: boolean } => {
      const entered = t.and(before, side);
      [this.store, this.condition] = [store.clone(), entered];
      if (entered !== t.FALSE) run();
      return { store: this.store, condition: this.condition, isWhole: this.condition === entered };
    };
    const first = take(condition, yes);
    const second = take(t.not(condition), no);

    if (second.condition === t.FALSE) this.store = first.store;
    else if (first.condition !== t.FALSE) this.store = Store.merge(condition, first.store, second.store);
    this.condition = first.isWhole && second.isWhole ? before : t.or(first.condition, second.condition);
  }

  /** Ends the runs that get here. They go on where the point is passed to `join`. */
  leave(): Point {
    const point = { store: this.store.clone(), condition: this.condition };
    this.condition = t.FALSE;
    return point;
  }

  join(points: readonly Point[]): void {
    for (const { store, condition } of points.toReversed()) {
      if (condition === t.FALSE) continue;
      this.store = this.condition === t.FALSE ? store : Store.merge(condition, store, this.store);
      this.condition = t.or(condition, this.condition);
    }
  }

  /** A revert is a failure, unless the proof has said when to expect one. */
  revert(node: Node): void {
    if (this.call?.mayRevert) this.call.reverts = t.or(this.call.reverts, this.guard);
    else this.siteOf(node).demand(t.FALSE, "this never reverts");
    this.condition = t.FALSE;
  }

  siteOf(node: Node): Site {
    return {
      demand: (condition, what) => this.trace.claim({ node, what, guard: this.guard, condition, isAssertion: false }),
      refuse: (what) => this.program.refuse(node, what),
    };
  }

  /** Whether it would revert, wrap or lose a bit, a value outside its type is a failure. */
  demandFit(node: Node, value: Term): void {
    const most = t.int(mostOf(this.program, node));
    if (t.isCondition(value)) return;
    this.siteOf(node).demand(t.and(t.nonNegative(value), t.atMost(value, most)), "the value fits its type");
  }

  read(key: string): Term {
    const value = this.store.cells.get(key);
    if (!isTerm(value)) throw new Error(`the cell ${key} holds no number`);
    this.accesses.reads++;
    return value;
  }

  write(key: string, value: Term): void {
    this.accesses.writes++;
    this.store.cells.set(key, value);
  }

  /** The leaves of a value that has the type of `node`. */
  flatten(node: Node, value: Value | undefined): Term[] {
    if (isText(node)) return [];
    if (!isStruct(node)) return [this.asTerm(node, value)];
    const { key } = this.asPointer(node, value);
    return leavesOf(this.program, node).map(({ path }) => this.read(key + path));
  }

  /** A new struct in memory. No other code can see it yet, so this counts as no write. */
  allocate(node: Node, leaves: readonly Term[]): Pointer {
    const key = `memory ${++this.#allocations}`;
    leavesOf(this.program, node).forEach(({ path }, index) => this.store.cells.set(key + path, leaves[index] as Term));
    return { key, location: "memory" };
  }

  /** What a variable that is declared without a value holds. */
  defaultOf(declaration: Node): Value {
    if (isText(declaration) || declaration.storageLocation === "storage") return OPAQUE;
    const zeros = this.zerosOf(declaration);
    return isStruct(declaration) ? this.allocate(declaration, zeros) : (zeros[0] as Term);
  }

  zerosOf(node: Node): Term[] {
    return leavesOf(this.program, node).map((leaf) => (isBool(leaf.node) ? t.FALSE : t.ZERO));
  }

  /** The leaves of a variable that may hold anything. */
  unknownsOf(declaration: Node): Term[] {
    return leavesOf(this.program, declaration).map(({ path, node }) => {
      const variable = t.variable(declaration.name + path, mostOf(this.program, node));
      return isBool(node) ? t.less(t.ZERO, variable) : variable;
    });
  }

  asTerm(node: Node, value: Value | undefined): Term {
    return isTerm(value) ? value : this.program.refuse(node, "this as a number");
  }

  asPointer(node: Node, value: Value | undefined): Pointer {
    return isPointer(value) ? value : this.program.refuse(node, "a pointer that depends on the path taken");
  }
}
