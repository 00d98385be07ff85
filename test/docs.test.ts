import { execFile } from "node:child_process";
import { existsSync, globSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect } from "chai";
import { zeremAbi } from "../lib/index.ts";
import { ROOT, zerem } from "./support/cli.ts";
import { blocksOf, commandsOf, readPage } from "./support/markdown.ts";

// The files of the integration guide are run by the consumer tests, and the runbook's commands by incident.test.ts.
describe("the docs", () => {
  const pages = globSync(["*.md", "docs/*.md", "examples/*/README.md"], { cwd: ROOT });
  const snippetsOf = (page, wanted) =>
    blocksOf(page)
      .filter(({ language, file }) => language === wanted && !file)
      .map(({ code }) => code);
  const node = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd: ROOT }).catch((error) =>
      expect.fail(error.stdout + error.stderr),
    );

  describe("TypeScript", () => {
    // Inside the package, where "zerem" resolves to what was built. A page's blocks are one program.
    const folder = join(ROOT, "cache/docs");
    const programs = pages
      .map((page) => [join(folder, `${basename(page, ".md")}.ts`), snippetsOf(page, "ts").join("\n")])
      .filter(([, code]) => code);
    before(() => {
      mkdirSync(folder, { recursive: true });
      for (const [file, code] of programs) writeFileSync(file, code);
      writeFileSync(join(folder, "tsconfig.json"), '{ "extends": "../../tsconfig.json", "include": ["."] }');
    });
    after(() => rmSync(folder, { recursive: true }));

    it("compiles", async () => {
      expect(programs).to.have.length(4);
      await node("node_modules/typescript/bin/tsc", "--project", folder);
    });

    for (const [file, code] of programs) {
      it(`of ${basename(file, ".ts")}.md prints what its comments say`, async () => {
        const promised = [...code.matchAll(/console\.log\(.*; \/\/ (.*)$/gm)].map(([, comment]) => comment);
        expect((await node(file)).stdout.trim().split("\n")).to.deep.equal(promised);
      });
    }
  });

  it("take their Solidity from contracts that are tested", () => {
    const source = globSync("{examples,frameworks}/**/*.sol", { cwd: ROOT }).map(readPage).join();
    const lines = pages.flatMap((page) => snippetsOf(page, "solidity")).flatMap((code) => code.trim().split("\n"));
    expect(lines).not.to.have.length(0);
    expect(lines.filter((line) => !source.includes(line.trim()))).to.deep.equal([]);
  });

  it("use only commands and flags that exist", async () => {
    const commands = pages.flatMap(commandsOf).flatMap((line) => /^(?:npx )?zerem (.*)/.exec(line)?.[1] ?? []);
    expect(commands.length).to.be.above(15);
    for (const command of commands) {
      const name = /^(ruling |releaser )?\S+/.exec(command)[0];
      const { out } = await zerem([name, "--help"]);
      expect(out).to.contain(`Usage: zerem ${name} `);
      for (const flag of command.match(/--[\w-]+/g) ?? []) expect(out, command).to.contain(`${flag} `);
    }
  });

  it("name every export and every function of the contract", async () => {
    const text = pages.map(readPage).join();
    const entries = await Promise.all(
      ["", "testing/", "backtest/", "keeper/"].map((path) => import(`../lib/${path}index.ts`)),
    );
    expect(entries.flatMap(Object.keys).filter((name) => !new RegExp(`\\b${name}\\b`).test(text))).to.deep.equal([]);

    const reference = readPage("docs/solidity.md");
    expect(
      zeremAbi.filter(({ type, name }) => type === "function" && !reference.includes(`\`${name}\``)),
    ).to.deep.equal([]);
  });

  it("give the gas figures of the snapshot", () => {
    const snapshot = JSON.parse(readPage("bench/gas-snapshot.json"));
    const page = readPage("docs/gas.md");
    for (const table of ["osaka, ERC-20", "osaka, native", "osaka, beside the core", "amsterdam, beside the core"]) {
      for (const figures of Object.values(snapshot[table])) {
        for (const gas of Object.values(figures)) expect(page).to.contain(gas.toLocaleString("en-US"));
      }
    }
  });

  it("repeat in the README only figures of that page", () => {
    const figures = readPage("README.md")
      .split("- An instant ERC-20")[1]
      .split("##")[0]
      .match(/\d+,\d{3}/g);
    expect(figures.filter((figure) => readPage("docs/gas.md").includes(figure))).to.have.length(3);
  });

  it("answer each earlier weakness with a test that exists, and count the lines in scope", () => {
    const page = readPage("docs/security.md");
    const rows = [...page.split("| Weakness")[1].matchAll(/\| `([\w-]+)` +\| (.*?) +\|$/gm)];
    expect(rows).to.have.length(15);
    for (const [, file, title] of rows) expect(readPage(`test/contracts/${file}.test.ts`), file).to.contain(title);

    const inScope = globSync("contracts/**/*.sol", { cwd: ROOT, exclude: ["**/ZeremDeployer.sol"] });
    const counts = page
      .split("| In scope")[1]
      .split("\n\n")[0]
      .match(/[\d,]+(?= \|$)/gm);
    expect(counts.reduce((total, count) => total + Number(count.replace(",", "")), 0)).to.equal(
      inScope.map(readPage).join("").split("\n").length - 1,
    );
  });

  it("have no broken link", () => {
    const anchorsOf = (page) =>
      [...readPage(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w ]/g, "")
          .replaceAll(" ", "-"),
      );
    for (const page of pages) {
      const prose = readPage(page).replace(/^```.*?^```/gms, "");
      for (const [link, path, anchor] of prose.matchAll(/\]\(([^):#]*)#?([\w-]*)\)/g)) {
        const target = path ? join(dirname(page), path) : page;
        expect(existsSync(join(ROOT, target)), `${page}: ${link}`).to.equal(true);
        if (anchor) expect(anchorsOf(target), `${page}: ${link}`).to.include(anchor);
      }
    }
  });
});
