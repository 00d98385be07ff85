// Where a proof calls shipped code: what is claimed of each such call, and what is kept for the check on the EVM.
import { TIME, type Machine, type OpenCall } from "./machine.ts";
import type { Node } from "./program.ts";
import type { Value } from "./store.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";
import { isStruct } from "./types.ts";

/** @param run Runs the function, and gives its results. */
export function recordCall(machine: Machine, definition: Node, args: readonly Value[], run: () => Value[]): Value[] {
  const { guard, expectation, trace } = machine;
  const { parameters } = definition.parameters;
  const flatten = (declarations: readonly Node[], values: readonly Value[]): Term[][] =>
    declarations.map((declaration, index) => machine.flatten(declaration, values[index]));

  const given = flatten(parameters, args);
  const before = { leaves: given.flat(), transient: machine.store.transient };
  // The proof's integers are unbounded, and those of shipped code are not.
  for (const [index, parameter] of parameters.entries()) {
    if (!isStruct(parameter)) given[index]?.forEach((value) => machine.demandFit(parameter, value));
  }

  const call: OpenCall = { branches: [], mayRevert: expectation !== undefined, reverts: t.FALSE };
  [machine.call, machine.expectation] = [call, undefined];
  const results = run();
  machine.call = undefined;

  const { branches, reverts } = call;
  const left = flatten(parameters, args);
  const leaves = [...left, ...flatten(definition.returnParameters.parameters, results)].flat();
  const after = { leaves, transient: machine.store.transient };
  trace.calls.push({ definition, guard, time: machine.read(TIME), branches, reverts, before, after });

  if (expectation) {
    const condition = t.equal(expectation.succeeds, t.not(reverts));
    const what = `${machine.program.nameOf(definition)} reverts exactly when it should`;
    trace.claim({ node: expectation.node, what, guard, condition, isAssertion: true });
    machine.condition = t.and(machine.condition, t.not(reverts));
  }
  // The proof goes on to read a struct in memory as what it passed, and so does the core.
  for (const [index, parameter] of parameters.entries()) {
    if (parameter.storageLocation !== "memory") continue;
    const isKept = (given[index] ?? []).map((leaf, place) => t.equal(leaf, left[index]?.[place] as Term));
    machine.siteOf(parameter).demand(t.and(...isKept), "the call leaves this argument as it was");
  }
  return results;
}
