import { createRequire } from "node:module";
import { expect } from "chai";
import { deploySafe } from "../support/safe.ts";
import {
  alice,
  balanceOf,
  bob,
  deployer,
  deploySystem,
  ethers,
  NATIVE,
  nextAt,
  NOTICE,
  Outcome,
  owner,
  PERIOD,
  recovery,
  thief,
  time,
} from "./setup.ts";

describe("Zerem with code that we did not write", () => {
  function deploy0x(name) {
    const { abi, evm } = createRequire(import.meta.url)("@0x/contract-artifacts")[name].compilerOutput;
    return new ethers.ContractFactory(abi, evm.bytecode.object, deployer).deploy();
  }

  async function fundedWith(name) {
    const token = await deploy0x(name);
    const system = await deploySystem({ token });
    if (name === "WETH9") await token.deposit({ value: 30_900 });
    await token.transfer(system.protocol, 30_900);
    return system;
  }

  for (const name of ["ZRXToken", "WETH9"]) {
    it(`${name}: instant, partial unlock, full unlock and liquidation`, async () => {
      const { zerem, token, protocol, lock, liquidate } = await fundedWith(name);
      await protocol.send(token, bob, 900);
      const [mine, stolen] = [await lock(10_000n), await lock(20_000n, thief)];
      await nextAt(mine.unlockStart + PERIOD / 4n);
      await zerem.unlockFor(mine.id);
      expect(await token.balanceOf(alice)).to.equal(2_500);

      await liquidate([stolen.id]);
      await zerem.unlockFor(mine.id);
      const holders = [bob, alice, recovery, protocol, mine.escrow, stolen.escrow];
      expect(await Promise.all(holders.map((holder) => token.balanceOf(holder)))).to.deep.equal([
        900n,
        10_000n,
        20_000n,
        0n,
        0n,
        0n,
      ]);
    });
  }

  it("ZRXToken's false for too large a transfer opens no lock", async () => {
    const { zerem, token, protocol } = await fundedWith("ZRXToken");
    await expect(protocol.send(token, alice, 30_901)).to.be.revertedWithCustomError(
      protocol,
      "SafeERC20FailedOperation",
    );
    expect(await zerem.lockCount()).to.equal(0);
  });

  it("a Safe receives the native currency, even on the least stipend", async () => {
    const safe = await deploySafe(alice);
    const { zerem, protocol, lock } = await deploySystem({ gasStipend: 10_000 });
    await expect(protocol.send(NATIVE, safe.address, 900))
      .to.emit(safe.contract, "SafeReceived")
      .withArgs(zerem, 900);
    await time.increaseTo((await lock(10_000n, safe.address, NATIVE)).unlockEnd);
    await zerem.unlockMany([1]);
    expect(await balanceOf(NATIVE, safe)).to.equal(10_900);
  });

  it("a Safe acts as the resolver, and as recovery", async () => {
    const safe = await deploySafe(bob);
    const { zerem, lock } = await deploySystem({ liquidationResolver: safe.address, recovery: safe.address });
    const { id } = await lock(10_000n, thief, NATIVE);
    await safe.execute(await zerem.updateFundsFreezeStatus.populateTransaction([id], true));
    await safe.execute(await zerem.proposeRuling.populateTransaction(Outcome.Liquidate, [id]));
    await zerem.connect(owner).confirmRuling(1);
    await time.increase(NOTICE);
    await zerem.liquidateFunds(1, [id]);
    expect(await balanceOf(NATIVE, safe)).to.equal(10_000);
  });
});
