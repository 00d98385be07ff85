import { expect } from "chai";
import { toBeHex } from "ethers";
import { describeVersions, useSystem } from "../support/chain.ts";

describeVersions("what cannot be moved is not due", (deploySystem) => {
  const system = useSystem(async (chain) => deploySystem(chain, { token: await chain.tokens.shares() }));
  const stateOf = async (lockId) => {
    const { status, balance, due, dust } = await system.zerem.getLock(lockId);
    return [status, balance, due, dust];
  };

  for (const [pooled, dust] of [
    [115, 1n],
    [731, 7n],
  ]) {
    it(`a lock is paid once only a share worth ${dust} is left, and due again after a gift`, async () => {
      const { chain, zerem, token, protocol, alice, guardian, resolver } = system;
      await token.setRate(pooled, 100);
      await protocol.spray(token, alice, 10_001, 2);
      await chain.advanceTime("4h");
      expect((await zerem.unlockAll()).paidLockIds).to.deep.equal([1n, 2n]);
      const { escrow } = await zerem.getLock(1);
      expect(await token.balanceOf(escrow)).to.equal(dust);
      expect(await stateOf(1)).to.deep.equal(["paid", 0n, 0n, dust]);
      expect((await zerem.unlockAll()).receipts).to.deep.equal([]);

      await zerem.connect(guardian).halt(token);
      expect(await stateOf(2)).to.deep.equal(["paid", 0n, 0n, dust]);
      await zerem.connect(resolver).resume(token);

      await token.mint(escrow, 10);
      expect((await zerem.unlockAll()).paidLockIds).to.deep.equal([1n]);
    });
  }

  it("a last unit that is real stays due, also if its token is paused, blocks or only pretends", async () => {
    const { chain, zerem, protocol, sender, alice } = system;
    const { standard, pausable, blocklist, alwaysFalse, falseReturning } = chain.tokens;
    const tokens = [];
    for (const deploy of [standard, pausable, blocklist, alwaysFalse, falseReturning]) {
      tokens.push(await deploy({ decimals: 0 }));
      await tokens.at(-1).mint(protocol, 1);
      await protocol.sendUnchecked(tokens.at(-1), alice, 1);
    }
    await tokens[1].setPaused(true);
    await tokens[2].setBlocked(alice, true);
    // It answers 1 to a transfer, and to `balanceOf` of any account but the caller.
    const pretender = toBeHex(0xdead0000, 20);
    await chain.provider.send("hardhat_setCode", [pretender, "0x6004353314155f5260205ff3"]);
    await zerem.contract.connect(sender).route(pretender, alice, 1);
    await chain.advanceTime("30d");

    for (const lockId of [1, 2, 3, 4, 5, 6]) expect(await stateOf(lockId)).to.eql(["unlocked", 1n, 1n, undefined]);
  });
});
