import { expect } from "chai";
import { toBeHex } from "ethers";
import { useSystem } from "../../support/chain.ts";
import { readPage } from "../../support/markdown.ts";
import { compile } from "../support/build.ts";
import { deployLiveRoute, ours, ROUTERS, TOOLCHAIN } from "./system.ts";

const SIZE_LIMIT = 24_576;

describe("the manual's figures for Hyperlane", () => {
  const system = useSystem(async () => ({}));

  for (const name of ROUTERS) {
    it(`are those of Zerem${name}`, async () => {
      const { forge, upgrade } = await deployLiveRoute(system.chain, name);
      // `forge` calls the mailbox as a relayer does. Each recipient is new, and the lock is the first.
      const gasOf = async (to: number, amount: bigint) => (await forge(toBeHex(to, 20), amount)).gasUsed;
      const unprotected = await gasOf(0xa1a1, 500n);
      await upgrade();
      const gas = [unprotected, await gasOf(0xa2a2, 500n), await gasOf(0xa3a3, 5_000n)];

      const { output } = compile([ours(name)], { [ours(name)]: { "*": ["evm.deployedBytecode.object"] } }, TOOLCHAIN);
      const spare = SIZE_LIMIT - output.contracts[ours(name)][`Zerem${name}`].evm.deployedBytecode.object.length / 2;
      const cells = [...gas, spare].map((figure) => figure.toLocaleString("en-US"));
      expect(readPage("docs/bridges.md").replaceAll(/ +/g, " ")).to.contain(
        `| \`Zerem${name}\` | ${cells.join(" | ")} |`,
      );
    });
  }
});
