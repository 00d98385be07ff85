// Runs a proof on symbols. Each kind of syntax that it models has a case here, and it refuses all else.
import { recordCall } from "./boundary.ts";
import { EVENT_COUNT, LAST_EVENT, Machine, TIME, type Point } from "./machine.ts";
import { nativeOf } from "./natives.ts";
import { operate } from "./operators.ts";
import type { Node, Program } from "./program.ts";
import type { Proof } from "./proofs.ts";
import { mergeValues, OPAQUE, type Pointer, type Value } from "./store.ts";
import * as t from "./terms.ts";
import type { Term } from "./terms.ts";
import type { Trace } from "./trace.ts";
import { checkType, definitionOf, isStruct, isText, leavesOf, mostOf, typeOf } from "./types.ts";

interface Frame {
  readonly depth: number;
  readonly results: readonly Node[];
  readonly returns: Point[];
  /** Of the innermost loop. */
  breaks: Point[];
}

/** What can be assigned to. */
interface Target {
  readonly key: string;
  set(value: Value | undefined): void;
}

const MOST_ITERATIONS = 80;
const MOST_DEPTH = 32;
/** The operators whose result can be outside the type of their operands. */
const MAY_OVERFLOW = ["+", "-", "*", "**", "<<"];

export function execute(program: Program, proof: Proof): Trace {
  return new Executor(program, proof).run();
}

class Executor {
  readonly #program: Program;
  readonly #proof: Proof;
  readonly #machine: Machine;
  #frame: Frame = { depth: 0, results: [], returns: [], breaks: [] };

  constructor(program: Program, proof: Proof) {
    this.#program = program;
    this.#proof = proof;
    this.#machine = new Machine(program);
  }

  run(): Trace {
    const { definition, fixed } = this.#proof;
    const machine = this.#machine;
    const contracts = this.#program.nodeWith(definition.scope)?.linearizedBaseContracts ?? [];
    const members = contracts.flatMap((id) => this.#program.nodeWith(id)?.nodes ?? []);
    for (const variable of members.filter(({ stateVariable, constant }) => stateVariable && !constant)) {
      this.#writeLeaves(variable, variable.name, machine.unknownsOf(variable));
    }

    const args = definition.parameters.parameters.map((parameter): Value => {
      const value = fixed[parameter.name];
      const leaves = value === undefined ? machine.unknownsOf(parameter) : [t.int(value)];
      return isStruct(parameter) ? machine.allocate(parameter, leaves) : (leaves[0] ?? OPAQUE);
    });
    this.#runBody(definition, args);
    if (machine.expectation) this.#program.refuse(machine.expectation.node, "this with no call after it");
    return machine.trace;
  }

  // Functions

  #invoke(node: Node, definition: Node, values: readonly Value[]): Value[] {
    const args = definition.parameters.parameters.map((parameter, index) => this.#convert(parameter, values[index]));
    const run = (): Value[] => this.#dispatch(node, definition, args);
    const entersShipped = this.#program.isInProofs(node) && !this.#program.isInProofs(definition);
    return entersShipped ? recordCall(this.#machine, definition, args, run) : run();
  }

  #dispatch(node: Node, definition: Node, args: readonly Value[]): Value[] {
    const machine = this.#machine;
    const terms = (): Term[] => args.map((value) => machine.asTerm(node, value));
    const native = nativeOf(machine, definition);
    if (native) return [native(machine, terms() as [Term, Term, Term], node) ?? []].flat();
    if (!this.#proof.seals.includes(this.#program.nameOf(definition))) return this.#runBody(definition, args);

    if (definition.stateMutability !== "pure") this.#program.refuse(definition, "sealing a function that is not pure");
    const branchCount = machine.call?.branches.length ?? 0;
    const results = this.#runBody(definition, args);
    // The paths within it are those of the proof that opens it.
    machine.call?.branches.splice(branchCount);
    return definition.returnParameters.parameters.map((result, index) =>
      t.seal(`result ${result.id}`, terms(), machine.asTerm(node, results[index]), mostOf(this.#program, result)),
    );
  }

  #runBody(definition: Node, args: readonly Value[]): Value[] {
    const [modifier] = definition.modifiers;
    if (modifier) this.#program.refuse(modifier);
    if (definition.virtual) this.#program.refuse(definition, "a virtual function");
    if (this.#frame.depth >= MOST_DEPTH) this.#program.refuse(definition, "recursion this deep");

    const machine = this.#machine;
    const caller = { frame: this.#frame, entry: machine.entry, condition: machine.condition };
    const results = definition.returnParameters.parameters;
    this.#frame = { depth: caller.frame.depth + 1, results, returns: [], breaks: [] };
    [machine.entry, machine.condition] = [t.and(caller.entry, caller.condition), t.TRUE];
    this.#declare(definition.parameters.parameters, args);
    this.#declare(results, undefined);

    this.#statement(definition.body);
    machine.join(this.#frame.returns);

    const { cells } = machine.store;
    const values = results.map((result) => cells.get(this.#keyOf(result)) as Value);
    for (const key of cells.keys()) if (key.startsWith(`local ${this.#frame.depth} `)) cells.delete(key);
    [this.#frame, machine.entry, machine.condition] = [caller.frame, caller.entry, caller.condition];
    return values;
  }

  // Statements

  #statement(node: Node | undefined): void {
    const machine = this.#machine;
    if (!node || machine.condition === t.FALSE) return;
    switch (node.nodeType) {
      // No result may leave its type, so `unchecked` changes nothing.
      case "Block":
      case "UncheckedBlock":
        return node.statements.forEach((each) => this.#statement(each));
      case "IfStatement":
        return machine.branch(
          this.#term(node.condition),
          () => this.#statement(node.trueBody),
          () => this.#statement(node.falseBody),
        );
      case "ForStatement":
      case "WhileStatement":
        return this.#loop(node);
      case "Break":
        return void this.#frame.breaks.push(machine.leave());
      case "Return":
        if (node.expression) this.#declare(this.#frame.results, this.#values(node.expression));
        return void this.#frame.returns.push(machine.leave());
      case "RevertStatement":
        this.#arguments(node.errorCall);
        return machine.revert(node);
      case "EmitStatement":
        return this.#emit(node.eventCall);
      case "VariableDeclarationStatement":
        return this.#declare(node.declarations, node.initialValue && this.#values(node.initialValue));
      case "ExpressionStatement":
        return this.#effect(node.expression);
      default:
        return this.#program.refuse(node);
    }
  }

  #loop(node: Node): void {
    const machine = this.#machine;
    const outer = this.#frame.breaks;
    const exits: Point[] = [];
    this.#frame.breaks = exits;
    this.#statement(node.initializationExpression);
    for (let count = 0; machine.condition !== t.FALSE; count++) {
      if (count > MOST_ITERATIONS) this.#program.refuse(node, `a loop that may run over ${MOST_ITERATIONS} times`);
      machine.branch(
        node.condition ? this.#term(node.condition) : t.TRUE,
        () => [node.body, node.loopExpression].forEach((each) => this.#statement(each)),
        () => exits.push(machine.leave()),
      );
    }
    this.#frame.breaks = outer;
    machine.join(exits);
  }

  #emit(call: Node): void {
    const machine = this.#machine;
    this.#arguments(call).forEach((value, index) =>
      machine.write(`${LAST_EVENT} ${index}`, machine.asTerm(call, value)),
    );
    machine.write(EVENT_COUNT, t.add(machine.read(EVENT_COUNT), t.ONE));
  }

  /** Within a larger expression, when these take effect is not defined. So they are modelled only as statements. */
  #effect(node: Node): void {
    const operand = node.subExpression;
    if (node.nodeType === "Assignment") this.#assign(node);
    else if (node.operator === "++" || node.operator === "--") {
      this.#target(operand).set(this.#operate(node, node.operator.slice(1), this.#term(operand), t.ONE));
    } else if (node.operator === "delete") {
      const zeros = this.#machine.zerosOf(operand);
      this.#target(operand).set(isStruct(operand) ? this.#machine.allocate(operand, zeros) : zeros[0]);
    } else this.#values(node);
  }

  // Variables

  #declare(declarations: readonly (Node | null)[], values: readonly Value[] | undefined): void {
    for (const [index, declaration] of declarations.entries()) {
      if (!declaration) continue;
      const value = values ? this.#convert(declaration, values[index]) : this.#machine.defaultOf(declaration);
      this.#machine.store.cells.set(this.#keyOf(declaration), value);
    }
  }

  /** What a variable holds once it is given `value`. A struct is copied from storage to memory, and else shared. */
  #convert(declaration: Node, value: Value | undefined): Value {
    const machine = this.#machine;
    checkType(this.#program, declaration);
    if (isText(declaration)) return OPAQUE;
    if (!isStruct(declaration)) return machine.asTerm(declaration, value);

    const pointer = machine.asPointer(declaration, value);
    if (declaration.storageLocation === pointer.location) return pointer;
    if (declaration.storageLocation !== "memory") this.#program.refuse(declaration, "this data location");
    return machine.allocate(declaration, machine.flatten(declaration, pointer));
  }

  #assign(node: Node): Value[] {
    const { leftHandSide: left, rightHandSide: right, operator } = node;
    if (operator !== "=") {
      const value = this.#operate(node, operator.slice(0, -1), ...this.#pair(left, right));
      this.#target(left).set(value);
      return [value];
    }

    const isChain = right.nodeType === "Assignment";
    const lefts = left.nodeType === "TupleExpression" ? left.components : [left];
    if ((isChain || lefts.length > 1) && lefts.some((each) => each && isStruct(each))) {
      this.#program.refuse(node, "a struct in a chain or a tuple of assignments");
    }
    if (isChain && lefts.length > 1) this.#program.refuse(node, "a tuple in a chain of assignments");

    const values = isChain ? this.#assign(right) : this.#values(right);
    const targets = lefts.map((each) => each && this.#target(each));
    const keys = targets.flatMap((target) => (target ? [target.key] : []));
    if (new Set(keys).size < keys.length) this.#program.refuse(node, "two writes to one place in a tuple");
    targets.forEach((target, index) => target?.set(values[index]));
    return values;
  }

  #target(node: Node): Target {
    const machine = this.#machine;
    const declaration = this.#variableOf(node);
    if (node.nodeType === "Identifier" && !declaration.stateVariable) {
      const key = this.#keyOf(declaration);
      return { key, set: (value) => machine.store.cells.set(key, this.#convert(declaration, value)) };
    }

    const { key, location } = this.#locate(node);
    // That would share the struct, and here each struct owns its members.
    if (isStruct(node) && location === "memory") this.#program.refuse(node, "replacing a struct within one in memory");
    return { key, set: (value) => this.#writeLeaves(node, key, machine.flatten(node, value)) };
  }

  #writeLeaves(node: Node, key: string, leaves: readonly Term[]): void {
    leavesOf(this.#program, node).forEach(({ path }, index) => this.#machine.write(key + path, leaves[index] as Term));
  }

  /** Where a state variable or a member of a struct is. */
  #locate(node: Node): Pointer {
    if (node.nodeType === "Identifier") return { key: node.name, location: "storage" };
    const owner = node.expression;
    if (!["Identifier", "MemberAccess"].includes(owner.nodeType)) this.#program.refuse(node, "a member of this");
    const { key, location } = this.#machine.asPointer(owner, this.#value(owner));
    return { key: `${key}.${node.memberName}`, location };
  }

  #variableOf(node: Node): Node {
    const declaration = this.#program.declarationOf(node);
    return declaration?.nodeType === "VariableDeclaration" ? declaration : this.#program.refuse(node);
  }

  #keyOf(declaration: Node): string {
    return `local ${this.#frame.depth} ${declaration.id}`;
  }

  // Expressions

  #term(node: Node): Term {
    return this.#machine.asTerm(node, this.#value(node));
  }

  #value(node: Node): Value {
    const [value, another] = this.#values(node);
    return value !== undefined && another === undefined ? value : this.#program.refuse(node, "a tuple here");
  }

  #pair(left: Node, right: Node): [Term, Term] {
    const [a, b] = this.#unordered([left, right]);
    return [this.#machine.asTerm(left, a), this.#machine.asTerm(right, b)];
  }

  /** Solidity leaves open in which order these are evaluated. So if one writes, no other may read or write. */
  #unordered(nodes: readonly Node[]): Value[] {
    const { accesses } = this.#machine;
    const operands = nodes.map((node) => {
      const { reads, writes } = accesses;
      const value = this.#value(node);
      // A struct may be read later, when it is copied.
      return { node, value, reads: accesses.reads > reads || isStruct(node), writes: accesses.writes > writes };
    });
    const writer = operands.find(({ writes }) => writes);
    if (writer && operands.some((other) => other !== writer && (other.reads || other.writes))) {
      this.#program.refuse(writer.node, "a write whose order within its expression is not defined");
    }
    return operands.map(({ value }) => value);
  }

  #values(node: Node): Value[] {
    const [, whole] = /^t_rational_(\d+)_by_1$/.exec(typeOf(node)) ?? [];
    if (whole !== undefined) return [t.int(BigInt(whole))];
    if (node.function !== undefined) this.#program.refuse(node, "a user-defined operator");

    switch (node.nodeType) {
      case "Literal":
        return [this.#literal(node)];
      case "Identifier":
      case "MemberAccess":
        return [this.#environment(node) ?? this.#read(node)];
      case "TupleExpression":
        if (node.isInlineArray) this.#program.refuse(node, "an array");
        return this.#unordered(node.components.map((each) => each ?? this.#program.refuse(node)));
      case "Conditional":
        if (isStruct(node)) this.#program.refuse(node, "a choice between structs");
        return [
          this.#choose(
            node.condition,
            () => this.#value(node.trueExpression),
            () => this.#value(node.falseExpression),
          ),
        ];
      case "BinaryOperation":
        return [this.#binary(node)];
      case "UnaryOperation":
        return [this.#unary(node)];
      case "FunctionCall":
        return this.#call(node);
      default:
        return this.#program.refuse(node, `this ${node.nodeType} within an expression`);
    }
  }

  #literal(node: Node): Value {
    if (node.kind === "bool") return node.value === "true" ? t.TRUE : t.FALSE;
    if (node.kind === "string") return OPAQUE;
    return typeOf(node) === "t_address" ? t.int(BigInt(node.value as string)) : this.#program.refuse(node);
  }

  /** `block.timestamp`, `type(T).max` and `account.code.length`. Undefined for all else. */
  #environment(node: Node): Term | undefined {
    if (node.nodeType !== "MemberAccess") return undefined;
    const { expression: owner, memberName } = node;
    if (typeOf(owner) === "t_magic_block" && memberName === "timestamp")
      return this.#machine.store.cells.get(TIME) as Term;
    if (typeOf(owner).startsWith("t_magic_meta_type") && memberName === "max")
      return t.int(mostOf(this.#program, node));
    if (memberName !== "length" || owner.memberName !== "code" || typeOf(owner.expression) !== "t_address")
      return undefined;

    const { codeSizes, self } = this.#machine.trace;
    const account = this.#term(owner.expression);
    // This contract has code.
    return t.add(codeSizes.get(account), t.choose(t.equal(account, self), t.ONE, t.ZERO));
  }

  #read(node: Node): Value {
    const declaration = this.#variableOf(node);
    checkType(this.#program, declaration);
    if (declaration.constant) return this.#convert(declaration, this.#value(declaration.value as Node));
    if (node.nodeType === "Identifier" && !declaration.stateVariable) {
      return this.#machine.store.cells.get(this.#keyOf(declaration)) ?? this.#program.refuse(node);
    }
    const place = this.#locate(node);
    return isStruct(node) ? place : this.#machine.read(place.key);
  }

  #choose(test: Node, yes: () => Value, no: () => Value): Value {
    const condition = this.#term(test);
    let first: Value | undefined;
    let second: Value | undefined;
    this.#machine.branch(
      condition,
      () => (first = yes()),
      () => (second = no()),
    );
    // A side that no run takes has no value.
    return first && second ? mergeValues(condition, first, second) : (first ?? second ?? this.#program.refuse(test));
  }

  #binary(node: Node): Value {
    const { leftExpression: left, rightExpression: right, operator } = node;
    const second = (): Term => this.#term(right);
    if (operator === "&&") return this.#choose(left, second, () => t.FALSE);
    if (operator === "||") return this.#choose(left, () => t.TRUE, second);
    return this.#operate(node, operator, ...this.#pair(left, right));
  }

  #unary(node: Node): Term {
    if (node.operator === "!") return t.not(this.#term(node.subExpression));
    if (node.operator === "~") return t.subtract(t.int(mostOf(this.#program, node)), this.#term(node.subExpression));
    return this.#program.refuse(node, `${node.operator} within an expression`);
  }

  /** Proofs have unbounded integers. */
  #operate(node: Node, operator: string, a: Term, b: Term): Term {
    checkType(this.#program, node);
    const result = operate(operator, a, b, this.#machine.siteOf(node));
    if (MAY_OVERFLOW.includes(operator) && !this.#program.isInProofs(node)) this.#machine.demandFit(node, result);
    return result;
  }

  // Calls

  #call(node: Node): Value[] {
    if (node.kind === "typeConversion") return [this.#cast(node)];
    if (node.kind === "structConstructorCall") return [this.#construct(node)];

    // By its type, since a built-in function's name can be shadowed.
    const [, kind] = /^t_function_([a-z0-9]+)_/.exec(typeOf(node.expression)) ?? [];
    switch (kind) {
      case "internal": {
        const definition = this.#program.declarationOf(node.expression);
        if (definition?.nodeType !== "FunctionDefinition") this.#program.refuse(node, "a call through a variable");
        return this.#invoke(node, definition, this.#arguments(node));
      }
      case "require":
      case "assert":
        this.#check(node, kind);
        return [];
      case "revert":
        this.#arguments(node);
        this.#machine.revert(node);
        return [];
      case "wrap":
      case "unwrap":
        return [this.#cast(node)];
      case "keccak256":
        return [this.#hash(node)];
      default:
        return this.#program.refuse(node, "this kind of call");
    }
  }

  /** The value before the dot comes first, if the function is attached to its type. */
  #arguments(call: Node): Value[] {
    const { expression: callee } = call;
    if (call.names.length > 0) this.#program.refuse(call, "named arguments");
    if (typeOf(callee).includes("$attached_to$")) return this.#unordered([callee.expression, ...call.arguments]);

    let owner = callee;
    while (owner.nodeType === "MemberAccess") owner = owner.expression;
    if (owner.nodeType !== "Identifier") this.#program.refuse(callee, "a call through an expression");
    return this.#unordered(call.arguments);
  }

  /** Only a proof can assume. In shipped code, both are ways to revert. */
  #check(node: Node, kind: "require" | "assert"): void {
    const machine = this.#machine;
    const condition = machine.asTerm(node, this.#arguments(node)[0]);
    const { guard, trace } = machine;
    if (!this.#program.isInProofs(node)) {
      machine.branch(
        condition,
        () => undefined,
        () => machine.revert(node),
      );
    } else if (kind === "require") trace.assumptions.push(t.implies(guard, condition));
    else trace.claim({ node, what: "the assertion holds", guard, condition, isAssertion: true });
  }

  #cast(node: Node): Term {
    const argument = node.arguments[0] as Node;
    const isThis = argument.name === "this" && !this.#program.declarationOf(argument);
    const value = isThis ? this.#machine.trace.self : this.#term(argument);
    const isLiteral = typeOf(argument).startsWith("t_rational");
    const most = mostOf(this.#program, node);
    if (!isThis && (isLiteral || most < mostOf(this.#program, argument))) this.#machine.demandFit(node, value);
    return value;
  }

  #construct(node: Node): Value {
    const { members } = definitionOf(this.#program, node);
    const values = this.#arguments(node);
    const leaves = members.map((member, index) => this.#machine.asTerm(member, values[index]));
    return this.#machine.allocate(node, leaves);
  }

  #hash(node: Node): Term {
    const data = node.arguments[0] as Node;
    const isEncoded = data.nodeType === "FunctionCall" && typeOf(data.expression).startsWith("t_function_abiencode_");
    if (!isEncoded || data.arguments.length === 0) this.#program.refuse(node, "a hash of anything but abi.encode");
    const words = this.#arguments(data).map((value) => this.#machine.asTerm(data, value));
    return words.some(t.isCondition) ? this.#program.refuse(node, "a hash of a bool") : t.hash(words);
  }
}
