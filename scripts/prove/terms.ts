// Formulas over unbounded integers. Each is kept in a normal form, and equal forms are one object.

type Kind =
  | "variable"
  | "sum" // The constant, plus each part times its coefficient. With no parts, a number.
  | "product" // Of two or more parts, none of which is a sum or a choice, or can be negative.
  | "quotient"
  | "remainder"
  | "choice" // The second part if the first is true, and otherwise the third.
  | "sealed" // Equal to its last part, which is a function of the others.
  | "hash"
  | "truth"
  | "nonNegative"
  | "not"
  | "and";

export interface Term {
  readonly id: number;
  readonly kind: Kind;
  readonly parts: readonly Term[];
  /** Bounds that hold for all inputs. A condition counts as 0 or 1. */
  readonly least: bigint;
  readonly most: bigint;
  /** Of a variable, or of a sealed function. */
  readonly name: string;
  readonly coefficients: readonly bigint[];
  readonly constant: bigint;
}

export const MAX_WORD = 2n ** 256n - 1n;
/** The proofs assume that no hash is under this. */
const LEAST_HASH = 2n ** 161n;

const known = new Map<string, Term>();
const products = new Map<string, Term>();

function intern(kind: Kind, parts: readonly Term[], least: bigint, most: bigint, more: Partial<Term> = {}): Term {
  const { name = "", coefficients = [], constant = 0n } = more;
  const range = parts.length === 0 ? [least, most] : [];
  const key = [kind, parts.map(({ id }) => id), name, coefficients, constant, range].join(" ");
  const term = known.get(key) ?? { id: known.size, kind, parts, least, most, name, coefficients, constant };
  known.set(key, term);
  return term;
}

export const int = (value: bigint): Term => intern("sum", [], value, value, { constant: value });
export const ZERO = int(0n);
export const ONE = int(1n);
export const FALSE = intern("truth", [], 0n, 0n);
export const TRUE = intern("truth", [], 1n, 1n);

const byId = (a: Term, b: Term): number => a.id - b.id;
const lesser = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const greater = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export const isCondition = ({ kind }: Term): boolean => ["truth", "nonNegative", "not", "and"].includes(kind);
export const valueOf = ({ least, most }: Term): bigint | undefined => (least === most ? least : undefined);
export const factorsOf = (term: Term): readonly Term[] => (term.kind === "product" ? term.parts : [term]);

/** Any integer from `least`, which is not negative, to `most`. */
export const variable = (name: string, most: bigint, least: bigint = 0n): Term =>
  intern("variable", [], least, most, { name });

/** The keccak256 of these words. */
export const hash = (words: readonly Term[]): Term => intern("hash", words, LEAST_HASH, MAX_WORD);

/** The result of a pure function, brought within 0 to `most`. The solver need not look into it. */
export function seal(name: string, args: readonly Term[], result: Term, most: bigint): Term {
  if (isCondition(result) || valueOf(result) !== undefined) return result;
  const within = choose(nonNegative(result), min(result, int(most)), ZERO);
  return intern("sealed", [...args, within], 0n, lesser(most, within.most), { name });
}

type Addend = readonly [part: Term, coefficient: bigint];

/** The constant comes as a multiple of `ONE`. */
function addendsOf(term: Term): Addend[] {
  if (term.kind !== "sum") return [[term, 1n]];
  const addends = term.parts.map((part, index): Addend => [part, term.coefficients[index] as bigint]);
  return term.constant === 0n ? addends : [...addends, [ONE, term.constant]];
}

function sum(addends: readonly Addend[]): Term {
  const totals = new Map<Term, bigint>();
  for (const [term, factor] of addends) {
    for (const [part, coefficient] of addendsOf(term))
      totals.set(part, (totals.get(part) ?? 0n) + factor * coefficient);
  }
  const constant = totals.get(ONE) ?? 0n;
  const parts = [...totals.keys()].filter((part) => part !== ONE && totals.get(part) !== 0n).sort(byId);
  const coefficients = parts.map((part) => totals.get(part) as bigint);
  if (parts.length === 1 && coefficients[0] === 1n && constant === 0n) return parts[0] as Term;

  let [least, most] = [constant, constant];
  for (const [index, part] of parts.entries()) {
    const coefficient = coefficients[index] as bigint;
    least += lesser(coefficient * part.least, coefficient * part.most);
    most += greater(coefficient * part.least, coefficient * part.most);
  }
  return intern("sum", parts, least, most, { coefficients, constant });
}

export const add = (...terms: Term[]): Term => sum(terms.map((term) => [term, 1n]));
export const subtract = (a: Term, b: Term): Term => add(a, sum([[b, -1n]]));

export function multiply(a: Term, b: Term): Term {
  return sum(addendsOf(a).flatMap(([x, m]) => addendsOf(b).map(([y, n]): Addend => [multiplyParts(x, y), m * n])));
}

function multiplyParts(a: Term, b: Term): Term {
  if (a === ONE || b === ONE) return a === ONE ? b : a;
  const key = `${a.id} ${b.id}`;
  const product = products.get(key) ?? expand(a, b);
  products.set(key, product);
  return product;
}

function expand(a: Term, b: Term): Term {
  if (a.kind === "choice") {
    const [condition, yes, no] = a.parts as [Term, Term, Term];
    return choose(condition, multiply(yes, given(condition, b, 1)), multiply(no, given(condition, b, 2)));
  }
  if (b.kind === "choice") return expand(b, a);
  return intern("product", [...factorsOf(a), ...factorsOf(b)].sort(byId), a.least * b.least, a.most * b.most);
}

/** What `term` is where `condition` is true (side 1) or false (side 2). */
function given(condition: Term, term: Term, side: 1 | 2): Term {
  return term.kind === "choice" && term.parts[0] === condition ? (term.parts[side] as Term) : term;
}

/** Applies `change` to each value that a choice can take. */
export function mapChoices(term: Term, change: (value: Term) => Term): Term {
  if (term.kind !== "choice") return change(term);
  const [condition, yes, no] = term.parts as [Term, Term, Term];
  return choose(condition, mapChoices(yes, change), mapChoices(no, change));
}

/** Rounds down. It is 0 if `a` is negative or `b` is not positive, and so is the remainder. */
export const divide = (a: Term, b: Term): Term => division("quotient", a, b);
export const remainder = (a: Term, b: Term): Term => division("remainder", a, b);

function division(kind: "quotient" | "remainder", a: Term, b: Term): Term {
  if (a.most <= 0n || b.most <= 0n) return ZERO;
  const most = kind === "quotient" ? a.most / greater(b.least, 1n) : lesser(a.most, b.most - 1n);
  const divisor = valueOf(b);
  if (divisor === undefined) return intern(kind, [a, b], 0n, most);
  if (a.kind === "choice") return mapChoices(a, (value) => division(kind, value, b));

  // The dividend may plainly be a multiple of the divisor, plus less than the divisor.
  const wholes = addendsOf(a).filter(([part, coefficient]) => part === ONE || coefficient % divisor === 0n);
  const quotient = sum(wholes.map(([part, coefficient]) => [part, coefficient / divisor]));
  const rest = subtract(a, multiply(quotient, b));
  if (a.least >= 0n && rest.least >= 0n && rest.most < divisor) return kind === "quotient" ? quotient : rest;
  return intern(kind, [a, b], 0n, most);
}

export function choose(condition: Term, yes: Term, no: Term): Term {
  if (condition === TRUE || yes === no) return yes;
  if (condition === FALSE) return no;
  if (isCondition(yes)) return or(and(condition, yes), and(not(condition), no));
  if (condition.kind === "not") return choose(not(condition), no, yes);
  const [first, second] = [given(condition, yes, 1), given(condition, no, 2)];
  return intern(
    "choice",
    [condition, first, second],
    lesser(first.least, second.least),
    greater(first.most, second.most),
  );
}

export function nonNegative(term: Term): Term {
  if (term.least >= 0n) return TRUE;
  if (term.most < 0n) return FALSE;
  // A comparison and its opposite share one form.
  if ((term.coefficients[0] ?? 1n) < 0n) return not(nonNegative(subtract(int(-1n), term)));
  return intern("nonNegative", [term], 0n, 1n);
}

export const atMost = (a: Term, b: Term): Term => nonNegative(subtract(b, a));
export const less = (a: Term, b: Term): Term => not(atMost(b, a));
export const min = (a: Term, b: Term): Term => choose(atMost(a, b), a, b);
export const equal = (a: Term, b: Term): Term =>
  isCondition(a) ? choose(a, b, not(b)) : and(atMost(a, b), atMost(b, a));

export function not(term: Term): Term {
  if (term.kind === "truth") return term === TRUE ? FALSE : TRUE;
  return term.kind === "not" ? (term.parts[0] as Term) : intern("not", [term], 0n, 1n);
}

export function and(...terms: Term[]): Term {
  const parts = new Set(terms.filter((term) => term !== TRUE));
  if ([...parts].some((part) => part === FALSE || (part.kind === "not" && parts.has(not(part))))) return FALSE;
  return parts.size > 1 ? intern("and", [...parts].sort(byId), 0n, 1n) : ([...parts][0] ?? TRUE);
}

export const or = (...terms: Term[]): Term => not(and(...terms.map(not)));
export const implies = (a: Term, b: Term): Term => or(not(a), b);

/** These terms and all that they are made of, each after its parts. */
export function subtermsOf(roots: readonly Term[], partsOf = (term: Term): readonly Term[] => term.parts): Term[] {
  const found = new Set<Term>();
  const visit = (term: Term): void => {
    if (found.has(term)) return;
    partsOf(term).forEach(visit);
    found.add(term);
  };
  roots.forEach(visit);
  return [...found];
}
