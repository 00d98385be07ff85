// Faults that every run plants in the libraries and must refute. A prover that had stopped looking would miss them.
import { Program } from "./program.ts";

export interface Fault {
  readonly what: string;
  /** A function, and the names by which `code` knows its parameters. */
  readonly target: string;
  /** What is put at the start of that function. */
  readonly code: string;
  /** The proof that must refute it. */
  readonly proof: string;
}

const TRY_SPEND = "Budgets.trySpend(self, shared, token, amount)";
const ADD_INFLOW = "Budgets.addInflow(self, token, amount)";
const SET_LIMITS = "Budgets.setLimits(self, token, limits)";

export const FAULTS: readonly Fault[] = [
  {
    what: "a chained assignment refills the budget at a halt",
    target: "Budgets.setFlag(self, flag, on)",
    code: "uint136 zero; self.usedScaled = zero = 0;",
    proof: "haltIsSet",
  },
  {
    what: "a `require` makes one payout revert",
    target: TRY_SPEND,
    code: "require(amount != 777);",
    proof: "whatFitsIsPaid",
  },
  {
    what: "all tokens have one slot",
    target: "Transients.excessCredit(token)",
    code: "token = address(0);",
    proof: "slotsAreApart",
  },
  {
    what: "a token with no policy pays without limit",
    target: TRY_SPEND,
    code: "if (self.windowSec == 0) return true;",
    proof: "whatFitsIsPaid",
  },
  {
    what: "inflow gives back half of the budget",
    target: ADD_INFLOW,
    code: "Transients.spentBudget(token).tstore(Transients.spentBudget(token).tload() / 2);",
    proof: "payoutThenInflowLeavesTheBudget",
  },
  {
    what: "credit has no cap, as in version 1",
    target: "Credits.add(self, epochSec, cap, amount)",
    code: "cap = type(uint112).max;",
    proof: "inflowGivesBackThenCredits",
  },
  {
    what: "inflow clears another token's excess",
    target: ADD_INFLOW,
    code: "if (token != address(1)) Transients.excessCredit(address(1)).tstore(0);",
    proof: "inflowGivesBackThenCredits",
  },
  {
    what: "a bucket holds one unit too many",
    target: "Bucket.holds(usedScaled, size, windowSec)",
    code: "if (usedScaled == size * windowSec + 1) return true;",
    proof: "whatFitsIsPaid",
  },
  {
    what: "a payout that just fits is locked",
    target: "Bucket.holds(usedScaled, size, windowSec)",
    code: "if (usedScaled == size * windowSec) return false;",
    proof: "whatFitsIsPaid",
  },
  {
    what: "a cast loses bits",
    target: "Bucket.taken(usedScaled, windowSec, amount)",
    code: "usedScaled = uint128(usedScaled);",
    proof: "whatFitsIsPaid",
  },
  {
    what: "a payout costs the shared budget too little",
    target: "SharedBudgets.spend(self, amount, tokenBudget)",
    code: "++tokenBudget;",
    proof: "whatFitsIsPaid",
  },
  {
    what: "a bucket refills too fast",
    target: "Bucket.refilled(usedScaled, size, settledAt, time)",
    code: "++size;",
    proof: "gettersTellTheStanding",
  },
  {
    what: "credit never lapses",
    target: "Credits.usable(self, epochSec)",
    code: "if (epochSec != 0) return (self.older, self.newer);",
    proof: "availableIsWhatFits",
  },
  {
    what: "a new window rounds the use down",
    target: "Bucket.rescaledUp(usedScaled, windowSec, nextWindowSec)",
    code: "if (windowSec != 0) return (usedScaled * nextWindowSec) / windowSec;",
    proof: "sharedWindowIsSetAndRefillsNothing",
  },
  {
    what: "a threshold cannot be lowered",
    target: SET_LIMITS,
    code: "if (self.lockThreshold > limits.lockThreshold) return;",
    proof: "limitsAreSetAndRefillNothing",
  },
  {
    what: "a setter changes what it was told to set",
    target: SET_LIMITS,
    code: "limits.inflowCreditSec = 0;",
    proof: "limitsAreSetAndRefillNothing",
  },
  {
    what: "a short form drops a digit",
    target: "ShortAmount.tryPack(amount)",
    code: "amount -= amount % 10;",
    proof: "shortFormIsExact",
  },
  {
    what: "a lock pays again for the time that it has paid for",
    target: "Curve.dueDown(balance, elapsed, paidThrough, period, exponent)",
    code: "paidThrough = 0;",
    proof: "curvePaysItsShare(2)",
  },
  {
    what: "a check passes one more than its bound",
    target: "Checks.checkRange(field, value, min, max)",
    code: "if (value > max && value - max == 1) return;",
    proof: "policyIsChecked",
  },
];

/** It depends on no line of the function's body, so a fault stays planted when that is edited. */
export function plant(program: Program, { target, code }: Fault): Program {
  const [name, ...aliases] = target.match(/[\w.]+/g) ?? [];
  const definition = program.functions.find(
    (each) => program.nameOf(each) === name && each.parameters.parameters.length === aliases.length,
  );
  if (!definition) throw new Error(`there is no function ${target} to plant a fault in`);

  const names = new Map(definition.parameters.parameters.map((parameter, index) => [aliases[index], parameter.name]));
  const renamed = code.replace(/(?<![\w.])\w+/g, (word) => names.get(word) ?? word);
  const [before, body, after] = program.around(definition.body);
  return new Program({
    ...program.sources,
    [program.fileOf(definition)]: `${before}{ { ${renamed} } ${body.slice(1)}${after}`,
  });
}
