import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { ROOT } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";
import { project, tarball, USES_A_MOCK } from "./project.ts";

const GUIDE = blocksOf("docs/integration.md");

describe("the integration guide, followed in an empty folder", () => {
  let chain;
  before(async () => (chain = await startAnvil()));
  after(() => chain.close());

  it("gives a Hardhat 3 project that imports by package path, passes the check and deploys", async () => {
    const app = project("hardhat");
    const env = {
      ZEREM_RPC_URL: chain.url,
      ZEREM_PRIVATE_KEY: chain.keyOf("deployer"),
      ZEREM_PACKAGE: (await tarball()).path,
    };
    const printed = [];
    app.write("contracts/MyToken.sol", USES_A_MOCK);

    for (const { language, file, code } of GUIDE) {
      if (file) app.write(file, code);
      for (const command of language === "sh" ? code.trim().split("\n") : []) {
        printed.push(await app.run(command, env));
        const [, label, address] = /^(Address|Bank): +(0x\w{40})/m.exec(printed.at(-1)) ?? [];
        if (label) env[label === "Bank" ? "BANK" : "ZEREM_ADDRESS"] = address;
      }
    }
    for (const text of ["85 passed, 0 failed", "Wrote init-senders.json", "200 native per 1d"]) {
      expect(printed.join()).to.contain(text);
    }

    expect(existsSync(join(app.folder, "artifacts/contracts/MyToken.sol/MyToken.json"))).to.equal(true);

    // The adapter is typed from Hardhat's own artifact, with no cast.
    const options = "--noEmit --strict --skipLibCheck --module nodenext --types node --typeRoots";
    await app.run(
      `node "${ROOT}node_modules/typescript/bin/tsc" ${options} "${ROOT}node_modules/@types" check.ts artifacts/contracts/Bank.sol/artifacts.d.ts`,
    );
  });
});
