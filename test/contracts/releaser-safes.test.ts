import { readFileSync } from "node:fs";
import { expect } from "chai";
import { deploySafe } from "../support/safe.ts";
import { deployReleasing, disable, enable, standardReleasing } from "./releaser-setup.ts";
import { alice, bob, DAY, ethers, loadFixture, Outcome, RulingStatus, Status, time } from "./setup.ts";

describe("ZeremReleaser, between two Safes", () => {
  /** Each call that these accounts make in a transaction, as the EVM ran it. A Safe's proxy delegates once, to itself. */
  async function callsBy(accounts, sending) {
    const { hash, to } = await sending;
    const options = { disableStorage: true, enableMemory: true };
    const { structLogs } = await ethers.provider.send("debug_traceTransaction", [hash, options]);
    const frames = [{ self: to }];
    const calls = [];
    for (const { op, depth, stack, memory } of structLogs) {
      const { self } = frames[depth - 1];
      const [, target, ...rest] = stack.map((word) => BigInt(`0x${word.replace("0x", "")}`)).reverse();
      if (/^(SSTORE|CREATE2?|SELFDESTRUCT)$/.test(op) && accounts.includes(self)) calls.push([self, op]);
      if (!op.endsWith("CALL")) continue;

      const callee = ethers.getAddress(ethers.toBeHex(target, 20));
      frames[depth] = { self: op === "DELEGATECALL" ? self : callee, delegated: op === "DELEGATECALL" };
      if (!accounts.includes(self) || (op === "DELEGATECALL" && !frames[depth - 1].delegated)) continue;
      const [value, offset, size] = rest.map(Number);
      const bytes = `0x${memory.map((word) => word.replace("0x", "")).join("")}`;
      calls.push([self, op, callee, value, ethers.dataSlice(bytes, offset, offset + size)]);
    }
    return calls;
  }

  it("makes the resolver propose a release, the owner confirm it, and neither do anything else", async () => {
    const { zerem, releaser, safes, lock, ready } = await loadFixture(standardReleasing);
    const lockIds = await ready(await lock());
    const [resolver, owner] = [safes.resolver.address, safes.owner.address];
    const encode = (name, ...args) => zerem.interface.encodeFunctionData(name, args);
    expect(await callsBy([resolver, owner], releaser.release([...lockIds, 7]))).to.deep.equal([
      [resolver, "CALL", zerem.target, 0, encode("proposeRuling", Outcome.Release, lockIds)],
      [owner, "CALL", zerem.target, 0, encode("confirmRuling", 1)],
    ]);
    expect((await zerem.getRuling(1)).status).to.equal(RulingStatus.Executed);
  });

  it("is under 200 lines, has two functions that write, and takes no funds", async () => {
    const { releaser } = await loadFixture(standardReleasing);
    const source = readFileSync(new URL("../../contracts/ZeremReleaser.sol", import.meta.url), "utf8");
    expect(source.split("\n").length).to.be.below(200);
    const writing = releaser.interface.fragments.filter(({ type, constant }) => type === "function" && !constant);
    expect(writing.map(({ name, payable }) => [name, payable])).to.deep.equal([
      ["release", false],
      ["vouch", false],
    ]);
    await expect(alice.sendTransaction({ to: releaser, value: 1 })).to.revert(ethers);
  });

  for (const role of ["owner", "resolver"]) {
    it(`ends when the ${role} disables it, and leaves the lock its schedule and the budget whole`, async () => {
      const { zerem, token, releaser, safes, lock, ready } = await loadFixture(standardReleasing);
      const lockIds = await ready(await lock());
      const budget = await releaser.available(token);
      await disable(safes[role], releaser);
      await expect(releaser.release(lockIds)).to.be.revertedWith("GS104");
      expect([await zerem.rulingCount(), await releaser.available(token)]).to.deep.equal([0n, budget]);

      await time.increase(11n * DAY);
      await zerem.unlockFor(1);
      expect(await token.balanceOf(alice)).to.equal(10_000);
    });
  }

  it("follows a role to a new Safe only once that Safe has enabled it", async () => {
    const { zerem, releaser, lock, ready, as } = await loadFixture(standardReleasing);
    const lockIds = await ready(await lock());
    const next = await deploySafe(bob);
    await as("owner", "transferOwnership", next.address);
    await next.execute({ to: zerem.target, data: zerem.interface.encodeFunctionData("acceptOwnership") });
    await expect(releaser.release(lockIds)).to.be.revertedWith("GS104");
    await enable(next, releaser);
    await expect(releaser.release(lockIds)).to.emit(zerem, "LockReleased");
  });

  it("names a role that is not a contract", async () => {
    const { releaser, lock, ready } = await deployReleasing({ roles: { owner: bob.address } });
    await expect(releaser.release(await ready(await lock())))
      .to.be.revertedWithCustomError(releaser, "ZeremSafeCallFailed")
      .withArgs(bob);
  });

  it("does not confirm a ruling that the resolver has pending", async () => {
    const { zerem, releaser, lock, ready, as } = await loadFixture(standardReleasing);
    const lockIds = await ready(await lock());
    await as("resolver", "proposeRuling", Outcome.Liquidate, lockIds);
    await releaser.release(lockIds);
    expect((await zerem.getRuling(1)).status).to.equal(RulingStatus.Proposed);
  });

  describe("of which the resolver's is stolen, and replaced by the thief's code", () => {
    async function stolen() {
      const thief = await ethers.deployContract("FalseSafe");
      const system = await deployReleasing({ roles: { liquidationResolver: thief.target } });
      await system.ready(await system.lock());
      await system.lock();
      const plan = (target, name, ...args) => thief.plan(target, target.interface.encodeFunctionData(name, args));
      return { ...system, plan };
    }

    for (const [name, outcome, lockIds, error] of [
      ["a liquidation", Outcome.Liquidate, [1], "ZeremWrongOutcome"],
      ["a release of another lock", Outcome.Release, [2], "ZeremWrongLocks"],
      ["a release of one lock more", Outcome.Release, [1, 2], "ZeremWrongLocks"],
    ]) {
      it(`does not get the owner to confirm ${name}`, async () => {
        const { zerem, releaser, plan } = await loadFixture(stolen);
        await plan(zerem, "proposeRuling", Outcome.Release, [1]);
        await plan(zerem, "proposeRuling", outcome, lockIds);
        await expect(releaser.release([1])).to.be.revertedWithCustomError(zerem, error);
      });
    }

    it("names the owner's Safe when there is no ruling for it to confirm", async () => {
      const { releaser, safes } = await loadFixture(stolen);
      await expect(releaser.release([1]))
        .to.be.revertedWithCustomError(releaser, "ZeremSafeCallFailed")
        .withArgs(safes.owner.address);
    });

    it("gains nothing by re-entering", async () => {
      const { zerem, releaser, plan } = await loadFixture(stolen);
      await plan(zerem, "proposeRuling", Outcome.Release, [2]);
      await plan(releaser, "release", [1, 2]);
      await plan(zerem, "proposeRuling", Outcome.Release, [1]);
      await releaser.release([1]);
      const statuses = [(await zerem.getRuling(1)).status, (await zerem.getLock(2)).status];
      expect(statuses).to.deep.equal([RulingStatus.Proposed, Status.Open]);
    });
  });
});
