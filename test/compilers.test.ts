import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { ROOT } from "./support/cli.ts";
import { blocksOf, readPage } from "./support/markdown.ts";
import { compileCached } from "./support/solc.ts";

describe("the sources, with an integrator's compiler", () => {
  function build(patterns, settings, compiler) {
    const sources = Object.fromEntries(globSync(patterns, { cwd: ROOT }).map((path) => [path, readPage(path)]));
    const outputSelection = Object.fromEntries(
      Object.keys(sources).map((path) => [path, { "*": ["evm.deployedBytecode.object"] }]),
    );
    const { errors = [], contracts } = compileCached(sources, { ...settings, outputSelection }, compiler);
    expect(
      errors
        .map(({ formattedMessage }) => formattedMessage)
        .filter((text) => !/^Warning.*--> @openzeppelin/s.test(text)),
    ).to.deep.equal([]);
    return contracts;
  }

  const PUBLIC = [
    "contracts/interfaces/*.sol",
    "contracts/libraries/Zerem*.sol",
    "contracts/Zerem{Parcel,Parcels,Replaceable}.sol",
    "mocks/**/*.sol",
  ];

  it("what integrators import imports nothing else", () => {
    const files = globSync(PUBLIC, { cwd: ROOT });
    for (const file of files) {
      const imported = [...readPage(file).matchAll(/^import [^;]*?"(.*)";/gm)].map(([, path]) =>
        join(dirname(file), path),
      );
      expect(files, file).to.include.members(imported);
    }
  });

  for (const [name, compiler, settings] of [
    ["0.8.13", "solc-oldest", {}],
    ["0.8.13, optimised", "solc-oldest", { optimizer: { enabled: true } }],
    ["0.8.39, for Paris", "solc", { evmVersion: "paris" }],
  ]) {
    it(`and compiles cleanly with solc ${name}`, () => {
      const contracts = build([...PUBLIC, "test/fixtures/{Courier,Protocol}.sol"], settings, compiler);
      expect(contracts["test/fixtures/Protocol.sol"].Protocol.evm.deployedBytecode.object).not.to.equal("");
    });
  }

  it("Zerem compiles to the code that ships with the settings that the manual gives", () => {
    const settings = JSON.parse(blocksOf("docs/solidity.md").find(({ language }) => language === "json").code);
    const { object } = build(["contracts/Zerem.sol"], settings)["contracts/Zerem.sol"].Zerem.evm.deployedBytecode;
    expect(object.length / 2)
      .to.equal(JSON.parse(readPage("bench/gas-snapshot.json")).codeSize)
      .and.be.at.most(24_576);
  });
});
