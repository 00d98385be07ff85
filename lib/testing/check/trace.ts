// Reads from a node's trace of opcodes which functions a transaction ran. No other tracer is in every development node.
import { getAddress, toBeHex } from "ethers";

/** Asks for no more of each step than its stack. */
export const TRACE_OPTIONS = { disableMemory: true, disableStorage: true, disableStack: false };

export interface Step {
  readonly op: string;
  readonly depth: number;
  readonly stack: readonly string[];
}

/** One call to a contract. */
export interface Visit {
  readonly address: string;
  /** Undefined if it read none, as for a plain payment. */
  selector: string | undefined;
  /** The contracts to which it handed the same call by `delegatecall`, as a proxy does. */
  readonly handedTo: string[];
  /** Whether its effects stayed. */
  succeeded: boolean;
}

interface Frame {
  /** Whose storage the code runs on. */
  readonly address: string;
  /** Undefined within a library or a constructor. */
  visit: Visit | undefined;
  /** The code, if another contract's runs here. */
  readonly delegate?: string;
  /** The visits from this index on lie within the frame. */
  readonly firstVisit: number;
  hasReadSelector: boolean;
}

export function visitsOf(to: string | null, steps: readonly Step[]): Visit[] {
  const visits: Visit[] = [];
  const visit = (address: string): Frame => {
    const opened: Visit = { address, selector: undefined, handedTo: [], succeeded: true };
    return { address, visit: opened, firstVisit: visits.push(opened) - 1, hasReadSelector: false };
  };
  const within = (address: string, visit?: Visit, delegate?: string): Frame => ({
    address,
    visit,
    delegate,
    firstVisit: visits.length,
    hasReadSelector: false,
  });

  const frames = [to === null ? within("") : visit(to)];
  steps.forEach((step, index) => {
    const frame = frames.at(-1) as Frame;
    const next = steps[index + 1];
    if (!next || next.depth < step.depth) {
      const succeeded = ["STOP", "RETURN", "SELFDESTRUCT"].includes(step.op);
      if (!succeeded) for (const undone of visits.slice(frame.firstVisit)) undone.succeeded = false;
      frames.pop();
    } else if (next.depth > step.depth) {
      const target = step.op.startsWith("CREATE") ? undefined : addressIn(wordAt(step, 1));
      if (target === undefined) frames.push(within(""));
      else if (step.op !== "DELEGATECALL" || target === frame.address) frames.push(visit(target));
      else frames.push(within(frame.address, frame.visit, target));
    } else if (step.op === "CALLDATALOAD" && !frame.hasReadSelector && wordAt(step, 0) === 0n) {
      noteSelector(frame, toBeHex(wordAt(next, 0) >> 224n, 4));
    }
  });
  return visits;
}

function noteSelector(frame: Frame, selector: string): void {
  const { visit, delegate } = frame;
  frame.hasReadSelector = true;
  if (!visit) return;

  visit.selector ??= selector;
  if (visit.selector !== selector) frame.visit = undefined;
  else if (delegate !== undefined) visit.handedTo.push(delegate);
}

/** @param fromTop 0 for the top of the stack. */
function wordAt({ stack }: Step, fromTop: number): bigint {
  return BigInt(`0x${(stack.at(-1 - fromTop) as string).replace(/^0x/, "")}`);
}

function addressIn(word: bigint): string {
  return getAddress(toBeHex(BigInt.asUintN(160, word), 20));
}
