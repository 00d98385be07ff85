// The functions that are modelled, since they cannot be run from their source. Each is known by file and signature.
import { signRule } from "./lemmas.ts";
import { EVENT_COUNT, LAST_EVENT, TIME, type Machine } from "./machine.ts";
import { MATH, MATH_FILE } from "./operators.ts";
import type { Node } from "./program.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/** `node` is the call. */
type Native = (machine: Machine, args: [Term, Term, Term], node: Node) => Term | undefined;

const TRANSIENT_SLOT: Readonly<Record<string, Native>> = {
  "TransientSlot.tload(TransientSlot.Uint256Slot)": (machine, [slot]) => {
    machine.accesses.reads++;
    return machine.store.transient(slot);
  },
  "TransientSlot.tstore(TransientSlot.Uint256Slot,uint256)": (machine, [slot, value]) => {
    machine.accesses.writes++;
    // The check on the EVM compares each slot that was looked up.
    machine.trace.transient.get(slot);
    return void machine.store.writeTransient(slot, value);
  },
};

/** proofs/Prover.sol says what each does. */
const PROVER: Readonly<Record<string, Native>> = {
  "Prover._endTransaction()": (machine) => void (machine.store.transient = () => t.ZERO),
  "Prover._warp(uint256)": (machine, [time]) => void machine.write(TIME, time),
  "Prover._revertsUnless(bool)": (machine, [succeeds], node) => void (machine.expectation = { node, succeeds }),
  "Prover._noteProduct(uint256,uint256)": (machine, [a, b]) => void machine.trace.notes.push(signRule(a, b)),
  "Prover._eventCount()": (machine) => machine.read(EVENT_COUNT),
  "Prover._eventArgument(uint256)": (machine, [index]) =>
    (machine.store.cells.get(`${LAST_EVENT} ${t.valueOf(index)}`) as Term | undefined) ?? t.ZERO,
};

const NATIVES: Readonly<Record<string, Readonly<Record<string, Native>>>> = {
  "proofs/Prover.sol": PROVER,
  "@openzeppelin/contracts/utils/TransientSlot.sol": TRANSIENT_SLOT,
  [MATH_FILE]: Object.fromEntries(
    Object.entries(MATH).map(([signature, meaning]): [string, Native] => [
      signature,
      (machine, args, node) => meaning(args, machine.siteOf(node)),
    ]),
  ),
};

export function nativeOf({ program }: Machine, definition: Node): Native | undefined {
  return NATIVES[program.fileOf(definition)]?.[program.signatureOf(definition)];
}
