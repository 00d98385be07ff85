import { expect } from "chai";
import { deployReleasing, NATIVE_BUDGET, standardReleasing, TOKEN_BUDGET, verifiers, WAIT } from "./releaser-setup.ts";
import {
  alice,
  balanceOf,
  bob,
  DAY,
  deployToken,
  deployVersion1,
  ethers,
  eventsOf,
  guardian,
  loadFixture,
  MAX,
  MAX_HOLD,
  MAX_LIMIT,
  NATIVE,
  nextAt,
  NOTICE,
  now,
  Outcome,
  range,
  Status,
  stranger,
  time,
  ZERO,
} from "./setup.ts";

const idsOf = async (releaser, sending, name) => (await eventsOf(releaser, sending, name)).map(([lockId]) => lockId);
const released = (releaser, lockIds) => idsOf(releaser, releaser.release(lockIds), "ReleaseCharged");

describe("ZeremReleaser", () => {
  describe("deployment", () => {
    const accounts = (count) => range(1, count).map((each) => ethers.getAddress(ethers.toBeHex(each, 20)));

    async function deployWith(overrides) {
      const { zerem } = await loadFixture(standardReleasing);
      const budgets = [[NATIVE, 1n]];
      const given = { zerem, verifiers: accounts(3), quorum: 2n, waitSec: 60n, windowSec: 60n, budgets, ...overrides };
      return ethers.deployContract("ZeremReleaser", Object.values(given));
    }

    it("shows its settings, and starts with a full budget", async () => {
      const { zerem, token, releaser } = await loadFixture(standardReleasing);
      const views = ["zerem", "verifiers", "quorum", "waitSec", "windowSec", "budgets"];
      expect(await Promise.all(views.map((name) => releaser[name]()))).to.deep.equal([
        zerem.target,
        verifiers.map(({ address }) => address),
        2n,
        WAIT,
        DAY,
        [
          [token.target, TOKEN_BUDGET],
          [NATIVE, NATIVE_BUDGET],
        ],
      ]);
      const left = await Promise.all([token, NATIVE, alice].map((each) => releaser.available(each)));
      expect(left).to.deep.equal([TOKEN_BUDGET, NATIVE_BUDGET, 0n]);
    });

    it("takes the largest of every setting, and counts the last of 32 verifiers", async () => {
      const budgets = [[NATIVE, MAX_LIMIT]];
      const all = [...accounts(31), stranger];
      const releaser = await deployWith({ verifiers: all, quorum: 32n, waitSec: DAY, windowSec: 90n * DAY, budgets });
      expect(await releaser.available(NATIVE)).to.equal(MAX_LIMIT);
      await expect(releaser.connect(stranger).vouch([])).not.to.revert(ethers);
    });

    const twice = [NATIVE, 1n];
    for (const [name, overrides, error, ...args] of [
      ["a Zerem without code", { zerem: alice }, "ZeremInvalidAddress", "zerem", alice],
      ["one verifier", { verifiers: accounts(1) }, "ZeremOutOfRange", "verifiers", 1, 2, 32],
      ["33 verifiers", { verifiers: accounts(33) }, "ZeremOutOfRange", "verifiers", 33, 2, 32],
      ["a verifier of zero", { verifiers: [alice, ZERO] }, "ZeremInvalidAddress", "verifiers", ZERO],
      ["a verifier twice", { verifiers: [alice, bob, alice] }, "ZeremDuplicateVerifier", alice],
      ["a quorum of one", { quorum: 1n }, "ZeremOutOfRange", "quorum", 1, 2, 3],
      ["a quorum that cannot be reached", { quorum: 4n }, "ZeremOutOfRange", "quorum", 4, 2, 3],
      ["a wait under a minute", { waitSec: 59n }, "ZeremOutOfRange", "waitSec", 59, 60, DAY],
      ["a wait over a day", { waitSec: DAY + 1n }, "ZeremOutOfRange", "waitSec", DAY + 1n, 60, DAY],
      ["a window under a minute", { windowSec: 59n }, "ZeremOutOfRange", "windowSec", 59, 60, 90n * DAY],
      ["no budget", { budgets: [] }, "ZeremEmptyList", "budgets"],
      ["a token without code", { budgets: [[alice, 1n]] }, "ZeremInvalidAddress", "token", alice],
      ["a token twice", { budgets: [twice, twice] }, "ZeremDuplicateToken", NATIVE],
      ["a budget of zero", { budgets: [[NATIVE, 0n]] }, "ZeremOutOfRange", "amount", 0, 1, MAX_LIMIT],
      ["a budget past 112 bits", { budgets: [[NATIVE, MAX]] }, "ZeremOutOfRange", "amount", MAX, 1, MAX_LIMIT],
    ]) {
      it(`refuses ${name}`, async () => {
        await expect(deployWith(overrides))
          .to.be.revertedWithCustomError(await ethers.getContractFactory("ZeremReleaser"), error)
          .withArgs(...args);
      });
    }
  });

  describe("vouching", () => {
    it("is for verifiers", async () => {
      const { releaser, lock } = await loadFixture(standardReleasing);
      await expect(releaser.connect(guardian).vouch([await lock()]))
        .to.be.revertedWithCustomError(releaser, "ZeremNotVerifier")
        .withArgs(guardian);
    });

    it("counts one verifier once, however often it vouches", async () => {
      const { releaser, lock, vouch } = await loadFixture(standardReleasing);
      const voucher = await lock();
      const sending = vouch(2, [voucher, voucher]);
      expect(await eventsOf(releaser, sending, "LockVouched")).to.deep.equal([[1n, verifiers[2].address]]);
      expect(await eventsOf(releaser, sending, "VoucherSkipped")).to.deep.equal([[1n, verifiers[2].address]]);
      await vouch(2, [{ ...voucher, maxBalance: MAX }]);
      await time.increase(DAY);

      const vouched = await Promise.all([...verifiers, stranger].map((each) => releaser.hasVouched(1, each)));
      expect(vouched).to.deep.equal([false, false, true, false]);
      expect([await releaser.readyAt(1), await released(releaser, [1])]).to.deep.equal([0n, []]);
    });

    it("starts the wait at the quorum, and a later voucher does not move it", async () => {
      const { releaser, lock, vouch } = await loadFixture(standardReleasing);
      const voucher = await lock();
      await vouch(0, [voucher]);
      const quorumAt = (await now()) + 500n;
      await nextAt(quorumAt);
      await expect(vouch(1, [voucher]))
        .to.emit(releaser, "QuorumReached")
        .withArgs(1, quorumAt + WAIT);
      await expect(vouch(2, [voucher])).not.to.emit(releaser, "QuorumReached");

      await nextAt(quorumAt + WAIT - 1n);
      expect(await released(releaser, [1])).to.deep.equal([]);
      await nextAt(quorumAt + WAIT);
      expect(await released(releaser, [1])).to.deep.equal([1n]);
    });

    it("passes over a voucher that describes another lock, and lets the verifier try again", async () => {
      const { releaser, lock, vouch } = await loadFixture(standardReleasing);
      const voucher = await lock();
      const changes = [{ lockId: 0n }, { lockId: 2n }, { token: NATIVE }, { beneficiary: bob }, { maxBalance: 9_999n }];
      const wrong = changes.map((change) => ({ ...voucher, ...change }));
      const sending = vouch(0, wrong);
      expect(await idsOf(releaser, sending, "VoucherSkipped")).to.deep.equal([0n, 2n, 1n, 1n, 1n]);
      expect(await idsOf(releaser, sending, "LockVouched")).to.deep.equal([]);
      expect(await idsOf(releaser, vouch(0, [...wrong, voucher]), "LockVouched")).to.deep.equal([1n]);
    });

    it("keeps no voucher for a lock that is opened later", async () => {
      const { token, releaser, lock, ready } = await loadFixture(standardReleasing);
      await ready({ lockId: 1n, token, beneficiary: alice, maxBalance: MAX });
      await lock();
      expect(await released(releaser, [1])).to.deep.equal([]);
    });

    it("is not stopped by dust, before the vouchers, between them or after them", async () => {
      const { token, releaser, lock, vouch } = await loadFixture(standardReleasing);
      const voucher = await lock();
      await token.mint(voucher.escrow, 1);
      await vouch(0, [{ ...voucher, maxBalance: 10_001n }]);
      await token.mint(voucher.escrow, 1);
      await vouch(1, [{ ...voucher, maxBalance: 10_100n }]);
      await token.mint(voucher.escrow, 500);
      await time.increase(WAIT);
      await expect(releaser.release([1]))
        .to.emit(releaser, "ReleaseCharged")
        .withArgs(1, token, 10_502);
      expect(await token.balanceOf(alice)).to.equal(10_502);
    });
  });

  describe("releasing", () => {
    for (const [version, fixture] of [
      [1, () => deployReleasing({ deploy: deployVersion1 })],
      [2, standardReleasing],
    ]) {
      it(`pays a token and the native currency of version ${version} in one transaction, for anyone`, async () => {
        const { zerem, token, releaser, lock, ready } = await fixture();
        const lockIds = await ready(await lock(10_000n), await lock(7_000n, bob, NATIVE));
        const before = await balanceOf(NATIVE, bob);
        await expect(releaser.connect(stranger).release(lockIds))
          .to.emit(releaser, "ReleasedEarly")
          .withArgs(1, lockIds);
        const paid = [await token.balanceOf(alice), (await balanceOf(NATIVE, bob)) - before];
        expect([await zerem.version(), ...paid]).to.deep.equal([BigInt(version), 10_000n, 7_000n]);
      });
    }

    it("passes over each lock that it may not take, and takes the rest", async () => {
      const { zerem, releaser, lock, ready, as, freeze } = await loadFixture(standardReleasing);
      const unbudgeted = await deployToken();
      const locks = [await lock(), await lock(), await lock(), await lock(0n), await lock(TOKEN_BUDGET + 1n)];
      locks.push(await lock(10n, alice, NATIVE), await lock(10n, alice, unbudgeted), await lock());
      await ready(...locks);
      await lock();

      await freeze([1, 2]);
      for (const [outcome, lockId] of [
        [Outcome.Liquidate, 2],
        [Outcome.Release, 3],
      ]) {
        await as("resolver", "proposeRuling", outcome, [lockId]);
        await as("owner", "confirmRuling", await zerem.rulingCount());
      }
      await time.increase(NOTICE);
      await zerem.liquidateFunds(1, [2]);
      await zerem.releaseFunds(2, [3]);
      await zerem.connect(guardian).halt(NATIVE);

      const sending = releaser.release([0, ...range(1, 10), 8, MAX]);
      await expect(sending).to.emit(releaser, "ReleasedEarly").withArgs(3, [8]);
      expect(await idsOf(releaser, sending, "ReleaseCharged")).to.deep.equal([8n]);
    });

    it("makes no ruling when there is nothing to take", async () => {
      const { zerem, releaser, lock } = await loadFixture(standardReleasing);
      await lock();
      await releaser.release([1]);
      await releaser.release([]);
      expect(await zerem.rulingCount()).to.equal(0);
    });

    it("takes nothing during a halt, and what is ready after the resume", async () => {
      const { zerem, releaser, lock, ready, as } = await loadFixture(standardReleasing);
      const lockIds = await ready(await lock());
      await zerem.connect(guardian).haltAll();
      expect(await released(releaser, lockIds)).to.deep.equal([]);
      await as("resolver", "resumeAll");
      expect(await released(releaser, lockIds)).to.deep.equal(lockIds);
    });

    it("leaves a frozen lock alone past its deadline too", async () => {
      const { zerem, releaser, lock, ready, freeze } = await loadFixture(standardReleasing);
      await freeze(await ready(await lock()));
      await time.increase(11n * DAY + MAX_HOLD);
      expect([(await zerem.getLock(1)).held, await released(releaser, [1])]).to.deep.equal([false, []]);
    });

    it("charges all tokens to one budget, which refills evenly", async () => {
      const { token, releaser, lock, ready } = await loadFixture(standardReleasing);
      await ready(
        await lock(TOKEN_BUDGET / 4n),
        await lock((NATIVE_BUDGET * 3n) / 4n, bob, NATIVE),
        await lock(100_000n),
      );
      expect(await released(releaser, [1, 2, 3])).to.deep.equal([1n, 2n]);
      const emptyAt = await now();
      expect(await releaser.available(token)).to.equal(0);

      // A thousand a second, less the rounding of the share.
      await nextAt(emptyAt + 100n);
      expect(await released(releaser, [3])).to.deep.equal([]);
      await nextAt(emptyAt + 101n);
      expect(await released(releaser, [3])).to.deep.equal([3n]);
      await time.increase(5n * DAY);
      expect(await releaser.available(token)).to.equal(TOKEN_BUDGET);
    });

    it("charges what the escrow holds at the release, not what was vouched for", async () => {
      const { token, releaser, lock, ready } = await loadFixture(standardReleasing);
      const voucher = await lock(1n);
      await ready(voucher);
      await token.mint(voucher.escrow, TOKEN_BUDGET);
      expect(await released(releaser, [1])).to.deep.equal([]);
    });

    it("releases a lock whose receiver refuses it, pays the others, and never charges it again", async () => {
      const { zerem, token, releaser, lock, ready } = await loadFixture(standardReleasing);
      const refusing = await ethers.deployContract("RevertingReceiver");
      const lockIds = await ready(await lock(10n, refusing, NATIVE), await lock());
      await expect(releaser.release(lockIds)).to.emit(zerem, "UnlockSkipped").withArgs(1);
      expect([(await zerem.getLock(1)).status, await token.balanceOf(alice)]).to.deep.equal([Status.Released, 10_000n]);
      expect(await released(releaser, lockIds)).to.deep.equal([]);
    });

    it("gives a receiver that re-enters no second budget", async () => {
      const { releaser, lock, ready } = await loadFixture(standardReleasing);
      const receiver = await ethers.deployContract("ReentrantReceiver");
      await ready(await lock(NATIVE_BUDGET, receiver, NATIVE), await lock(NATIVE_BUDGET, receiver, NATIVE));
      await receiver.arm(releaser, releaser.interface.encodeFunctionData("release", [[1, 2]]));
      await expect(releaser.release([1]))
        .to.emit(receiver, "Reentered")
        .withArgs(true, "0x");
      expect(await balanceOf(NATIVE, receiver)).to.equal(NATIVE_BUDGET);
    });
  });

  describe("a token that turns hostile", () => {
    async function turning() {
      const hostile = await ethers.deployContract("TurningToken");
      const system = await deployReleasing({ others: [hostile] });
      return { ...system, hostile, locks: [await system.lock(5n, alice, hostile), await system.lock()] };
    }

    for (const [mood, name] of ["reverts", "burns its gas", "answers short"].entries()) {
      it(`costs a batch only its own lock when it ${name}`, async () => {
        const { releaser, hostile, locks, vouch, ready } = await loadFixture(turning);
        const lockIds = await ready(...locks);
        await hostile.turn(mood + 1);
        const generous = locks.map((each) => ({ ...each, maxBalance: MAX }));
        expect(await idsOf(releaser, vouch(2, generous), "LockVouched")).to.deep.equal([2n]);
        expect(await released(releaser, lockIds)).to.deep.equal([2n]);
      });
    }

    it("cannot make the batch pay for copying its answers", async () => {
      const { releaser, hostile, locks } = await loadFixture(turning);
      await hostile.turn(4);
      const refused = Array(10).fill({ ...locks[0], maxBalance: 4n });
      const sending = releaser.connect(verifiers[0]).vouch([...refused, locks[0]], { gasLimit: 11 * 500_000 });
      expect(await idsOf(releaser, sending, "LockVouched")).to.deep.equal([1n]);
    });

    it("is passed over only if it had all its gas, so that an estimate skips no sound lock", async () => {
      const { releaser, hostile, locks } = await loadFixture(turning);
      await hostile.turn(1);
      await expect(releaser.connect(verifiers[0]).vouch(locks, { gasLimit: 400_000 })).to.be.revertedWithCustomError(
        releaser,
        "ZeremInsufficientGas",
      );
      const sending = releaser.connect(verifiers[0]).vouch([locks[1]], { gasLimit: 400_000 });
      expect(await idsOf(releaser, sending, "LockVouched")).to.deep.equal([2n]);
    });
  });
});
