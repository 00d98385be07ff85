import { expect } from "chai";
import {
  alice,
  bob,
  CONFIG_DELAY,
  deploySystem,
  deployZerem,
  guardian,
  loadFixture,
  NATIVE,
  Outcome,
  owner,
  policy,
  recovery,
  resolver,
  SCHEDULE,
  sender,
  stranger,
  thief,
  time,
} from "./setup.ts";

describe("Zerem: every function against every role", () => {
  const [nextOwner, nextResolver] = [bob, thief];
  const callers = {
    owner,
    resolver,
    guardian,
    sender,
    recovery,
    beneficiary: alice,
    nextOwner,
    nextResolver,
    stranger,
  };
  const ANYONE = Object.keys(callers);

  /** A state in which every row's call succeeds for whoever may make it. */
  async function readyForAll() {
    const system = await deploySystem();
    const { zerem, token, protocol, condemn, confirmed } = system;
    await protocol.spray(token, alice, 10_000, 3);
    await condemn([2]);
    await confirmed(Outcome.Release, [3]);
    await zerem.connect(resolver).proposeRuling(Outcome.Release, [1]);
    const { id, escrow } = await system.lock(10_000, token);
    await system.liquidate([id]);
    await token.mint(escrow, 1);
    await zerem.connect(owner).queueGasStipend(50_000);
    await zerem.connect(owner).transferOwnership(nextOwner);
    await zerem.connect(resolver).transferResolver(nextResolver);
    await token.mint(zerem, 1);
    await time.increase(CONFIG_DELAY);
    return { ...system, bare: await deployZerem() };
  }

  const onlyOwner = [["owner"], "OwnableUnauthorizedAccount"];
  const onlyResolver = [["resolver"], "ZeremNotResolver"];
  const onlyGuardian = [["guardian", "resolver"], "ZeremNotGuardian"];
  const onlySender = [["sender"], "ZeremNotSender"];
  const eitherKey = [["owner", "resolver"], "ZeremNotOwnerOrResolver"];
  const onlyBeneficiary = [["beneficiary"], "ZeremNotBeneficiary"];

  const rows = [
    ["route", [NATIVE, alice, 1], ...onlySender],
    ["routeFor", [NATIVE, bob, alice, 1], ...onlySender],
    ["transferTo", [NATIVE, alice, 1, { value: 1 }], ...onlySender],
    ["recordInflow", [NATIVE, 1], ...onlySender],
    ["unlockFor", [1], ANYONE],
    ["unlockMany", [[1]], ANYONE],
    ["unlockTo", [1, bob], ...onlyBeneficiary],
    ["unlockTo", [4, bob], ["recovery"], "ZeremNotBeneficiary"],
    ["unlockAmount", [1, 1], ...onlyBeneficiary],
    ["sweep", [1, "token"], ANYONE],
    ["rescue", ["token"], ANYONE],
    ["halt", [NATIVE], ...onlyGuardian],
    ["haltAll", [], ...onlyGuardian],
    ["resume", [NATIVE], ...onlyResolver],
    ["resumeAll", [], ...onlyResolver],
    ["updateFundsFreezeStatus", [[1], true], ...onlyGuardian],
    ["updateFundsFreezeStatus", [[2], false], ...onlyResolver],
    ["tighten", [NATIVE, 1, 1], ["guardian", "resolver", "owner"], "ZeremNotGuardian"],
    ["proposeRuling", [Outcome.Release, [1]], ...onlyResolver],
    ["confirmRuling", [3], ...onlyOwner],
    ["cancelRuling", [3], ...eitherKey],
    ["liquidateFunds", [1, [2]], ANYONE],
    ["releaseFunds", [2, [3]], ANYONE],
    ["initSenders", [[sender]], ...onlyOwner],
    ["queuePolicy", [policy(NATIVE)], ...onlyOwner],
    ["queueSender", [bob, true], ...onlyOwner],
    ["queueDefaultSchedule", [SCHEDULE], ...onlyOwner],
    ["queueGasStipend", [50_000], ...onlyOwner],
    ["shareBudget", [[NATIVE], 60], ...onlyOwner],
    ["queueSharedBudget", [[NATIVE], 60], ...onlyOwner],
    ["blockChanges", [true], ...onlyResolver],
    ["applyChange", [1], ...onlyOwner],
    ["cancelChange", [1], ...eitherKey],
    ["setGuardian", [bob, true], ...onlyResolver],
    ["transferResolver", [bob], ...onlyResolver],
    ["acceptResolver", [], ["nextResolver"], "ZeremNotPendingResolver"],
    ["transferOwnership", [bob], ...onlyOwner],
    ["acceptOwnership", [], ["nextOwner"], "OwnableUnauthorizedAccount"],
    ["renounceOwnership", [], [], "ZeremOwnerRequired"],
  ];

  it("has a row for every function in the ABI that can change state", async () => {
    const { zerem } = await loadFixture(readyForAll);
    const changing = zerem.interface.fragments.filter(({ type, constant }) => type === "function" && !constant);
    expect([...new Set(rows.map(([name]) => name))]).to.have.members([
      ...changing.map(({ name }) => name),
      "renounceOwnership",
    ]);
    expect([zerem.interface.fallback, zerem.interface.receive]).to.deep.equal([null, false]);
  });

  for (const [name, args, allowed, error] of rows) {
    it(`${name} is for ${allowed === ANYONE ? "anyone" : allowed.join(" or ") || "nobody"}`, async () => {
      const { zerem, token, bare } = await loadFixture(readyForAll);
      for (const [role, caller] of Object.entries(callers)) {
        const contract = (name === "initSenders" ? bare : zerem).connect(caller);
        const calling = contract[name].staticCall(...args.map((arg) => (arg === "token" ? token : arg)));
        const refusal = await calling.then(
          () => undefined,
          ({ data }) => zerem.interface.parseError(data.data ?? data),
        );

        expect(refusal?.name, role).to.equal(allowed.includes(role) ? undefined : error);
        if (refusal?.args.length) expect(refusal.args.at(-1)).to.equal(caller.address);
      }
    });
  }
});
