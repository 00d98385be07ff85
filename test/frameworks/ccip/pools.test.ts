import { expect } from "chai";
import { id, MaxUint256, toBeHex, ZeroAddress } from "ethers";
import { POLICY, useSystem } from "../../support/chain.ts";
import { expectNoExitDuringHalt } from "../support/halt.ts";
import { recoverLocks } from "../support/recover.ts";
import { expectRevert } from "../support/revert.ts";
import { artifacts, BRIDGED, deployLane, deployLiveLane, FAR, KINDS } from "./system.ts";

const NOT_INSTANT = "ZeremNotInstant(address,address,uint256)";

/** Checks that CCIP recorded a failure, and why. */
function expectRefused({ delivered, error }, signature: string): void {
  expect(delivered).to.equal(false);
  expect(error).to.contain(id(signature).slice(2, 10));
}

describe("a CCIP pool that calls route itself", () => {
  const system = useSystem((chain) => deployLane(chain, "burn-and-mint pool", { mintPool: "PlainlyRoutedPool" }));

  it("has a receiver told 0 of a lock, and later paid with no call", async () => {
    const { chain, zerem, token, deliver, receiver } = system;
    expect((await deliver(receiver, 50_000n)).delivered).to.equal(true);
    await chain.advanceTime("1d");
    await zerem.unlockAll();
    expect([[...(await receiver.told())], await token.balanceOf(receiver)]).to.deep.equal([[0n], 50_000n]);
  });

  it("has a receiver told all of a lock for the pool, even during haltAll", async () => {
    const { zerem, deliver, pool, receiver, guardian } = system;
    await zerem.connect(guardian).haltAll();
    await deliver(pool, 50_000n, receiver);
    expect([...(await receiver.told())]).to.deep.equal([50_000n]);
  });
});

for (const kind of KINDS) {
  const isLockBox = kind === "lock box";

  describe(`CCIP's own ${kind}`, () => {
    const system = useSystem((chain) => deployLiveLane(chain, kind));

    it("pays a forged message in full, until it is moved", async () => {
      const { deliver, move, token, zerem, thief } = system;
      await deliver(thief, 50_000n);
      await move();
      await deliver(thief, 60_000n);
      expect(await token.balanceOf(thief)).to.equal(50_000n);
      expect(await zerem.getLock(1)).to.include({ beneficiary: thief.address, balance: 60_000n });
    });
  });

  describe(`a CCIP ${kind} with Zerem`, () => {
    const system = useSystem((chain) => deployLane(chain, kind));
    const unlockAll = async () => {
      await system.chain.advanceTime("1d");
      await system.zerem.unlockAll();
    };
    const backing = () => (isLockBox ? system.token.balanceOf(system.box) : system.token.totalSupply());

    it("pays a small message at once, and a large one through a lock", async () => {
      const { deliver, token, bob } = system;
      for (const amount of [999n, 1_000n]) expect((await deliver(bob, amount)).delivered).to.equal(true);
      expect(await token.balanceOf(bob)).to.equal(999n);
      await unlockAll();
      expect(await token.balanceOf(bob)).to.equal(1_999n);
    });

    it("still takes transfers to the far chain", async () => {
      const before = await backing();
      await system.depart(5_000n);
      expect(await backing()).to.equal(isLockBox ? before + 5_000n : before - 5_000n);
    });

    it("locks for a contract that CCIP does not call, whatever it answers", async () => {
      const { chain, deliver, zerem } = system;
      const { receivers } = chain;
      const wallets = [
        await receivers.proxy(),
        await receivers.noReceive(),
        await receivers.returnBomb({ bytes: 10_000, reverts: true }),
      ];
      for (const wallet of wallets) await deliver(wallet, 5_000n);
      expect((await zerem.listLocks()).map((lock) => lock.beneficiary)).to.deep.equal(wallets.map((w) => w.address));
    });

    it("pays recovery in place of zero and of Zerem", async () => {
      const { deliver, token, zerem, recovery } = system;
      for (const to of [ZeroAddress, zerem.address]) {
        for (const amount of [100n, 5_000n]) await deliver(to, amount);
      }
      expect(await token.balanceOf(recovery)).to.equal(200n);
      await unlockAll();
      expect(await token.balanceOf(recovery)).to.equal(10_200n);
    });

    it("lets a thief keep the budget, and recovers the rest", async () => {
      const { deliver, token, box, thief, recovery, bob } = system;
      const before = await backing();
      for (const amount of [800n, 800n, 800n, 800n, 900_000n]) await deliver(thief, amount);
      await recoverLocks(system, [1, 2]);
      await unlockAll();
      expect(await token.balanceOf(thief)).to.equal(2_400n);

      if (isLockBox) {
        await token.connect(recovery).transfer(box, 900_800n);
      } else {
        await token.grantRole(await token.BURNER_ROLE(), recovery);
        await token.connect(recovery)["burn(uint256)"](900_800n);
      }
      expect(await backing()).to.equal(isLockBox ? before - 2_400n : before + 2_400n);
      await deliver(bob, 500n);
      expect(await token.balanceOf(bob)).to.equal(500n);
    });

    describe("and a receiver that is called back", () => {
      const told = async () => [...(await system.receiver.told())];

      it("tells it of an instant payout", async () => {
        await system.deliver(system.receiver, 500n);
        expect(await told()).to.deep.equal([500n]);
      });

      it("tells it nothing during a halt, and once when the message is tried again", async () => {
        const { deliver, execute, zerem, token, receiver, guardian, resolver } = system;
        await zerem.connect(guardian).haltAll();
        const first = await deliver(receiver, 500n);
        expectRefused(first, NOT_INSTANT);
        expect([await told(), await zerem.listLocks()]).to.deep.equal([[], []]);

        await zerem.connect(resolver).resumeAll();
        await execute(first.message);
        expect([await told(), await token.balanceOf(receiver)]).to.deep.equal([[500n], 500n]);
      });

      it("delivers a message above the threshold only under wider limits", async () => {
        const { chain, deliver, execute, zerem, token, receiver } = system;
        const first = await deliver(receiver, 50_000n);
        expectRefused(first, NOT_INSTANT);

        await zerem.queuePolicy({ token, ...POLICY, lockThreshold: 50_001n, instantBudget: 52_400n });
        await chain.advanceTime("2d");
        await zerem.applyChange(1);
        await execute(first.message);
        await zerem.tighten(token, { lockThreshold: POLICY.lockThreshold, instantBudget: POLICY.instantBudget });
        expect([await told(), await token.balanceOf(receiver)]).to.deep.equal([[50_000n], 50_000n]);
      });

      it("refuses to lock for the pool, whose payout CCIP would report unmeasured", async () => {
        const { deliver, pool, receiver } = system;
        expectRefused(await deliver(pool, 50_000n, receiver), NOT_INSTANT);
        expect(await told()).to.deep.equal([]);
      });

      it("tells it 0 of a lock for another account, which is paid later with no call", async () => {
        const { deliver, token, receiver, bob } = system;
        await deliver(bob, 50_000n, receiver);
        await unlockAll();
        expect([await told(), await token.balanceOf(bob)]).to.deep.equal([[0n], 50_000n]);
      });
    });

    it("has a pool with no function that moves funds during haltAll", async () => {
      const { chain, zerem, token, box, pool, router, depart, deliver, bob, thief } = system;
      // The router's owner can name any off-ramp and any on-ramp, and so call the pool directly.
      await router.applyRampUpdates([], [], [[FAR, thief]]);
      const [farPool] = await pool.getRemotePools(FAR);
      const release = (amount: bigint) => ["0x", FAR, bob, amount, token, farPool, "0x", "0x"];
      const RELEASE = "releaseOrMint((bytes,uint64,address,uint256,address,bytes,bytes,bytes)";
      const LOCK = "lockOrBurn((bytes,uint64,address,uint256,address)";
      const limit = [true, 100, 1];

      const tries = {
        [`${RELEASE})`]: () => pool.connect(thief)[`${RELEASE})`](release(500n)),
        [`${RELEASE},bytes4)`]: [() => deliver(bob, 500n), () => deliver(bob, 50_000n)],
        [`${LOCK})`]: () => pool.connect(system.onRamp)[`${LOCK})`](["0x01", FAR, bob, 0n, token]),
        [`${LOCK},bytes4,bytes)`]: () => depart(100n),
        // This takes what the pool itself holds, which is its fees. It must not reach the box, or mint.
        withdrawFeeTokens: () => pool.withdrawFeeTokens([token], bob),
        addRemotePool: () => pool.addRemotePool(FAR, toBeHex(1, 32)),
        removeRemotePool: () => pool.removeRemotePool(FAR, farPool),
        applyChainUpdates: () => pool.applyChainUpdates([FAR], []),
        applyTokenTransferFeeConfigUpdates: () =>
          pool.applyTokenTransferFeeConfigUpdates([[FAR, [1, 32, 0, 0, 100, 100, true]]], []),
        setAllowedFinalityConfig: () => pool.setAllowedFinalityConfig("0x00000001"),
        setDynamicConfig: () => pool.setDynamicConfig(bob, bob, bob),
        setRateLimitConfig: () => pool.setRateLimitConfig([[FAR, false, limit, limit]]),
        updateAdvancedPoolHooks: () => pool.updateAdvancedPoolHooks(bob),
        transferOwnership: () => pool.transferOwnership(bob),
        acceptOwnership: () => pool.transferOwnership(bob).then(() => pool.connect(bob).acceptOwnership()),
      };
      const vaults = isLockBox ? [box.address] : [];
      await expectNoExitDuringHalt({
        chain,
        zerem,
        abi: JSON.parse(pool.interface.formatJson()),
        token,
        vaults,
        tries,
      });
    });

    if (!isLockBox) {
      it("mints honest messages after any number of forged ones", async () => {
        const { deliver, token, thief, bob } = system;
        const fillsSupply = MaxUint256 - (await token.totalSupply());
        for (const amount of [fillsSupply, 2n ** 128n])
          expectRefused(await deliver(thief, amount), "ZeremMintTooLarge(uint256)");
        for (let count = 0; count < 20; count++)
          expect((await deliver(thief, 2n ** 128n - 1n)).delivered).to.equal(true);
        await deliver(bob, 500n);
        expect([await token.balanceOf(bob), await token.balanceOf(thief)]).to.deep.equal([500n, 0n]);
      });

      it("holds honest messages back while forged mints fill a token's own cap, and loses none", async () => {
        const { chain, thief, recovery, bob } = system;
        const { zerem, token, deliver, execute } = await deployLane(chain, kind, { maxSupply: 2n * BRIDGED });
        await deliver(thief, BRIDGED);
        const honest = await deliver(bob, 500n);
        expectRefused(honest, "MaxSupplyExceeded(uint256,uint256)");

        await recoverLocks({ chain, zerem }, [1]);
        await token.grantRole(await token.BURNER_ROLE(), recovery);
        await token.connect(recovery)["burn(uint256)"](BRIDGED);
        await execute(honest.message);
        expect(await token.balanceOf(bob)).to.equal(500n);
      });
      return;
    }

    it("has no function of its own that moves funds during haltAll", async () => {
      const { chain, zerem, token, box, owner, alice, bob } = system;
      await box.connect(owner).setCaller(alice, true);
      await token.connect(alice).approve(box, 100n);
      const byAlice = box.connect(alice);
      const tries = {
        withdraw: [500n, 50_000n, MaxUint256].map((amount) => () => byAlice.withdraw(token, 0, amount, bob)),
        deposit: () => byAlice.deposit(token, 0, 100n),
        setCaller: () => box.connect(owner).setCaller(bob, true),
      };
      await expectNoExitDuringHalt({
        chain,
        zerem,
        abi: artifacts().ZeremLockBox.abi,
        token,
        vaults: [box.address],
        tries,
      });
    });

    it("lets all of its funds leave, through a lock", async () => {
      const { zerem, token, box, owner } = system;
      await box.connect(owner).setCaller(owner, true);
      await box.connect(owner).withdraw(token, 0, MaxUint256, owner);
      expect(await zerem.getLock(1)).to.include({ beneficiary: owner.address, balance: BRIDGED });
    });

    it("gives credit for a deposit", async () => {
      const { depart, zerem, token } = await deployLane(system.chain, kind, { policy: { inflowCredit: "1d" } });
      await depart(300n);
      expect(await zerem.contract.instantAvailable(token)).to.equal(2_700n);
    });

    it("refuses strangers, former callers, other tokens and addresses with no code", async () => {
      const { chain, zerem, token, box, pool, deliver, owner, bob } = system;
      await expectRevert(box.connect(bob).setCaller(bob, true), "ZeremLockBoxNotOwner(address)");
      await expectRevert(box.connect(bob).withdraw(token, 0, 1n, bob), "ZeremLockBoxNotCaller(address)");
      await expectRevert(box.connect(bob).deposit(token, 0, 1n), "ZeremLockBoxNotCaller(address)");
      await box.connect(owner).setCaller(pool, false);
      expectRefused(await deliver(bob, 1n), "ZeremLockBoxNotCaller(address)");

      await box.connect(owner).setCaller(bob, true);
      await expectRevert(box.connect(bob).withdraw(pool, 0, 1n, bob), "ZeremLockBoxWrongToken(address)");
      expect(await box.isTokenSupported(pool)).to.equal(false);
      for (const args of [
        [bob, token],
        [zerem.address, bob],
      ]) {
        await expectRevert(chain.deploy(artifacts().ZeremLockBox, ...args), "ZeremInvalidAddress(string,address)");
      }
    });
  });
}
