import { execFile } from "node:child_process";
import { tmpdir } from "node:os";
import { promisify } from "node:util";
import { expect } from "chai";
import { JsonRpcProvider } from "ethers";
import hre from "hardhat";
import { combineFees, bpsFee, NO_FEE, ZeremError, ZeremInputError, ZeremRevertError } from "../../lib/index.ts";
import { attachMockChain, createMockChain, feeRule } from "../../lib/testing/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, intercepted, rejection, useSystem } from "../support/chain.ts";
import { ROOT } from "../support/cli.ts";

for (const [name, start] of Object.entries({
  createMockChain,
  "attachMockChain on a Hardhat network": async () => attachMockChain((await hre.network.create()).provider),
  "attachMockChain on hardhat-ethers' provider": async () =>
    attachMockChain((await hre.network.create()).ethers.provider),
  "attachMockChain on anvil": startAnvil,
  "attachMockChain on anvil, through an ethers provider": async () => {
    const anvil = await startAnvil();
    const provider = new JsonRpcProvider(anvil.url, undefined, { staticNetwork: true, batchMaxCount: 1 });
    return { ...(await attachMockChain(provider)), close: () => anvil.close().finally(() => provider.destroy()) };
  },
})) {
  describe(name, () => {
    const system = useSystem(deploySystem, start);

    it("routes, locks and unlocks, at exact times", async () => {
      const { chain, zerem, token, protocol, alice } = system;
      await protocol.send(token, alice, 10_000);
      const { unlockStart } = await zerem.getLock(1);
      await rejection(zerem.unlock(1), ZeremRevertError, "owes nothing");

      await chain.setNextTime(unlockStart + 2_500n);
      await zerem.contract.unlockFor(1, { gasLimit: 200_000 });
      expect([await chain.now(), await chain.balanceOf(token, alice)]).to.deep.equal([unlockStart + 2_500n, 2_500n]);
    });

    it("never reads stale values after a transaction or a time jump", async () => {
      const { chain, zerem, token, protocol, alice, deployer } = system;
      await protocol.send(token, alice, 10_000);
      await chain.setTime((await zerem.getLock(1)).unlockStart);
      for (const step of [1n, 2n, 3n]) {
        await chain.advanceTime(1_000);
        expect(await zerem.contract.getWithdrawableAmount(1)).to.equal(1_000n * step);
      }

      const before = await chain.balanceOf("native", alice);
      for (const step of [1n, 2n, 3n]) {
        await token.mint(alice, 1);
        expect(await token.balanceOf(alice)).to.equal(step);
        await deployer.sendTransaction({ to: alice, value: 1 });
        expect(await chain.provider.getBalance(alice)).to.equal(before + step);
      }
    });

    it("restores a snapshot again and again, which ends later ones", async () => {
      const { chain, token, alice } = system;
      const [first, time] = [await chain.snapshot(), await chain.now()];
      for (let round = 0; round < 2; round++) {
        await token.mint(alice, 5);
        await chain.advanceTime("1w");
        const later = await chain.snapshot();
        await first.restore();
        expect([await token.balanceOf(alice), await chain.now()]).to.deep.equal([0n, time]);
        await rejection(later.restore(), ZeremError, "this snapshot ended");
      }
    });

    it("does not go back in time", async () => {
      await rejection(system.chain.setTime(await system.chain.now()), ZeremInputError, "time only moves forward");
    });
  });
}

describe("mock chains", () => {
  it("are independent of each other, and take a start time and a hardfork", async () => {
    const [first, second] = await Promise.all([
      createMockChain({ startTime: 1_600_000_000 }),
      createMockChain({ hardfork: "amsterdam" }),
    ]);
    const token = await first.tokens.standard();
    expect(await second.provider.getCode(token.address)).to.equal("0x");
    expect(Number(await first.now())).to.be.within(1_600_000_000, 1_600_003_600);

    await first.close();
    await first.close();
    await rejection(first.now(), Error);
    const { zerem, protocol, token: other, alice } = await deploySystem(second);
    await protocol.send(other, alice, 5_000);
    await second.advanceTime("1d");
    expect((await zerem.unlockAll()).paidLockIds).to.deep.equal([1n]);
    await second.close();
  });

  it("start from CommonJS, in a folder that is no project", async () => {
    const script = `require("${ROOT}dist/testing.cjs").createMockChain().then((chain) => console.log(chain.accounts.alice.address))`;
    const { stdout } = await promisify(execFile)(process.execPath, ["-e", script], { cwd: tmpdir() });
    expect(stdout).to.match(/^0x\w{40}\n$/);
  });

  it("say what is wrong with an option or a provider", async () => {
    await rejection(createMockChain({ hardfork: "atlantis" }), ZeremError, "the mock chain did not start");
    await rejection(attachMockChain("http://127.0.0.1:8545"), ZeremInputError, "expected an EIP-1193 provider");
    const chain = await createMockChain();
    await rejection(
      attachMockChain(intercepted(chain.provider, (method) => (method === "eth_accounts" ? [] : undefined))),
      ZeremInputError,
      "at least 10",
    );
    await chain.close();
  });

  it("turn the calculator's fees into FeeToken's rules", () => {
    expect(feeRule(NO_FEE).numerator).to.equal(0n);
    expect(() => feeRule(combineFees(bpsFee(1), bpsFee(1)))).to.throw(ZeremInputError, "FeeToken charges one fee");
  });
});
