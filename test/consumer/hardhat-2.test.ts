import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { guideFile, HOST_NODE, project, solcFolder, tarball, USES_A_MOCK } from "./project.ts";

// It overrides a hook that only its own major version of OpenZeppelin has.
const ownToken = (openZeppelin) => `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;
import "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import "zerem/contracts/libraries/ZeremLib.sol";
contract OwnToken is ERC20("Own", "OWN") {
    function ${openZeppelin.startsWith("4") ? "_beforeTokenTransfer" : "_update"}(address, address, uint256) internal override {}
}`;

const config = (solc, folder) => `
const { subtask } = require("hardhat/config");
const { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } = require("hardhat/builtin-tasks/task-names");
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, async () => ({
  compilerPath: ${JSON.stringify(join(folder, "soljson.js"))}, isSolcJs: true, version: "${solc}", longVersion: "${solc}",
}));
module.exports = { solidity: "${solc}" };`;

/** A project that has locked these versions, by default under ranges that allow newer ones, and then installs Zerem. */
async function installBeside(name, versions, prefix = "^") {
  const app = project(name);
  const run = (command) => app.run(command, HOST_NODE);
  const installed = () =>
    Object.keys(versions).map(
      (each) => JSON.parse(readFileSync(join(app.folder, "node_modules", each, "package.json"), "utf8")).version,
    );

  app.write("package.json", "{}");
  await run(
    `npm install --save-dev --save-prefix "${prefix}" ${Object.entries(versions)
      .map((entry) => entry.join("@"))
      .join(" ")}`,
  );
  expect(readFileSync(join(app.folder, "package.json"), "utf8")).to.contain(`"${prefix}${versions.ethers}"`);
  await run(`npm install "${(await tarball()).path}"`);
  expect(installed()).to.deep.equal(Object.values(versions));
  return { ...app, run };
}

describe("a Hardhat 2 project in CommonJS, under the machine's own Node", () => {
  for (const [hardhat, ethers, openZeppelin, solc] of [
    ["2.22.19", "5.7.2", "4.9.6", "0.8.19"],
    ["2.29.1", "6.13.0", "5.0.2", "0.8.20"],
    ["2.29.1", "5.7.2", "5.4.0", "0.8.39"],
  ]) {
    it(`with Hardhat ${hardhat}, ethers ${ethers}, OpenZeppelin ${openZeppelin} and solc ${solc} keeps them, compiles and passes the check`, async () => {
      const app = await installBeside(`hardhat-${solc}`, { hardhat, ethers, "@openzeppelin/contracts": openZeppelin });
      app.write("hardhat.config.js", config(solc, await solcFolder(solc)));
      for (const file of ["contracts/Bank.sol", "contracts/Payer.sol", "check.cjs"]) app.write(file, guideFile(file));
      app.write("contracts/MyToken.sol", USES_A_MOCK);
      app.write("contracts/OwnToken.sol", ownToken(openZeppelin));
      expect(await app.run("npx hardhat run check.cjs")).to.contain("85 passed, 0 failed");

      // On the project's own network, with a gas limit that only its blocks allow.
      const attached = guideFile("check.cjs")
        .replace(
          "checkIntegration({",
          'require("zerem/testing").attachMockChain(hre.network.provider).then((chain) => checkIntegration({',
        )
        .replace("to, amount),\n})", "to, amount, { gasLimit: 30_000_000 }),\n}, { chain }))");
      app.write("attached.cjs", attached);
      expect(await app.run("npx hardhat run attached.cjs")).to.contain("85 passed, 0 failed");

      if (!ethers.startsWith("5")) return;
      app.write(
        "client.cjs",
        `const provider = new (require("ethers").providers.Web3Provider)(require("hardhat").network.provider);
        for (const runner of [provider, provider.getSigner()]) {
          require("zerem").connectZerem(runner, "0x" + "11".repeat(20)).catch((error) => console.log(error.message));
        }`,
      );
      expect((await app.run("node client.cjs")).match(/is from ethers 5, and zerem needs/g)).to.have.length(2);
    });
  }

  describe("that pins a Hardhat and an ethers which are too old for Zerem", () => {
    let app, chain;
    before(async () => {
      app = await installBeside("too-old", { hardhat: "2.19.5", ethers: "6.7.1" }, "");
      chain = await startAnvil();
    });
    after(() => chain?.close());

    it("deploys, locks and unlocks with its own providers and signers", async () => {
      app.write(
        "client.cjs",
        `const { JsonRpcProvider, Wallet, version } = require("ethers");
        const { connectZerem, deployZerem, NATIVE } = require("zerem");
        const provider = new JsonRpcProvider("${chain.url}", undefined, { cacheTimeout: -1 });
        const key = new Wallet("${chain.keyOf("deployer")}", provider);
        provider.listAccounts().then(async ([, owner, liquidationResolver, recovery, sender, alice]) => {
          const { address } = await deployZerem(key, { owner, liquidationResolver, recovery, senders: [sender], policies: [] });
          const zerem = await connectZerem(sender, address);
          await (await zerem.contract.transferTo(NATIVE, alice, 5n, { value: 5n })).wait();
          await zerem.unlock(1).catch((error) => console.log(version, error.name));
          await provider.send("evm_increaseTime", [30 * 86400]);
          await provider.send("evm_mine", []);
          await zerem.connect(key).unlock(1);
          console.log((await zerem.connect(provider).getLock(1)).status);
        });`,
      );
      expect(await app.run("node client.cjs")).to.equal("6.7.1 ZeremRevertError\npaid\n");
    });

    it("is told so when it starts a mock chain, or takes Zerem's own ethers away", async () => {
      app.write(
        "main.cjs",
        `const print = (error) => console.log(error.message);
        require("zerem").connectZerem({}, "").catch(print).then(require("zerem/testing").createMockChain).catch(print);`,
      );
      rmSync(join(app.folder, "node_modules/zerem/node_modules/ethers"), { recursive: true });
      expect(await app.run("node main.cjs")).to.match(
        /^zerem needs ethers 6.13 or later.*6.7.1.*\n.*Hardhat 2.19.5 is too old/,
      );
    });
  });
});
