import { execFile } from "node:child_process";
import { existsSync, globSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import { AssertionError, expect } from "chai";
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

  describe("gas", () => {
    const snapshot = JSON.parse(readPage("bench/gas-snapshot.json"));
    const page = readPage("docs/gas.md");
    const ASSETS = ["ERC-20", "native"];
    const STEPS = ["instant", "lock", "unlock"];
    const show = (gas) => (gas ? gas.toLocaleString("en-US") : "");

    /** The rows of the table that has this as its second heading and "Transaction" or "Case" as its first. */
    function rowsUnder(heading) {
      const table = page
        .split("\n\n")
        .find((text) => new RegExp(`^\\| (Transaction|Case) +\\| +${heading} `).test(text));
      const rows = table.split("\n").slice(2);
      return rows.map((row) =>
        row
          .split("|")
          .slice(1, -1)
          .map((cell) => cell.trim()),
      );
    }

    /** Amsterdam's cells are blank where Osaka's hold. */
    const bothForks = (gasOf) => ({
      osaka: show(gasOf("osaka")),
      amsterdam: gasOf("amsterdam") === gasOf("osaka") ? "" : show(gasOf("amsterdam")),
    });

    function checkTotals(figures) {
      const rows = [
        ["no protection", "no protection", "instant, repeat"],
        ["`RateLimiter`, first use", "RateLimiter inline", "instant, first"],
        ["`RateLimiter`, later", "RateLimiter inline", "instant, repeat"],
        ["Zerem, instant", "Zerem", "instant, repeat"],
        ["Zerem, lock", "Zerem", "lock, repeat"],
        ["Zerem, full unlock", "Zerem", "unlock, repeat"],
      ].map(([label, name, step]) => {
        const cells = ASSETS.map((asset) => bothForks((fork) => figures[`${fork}, ${asset}`][name][step]));
        return [label, ...cells.map(({ osaka }) => osaka), ...cells.map(({ amsterdam }) => amsterdam)];
      });
      expect(rowsUnder("ERC-20")).to.deep.equal(rows);

      const instant = (name) => figures["osaka, ERC-20"][name]["instant, repeat"];
      const [ours, theirs] = ["Zerem", "RateLimiter inline"].map((name) => instant(name) - instant("no protection"));
      const prose = page.replaceAll("\n", " ");
      expect(prose).to.contain(
        `adds ${show(ours)} to an instant ERC-20 payout, and OpenZeppelin's \`RateLimiter\` ${show(theirs)}.`,
      );
      expect(prose).to.contain(`ships, ${show(figures.codeSize)} of`);
    }

    /** A case with no row costs nothing more. Each figure of a first use is that of a later one. */
    function checkCases(figures) {
      const rows = rowsUnder("Instant");
      const unused = new Set(rows);
      for (const [fork, asset] of ["osaka", "amsterdam"].flatMap((fork) => ASSETS.map((asset) => [fork, asset]))) {
        const table = figures[`${fork}, ${asset}`];
        expect(table["no protection"]["instant, first"]).to.equal(table["no protection"]["instant, repeat"]);

        for (const name of Object.keys(table).filter((name) => name.startsWith("Zerem"))) {
          const label = name.replace(/^Zerem,? /, "");
          const row = rows.find(([title]) => title === label || title === `${label}, ${asset}`);
          unused.delete(row);
          for (const use of ["first", "repeat"]) {
            const added = STEPS.map((step) => show(table[name][`${step}, ${use}`] - table.Zerem[`${step}, repeat`]));
            expect(row?.slice(1) ?? ["", "", ""], `${fork}, ${asset}, ${name}`).to.deep.equal(added);
          }
        }
      }
      expect([...unused]).to.deep.equal([]);
    }

    function checkBeside(figures) {
      const cells = (part, step) => Object.values(bothForks((fork) => figures[`${fork}, beside the core`][part][step]));
      expect(rowsUnder("Osaka").map((row) => row.slice(1))).to.deep.equal([
        ...["first voucher", "second voucher", "release"].map((step) => [
          ...cells("releaser", `${step}, one lock`),
          ...cells("releaser", `${step}, 10 locks`),
        ]),
        ...["instant", "lock", "deliver"].map((step) => [...cells("parcels", step), "", ""]),
      ]);
    }

    function check(figures) {
      checkTotals(figures);
      checkCases(figures);
      checkBeside(figures);
    }

    it("is the snapshot's in every cell", () => check(snapshot));

    it("no longer is once any one figure of the snapshot changes", () => {
      const changed = structuredClone(snapshot);
      const raiseEach = (figures, path) => {
        for (const [key, value] of Object.entries(figures)) {
          if (typeof value === "object") {
            raiseEach(value, `${path}/${key}`);
            continue;
          }
          figures[key] = value + 1;
          expect(() => check(changed), `${path}/${key}`).to.throw(AssertionError);
          figures[key] = value;
        }
      };
      raiseEach(changed, "");
    });
  });

  it("repeat in the README only figures of the pages that give their method", () => {
    const figuresOf = (text) => text.match(/\d+(?:[,.]\d+)*(?: million|%)?/g);
    const known = figuresOf(readPage("docs/replays.md") + readPage("docs/gas.md"));
    const inMillions = known.map((figure) => Number(figure.replaceAll(",", "")) / 1e6);
    const rounded = inMillions.flatMap((value) => [0, 1].map((digits) => `${value.toFixed(digits)} million`));

    const figures = figuresOf(readPage("README.md").split("## Figures")[1].split("##")[0]);
    expect(figures.length).to.be.above(10);
    expect(figures.filter((figure) => !known.includes(figure) && !rounded.includes(figure))).to.deep.equal([]);
  });

  it("list every page in the README", () => {
    const manual = readPage("README.md").split("## Manual")[1];
    expect(pages.filter((page) => page.startsWith("docs/") && !manual.includes(`](${page})`))).to.deep.equal([]);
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
