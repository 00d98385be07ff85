import { expect } from "chai";
import { listSurface } from "../scripts/surface.ts";
import { ROOT } from "./support/cli.ts";
import { readPage } from "./support/markdown.ts";

describe("what was released", () => {
  it("is all still there: exports and their members, ABI fragments, Solidity files, commands and flags", async () => {
    const released = readPage("test/releases/surface.txt").trim().split("\n");
    const current = new Set(await listSurface(ROOT));
    expect(new Set(released.map((line) => line.split(" ")[0]))).to.have.keys("abi", "command", "export", "solidity");
    expect(released.filter((line) => !current.has(line))).to.deep.equal([]);
  }).timeout(180_000);
});
