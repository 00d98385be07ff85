import { expect } from "chai";
import { toBeHex } from "ethers";
import { useSystem } from "../../support/chain.ts";
import { blocksOf, readPage } from "../../support/markdown.ts";
import { deployLiveLane, KINDS } from "./system.ts";

describe("the manual on CCIP", () => {
  const system = useSystem(async () => ({}));

  it("gives the pool that is tested", () => {
    const { code } = blocksOf("docs/bridges.md").find(({ file }) => file === "MyPool.sol");
    // Prettier spaces Solidity differently within a page.
    expect(code.replaceAll(" ", "")).to.equal(readPage("test/frameworks/ccip/MyPool.sol").replaceAll(" ", ""));
  });

  for (const kind of KINDS) {
    it(`gives the gas of the ${kind}`, async () => {
      const { deliver, move } = await deployLiveLane(system.chain, kind);
      // Each recipient is new, and the lock is the first.
      const gasOf = async (to: number, amount: bigint) => {
        const { delivered, receipt } = await deliver(toBeHex(to, 20), amount);
        expect(delivered).to.equal(true);
        return receipt.gasUsed.toLocaleString("en-US");
      };
      const unprotected = await gasOf(0xa1a1, 500n);
      await move();
      const cells = [unprotected, await gasOf(0xa2a2, 500n), await gasOf(0xa3a3, 5_000n)];
      expect(readPage("docs/bridges.md").replaceAll(/ +/g, " ")).to.contain(`| ${kind} | ${cells.join(" | ")} |`);
    });
  }
});
