import { expect } from "chai";
import { BrowserProvider, toBeHex } from "ethers";
import { create2ProbeCode } from "../../lib/generated/helpers.ts";
import { checkConfig, ZeremInputError } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { intercepted, rejection, useSystem } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

describe("checking that a chain can run Zerem", () => {
  const system = useSystem(() => ({}));
  const file = useFolder();
  const [owner, liquidationResolver, recovery] = [1, 2, 3].map((digit) => `0x${String(digit).repeat(40)}`);
  const config = { owner, liquidationResolver, recovery, policies: [] };

  for (const [hardfork, code] of [
    ["paris", 1],
    ["shanghai", 1],
    ["cancun", 0],
  ]) {
    it(`deploy ${code ? "refuses" : "accepts"} anvil on ${hardfork}`, async () => {
      const chain = await startAnvil("--hardfork", hardfork);
      try {
        for (const flags of [["--check"], []]) {
          const command = ["deploy", file("zerem.json", JSON.stringify(config)), flags, "--rpc", chain.url];
          const run = await zerem(command, { ZEREM_PRIVATE_KEY: chain.keyOf("deployer") });
          expect([run.code, run.err.includes("lacks the opcodes of Cancun")]).to.deep.equal([code, code === 1]);
        }
        expect(await chain.provider.getBlockNumber()).to.equal(1 - code);
      } finally {
        await chain.close();
      }
    });
  }

  it("refuses other CREATE2 addresses, and a node that cannot show them", async () => {
    for (const [answer, cause] of [
      [() => toBeHex(1, 32) + toBeHex(2, 32).slice(2), "CREATE2 addresses differ from Ethereum's"],
      [() => "0x", "cannot run creation code in an eth_call (it gave no answer)"],
      [() => Promise.reject({ code: 3, message: "toAddressIsNull" }), "(toAddressIsNull)"],
    ]) {
      const node = intercepted(system.chain.provider, (method, [call]) =>
        method === "eth_call" && call.data === create2ProbeCode ? answer() : undefined,
      );
      await rejection(checkConfig(new BrowserProvider(node), config), ZeremInputError, cause);
    }
  });
});
