// Facts about products that hold for all integers. z3 is unreliable with products of unknowns, and quick without them.
// So each product is given to it as one more unknown, together with these facts.
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

/** The rule of signs for `a * b`, where `b` is not negative. No integer lies between -1 and 0. */
export function signRule(a: Term, b: Term): Term {
  const product = t.multiply(a, b);
  const rule = t.choose(t.nonNegative(a), t.nonNegative(product), t.atMost(t.add(product, b), t.ZERO));
  return t.implies(t.nonNegative(b), rule);
}

/** Each comparison among `terms`, multiplied by whatever turns it into one of products that are among them too. */
export function lemmasFor(terms: readonly Term[]): Term[] {
  const products = terms.filter(({ kind }) => kind === "product");
  const present = new Set(products);
  const cofactors = new Map<Term, Set<Term>>();
  for (const [factor, cofactor] of products.flatMap(splitsOf)) {
    cofactors.set(factor, (cofactors.get(factor) ?? new Set<Term>()).add(cofactor));
  }

  const compared = terms.flatMap(({ kind, parts }) => (kind === "nonNegative" ? parts : []));
  const bounded = [...cofactors.keys()].flatMap((factor) => [
    t.subtract(t.int(factor.most), factor),
    t.subtract(factor, t.ONE),
  ]);
  const differences = quotientDifferences(terms, cofactors);
  const lemmas = [...new Set([...compared, ...bounded, ...differences])].flatMap((difference) => {
    const monomials = monomialsOf(difference);
    const multipliers = [...(cofactors.get(monomials[0] ?? t.ONE) ?? [])];
    return multipliers
      .filter((multiplier) => monomials.every((monomial) => present.has(t.multiply(monomial, multiplier))))
      .map((multiplier) => signRule(difference, multiplier));
  });
  // A comparison that is merely mentioned tells the solver that no quotient lies between two neighbours.
  return [...lemmas, ...differences.map((difference) => signRule(difference, t.ONE)), ...equalQuotients(terms)];
}

/** Each way to write a product as one of its factors times the rest, in both orders. */
function splitsOf({ parts }: Term): [Term, Term][] {
  return parts.flatMap((factor, index): [Term, Term][] => {
    const rest = parts.toSpliced(index, 1).reduce(t.multiply);
    return [
      [factor, rest],
      [rest, factor],
    ];
  });
}

/** A quotient is known only by its product with the divisor, so it is compared with others that have such a product. */
function quotientDifferences(terms: readonly Term[], cofactors: ReadonlyMap<Term, ReadonlySet<Term>>): Term[] {
  const quotients = terms.filter(({ kind }) => kind === "quotient");
  const areAlike = (a: Term, b: Term): boolean =>
    a.parts[1] === b.parts[1] || [...(cofactors.get(a) ?? [])].some((cofactor) => cofactors.get(b)?.has(cofactor));
  const pairs = quotients.flatMap((a) =>
    quotients.filter((b) => a !== b && areAlike(a, b)).map((b) => t.subtract(a, b)),
  );
  // One way to round up adds 1 to a quotient.
  return pairs.flatMap((difference) => [difference, t.add(difference, t.ONE)]);
}

/** One dividend over two divisors that are equal. */
function equalQuotients(terms: readonly Term[]): Term[] {
  const quotients = terms.filter(({ kind }) => kind === "quotient");
  return quotients.flatMap((a) =>
    quotients
      .filter((b) => a.id < b.id && a.parts[0] === b.parts[0])
      .map((b) => t.implies(t.equal(a.parts[1] as Term, b.parts[1] as Term), t.equal(a, b))),
  );
}

/** What a term adds up, whichever way its choices go. */
function monomialsOf(term: Term): Term[] {
  const isCompound = ({ kind }: Term): boolean => kind === "sum" || kind === "choice";
  const addends = (each: Term): readonly Term[] =>
    isCompound(each) ? each.parts.filter((part) => !t.isCondition(part)) : [];
  return t.subtermsOf([term], addends).filter((each) => !isCompound(each));
}
