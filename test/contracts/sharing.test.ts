import { expect } from "chai";
import {
  alice,
  BUDGET,
  ChangeStatus,
  CONFIG_DELAY,
  DAY,
  deploySystem,
  deployToken,
  ethers,
  guardian,
  HOUR,
  loadFixture,
  MAX_LIMIT,
  NATIVE,
  nextAt,
  now,
  owner,
  policy,
  resolver,
  sender,
  standardSystem,
  thief,
  THRESHOLD,
  time,
} from "./setup.ts";

describe("Zerem: the shared budget", () => {
  const UNITS = 10n ** 33n;
  const WINDOW = 6n * HOUR;

  let zerem, token, protocol, change;
  beforeEach(async () => {
    ({ zerem, token, protocol, change } = await loadFixture(standardSystem));
    zerem = zerem.connect(owner);
  });

  const route = (asset, amount) => zerem.connect(sender).route(asset, alice, amount);
  const members = async () => [...(await zerem.getSharedBudget()).tokens];
  const used = async () => (await zerem.getSharedBudget()).usedScaled;
  const refused = (sending, error, ...args) =>
    expect(sending)
      .to.be.revertedWithCustomError(zerem, error)
      .withArgs(...args);

  it("is off at first, and starts full", async () => {
    expect(await zerem.getSharedBudget()).to.deep.equal([[], 0n, 0n]);
    await route(token, 900);
    await expect(zerem.shareBudget([NATIVE, token], WINDOW))
      .to.emit(zerem, "SharedBudgetSet")
      .withArgs([NATIVE, token], WINDOW);
    expect(await zerem.getSharedBudget()).to.deep.equal([[NATIVE, token.target], WINDOW, 0n]);
    expect([await zerem.instantAvailable(NATIVE), await zerem.instantAvailable(token)]).to.deep.equal([BUDGET, 1_500n]);
  });

  it("gives a thief one budget in all, by every way of paying", async () => {
    await zerem.shareBudget([token, NATIVE], WINDOW);
    await protocol.spray(token, thief, 600, 2);
    await protocol.send(NATIVE, await ethers.deployContract("RevertingReceiver"), 600);
    await protocol.sendFor(NATIVE, thief, alice, 300);
    expect([await zerem.instantAvailable(token), await zerem.instantAvailable(NATIVE)]).to.deep.equal([300n, 300n]);
    await expect(route(token, 301)).to.emit(zerem, "TransferLocked");
    await expect(route(token, 300)).to.emit(zerem, "TransferFulfilled");
  });

  it("charges a payout its share of its own budget, rounded up", async () => {
    await zerem.connect(guardian).tighten(token, THRESHOLD, 7);
    await zerem.shareBudget([token, NATIVE], WINDOW);
    await route(token, 1);
    expect(await used()).to.equal((UNITS / 7n + 1n) * WINDOW);
    expect([await zerem.instantAvailable(token), await zerem.instantAvailable(NATIVE)]).to.deep.equal([5n, 2_057n]);
  });

  it("charges a unit for dust of the largest budget, and takes that budget whole", async () => {
    await change("queuePolicy", policy(token, { lockThreshold: MAX_LIMIT, instantBudget: MAX_LIMIT - 1n }));
    await zerem.shareBudget([token], 90n * DAY);
    await expect(route(token, MAX_LIMIT - 1n)).to.emit(zerem, "TransferFulfilled");
    expect(await used()).to.equal(UNITS * 90n * DAY);
    await time.increase(90n * DAY);
    await route(token, 1);
    expect(await used()).to.equal(90n * DAY);
  });

  it("refills exactly, and no further than full", async () => {
    await zerem.shareBudget([token, NATIVE], WINDOW);
    await protocol.spray(token, thief, 600, 4);
    const emptied = await now();
    for (const [seconds, available] of [
      [9n, 0n],
      [10n, 1n],
      [WINDOW - 1n, BUDGET - 1n],
      [WINDOW, BUDGET],
      [DAY, BUDGET],
    ]) {
      await time.increaseTo(emptied + seconds);
      expect(await zerem.instantAvailable(NATIVE)).to.equal(available);
    }
  });

  it("is untouched by a payout that is locked, which leaves the token's budget and credit alone too", async () => {
    await change("queuePolicy", policy(token, { inflowCreditSec: 90n * DAY, budgetWindowSec: 90n * DAY }));
    await protocol.spray(token, alice, 800, 3);
    await zerem.shareBudget([token, NATIVE], 90n * DAY);
    await expect(route(token, 500)).to.emit(zerem, "TransferLocked");
    await expect(route(NATIVE, THRESHOLD)).to.emit(zerem, "TransferLocked");
    expect(await used()).to.equal(0);

    await protocol.spray(NATIVE, alice, 600, 4);
    await zerem.connect(sender).recordInflow(token, 500);
    await expect(route(token, 500)).to.emit(zerem, "TransferLocked");
    expect((await zerem.getUsage(token)).newerCredit).to.equal(500);
  });

  it("is not spared by credit", async () => {
    await change("queuePolicy", policy(token, { inflowCreditSec: HOUR }));
    await zerem.shareBudget([token, NATIVE], WINDOW);
    await token.mint(thief, 1_200);
    await token.connect(thief).approve(protocol, 1_200);
    await protocol.connect(thief).depositAndWithdraw(token, 600, 2);
    expect([(await zerem.getUsage(token)).usedScaled, await zerem.instantAvailable(NATIVE)]).to.deep.equal([
      0n,
      1_200n,
    ]);
  });

  it("leaves other tokens alone, and outlasts a halt and a new policy of a member", async () => {
    await zerem.shareBudget([token], WINDOW);
    await zerem.connect(guardian).halt(token);
    await expect(route(token, 1)).to.emit(zerem, "TransferLocked");
    await zerem.connect(resolver).resume(token);
    await change("queuePolicy", policy(token));
    await route(NATIVE, 600);
    expect([await used(), (await zerem.getUsage(token)).halted]).to.deep.equal([0n, false]);
    await route(token, 600);
    expect([await used(), await zerem.instantAvailable(NATIVE)]).to.deep.equal([(UNITS * WINDOW) / 4n, 1_800n]);
  });

  describe("shareBudget", () => {
    it("adds tokens, keeps those that share, and refills nothing", async () => {
      await zerem.shareBudget([token], WINDOW);
      await route(token, 600);
      await nextAt((await now()) + 10n);
      await zerem.shareBudget([NATIVE, token], WINDOW);
      expect(await zerem.getSharedBudget()).to.deep.equal([
        [token.target, NATIVE],
        WINDOW,
        (UNITS * WINDOW) / 4n - 10n * UNITS,
      ]);
    });

    it("refuses no token, and any window but the one that is set", async () => {
      await refused(zerem.shareBudget([], WINDOW), "ZeremEmptyList", "tokens");
      await zerem.shareBudget([token], WINDOW);
      for (const window of [WINDOW - 1n, WINDOW + 1n]) {
        await refused(zerem.shareBudget([NATIVE], window), "ZeremOutOfRange", "windowSec", window, WINDOW, WINDOW);
      }
    });

    it("voids the changes of sharing that were queued before it, and no others", async () => {
      await zerem.queueGasStipend(20_000);
      await zerem.queueSharedBudget([], WINDOW);
      await zerem.shareBudget([token], WINDOW);
      await zerem.queueSharedBudget([NATIVE], WINDOW);
      await time.increase(CONFIG_DELAY);
      await refused(zerem.applyChange(2), "ZeremWrongChangeStatus", 2, ChangeStatus.Void);
      await zerem.applyChange(1);
      await zerem.applyChange(3);
      expect(await members()).to.deep.equal([NATIVE]);
    });
  });

  for (const method of ["shareBudget", "queueSharedBudget"]) {
    it(`${method} refuses a token with no policy, one named twice, and a window out of range`, async () => {
      const other = await deployToken();
      await refused(zerem[method]([token, other], WINDOW), "ZeremNoPolicy", other);
      await refused(zerem[method]([token, NATIVE, token], WINDOW), "ZeremDuplicateToken", token);
      for (const window of [0n, 59n, 90n * DAY + 1n]) {
        await refused(zerem[method]([token], window), "ZeremOutOfRange", "windowSec", window, 60, 90n * DAY);
      }
      await zerem[method]([token], 60);
    });
  }

  describe("queueSharedBudget", () => {
    it("waits, then replaces the tokens and the window and keeps the share in use", async () => {
      await zerem.shareBudget([token], WINDOW);
      await zerem.queueSharedBudget([NATIVE], 7n * DAY + 1n);
      const { kind, data, readyAt } = await zerem.getChange(1);
      expect([kind, data]).to.deep.equal([
        4n,
        ethers.AbiCoder.defaultAbiCoder().encode(["address[]", "uint256"], [[NATIVE], 7n * DAY + 1n]),
      ]);
      await refused(zerem.applyChange(1), "ZeremChangeNotReady", 1, readyAt);

      await nextAt(readyAt);
      await route(token, 600);
      await nextAt(readyAt + 7n);
      await expect(zerem.applyChange(1))
        .to.emit(zerem, "SharedBudgetSet")
        .withArgs([NATIVE], 7n * DAY + 1n);
      const settled = (UNITS * WINDOW) / 4n - 7n * UNITS;
      expect(await used()).to.equal((settled * (7n * DAY + 1n) + WINDOW - 1n) / WINDOW);

      await protocol.spray(NATIVE, alice, 600, 3);
      expect([await zerem.instantAvailable(NATIVE), await zerem.instantAvailable(token)]).to.deep.equal([0n, 1_800n]);
    });

    it("can end the sharing, and starting it again refills nothing", async () => {
      const system = await deploySystem({ configDelaySec: HOUR });
      zerem = system.zerem.connect(owner);
      await zerem.shareBudget([system.token, NATIVE], 90n * DAY);
      await system.protocol.spray(system.token, thief, 600, 4);
      await system.change("queueSharedBudget", [], 90n * DAY);
      expect([await members(), await zerem.instantAvailable(NATIVE)]).to.deep.equal([[], BUDGET]);
      await zerem.shareBudget([NATIVE], 90n * DAY);
      expect(await zerem.instantAvailable(NATIVE)).to.equal(1);
    });
  });
});
