// Runs one path through a Solidity function on symbols, and collects what must be true along it. It understands the
// small part of the language that the arithmetic uses, and refuses all else.
import { LIBRARY, operate, type Demand } from "./arithmetic.ts";
import { isNarrowing, mostOf, type Node, type Program } from "./program.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";

export interface Property {
  readonly program: Program;
  readonly definition: Node;
  /** Pure functions of one argument, or "**", that are not looked into, since another proof does. */
  readonly opaque: readonly string[];
  /** The parameters that have one value, and not any. */
  readonly fixed: Readonly<Record<string, bigint>>;
}

/** Something that must follow from its `facts`. */
export interface Claim {
  readonly describe: () => string;
  readonly facts: readonly Term[];
  readonly condition: Term;
}

export interface Run {
  /** Those that came after the last of the given decisions. Shorter runs had the others. */
  readonly claims: readonly Claim[];
  /** What is known at the point that the run reached. */
  readonly facts: readonly Term[];
  /** The condition of the branch at which the decisions ran out. Undefined if the path ended. */
  readonly undecided: Term | undefined;
}

/** A struct or a transient slot, by the name under which its contents are kept. */
interface Place {
  readonly place: string;
}

type Value = Term | Place;
type Flow = "next" | "break" | "return";

const MAX = 2n ** 256n - 1n;
const NOW = "block.timestamp";
const MOST_ITERATIONS = 64;

class Undecided extends Error {
  condition: Term = t.TRUE;
}

/**
 * @param decisions Which way to go at each branch that depends on a symbol.
 * @param visited Gets the id of each node that is run.
 */
export function execute(property: Property, decisions: readonly boolean[], visited: Set<number>): Run {
  return new Executor(property, decisions, visited).run();
}

class Executor {
  readonly #property: Property;
  readonly #program: Program;
  readonly #decisions: boolean[];
  readonly #visited: Set<number>;
  readonly #decided = new Map<Term, boolean>();
  readonly #variables = new Map<string, Value>();
  readonly #facts: Term[] = [];
  readonly #claims: Claim[] = [];
  /** Within `&&`, `||` and `?:`, the condition under which this part is evaluated. */
  #guard = t.TRUE;
  #frame = { id: 0, guard: t.TRUE, results: [] as readonly Node[] };
  #frameCount = 0;

  constructor(property: Property, decisions: readonly boolean[], visited: Set<number>) {
    this.#property = property;
    this.#program = property.program;
    this.#decisions = [...decisions];
    this.#visited = visited;
  }

  run(): Run {
    const { definition, fixed } = this.#property;
    const inputs = definition.parameters.parameters.map((node) => {
      if (isStruct(node)) return { place: node.name };
      const value = fixed[node.name];
      return value === undefined ? t.variable(node.name, this.#mostOf(node)) : t.int(value);
    });
    let undecided: Term | undefined;
    try {
      this.#invoke(definition, inputs);
    } catch (error) {
      if (!(error instanceof Undecided)) throw error;
      undecided = error.condition;
    }
    return { claims: this.#claims, facts: this.#facts, undecided };
  }

  #decide(condition: Term): boolean {
    const known = condition.value ?? this.#decided.get(condition);
    if (known !== undefined) return known === true;

    const decision = this.#decisions.shift();
    if (decision === undefined) throw Object.assign(new Undecided(), { condition });
    this.#decided.set(condition, decision);
    this.#facts.push(...t.conjunctsOf(decision ? condition : t.not(condition)));
    return decision;
  }

  #invoke(definition: Node, args: readonly Value[]): Value[] {
    if (definition.modifiers.length > 0) this.#refuse(definition);
    const caller = this.#frame;
    const results = definition.returnParameters.parameters;
    this.#frame = { id: ++this.#frameCount, guard: this.#guard, results };
    definition.parameters.parameters.forEach((node, index) =>
      this.#variables.set(this.#local(node), args[index] as Value),
    );
    this.#bind(results, undefined);

    this.#statement(definition.body);
    const values = results.map((node) => this.#variables.get(this.#local(node)) as Value);
    this.#frame = caller;
    return values;
  }

  #statement(node: Node): Flow {
    this.#visited.add(node.id);
    switch (node.nodeType) {
      case "Block":
      case "UncheckedBlock":
        return node.statements.reduce<Flow>((flow, each) => (flow === "next" ? this.#statement(each) : flow), "next");
      case "IfStatement": {
        const body = this.#decide(this.#term(node.condition)) ? node.trueBody : node.falseBody;
        return body ? this.#statement(body) : "next";
      }
      case "ForStatement":
        return this.#loop(node);
      case "Break":
        return "break";
      case "Return":
        if (node.expression) this.#bind(this.#frame.results, this.#values(node.expression));
        return "return";
      case "ExpressionStatement":
        this.#values(node.expression);
        return "next";
      case "EmitStatement":
        node.eventCall.arguments.forEach((each) => this.#values(each));
        return "next";
      case "VariableDeclarationStatement":
        this.#bind(node.declarations, node.initialValue && this.#values(node.initialValue));
        return "next";
      default:
        return this.#refuse(node);
    }
  }

  #bind(declarations: readonly (Node | null)[], values: readonly Value[] | undefined): void {
    for (const [index, node] of declarations.entries()) {
      // A struct in memory would be a copy, and a place is a pointer.
      if (node && isStruct(node)) this.#refuse(node);
      if (node) this.#variables.set(this.#local(node), values?.[index] ?? zeroOf(node));
    }
  }

  #loop(node: Node): Flow {
    this.#statement(node.initializationExpression);
    for (let count = 0; this.#decide(this.#term(node.condition)); count++) {
      if (count > MOST_ITERATIONS) this.#refuse(node);
      const flow = this.#statement(node.body);
      if (flow !== "next") return flow === "break" ? "next" : flow;
      this.#statement(node.loopExpression);
    }
    return "next";
  }

  #term(node: Node): Term {
    const [value] = this.#values(node);
    return value && "sort" in value ? value : this.#refuse(node);
  }

  #values(node: Node): Value[] {
    this.#visited.add(node.id);
    const [, literal] = /^t_rational_(\d+)_by_1$/.exec(node.typeDescriptions.typeIdentifier) ?? [];
    if (literal !== undefined) return [t.int(BigInt(literal))];

    switch (node.nodeType) {
      case "Literal":
        if (node.kind === "string") return [{ place: "a string" }];
        return [node.value === "true" ? t.TRUE : t.FALSE];
      case "Identifier":
      case "MemberAccess":
        return [this.#read(node)];
      case "TupleExpression":
        return node.components.flatMap((each) => this.#values(each));
      case "Conditional":
        return [
          this.#choose(
            this.#term(node.condition),
            () => this.#term(node.trueExpression),
            () => this.#term(node.falseExpression),
          ),
        ];
      case "BinaryOperation":
        return [this.#binary(node)];
      case "UnaryOperation":
        return this.#unary(node);
      case "Assignment":
        return this.#assign(node);
      case "FunctionCall":
        return this.#call(node);
      default:
        return this.#refuse(node);
    }
  }

  #choose(condition: Term, yes: () => Term, no: () => Term): Term {
    const known = condition.value ?? this.#decided.get(condition);
    if (known !== undefined) return known ? yes() : no();

    const outer = this.#guard;
    this.#guard = t.and(outer, condition);
    const first = yes();
    this.#guard = t.and(outer, t.not(condition));
    const second = no();
    this.#guard = outer;
    return t.ite(condition, first, second);
  }

  #binary(node: Node): Term {
    const left = this.#term(node.leftExpression);
    const right = (): Term => this.#term(node.rightExpression);
    if (node.operator === "&&") return this.#choose(left, right, () => t.FALSE);
    if (node.operator === "||") return this.#choose(left, () => t.TRUE, right);
    return this.#operate(node, node.operator, left, right());
  }

  /** In shipped code no result may leave its type, whether it would revert or wrap. Proofs have unbounded integers. */
  #operate(node: Node, operator: string, left: Term, right: Term): Term {
    const isOpaque =
      operator === "**" &&
      this.#property.opaque.includes("**") &&
      left.value === undefined &&
      right.value !== undefined;
    const result = isOpaque
      ? t.opaque(`power${String(right.value)}`, left, MAX ** 8n)
      : operate(operator, left, right, this.#demandAt(node));
    const mayLeave = ["+", "-", "*", "**", "<<"].includes(operator);
    if (mayLeave && !this.#program.fileOf(node).startsWith("proofs/"))
      this.#demandFit(node, result, `the result of ${operator} fits`);
    return result;
  }

  #unary(node: Node): Value[] {
    const operand = node.subExpression;
    if (node.operator === "!") return [t.not(this.#term(operand))];
    if (node.operator === "~") return [t.subtract(t.int(this.#mostOf(node)), this.#term(operand))];
    if (node.operator === "++" && node.prefix)
      this.#write(operand, this.#operate(node, "+", this.#term(operand), t.ONE));
    else if (node.operator === "delete" && isStruct(operand)) this.#clear(operand);
    else this.#refuse(node);
    return [];
  }

  #clear(struct: Node): void {
    const [, id] = /\$(\d+)_storage/.exec(struct.typeDescriptions.typeIdentifier) ?? [];
    for (const member of this.#program.nodes.filter(
      ({ scope, nodeType }) => scope === Number(id) && nodeType === "VariableDeclaration",
    )) {
      this.#store(struct, `${this.#keyOf(struct)}.${member.name}`, t.ZERO);
    }
  }

  #assign(node: Node): Value[] {
    const { leftHandSide: target, rightHandSide: source, operator } = node;
    const values =
      operator === "="
        ? this.#values(source)
        : [this.#operate(node, operator.slice(0, -1), this.#term(target), this.#term(source))];
    const targets = target.nodeType === "TupleExpression" ? target.components : [target];
    targets.forEach((each, index) => this.#write(each, values[index] as Value));
    return [];
  }

  #call(node: Node): Value[] {
    const { expression: callee } = node;
    if (node.names.length > 0) this.#refuse(node);
    if (node.kind === "typeConversion") {
      const value = this.#term(node.arguments[0] as Node);
      this.#mostOf(node);
      if (isNarrowing(node)) this.#demandFit(node, value, "the cast loses no bit");
      return [value];
    }

    const isBound = callee.typeDescriptions.typeIdentifier.includes("attached_to");
    const args = [...(isBound ? [callee.expression] : []), ...node.arguments].flatMap((each) => this.#values(each));
    const definition = this.#program.declarationOf(callee);
    const name = definition ? this.#program.nameOf(definition) : callee.name;
    const modelled = this.#model(node, name, args);
    return modelled ?? (definition?.body ? this.#invoke(definition, args) : this.#refuse(node));
  }

  /** The functions that are not run from their source. Undefined for any other. */
  #model(node: Node, name: string, args: Value[]): Value[] | undefined {
    const [first, second] = args as [Term & Place, Term];
    if (name === "require") this.#facts.push(...t.conjunctsOf(t.implies(this.#guard, first)));
    else if (name === "assert") this.#assert(node, first);
    else if (name.endsWith("._warp")) this.#store(node, NOW, first);
    else if (name === "TransientSlot.tstore") this.#store(node, first.place, second);
    else if (name === "TransientSlot.tload") return [this.#load(first.place, MAX)];
    // A proof is about one token, whose slots differ from each other.
    else if (name.startsWith("Transients.")) return [{ place: name }];
    else if (this.#property.opaque.includes(name)) return [t.opaque(name, first, this.#mostOf(node))];
    else return LIBRARY[name] && [LIBRARY[name](args as [Term, Term, Term], this.#demandAt(node))];
    return [];
  }

  #read(node: Node): Value {
    if (node.memberName === "timestamp") return this.#load(NOW, MAX);
    if (node.memberName === "max") return t.int(this.#mostOf(node));
    const declaration = this.#program.declarationOf(node) ?? this.#refuse(node);
    if (declaration.constant) return this.#term(declaration.value as Node);

    const key = this.#keyOf(node);
    if (node.nodeType === "Identifier" && !declaration.stateVariable)
      return this.#variables.get(key) ?? this.#refuse(node);
    return isStruct(node) ? { place: key } : this.#load(key, this.#mostOf(node));
  }

  #write(node: Node, value: Value): void {
    if (isStruct(node)) this.#refuse(node);
    const key = this.#keyOf(node);
    if (key.startsWith(`${this.#frame.id}:`) && this.#frame.guard === this.#guard) this.#variables.set(key, value);
    else this.#store(node, key, value);
  }

  #keyOf(node: Node): string {
    if (node.nodeType === "MemberAccess") return `${(this.#read(node.expression) as Place).place}.${node.memberName}`;
    const declaration = this.#program.declarationOf(node) ?? this.#refuse(node);
    return declaration.stateVariable ? declaration.name : this.#local(declaration);
  }

  #local({ id }: Node): string {
    return `${this.#frame.id}:${id}`;
  }

  /** A place that has not been written holds any value of its type. */
  #load(key: string, most: bigint): Term {
    return (this.#variables.get(key) as Term | undefined) ?? t.variable(key, most);
  }

  #store(node: Node, key: string, value: Value): void {
    // The write would have to be undone where the guard is false.
    if (this.#guard !== t.TRUE) this.#refuse(node);
    this.#variables.set(key, value);
  }

  #demandFit(node: Node, value: Term, what: string): void {
    this.#demandAt(node)(t.and(t.atMost(t.ZERO, value), t.atMost(value, t.int(this.#mostOf(node)))), what);
  }

  /** Later claims may rest on an assertion, since it must be proved too. */
  #assert(node: Node, condition: Term): void {
    for (const part of t.conjunctsOf(condition)) {
      this.#demandAt(node)(part, "the assertion holds");
      this.#facts.push(t.implies(this.#guard, part));
    }
  }

  #demandAt(node: Node): Demand {
    return (holds, what) => {
      if (this.#decisions.length > 0) return;
      const describe = (): string => `${this.#program.placeOf(node)}: ${what}`;
      const conditions = t.conjunctsOf(t.implies(this.#guard, holds)).filter((condition) => condition !== t.TRUE);
      for (const condition of conditions) this.#claims.push({ describe, facts: [...this.#facts], condition });
    };
  }

  #mostOf(node: Node): bigint {
    return mostOf(node) ?? this.#refuse(node);
  }

  #refuse(node: Node): never {
    throw new Error(`${this.#program.placeOf(node)}: the prover does not understand this ${node.nodeType}`);
  }
}

const isStruct = (node: Node): boolean => node.typeDescriptions.typeIdentifier.startsWith("t_struct");
const zeroOf = (node: Node): Term => (node.typeDescriptions.typeIdentifier === "t_bool" ? t.FALSE : t.ZERO);
