import { expect } from "chai";
import { concat, keccak256 } from "ethers";
import { releaserBytecode } from "../lib/generated/releaser.ts";
import { zeremBytecode } from "../lib/index.ts";
import { listSurface } from "../scripts/surface.ts";
import { ROOT } from "./support/cli.ts";
import { readPage } from "./support/markdown.ts";

describe("ZeremDeployer.sol", () => {
  it("carries the bytecode that ships; if not, run `npm run generate`", () => {
    const digits = [...readPage("contracts/libraries/ZeremDeployer.sol").matchAll(/hex"(\w*)"/g)].map(([, hex]) => hex);
    expect(keccak256(`0x${digits.join("")}`)).to.equal(keccak256(concat([zeremBytecode, releaserBytecode])));
  });
});

describe("what was released", () => {
  it("is all still there: exports and their members, ABI fragments, Solidity files, commands and flags", async () => {
    const released = readPage("test/releases/surface.txt").trim().split("\n");
    const current = new Set(await listSurface(ROOT));
    expect(new Set(released.map((line) => line.split(" ")[0]))).to.have.keys("abi", "command", "export", "solidity");
    expect(released.filter((line) => !current.has(line))).to.deep.equal([]);
  });
});
