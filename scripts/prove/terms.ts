// Formulas over unbounded integers, in SMT-LIB. Equal terms are one object, and constants are folded.

export interface Term {
  /** How other terms refer to it. */
  readonly name: string;
  readonly sort: "Int" | "Bool";
  readonly value?: bigint | boolean;
  /** The commands that introduce it, after those of its `parts`. */
  readonly commands?: string;
  readonly parts: readonly Term[];
}

const known = new Map<string, Term>();
let termCount = 0;

export const int = (value: bigint): Term =>
  intern(`${value}`, () => ({ name: value < 0n ? `(- ${-value})` : `${value}`, sort: "Int", value, parts: [] }));
export const TRUE: Term = { name: "true", sort: "Bool", value: true, parts: [] };
export const FALSE: Term = { name: "false", sort: "Bool", value: false, parts: [] };
export const ZERO = int(0n);
export const ONE = int(1n);

function intern(key: string, make: (name: string) => Term): Term {
  const term = known.get(key) ?? make(`t${termCount++}`);
  known.set(key, term);
  return term;
}

/** @param hint Something true of the result for all integers, which helps the solver. */
function apply(sort: Term["sort"], operator: string, parts: Term[], hint?: (name: string) => string): Term {
  const text = `(${operator} ${parts.map(({ name }) => name).join(" ")})`;
  return intern(text, (name) => {
    const commands = `(define-fun ${name} () ${sort} ${text})${hint ? ` (assert ${hint(name)})` : ""}`;
    return { name, sort, parts, commands };
  });
}

/** No integer lies between two neighbours. This keeps that true when a script is read over the reals. */
const isAbove = (a: Term, b: Term): string => `(>= ${a.name} (+ ${b.name} 1))`;

/** Any integer from 0 to `most`. */
export function variable(label: string, most: bigint): Term {
  const name = `|${label}|`;
  return intern(`${name} ${most}`, () => ({
    name,
    sort: "Int",
    parts: [],
    commands: `(declare-const ${name} Int) (assert (<= 0 ${name} ${most}))`,
  }));
}

/** The result of a pure function of which nothing is known but its range. */
export function opaque(functionName: string, argument: Term, most: bigint): Term {
  const declaration = intern(functionName, (name) => ({
    name,
    sort: "Int",
    parts: [],
    commands: `(declare-fun ${functionName} (Int) Int)`,
  }));
  const text = `(${functionName} ${argument.name})`;
  return intern(text, (name) => ({
    name,
    sort: "Int",
    parts: [declaration, argument],
    commands: `(define-fun ${name} () Int ${text}) (assert (<= 0 ${name} ${most}))`,
  }));
}

function fold<T>(a: Term, b: Term, compute: (x: bigint, y: bigint) => T): T | undefined {
  return typeof a.value === "bigint" && typeof b.value === "bigint" ? compute(a.value, b.value) : undefined;
}

const bool = (value: boolean): Term => (value ? TRUE : FALSE);

export const add = (a: Term, b: Term): Term =>
  fold(a, b, (x, y) => int(x + y)) ?? (b === ZERO ? a : apply("Int", "+", [a, b]));
export const subtract = (a: Term, b: Term): Term =>
  fold(a, b, (x, y) => int(x - y)) ?? (b === ZERO ? a : apply("Int", "-", [a, b]));
export const atMost = (a: Term, b: Term): Term =>
  fold(a, b, (x, y) => bool(x <= y)) ?? apply("Bool", "<=", [a, b], (name) => `(or ${name} ${isAbove(a, b)})`);
export const less = (a: Term, b: Term): Term => not(atMost(b, a));
export const equal = (a: Term, b: Term): Term =>
  a === b
    ? TRUE
    : (fold(a, b, () => FALSE) ??
      apply(
        "Bool",
        "=",
        [a, b],
        a.sort === "Int" ? (name) => `(or ${name} ${isAbove(a, b)} ${isAbove(b, a)})` : undefined,
      ));
export const not = (a: Term): Term => (a.value === undefined ? apply("Bool", "not", [a]) : bool(!a.value));
export const and = (a: Term, b: Term): Term => ite(a, b, FALSE);
export const or = (a: Term, b: Term): Term => ite(a, TRUE, b);
export const implies = (a: Term, b: Term): Term => ite(a, b, TRUE);

export function ite(condition: Term, yes: Term, no: Term): Term {
  if (condition === TRUE || yes === no) return yes;
  if (condition === FALSE) return no;
  return yes === TRUE && no === FALSE ? condition : apply(yes.sort, "ite", [condition, yes, no]);
}

/** For each term that picks one of some constants by an index, that index and those constants. */
const tables = new Map<Term, { index: Term; values: readonly bigint[] }>();

export function pick(index: Term, values: readonly bigint[], factor: Term = ONE): Term {
  const term = values.reduceRight(
    (rest, value, place) => ite(equal(index, int(BigInt(place))), multiply(factor, int(value)), rest),
    ZERO,
  );
  if (factor === ONE && term.value === undefined) tables.set(term, { index, values });
  return term;
}

export function multiply(a: Term, b: Term): Term {
  if (a === ONE || b === ZERO) return b;
  if (b === ONE || a === ZERO) return a;
  // Case by case, such a product is linear.
  const table = tables.get(b);
  if (table) return pick(table.index, table.values, a);
  if (a.value !== undefined || b.value !== undefined)
    return fold(a, b, (x, y) => int(x * y)) ?? apply("Int", "*", [a, b]);

  const [first, second] = a.name < b.name ? [a, b] : [b, a];
  return apply("Int", "*", [first, second]);
}

/** Rounds down. Says nothing of the result unless `b` is above 0. */
export function divide(a: Term, b: Term): Term {
  if (b === ONE) return a;
  const constant = fold(a, b, (x, y) => (x >= 0n && y > 0n ? int(x / y) : undefined));
  if (constant) return constant;
  return intern(`(div ${a.name} ${b.name})`, (name) => {
    const product = `(* ${name} ${b.name})`;
    const meaning = `(=> (> ${b.name} 0) (<= ${product} ${a.name} (+ ${product} ${b.name} (- 1))))`;
    return { name, sort: "Int", parts: [a, b], commands: `(declare-const ${name} Int) (assert ${meaning})` };
  });
}

export const remainder = (a: Term, b: Term): Term => subtract(a, multiply(divide(a, b), b));

/** The terms that are all true exactly when this one is. */
export function conjunctsOf(term: Term): Term[] {
  const [first, second, third] = term.parts;
  if (first && second && third === FALSE) return [...conjunctsOf(first), ...conjunctsOf(second)];

  // "Not (a or b)" is "not a" and "not b".
  const [a, ifA, b] = first?.sort === "Bool" && term === not(first) ? first.parts : [];
  return a && b && ifA === TRUE ? [...conjunctsOf(not(a)), ...conjunctsOf(not(b))] : [term];
}

const symbols = new Map<Term, ReadonlySet<Term>>();

/** The variables and opaque functions that a term depends on. */
export function symbolsOf(term: Term): ReadonlySet<Term> {
  const own = term.parts.length === 0 && term.value === undefined ? [term] : [];
  const found = symbols.get(term) ?? new Set([...own, ...term.parts.flatMap((part) => [...symbolsOf(part)])]);
  symbols.set(term, found);
  return found;
}

/** The commands that assert these terms. */
export function toScript(assertions: readonly Term[], domain: "Int" | "Real"): string {
  const lines = new Map<Term, string>();
  const visit = (term: Term): void => {
    if (lines.has(term)) return;
    term.parts.forEach(visit);
    lines.set(term, term.commands ?? "");
  };
  assertions.forEach(visit);
  const script = [...lines.values(), ...assertions.map(({ name }) => `(assert ${name})`)].filter(Boolean).join("\n");
  return domain === "Int" ? script : script.replace(/\bInt\b/g, "Real").replace(/(?<= )\d+(?=[ )])/g, "$&.0");
}
