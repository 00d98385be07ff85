import { expect } from "chai";
import * as fc from "fast-check";
import {
  applyInflow,
  applyPayout,
  fullBudget,
  instantAvailable,
  timeWhenInstant,
  ZeremInputError,
} from "../../lib/index.ts";
import { forAll, limits, traffic } from "../support/arbitraries.ts";
import { deploySystem, useSystem } from "../support/chain.ts";

describe("the budget", () => {
  const system = useSystem(() => ({}));
  const step = (budget, { amount, inflow }, time) =>
    inflow ? { budget: applyInflow(budget, amount, time) } : applyPayout(budget, amount, time);

  it("matches the contract step by step", () =>
    forAll(10, limits, traffic(16), async (limits, steps) => {
      const { chain, sender, alice } = system;
      const { lockThreshold, instantBudget, budgetWindowSec: budgetWindow, inflowCreditSec: inflowCredit } = limits;
      const { zerem, token } = await deploySystem(chain, {
        policy: { lockThreshold, instantBudget, budgetWindow, inflowCredit },
      });
      const contract = zerem.contract.connect(sender);

      let budget = fullBudget(limits, await chain.now());
      for (const { gap, amount, inflow } of steps) {
        const outcome = step(budget, { amount, inflow }, budget.time + gap);
        ({ budget } = outcome);
        await chain.setNextTime(budget.time);
        const options = { gasLimit: 200_000 };
        const sent = await (inflow
          ? contract.recordInflow(token, amount, options)
          : contract.route(token, alice, amount, options));

        expect(zerem.readPayouts(await sent.wait()).some(({ instant }) => !instant)).to.equal(
          outcome.lockedBy !== undefined,
        );
        expect((await zerem.getTokenState(token)).budget).to.deep.equal(budget);
        expect(await contract.instantAvailable(token)).to.equal(instantAvailable(budget));
      }
    }));

  it("finds the first second at which an amount fits, as a search second by second does", () =>
    forAll(150, limits, traffic(12), fc.bigInt(0n, 1_200n), async (limits, steps, amount) => {
      const budget = steps.reduce(
        (state, each) => step(state, each, state.time + each.gap / 20n).budget,
        fullBudget(limits),
      );
      let expected;
      for (let time = budget.time; expected === undefined && time <= budget.time + limits.budgetWindowSec; time++) {
        if (applyPayout(budget, amount, time).lockedBy === undefined) expected = time;
      }
      expect(timeWhenInstant(budget, amount)).to.equal(expected);
    }));

  const rules = { lockThreshold: 1_000n, instantBudget: 1_000n, budgetWindowSec: 1_000n, inflowCreditSec: 100n };

  it("counts on credit only for as long as it lasts", () => {
    const drained = applyPayout(fullBudget(rules), 999n).budget;
    const credited = applyInflow(drained, 500n);
    expect([timeWhenInstant(credited, 600n), timeWhenInstant(credited, 800n)]).to.deep.equal([99n, 799n]);
  });

  it("saturates credit as the contract does", () => {
    expect(applyInflow(fullBudget(rules), 2n ** 200n).newerCredit).to.equal(2n ** 112n - 1n);
  });

  it("refuses limits that the contract would, and time that runs backwards", () => {
    expect(() => fullBudget({ ...rules, budgetWindowSec: 0n })).to.throw(
      ZeremInputError,
      "budgetWindowSec must be above 0",
    );
    expect(() => fullBudget({ ...rules, instantBudget: 5 })).to.throw(
      ZeremInputError,
      "instantBudget must be a bigint",
    );
    expect(() => instantAvailable(fullBudget(rules, 10n), 9n)).to.throw(
      ZeremInputError,
      "before the budget's own time",
    );
  });
});
