import { expect } from "chai";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "./support/cli.ts";

/** In a backtest, a token may be a symbol. */
const ENTRIES = ["index", "pure", "keeper", "testing"];

/** The names under which the package hands out a string that is no address, hash or data. */
const TEXT = `amount args chain chainId changeId description doubts fix id key lockId lockIds message method name
  problem problems reason rulingId stalledId symbol toString uncalled url warning warnings way`.split(/\s+/);

describe("the package's types", () => {
  const fixture = (name) => join(ROOT, `test/fixtures/types/${name}.ts`);
  const entries = ENTRIES.map((name) => join(ROOT, `dist/${name}.d.ts`));
  let program;
  before(() => {
    const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
    const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);
    program = ts.createProgram([fixture("viem"), fixture("strings"), ...entries], options);
  });

  for (const name of ["viem", "strings"]) {
    it(`compile a strict program that uses ${name}`, () => {
      const problems = ts.getPreEmitDiagnostics(program, program.getSourceFile(fixture(name)));
      expect(ts.formatDiagnostics(problems, ts.createCompilerHost({}))).to.equal("");
    });
  }

  it("hand out a plain string only as text, and never ask for hex", () => {
    const { given, asked } = stringsOf(program, entries);
    expect(given.hex.length).to.be.above(50);
    const nameOf = (path) => /(\w+)(\.staticCall)?$/.exec(path)[1];
    expect(given.plain.filter((path) => !TEXT.includes(nameOf(path)))).to.deep.equal([]);
    expect(asked.hex).to.deep.equal([]);
  });
});

/** The path to every string that the exported values give or ask for, through results, fields and callbacks. */
function stringsOf(program, entries) {
  const checker = program.getTypeChecker();
  const [given, asked] = [0, 1].map(() => ({ plain: [], hex: [], seen: new Set() }));
  const isOurs = (declaration) => !declaration?.getSourceFile().fileName.includes("node_modules");

  const visit = (type, side, path) => {
    if (type.flags & ts.TypeFlags.String) return side.plain.push(path);
    if (type.flags & ts.TypeFlags.TemplateLiteral) return side.hex.push(path);
    if (type.isUnionOrIntersection()) return type.types.forEach((part) => visit(part, side, path));
    if (!(type.flags & ts.TypeFlags.Object)) return;
    if (type.symbol?.name === "HexList" || !isOurs(type.symbol?.declarations?.[0]) || checker.isTupleType(type)) {
      const items = type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : [];
      // A map's key is what its `get` accepts.
      return items.slice(type.symbol?.name.endsWith("Map") ? 1 : 0).forEach((item) => visit(item, side, path));
    }
    if (side.seen.has(type)) return;
    side.seen.add(type);

    const visitMember = (member, itsSide) => {
      // Only the package makes a client or a chain, so users pass on the one that they got.
      const isPassedOn = itsSide === asked && ["zerem", "chain"].includes(member.name);
      if (isPassedOn || /abi$/i.test(member.name) || !isOurs(member.declarations?.[0])) return;
      visit(checker.getTypeOfSymbol(member), itsSide, `${path}.${member.name}`);
    };
    for (const property of type.getProperties()) visitMember(property, side);
    for (const { type: value } of checker.getIndexInfosOfType(type)) visit(value, side, path);
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      visit(signature.getReturnType(), side, path);
      for (const parameter of signature.parameters) visitMember(parameter, side === given ? asked : given);
    }
  };

  for (const entry of entries) {
    visit(checker.getTypeOfSymbol(checker.getSymbolAtLocation(program.getSourceFile(entry))), given, "");
  }
  return { given, asked };
}
