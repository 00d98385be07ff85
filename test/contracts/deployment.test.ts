import { expect } from "chai";
import {
  addressOf,
  alice,
  bob,
  BUDGET,
  CONFIG_DELAY,
  DAY,
  DEFAULT_SCHEDULE,
  deployer,
  deployToken,
  deployZerem,
  ethers,
  guardian,
  HOUR,
  loadFixture,
  MAX,
  MAX_HOLD,
  MAX_LIMIT,
  MINUTE,
  NATIVE,
  NOTICE,
  now,
  owner,
  policy,
  recovery,
  resolver,
  SCHEDULE,
  sender,
  standardSystem,
  STIPEND,
  ZERO,
} from "./setup.ts";

describe("Zerem: deployment", () => {
  const LONGEST = 90n * DAY;
  let token, factory;
  before(async () => {
    token = await deployToken();
    factory = await ethers.getContractFactory("Zerem");
  });

  it("stores and announces every setting", async () => {
    const zerem = await deployZerem({
      senders: [sender],
      policies: [policy(token), policy(NATIVE, { inflowCreditSec: HOUR })],
    });

    expect(await zerem.version()).to.equal(2);
    expect(await zerem.deployedAt()).to.equal(await now());
    expect([await zerem.owner(), await zerem.liquidationResolver(), await zerem.recovery()]).to.deep.equal(
      [owner, resolver, recovery].map(addressOf),
    );
    expect(await zerem.guardians()).to.deep.equal([guardian.address]);
    expect(await zerem.senders()).to.deep.equal([sender.address]);
    expect(await zerem.tokens()).to.deep.equal([token.target, NATIVE]);
    expect((await zerem.getPolicy(NATIVE)).toObject(true)).to.deep.equal(policy(NATIVE, { inflowCreditSec: HOUR }));
    expect((await zerem.defaultSchedule()).toObject()).to.deep.equal(DEFAULT_SCHEDULE);
    expect(await zerem.configDelaySec()).to.equal(CONFIG_DELAY);
    expect(await zerem.liquidationNoticeSec()).to.equal(NOTICE);
    expect(await zerem.maxHoldSec()).to.equal(MAX_HOLD);
    expect(await zerem.gasStipend()).to.equal(STIPEND);
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET);
    await expect(zerem.deploymentTransaction())
      .to.emit(zerem, "Deployed")
      .withArgs(recovery, CONFIG_DELAY, NOTICE, MAX_HOLD);
  });

  const inLimits = (field) => (value) => ({ policies: [policy(token, { [field]: value })] });
  const inSchedule = (field) => (value) => ({ policies: [policy(token, {}, { [field]: value })] });
  const inDefault = (field) => (value) => ({ defaultSchedule: { ...SCHEDULE, [field]: value } });
  const inSetup = (field) => (value) => ({ maxHoldSec: 180n * DAY, [field]: value });

  for (const [field, place, min, max] of [
    ["lockThreshold", inLimits, 0n, MAX_LIMIT],
    ["instantBudget", inLimits, 0n, MAX_LIMIT],
    ["budgetWindowSec", inLimits, MINUTE, LONGEST],
    ["inflowCreditSec", inLimits, MINUTE, LONGEST],
    ["unlockDelaySec", inSchedule, MINUTE, LONGEST],
    ["unlockPeriodSec", inSchedule, 0n, LONGEST],
    ["unlockExponent", inSchedule, 0n, 8n],
    ["unlockDelaySec", inDefault, MINUTE, LONGEST],
    ["unlockPeriodSec", inDefault, 0n, LONGEST],
    ["unlockExponent", inDefault, 0n, 8n],
    ["configDelaySec", inSetup, HOUR, LONGEST],
    ["liquidationNoticeSec", inSetup, HOUR, LONGEST],
    ["maxHoldSec", inSetup, NOTICE + 1n, 180n * DAY],
    ["gasStipend", inSetup, 10_000n, 2_000_000n],
  ]) {
    it(`takes ${field} (${place.name}) from ${min} to ${max}, and names it otherwise`, async () => {
      for (const value of [min, max]) await deployZerem(place(field)(value));
      for (const value of [min - 1n, max + 1n, MAX].filter((value) => value >= 0n)) {
        await expect(deployZerem(place(field)(value)))
          .to.be.revertedWithCustomError(factory, "ZeremOutOfRange")
          .withArgs(field, value, min, max);
      }
    });
  }

  it("refuses a timestamp typed as a duration, which would lock funds for decades", async () => {
    const timestamp = await now();
    await expect(deployZerem(inSchedule("unlockDelaySec")(timestamp)))
      .to.be.revertedWithCustomError(factory, "ZeremOutOfRange")
      .withArgs("unlockDelaySec", timestamp, MINUTE, LONGEST);
  });

  for (const [field, place] of Object.entries({
    owner: (value) => ({ owner: value }),
    liquidationResolver: (value) => ({ liquidationResolver: value }),
    recovery: (value) => ({ recovery: value }),
    guardian: (value) => ({ guardians: [guardian, value] }),
    sender: (value) => ({ senders: [sender, value] }),
    token: (value) => ({ policies: [policy(value)] }),
  })) {
    it(`refuses zero, and Zerem itself, as ${field}`, async () => {
      const itself = async () => ethers.getCreateAddress({ from: deployer.address, nonce: await deployer.getNonce() });
      for (const bad of [() => ZERO, itself]) {
        const value = await bad();
        await expect(deployZerem(place(value)))
          .to.be.revertedWithCustomError(factory, "ZeremInvalidAddress")
          .withArgs(field, value);
      }
    });
  }

  it("refuses a token without code", async () => {
    await expect(deployZerem({ policies: [policy(alice)] }))
      .to.be.revertedWithCustomError(factory, "ZeremInvalidAddress")
      .withArgs("token", alice);
  });

  it("refuses a token twice", async () => {
    await expect(deployZerem({ policies: [policy(token), policy(NATIVE), policy(token)] }))
      .to.be.revertedWithCustomError(factory, "ZeremDuplicateToken")
      .withArgs(token);
  });

  it("refuses one account as both owner and resolver", async () => {
    await expect(deployZerem({ liquidationResolver: owner }))
      .to.be.revertedWithCustomError(factory, "ZeremOwnerIsResolver")
      .withArgs(owner);
  });

  describe("initSenders", () => {
    it("names the senders once, with no wait", async () => {
      const zerem = (await deployZerem()).connect(owner);
      await expect(zerem.initSenders([sender, alice]))
        .to.emit(zerem, "SenderSet")
        .withArgs(alice, true);
      expect(await zerem.senders()).to.deep.equal([sender.address, alice.address]);
      await expect(zerem.initSenders([bob])).to.be.revertedWithCustomError(zerem, "ZeremSendersAlreadySet");
    });

    it("is closed if the set-up had senders", async () => {
      const zerem = (await deployZerem({ senders: [sender] })).connect(owner);
      await expect(zerem.initSenders([bob])).to.be.revertedWithCustomError(zerem, "ZeremSendersAlreadySet");
    });

    it("stays closed after the last sender is removed", async () => {
      const { zerem, protocol, change } = await loadFixture(standardSystem);
      await change("queueSender", protocol, false);
      await change("queueSender", sender, false);
      expect(await zerem.senders()).to.deep.equal([]);
      await expect(zerem.connect(sender).route(NATIVE, alice, 1)).to.be.revertedWithCustomError(
        zerem,
        "ZeremNotSender",
      );
      await expect(zerem.connect(owner).initSenders([bob])).to.be.revertedWithCustomError(
        zerem,
        "ZeremSendersAlreadySet",
      );
    });

    it("is not used up by an empty or a bad list", async () => {
      const zerem = (await deployZerem()).connect(owner);
      await expect(zerem.initSenders([])).to.be.revertedWithCustomError(zerem, "ZeremEmptyList").withArgs("senders");
      await expect(zerem.initSenders([ZERO]))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("sender", ZERO);
      await expect(zerem.initSenders([sender])).to.emit(zerem, "SenderSet");
    });
  });
});
