import { globSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { expect } from "chai";
import { Contract, getAddress } from "ethers";
import { releaserAbi, releaserBytecode } from "../../lib/generated/releaser.ts";
import { connectZerem, NATIVE, zeremBytecode } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { ROOT } from "../support/cli.ts";
import { blocksOf, readPage } from "../support/markdown.ts";
import { guideFile, HOST_NODE, project, solcFolder, tarball, USES_A_MOCK } from "./project.ts";

const PAGE = blocksOf("docs/foundry.md");
const [FORGE] = globSync(join(ROOT, "node_modules/@foundry-rs/forge-*/bin/forge"));

/** A git repository that forge builds with this compiler. Nothing of npm is in it. */
async function foundryProject(name, solc, settings = "") {
  const app = project(name);
  // forge would download its compiler, so it gets the one from npm behind the two calls that it makes.
  // It asks for the version on every run, which is answered without the second that loading the compiler takes.
  app.write(
    "bin/solc.cjs",
    `#!${process.execPath}
    const compile = (input) => require(${JSON.stringify(await solcFolder(solc))}).compile(input);
    if (process.argv.includes("--version")) console.log("solc\\nVersion: ${solc}");
    else require("node:stream/consumers").text(process.stdin).then((input) => console.log(compile(input)));`,
  );
  app.write("foundry.toml", `[profile.default]\nsolc = "./bin/solc.cjs"\noffline = true\n${settings}`);
  app.write("src/Bank.sol", guideFile("contracts/Bank.sol"));
  await app.run("git init");

  const env = {
    PATH: dirname(FORGE) + delimiter + HOST_NODE.PATH,
    ZEREM_REPO: ROOT,
    // git refuses a submodule from a folder by default.
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: "protocol.file.allow",
    GIT_CONFIG_VALUE_0: "always",
  };
  return { ...app, run: (command, more) => app.run(command, { ...env, ...more }) };
}

/** Installs the last commit as the page says, and saves its files. */
async function followPage(app) {
  for (const command of PAGE[0].code.trim().split("\n")) await app.run(command);
  for (const { file, code } of PAGE) if (file) app.write(file, code);
}

function broadcastOf(app, script) {
  const [record] = globSync(join(app.folder, "broadcast", script, "31337/*-latest.json"));
  return JSON.parse(readFileSync(record, "utf8")).transactions;
}

const ALL_PASS = "12 passed; 0 failed; 0 skipped";

const failureOf = (running) =>
  running.then(
    () => expect.fail("it succeeded"),
    ({ message }) => message,
  );

describe("a Foundry project", () => {
  for (const [solc, settings] of [
    ["0.8.13", 'hardfork = "cancun"'],
    ["0.8.19", 'optimizer = true\nhardfork = "cancun"'],
    ["0.8.39", ""],
  ]) {
    it(`on solc ${solc} follows the page: a submodule, the base test, and a script that deploys the released code`, async () => {
      const app = await foundryProject(`foundry-${solc}`, solc, settings);
      await followPage(app);
      const chain = await startAnvil();
      try {
        const [test, script, releaserScript] = PAGE.filter(({ code }) => code.startsWith("forge")).map(
          ({ code }) => code,
        );
        expect(await app.run(test)).to.contain(ALL_PASS);
        const env = { ZEREM_RPC_URL: chain.url, ZEREM_PRIVATE_KEY: chain.keyOf("deployer") };
        await app.run(script, env);

        const transactions = broadcastOf(app, "Deploy.s.sol");
        expect([transactions.length, transactions[0].transaction.input.startsWith(zeremBytecode)]).to.deep.equal([
          2,
          true,
        ]);
        const { policies } = await (await connectZerem(chain.provider, transactions[0].contractAddress)).getSettings();
        expect(policies[0].limits).to.include({ instantBudget: 200n * 10n ** 18n, inflowCreditSec: 3_600n });

        await app.run(releaserScript, { ...env, ZEREM_ADDRESS: transactions[0].contractAddress });
        const [created, ...others] = broadcastOf(app, "DeployReleaser.s.sol");
        expect([created.transaction.input.startsWith(releaserBytecode), others]).to.deep.equal([true, []]);
        const releaser = new Contract(created.contractAddress, releaserAbi, chain.provider);
        expect(await releaser.zerem()).to.equal(getAddress(transactions[0].contractAddress));
        expect([await releaser.quorum(), await releaser.waitSec(), await releaser.available(NATIVE)]).to.deep.equal([
          2n,
          600n,
          1_000n * 10n ** 18n,
        ]);
      } finally {
        await chain.close();
      }
    });
  }

  it("that is set to an EVM before Cancun is told so, and passes with the page's setting", async () => {
    const app = await foundryProject("foundry-paris", "0.8.20", 'evm_version = "paris"\n\n[profile.ci]\nverbosity = 3');
    await followPage(app);
    for (const flag of ["", "--evm-version shanghai"]) {
      expect(await failureOf(app.run(`forge test ${flag}`))).to.contain("Zerem needs the Cancun EVM");
    }
    const { code } = PAGE.find(({ language }) => language === "toml");
    const settings = readFileSync(join(app.folder, "foundry.toml"), "utf8");
    app.write("foundry.toml", settings.replace(code.split("\n")[0], code.trim()));
    expect(await app.run("forge test")).to.contain(ALL_PASS);
  });

  it("gets a true verdict from the base test, in one transaction and with --isolate", async () => {
    const verdicts = {
      "pays only the caller": [],
      "uses sendOrRevert": [],
      "uses sendFor": [],
      "skips Zerem for the caller": [
        "creditsAndRecordsOnlyWhatArrived",
        "hasNoShortcut",
        "keepsTheBudgetThroughLoops",
        "paysNobodyDuringAHalt",
        "survivesAReceiverThatRefuses",
      ],
      "skips Zerem for calls by contracts": ["hasNoShortcut", "survivesAReceiverThatRefuses"],
      "skips Zerem for old deposits": ["hasNoShortcut"],
      "updates its books after paying": ["survivesReentry"],
      "refuses with its own error": ["locksLargeWithdrawals"],
      "keeps stale books across a deposit": ["creditsAndRecordsOnlyWhatArrived"],
      "tells its recipient": ["survivesAReceiverThatRefuses", "tellsNobodyWhileLocked"],
      "tells its recipient, and wants an answer": ["survivesAReceiverThatRefuses", "tellsNobodyWhileLocked"],
      "greets its recipient": ["survivesAReceiverThatRefuses"],
    };
    const app = await foundryProject("foundry-verdicts", "0.8.39");
    await followPage(app);
    app.write("src/Bank.sol", readPage("test/fixtures/Banks.sol"));
    app.write("script/Deploy.s.sol", "");
    const base = PAGE.find(({ file }) => file === "test/Bank.t.sol")
      .code.replace("import { Bank }", "import { TraitBank as Bank }")
      .replace(
        "contract BankTest is ZeremIntegrationTest {",
        `abstract $& function trait() internal virtual returns (string memory);
        function zeremIsHarmless(bytes4 selector) internal pure override returns (bool) {
          return selector == bytes4(keccak256("greet()"));
        }`,
      )
      .replace("new Bank(zerem)", "new Bank(zerem, trait())")
      .replaceAll("balances(token, from)", "balances(from)");
    const traits = Object.keys(verdicts);
    const tests = traits.map(
      (trait, index) =>
        `contract T${index} is BankTest { function trait() internal pure override returns (string memory) { return "${trait}"; } }`,
    );
    app.write("test/Bank.t.sol", [base, ...tests].join("\n"));

    for (const flag of ["", "--isolate"]) {
      const suites = JSON.parse(await app.run(`forge test --json --allow-failure ${flag}`));
      const failed = traits.map((trait, index) => {
        const results = Object.entries(suites[`test/Bank.t.sol:T${index}`].test_results);
        const names = results
          .filter(([, { status }]) => status === "Failure")
          .map(([name]) => name.slice("test_zerem_".length, -2));
        return [trait, names];
      });
      expect(Object.fromEntries(failed), flag).to.deep.equal(verdicts);
    }
  });

  describe("with a lender", () => {
    let app;
    before(async () => {
      app = await foundryProject("foundry-lender", "0.8.39");
      await followPage(app);
      app.write("src/Lender.sol", readPage("test/fixtures/Lender.sol"));
      app.write("test/Lender.t.sol", readPage("test/consumer/Lender.t.sol"));
    });
    const test = (env, flag = "") => app.run(`forge test --allow-failure --match-contract LenderTest ${flag}`, env);
    const blamedIn = (out) => [...new Set([...out.matchAll(/zerem: (\w+), on the kind/g)].map(([, way]) => way))];

    for (const flag of ["", "--isolate"]) {
      it(`passes a sound one, and names each way that is at fault ${flag}`, async () => {
        expect(await test({}, flag)).to.contain(ALL_PASS);
        for (const [FAULTS, ways] of [
          ["1", ["borrow"]],
          ["2", ["withdrawCollateral"]],
          ["4", ["liquidate"]],
          ["8", ["flashLoan"]],
          ["32", ["supplyCollateral"]],
          ["64", ["withdraw"]],
          ["15", ["borrow", "withdrawCollateral", "liquidate", "flashLoan"]],
        ]) {
          expect(blamedIn(await test({ FAULTS }, flag))).to.have.members(ways);
        }
        expect(await test({ FAULTS: "16" }, flag)).to.match(/borrow then repay, .* lowered instantAvailable/);
        expect(await test({ FAULTS: "8", CASE: "loan as way in" }, flag)).to.match(/flashLoanIn, .* than arrived/);
      });
    }

    it("names the kind, the protocol's error and the override", async () => {
      expect(await test({ CASE: "native" })).to.match(
        /deposit, on the kind "native": it reverted with ZeremWrongValue.*\n.*override supportsKind/,
      );
      expect(await test({ CASE: "unprepared" })).to.contain("a small payout reverted with LenderHealthy(address)");
    });

    it("shows without -v which functions were never called, also behind a proxy", async () => {
      for (const CASE of ["no ways", "proxy"]) {
        const [, list] = /\[SKIP: zerem: Never called.*?: (.*)\. Name each/.exec(await test({ CASE, FAULTS: "15" }));
        expect(list.match(/\w+(?=\()/g).join(" ")).to.equal(
          "borrow declareDefault flashLoan liquidate repay supplyCollateral withdrawCollateral",
        );
      }
      expect(await test({ CASE: "unprepared" })).to.contain("routed: liquidate(address,address,uint256). Name");
      expect(await test({ CASE: "prepared only" })).to.contain("only to prepare, so not judged: declareDefault");
    });

    it("says when it cannot list them", async () => {
      expect(await test({ CASE: "diamond" })).to.match(/\[SKIP: .*Cannot list all .* one by one/);
      expect(await test({ FOUNDRY_OUT: "artifacts" })).to.match(/\[SKIP: .*Cannot list all .* fs_permissions/);
    });
  });

  it("that installed the first release with npm, and compiles Zerem itself, keeps working", async () => {
    const app = await foundryProject("foundry-npm", "0.8.39", 'optimizer = true\nevm_version = "cancun"');
    app.write("package.json", "{}");
    await app.run(`npm install "${(await tarball()).path}"`);
    app.write(
      "remappings.txt",
      "zerem/=node_modules/zerem/\n@openzeppelin/contracts/=node_modules/@openzeppelin/contracts/",
    );
    app.write("src/MyToken.sol", USES_A_MOCK);
    app.write(
      "test/Bank.t.sol",
      `// SPDX-License-Identifier: MIT
      pragma solidity 0.8.39;
      import {Zerem} from "zerem/contracts/Zerem.sol";
      import {Schedule, Setup} from "zerem/contracts/interfaces/IZerem.sol";
      import {Bank} from "../src/Bank.sol";
      import {MyToken} from "../src/MyToken.sol";

      contract BankTest {
          function testLocks() external {
              Setup memory setup;
              (setup.owner, setup.liquidationResolver, setup.recovery) = (address(this), address(101), address(102));
              (setup.configDelaySec, setup.liquidationNoticeSec, setup.maxHoldSec) = (1 days, 1 days, 2 days);
              (setup.defaultSchedule, setup.gasStipend) = (Schedule(1 days, 0, 0), 100_000);
              Zerem zerem = new Zerem(setup);
              (Bank bank, MyToken token) = (new Bank(zerem), new MyToken());
              address[] memory senders = new address[](1);
              senders[0] = address(bank);
              zerem.initSenders(senders);

              token.mint(address(this), 5);
              token.approve(address(bank), 5);
              bank.deposit(address(token), 5);
              bank.withdraw(address(token), address(103), 5);
              require(token.balanceOf(zerem.getLock(1).escrow) == 5);
          }
      }`,
    );
    expect(await app.run("forge test")).to.contain("[PASS] testLocks()");
  });
});
