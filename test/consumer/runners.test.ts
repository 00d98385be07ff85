import { renameSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { transformSync } from "esbuild";
import { allBut } from "../support/banks.ts";
import { artifact } from "../support/chain.ts";
import { readPage } from "../support/markdown.ts";
import { HOST_NODE, project, STORY, tarball } from "./project.ts";

const { abi, bytecode } = artifact("TraitBank", "test/fixtures/Banks.sol");
const BANK = `export const TraitBank = ${JSON.stringify({ abi, bytecode })} as const;
export const unsupported = ${JSON.stringify(allBut("standard"))} as const;`;

/** Writes the suite into the folders `cjs`, `esm` and `ts`. Only the last has any settings for Jest. */
function writeSuites(app) {
  const tests = ["chain", "check", "entries"].map((name) => [
    `${name}.test`,
    readPage(`test/consumer/jest/${name}.ts`),
  ]);
  for (const [name, code] of [...tests, ["bank", BANK]]) {
    for (const format of ["cjs", "esm"]) {
      app.write(`${format}/${name}.js`, transformSync(code, { loader: "ts", format }).code);
    }
    app.write(`ts/${name}.ts`, code.replace("./bank.js", "./bank"));
  }
  app.write("cjs/package.json", "{}");
  app.write("esm/package.json", '{ "type": "module" }');
  app.write("ts/package.json", '{ "jest": { "preset": "ts-jest" } }');
  app.write(
    "ts/tsconfig.json",
    '{ "compilerOptions": { "target": "es2022", "strict": true, "esModuleInterop": true } }',
  );
  app.write("history.csv", "time,amount\n1700000000,5\n1700000001,50\n");
}

/** The lowest version that each range of package.json allows. OpenZeppelin has none: no JavaScript uses it. */
const FLOORS = Object.entries(JSON.parse(readPage("package.json")).dependencies)
  .filter(([name]) => name !== "@openzeppelin/contracts")
  .map(([name, range]) => `${name}@${/^\^([\d.]+)$/.exec(range)[1]}`);

// In workers, Jest sends results between processes. In one process, anything left open would keep it from exiting.
const [IN_WORKERS, IN_ONE] = ["--maxWorkers 2", "--runInBand"];

// One project serves all, since an install takes longer than a run. Each part replaces some of its packages.
describe("a project's test runner", () => {
  const app = project("runners");
  before(async () => {
    app.write("package.json", '{ "type": "module" }');
    writeSuites(app);
    const runners = "mocha vitest jest@30 jest-environment-jsdom@30 ts-jest@29 typescript@5";
    await app.run(`npm install "${(await tarball()).path}" hardhat@3 ${runners}`);
  });

  /** @returns How many tests passed. */
  async function jest(format, mode, node) {
    // Jest itself needs this flag for ES modules.
    const flags = format === "esm" ? "--experimental-vm-modules" : "";
    const options = `--config ${format}/package.json ${mode} --testTimeout 300000 --cacheDirectory ../cache --json`;
    return JSON.parse(await app.run(`node ${flags} node_modules/jest/bin/jest.js ${options}`, node)).numPassedTests;
  }

  function itPassesUnderJest(format, mode, node) {
    it(`passes and exits under Jest: ${format}, ${mode}${node ? ", with the machine's own Node" : ""}`, async () => {
      expect(await jest(format, mode, node)).to.equal(9);
    });
  }

  describe("with Hardhat 3", () => {
    itPassesUnderJest("cjs", IN_WORKERS);
    itPassesUnderJest("esm", IN_ONE);
    itPassesUnderJest("ts", IN_ONE);

    it("passes the check under Jest's jsdom", async () => {
      expect(await jest("cjs", "check.test --env jsdom")).to.equal(1);
    });

    const [imports, ...body] = STORY.replace(
      /console\.log\((.*)\); \/\/ (.*)/g,
      'assert.equal(String($1), "$2".replace(/n$/, ""));',
    ).split("\n");
    for (const [header, command, passed] of [
      ['import { it } from "node:test";', "node --test --test-reporter tap", "# pass 1"],
      ["", "npx mocha --timeout 30000", "1 passing"],
      ['import { it } from "vitest";', "npx vitest run --testTimeout 30000", "1 passed"],
      ['import { it } from "vitest";', "npx vitest run --testTimeout 30000 --pool vmForks", "1 passed"],
    ]) {
      it(`passes the manual's story under ${command}`, async () => {
        app.write(
          "story.test.js",
          `${header}\nimport assert from "node:assert";\n${imports}\nit("works", async () => {${body.join("\n")}});`,
        );
        expect(await app.run(`${command} story.test.js`)).to.contain(passed);
      });
    }

    it("is told the real cause when Hardhat is there and cannot start", async () => {
      const refusal = (setUp = "") => {
        app.write(
          "refusal.cjs",
          `${setUp}; require("zerem/testing").createMockChain().catch((error) => console.log(error.message));`,
        );
        return app.run("node refusal.cjs");
      };
      const oldNode = 'Object.defineProperty(process.versions, "node", { value: "20.20.0" })';
      expect(await refusal(oldNode)).to.contain("Node 20.20.0 is too old for Hardhat 3");

      for (const lost of ["@nomicfoundation/edr", "hardhat/dist"]) {
        const path = join(app.folder, "node_modules", lost);
        renameSync(path, `${path}-lost`);
        const message = await refusal().finally(() => renameSync(`${path}-lost`, path));
        expect(message).to.contain(lost).and.not.to.contain("install");
      }
    });
  });

  describe("with Hardhat 3.0.0 and the lowest version of each dependency", () => {
    before(() => app.run(`npm install --save-exact hardhat@3.0.0 ${FLOORS.join(" ")}`));

    it("gives Zerem those very versions", async () => {
      const found = JSON.parse(await app.run('npm query "#zerem > *"')).map(({ pkgid }) => pkgid);
      expect(found).to.include.members(FLOORS);
    });

    itPassesUnderJest("cjs", IN_ONE);

    it("runs the command", async () => {
      const out = await app.run("npx zerem backtest history.csv --decimals 6 --lock-threshold 10 --budget 10 --json");
      expect(JSON.parse(out).ordinary.lockedCount).to.equal(1);
    });
  });

  describe("with Hardhat 2", () => {
    before(() => app.run("npm install hardhat@2 ethers@6"));

    itPassesUnderJest("cjs", IN_ONE, HOST_NODE);
    itPassesUnderJest("esm", IN_WORKERS);
  });
});
