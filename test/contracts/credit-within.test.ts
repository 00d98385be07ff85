import { expect } from "chai";
import {
  alice,
  BUDGET,
  CONFIG_DELAY,
  DAY,
  deployToken,
  deployZerem,
  ethers,
  eventsOf,
  loadFixture,
  MAX,
  NATIVE,
  policy,
  THRESHOLD,
  time,
} from "./setup.ts";

describe("Zerem: inflow within one transaction", () => {
  // So long that no test sees an epoch end, or a unit refill.
  const limits = { inflowCreditSec: 90n * DAY, budgetWindowSec: 90n * DAY };

  async function batchSystem() {
    await time.increaseTo((BigInt(await time.latest()) / (90n * DAY) + 1n) * 90n * DAY);
    const [token, batch] = [await deployToken(), await ethers.deployContract("Batch")];
    const policies = [policy(token, limits), policy(NATIVE, limits)];
    return { token, batch, zerem: await deployZerem({ owner: batch, senders: [batch], policies }) };
  }

  let zerem, token, batch;
  beforeEach(async () => ({ zerem, token, batch } = await loadFixture(batchSystem)));

  const deposit = (amount, asset = token.target) => ["recordInflow", asset, amount];
  const withdraw = (amount) => ["route", token.target, alice.address, amount];
  const available = () => ["instantAvailable", token.target];

  /** Runs the calls as one transaction, and returns what each `available()` answered. */
  async function together(...calls) {
    const data = calls.map(([name, ...args]) => zerem.interface.encodeFunctionData(name, args));
    const answers = await eventsOf(batch, batch.run(zerem, data), "Answered");
    return answers.filter((_, index) => calls[index][0] === "instantAvailable").map(([answer]) => BigInt(answer));
  }

  /** The budget in use and the credit, once the transaction is over. */
  async function after() {
    const { olderCredit, newerCredit } = await zerem.getUsage(token);
    const credit = olderCredit + newerCredit;
    const { instantBudget } = (await zerem.getPolicy(token)).limits;
    return { used: instantBudget + credit - (await zerem.instantAvailable(token)), credit };
  }

  it("counts in full until the transaction ends", async () => {
    expect(await together(deposit(10_000), deposit(1), available())).to.deep.equal([BUDGET + 10_001n]);
    expect(await after()).to.deep.equal({ used: 0n, credit: BUDGET });
  });

  it("is spent above the cap first, then under it, then the budget is", async () => {
    expect(await together(deposit(3_000), withdraw(600), available())).to.deep.equal([2n * BUDGET]);
    expect(await after()).to.deep.equal({ used: 0n, credit: BUDGET });
    expect(await together(deposit(600), withdraw(100), available(), withdraw(900), available())).to.deep.equal([
      5_300n,
      4_400n,
    ]);
    expect(await after()).to.deep.equal({ used: 0n, credit: 2_000n });
    await together(withdraw(999), withdraw(999), withdraw(999));
    expect(await after()).to.deep.equal({ used: 997n, credit: 0n });
  });

  it("stays whole when a payout does not fit", async () => {
    await together(["tighten", token.target, THRESHOLD, 100]);
    expect(await together(deposit(500), withdraw(601), available(), withdraw(600), available())).to.deep.equal([
      600n,
      0n,
    ]);
    expect(await zerem.lockCount()).to.equal(1);
    await together(deposit(40));
    expect(await after()).to.deep.equal({ used: 100n, credit: 40n });
  });

  it("does not turn a locked payout into budget to give back", async () => {
    await together(withdraw(900), withdraw(900));
    await together(withdraw(900), deposit(900));
    expect(await after()).to.deep.equal({ used: 1_800n, credit: 900n });
  });

  it("first gives back the budget that this transaction spent, and no other's", async () => {
    await together(withdraw(500));
    await together(withdraw(300), withdraw(400), deposit(100), deposit(250));
    expect(await after()).to.deep.equal({ used: 850n, credit: 0n });
    await together(withdraw(300), deposit(200), deposit(250));
    expect(await after()).to.deep.equal({ used: 850n, credit: 150n });
  });

  it("gives back nothing of another token", async () => {
    expect(await together(withdraw(300), deposit(10_000, NATIVE), available())).to.deep.equal([BUDGET - 300n]);
  });

  it("leaves others what they had after a loop in either order, whatever the credit was", async () => {
    await together(withdraw(700));
    for (const credit of [0n, 1_000n, BUDGET]) {
      await together(deposit(credit));
      const before = await after();
      await together(deposit(9_000), ...Array(10).fill(withdraw(900)));
      expect(await after()).to.deep.equal(before);
      await together(withdraw(850), withdraw(850), deposit(1_700));
      expect(await after()).to.deep.equal(before);
    }
  });

  it("saturates instead of reverting", async () => {
    expect(await together(deposit(MAX), deposit(MAX), withdraw(1), available())).to.deep.equal([MAX]);
  });

  it("pays when the budget is 0, and nothing of it outlives the transaction", async () => {
    await together(["tighten", token.target, THRESHOLD, 0], deposit(900), withdraw(500));
    expect([await zerem.lockCount(), await zerem.instantAvailable(token)]).to.deep.equal([0n, 0n]);
  });

  it("is dropped with the rest when the epoch changes, and gives back nothing with credit off", async () => {
    await together(["queuePolicy", policy(token, { ...limits, inflowCreditSec: 0n })]);
    await time.increase(CONFIG_DELAY);
    expect(await together(deposit(9_000), ["applyChange", 1], available())).to.deep.equal([BUDGET]);
    await together(withdraw(300), deposit(300));
    expect(await after()).to.deep.equal({ used: 300n, credit: 0n });
  });

  it("locks instead of dividing by zero when a token that shares has no budget", async () => {
    await together(["shareBudget", [token.target], DAY], ["tighten", token.target, THRESHOLD, 0]);
    expect(await together(deposit(900), available(), withdraw(1))).to.deep.equal([0n]);
    expect(await zerem.lockCount()).to.equal(1);
  });
});
