import { expect } from "chai";
import * as fc from "fast-check";
import {
  applyInflow,
  applyPayout,
  fullBudget,
  fullSharedBudget,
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

  it("matches the contract for two tokens that share", () =>
    forAll(10, limits, limits, fc.bigInt(60n, 5_000n), traffic(20), async (first, second, window, steps) => {
      const { chain, sender, alice } = system;
      const tokens = [await chain.tokens.standard(), await chain.tokens.standard()];
      const policies = [first, second].map(({ budgetWindowSec, inflowCreditSec, ...amounts }, index) => ({
        token: tokens[index],
        ...amounts,
        budgetWindow: budgetWindowSec,
        inflowCredit: inflowCreditSec,
      }));
      const zerem = await chain.deployZerem({ senders: [sender], policies, sharedBudget: { window } });
      const contract = zerem.contract.connect(sender);

      let shared = fullSharedBudget(window, await chain.now());
      const budgets = [fullBudget(first), fullBudget(second)];
      for (const { gap, amount, inflow } of steps) {
        const which = Number(gap % 2n);
        const outcome = step({ ...budgets[which], shared }, { amount, inflow }, shared.time + gap);
        budgets[which] = outcome.budget;
        ({ shared } = outcome.budget);
        await chain.setNextTime(shared.time);
        if (inflow) await contract.recordInflow(tokens[which], amount, { gasLimit: 200_000 });
        else await contract.route(tokens[which], alice, amount, { gasLimit: 200_000 });

        expect((await zerem.getTokenState(tokens[which])).budget).to.deep.equal(outcome.budget);
        for (const [index, token] of tokens.entries()) {
          expect(await contract.instantAvailable(token)).to.equal(instantAvailable({ ...budgets[index], shared }));
        }
      }
    }));

  it("finds the first second at which an amount fits the shared budget too", () =>
    forAll(
      100,
      limits,
      traffic(12),
      fc.bigInt(60n, 5_000n),
      fc.bigInt(0n, 1_200n),
      async (limits, steps, window, amount) => {
        const budget = steps.reduce((state, each) => step(state, each, state.time + each.gap / 20n).budget, {
          ...fullBudget(limits),
          shared: fullSharedBudget(window),
        });
        let expected;
        for (let time = budget.time; expected === undefined && time <= budget.time + 5_000n; time++) {
          if (applyPayout(budget, amount, time).lockedBy === undefined) expected = time;
        }
        expect(timeWhenInstant(budget, amount)).to.equal(expected);
      },
    ));

  const rules = { lockThreshold: 1_000n, instantBudget: 1_000n, budgetWindowSec: 1_000n, inflowCreditSec: 100n };

  it("counts on credit only for as long as it lasts", () => {
    const drained = applyPayout(fullBudget(rules), 999n).budget;
    const credited = applyInflow(drained, 500n);
    expect([timeWhenInstant(credited, 600n), timeWhenInstant(credited, 800n)]).to.deep.equal([99n, 799n]);
  });

  it("caps credit at the budget, and saturates it as version 1 does", () => {
    const older = applyInflow(fullBudget(rules), 700n);
    expect(applyInflow(older, 2n ** 200n, 100n)).to.include({ olderCredit: 700n, newerCredit: 300n });
    expect(applyInflow({ ...older, uncappedCredit: true }, 2n ** 200n, 100n).newerCredit).to.equal(2n ** 112n - 1n);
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
    expect(() => fullSharedBudget(0n)).to.throw(ZeremInputError, "windowSec must be above 0");
    expect(() => instantAvailable({ ...fullBudget(rules), shared: fullSharedBudget(60n, 10n) }, 9n)).to.throw(
      ZeremInputError,
      "before the shared budget's own time",
    );
    expect(() => instantAvailable(fullBudget(rules, 10n), 9n)).to.throw(
      ZeremInputError,
      "before the budget's own time",
    );
  });
});
