import { globSync } from "node:fs";
import { expect } from "chai";
import { compile } from "../scripts/solc.ts";
import { ROOT } from "./support/cli.ts";
import { readPage } from "./support/markdown.ts";

describe("the sources, with an integrator's compiler", () => {
  function build(patterns, settings, compiler) {
    const sources = Object.fromEntries(globSync(patterns, { cwd: ROOT }).map((path) => [path, readPage(path)]));
    const outputSelection = Object.fromEntries(
      Object.keys(sources).map((path) => [path, { "*": ["evm.deployedBytecode.object"] }]),
    );
    const { errors = [], contracts } = compile(sources, { ...settings, outputSelection }, compiler);
    expect(
      errors
        .map(({ formattedMessage }) => formattedMessage)
        .filter((text) => !/^Warning.*--> @openzeppelin/s.test(text)),
    ).to.deep.equal([]);
    return contracts;
  }

  it("IZerem, ZeremLib and the mocks compile cleanly with solc 0.8.20, unoptimised", () => {
    const contracts = build(["test/fixtures/Protocol.sol", "mocks/**/*.sol"], { evmVersion: "paris" }, "solc-oldest");
    expect(contracts["test/fixtures/Protocol.sol"].Protocol.evm.deployedBytecode.object).not.to.equal("");
  });

  it("Zerem fits the size limit with the optimiser's default settings", () => {
    const contracts = build(["contracts/Zerem.sol"], { optimizer: { enabled: true } });
    expect(contracts["contracts/Zerem.sol"].Zerem.evm.deployedBytecode.object.length / 2).to.be.within(1, 24_576);
  });
});
