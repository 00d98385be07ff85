import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { ROOT } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";
import { project, tarball } from "./project.ts";

const GUIDE = blocksOf("docs/integration.md");
const fileOf = (name) => GUIDE.find(({ file }) => file === name).code;

const USES_A_MOCK = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import {FeeToken} from "zerem/mocks/tokens/FeeToken.sol";
contract MyToken is FeeToken("MINE", 6) {}
`;

describe("the integration guide, followed in an empty folder", () => {
  let chain;
  before(async () => (chain = await startAnvil()));
  after(() => chain.close());

  it("gives a Hardhat 3 project that imports by package path, passes the check and deploys", async () => {
    const app = project("hardhat");
    const env = { ZEREM_RPC_URL: chain.url, ZEREM_PRIVATE_KEY: chain.keyOf("deployer") };
    const printed = [];
    app.write("contracts/MyToken.sol", USES_A_MOCK);

    for (const { language, file, code } of GUIDE) {
      if (file && file !== "remappings.txt") app.write(file, code);
      for (const command of language === "sh" ? code.trim().split("\n") : []) {
        printed.push(await app.run(command.replace("install zerem", `install "${(await tarball()).path}"`), env));
        const [, label, address] = /^(Address|Bank): +(0x\w{40})/m.exec(printed.at(-1)) ?? [];
        if (label) env[label === "Bank" ? "BANK" : "ZEREM_ADDRESS"] = address;
      }
    }
    for (const text of ["79 passed, 0 failed", "Wrote init-senders.json", "200 native per 1d"]) {
      expect(printed.join()).to.contain(text);
    }

    expect(existsSync(join(app.folder, "artifacts/contracts/MyToken.sol/MyToken.json"))).to.equal(true);

    // The adapter is typed from Hardhat's own artifact, with no cast.
    const options = "--noEmit --strict --skipLibCheck --module nodenext --types node --typeRoots";
    await app.run(
      `node "${ROOT}node_modules/typescript/bin/tsc" ${options} "${ROOT}node_modules/@types" check.ts artifacts/contracts/Bank.sol/artifacts.d.ts`,
    );
  });

  it("gives a Foundry project that imports by remapping", async () => {
    const app = project("foundry");
    app.write("package.json", "{}");
    await app.run(`npm install "${(await tarball()).path}" @foundry-rs/forge@1.7.1 solc@0.8.39`);

    // forge would download its compiler, so it gets the one from npm behind the two calls that it makes.
    app.write(
      "solc.cjs",
      `#!/usr/bin/env node
      const solc = require("solc");
      if (process.argv.includes("--version")) console.log("solc\\nVersion: " + solc.version());
      else require("node:stream/consumers").text(process.stdin).then((input) => console.log(solc.compile(input)));`,
    );
    app.write(
      "foundry.toml",
      '[profile.default]\nsolc = "./solc.cjs"\noffline = true\noptimizer = true\nevm_version = "cancun"\n',
    );
    app.write("remappings.txt", fileOf("remappings.txt"));
    app.write("src/Bank.sol", fileOf("contracts/Bank.sol"));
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
    expect(await app.run("npx forge test")).to.contain("[PASS] testLocks()");
  });
});
