import { existsSync, globSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import { expect } from "chai";
import { build } from "esbuild";
import solc from "solc";
import { ROOT } from "../support/cli.ts";
import { HOST_NODE, project, STORY, STORY_OUTPUT, tarball } from "./project.ts";

describe("a production install of the packed package", () => {
  const app = project("production");
  const installed = (path) => join(app.folder, "node_modules", path);
  before(async () => {
    app.write("package.json", "{}");
    await app.run(`npm install "${(await tarball()).path}"`, HOST_NODE);
  });

  it("has the sources and the build, and pulls in neither Hardhat nor a compiler", async () => {
    const { files } = await tarball();
    expect(files).to.include.members([
      "contracts/Zerem.sol",
      "mocks/tokens/FeeToken.sol",
      "dist/index.d.ts",
      "LICENSE",
    ]);
    expect(files.filter((path) => /^(test|lib|scripts|artifacts)\//.test(path))).to.deep.equal([]);
    expect(["hardhat", "solc", "ethers"].map((name) => existsSync(installed(name)))).to.deep.equal([
      false,
      false,
      true,
    ]);
  });

  it("can be required from CommonJS, where its errors are one class", async () => {
    app.write(
      "main.cjs",
      `const { bpsFee, netAmount, ZeremError } = require("zerem");
      const { backtest } = require("zerem/backtest");
      console.log(netAmount(10000n, bpsFee(100)), typeof backtest, typeof require("zerem/keeper").watch);
      require("zerem/testing").createMockChain().catch((error) => console.log(error instanceof ZeremError, error.message));`,
    );
    const out = await app.run("node --no-experimental-require-module main.cjs", HOST_NODE);
    expect(out).to.match(/^9900n function function\ntrue the mock chain did not start.*npm install -D hardhat/);
  });

  it("runs its command", async () => {
    app.write("history.csv", "time,amount\n1700000000,5\n1700000001,50\n");
    const out = await app.run(
      "npx zerem backtest history.csv --decimals 6 --lock-threshold 10 --budget 10 --json",
      HOST_NODE,
    );
    expect(JSON.parse(out).ordinary.lockedCount).to.equal(1);
  });

  const bundle = async (contents) => {
    const options = { bundle: true, minify: true, platform: "browser", globalName: "bundled", write: false };
    return (await build({ ...options, stdin: { contents, resolveDir: app.folder } })).outputFiles[0].text;
  };

  it("bundles the calculator alone for a browser in under 10 kB", async () => {
    const names =
      "bpsFee fractionFee flatFee combineFees feeAmount netAmount grossAmount unlockCurve amountDue timeWhenDue fullBudget applyPayout applyInflow instantAvailable timeWhenInstant";
    const code = await bundle(`export { ${names.replaceAll(" ", ", ")} } from "zerem";`);
    expect(code.length).to.be.below(10_000);
    expect(code).not.to.match(/[0-9a-f]{200}|require\(|node:/);
    expect(runInNewContext(`${code}; bundled.grossAmount(99n, bundled.bpsFee(100, { roundUp: true }))`)).to.equal(100n);
  });

  it("bundles the whole entry point for a browser", async () => {
    expect(await bundle('export * from "zerem";')).to.contain("connectZerem");
  });

  it("has no `any` in its declarations", () => {
    const declarations = globSync(installed("zerem/dist/*.d.ts")).map((path) =>
      readFileSync(path, "utf8").replace(/\/\*.*?\*\/|\/\/.*?$/gms, ""),
    );
    expect(declarations.length).to.be.above(3);
    expect(declarations.join()).not.to.match(/\bany\b/);
  });

  it("ships the input from which a block explorer rebuilds the very bytecode", () => {
    const require = createRequire(join(app.folder, "main.cjs"));
    const { contracts } = JSON.parse(
      solc.compile(readFileSync(require.resolve("zerem/verify/standard-input.json"), "utf8")),
    );
    expect(`0x${contracts["project/contracts/Zerem.sol"].Zerem.evm.bytecode.object}`).to.equal(
      require("zerem").zeremBytecode,
    );
  });
});

describe("the mock chain in another project", () => {
  it("works from a git URL, which builds the last commit under the machine's own Node", async () => {
    const app = project("git");
    app.write("package.json", '{ "type": "module" }');
    await app.run(`npm install "git+${pathToFileURL(ROOT).href.replace(/\/$/, "")}"`, HOST_NODE);
    await app.run("npm install hardhat");
    app.write("story.js", STORY);
    expect(await app.run("node story.js")).to.equal(STORY_OUTPUT);
  });
});
