import { expect } from "chai";
import * as fc from "fast-check";
import { backtest, recommend } from "../../lib/backtest/index.ts";
import { QuickReplay } from "../../lib/backtest/search/quick-replay.ts";
import { ZeremInputError } from "../../lib/index.ts";
import { forAll, limits as anyLimits, traffic } from "../support/arbitraries.ts";
import { deploySystem, range, useSystem } from "../support/chain.ts";

const [HOUR, DAY] = [3_600n, 86_400n];
const limits = { lockThreshold: 1_000n, instantBudget: 2_400n, budgetWindowSec: DAY, inflowCreditSec: 0n };
const rows = (...entries) =>
  entries.map(([time, amount, exploit]) => ({ time: BigInt(time), amount: BigInt(amount), exploit }));

function toRows(steps, start) {
  let time = start;
  const all = steps.map(({ gap, ...step }) => ({ ...step, time: (time += gap) }));
  return { all, withdrawals: all.filter(({ inflow }) => !inflow), deposits: all.filter(({ inflow }) => inflow) };
}

describe("backtest", () => {
  const system = useSystem(() => ({}));

  it("agrees with the contracts row by row", () =>
    forAll(10, anyLimits, traffic(24), async (limits, steps) => {
      const { chain, sender, alice } = system;
      const { lockThreshold, instantBudget, budgetWindowSec: budgetWindow, inflowCreditSec: inflowCredit } = limits;
      const { zerem, token } = await deploySystem(chain, {
        policy: { lockThreshold, instantBudget, budgetWindow, inflowCredit },
      });
      const { all, withdrawals, deposits } = toRows(steps, await chain.now());

      const [contract, locked] = [zerem.contract.connect(sender), []];
      for (const { time, amount, inflow } of all) {
        await chain.setNextTime(time);
        const count = await contract.lockCount();
        if (inflow) await contract.recordInflow(token, amount, { gasLimit: 200_000 });
        else await contract.route(token, alice, amount, { gasLimit: 200_000 });
        if (!inflow) locked.push((await contract.lockCount()) > count);
      }
      expect(backtest({ withdrawals, deposits, limits }).outcomes.map(Boolean)).to.deep.equal(locked);
    }));

  it("counts what was locked and why, the exploit apart", () => {
    const withdrawals = rows([0, 1_000], [0, 999], [0, 900, true], [0, 502, false], [0, 501, true], [1, 700, true]);
    const { ordinary, exploit } = backtest({ withdrawals, limits });
    expect(ordinary).to.deep.equal({
      count: 3,
      amount: 2_501n,
      instantCount: 1,
      instantAmount: 999n,
      lockedCount: 2,
      lockedAmount: 1_502n,
      lockedBy: { threshold: { count: 1, amount: 1_000n }, budget: { count: 1, amount: 502n } },
    });
    expect(exploit).to.include({ instantAmount: 1_401n, lockedAmount: 700n });
    expect(backtest({ withdrawals: rows([0, 5]), limits }).exploit).to.equal(undefined);
    expect(() => backtest({ withdrawals: rows([2, 5], [1, 5]), limits })).to.throw(
      ZeremInputError,
      "withdrawals[1] is before",
    );
  });

  describe("exposure", () => {
    const amountsOf = (options) =>
      backtest({ withdrawals: [], limits, ...options }).exposure.map(({ amount }) => amount);
    const schedule = { unlockDelaySec: 4n * HOUR, unlockPeriodSec: 8n * HOUR, unlockExponent: 2n };

    it("is the budget and its refill until locks pay, and then needs the protocol's holdings", () => {
      expect(amountsOf({})).to.deep.equal([2_500n, 3_000n, 4_800n]);
      expect(amountsOf({ limits: { ...limits, lockThreshold: 1n } })).to.deep.equal([0n, 0n, 0n]);
      expect(amountsOf({ schedule })).to.deep.equal([2_500n, undefined, undefined]);
      expect(amountsOf({ schedule: { unlockDelaySec: DAY, unlockPeriodSec: 0n, unlockExponent: 1n } })[2]).to.equal(
        undefined,
      );
      expect(amountsOf({ tvl: 2_600n })).to.deep.equal([2_500n, 2_600n, 2_600n]);
    });

    it("is what a thief really gets from the contracts", async () => {
      const { chain, thief } = system;
      const { zerem, token, protocol } = await deploySystem(chain, {
        policy: { unlockDelay: "4h", unlockPeriod: "8h", unlockExponent: 2 },
      });
      const start = (await chain.now()) + 10n;
      await chain.setNextTime(start);
      await protocol.send(token, thief, 160_000);
      await protocol.spray(token, thief, 800, 3);
      await chain.setNextTime(start + 6n * HOUR);
      await zerem.contract.unlockFor(1, { gasLimit: 200_000 });
      await protocol.send(token, thief, 600);
      expect(amountsOf({ schedule, tvl: 163_000n })[1]).to.equal(await token.balanceOf(thief));
    });

    it("adds a full cap of credit, and the most that was deposited in such a span", () =>
      forAll(25, traffic(12), fc.bigInt(600n, 4_000n), async (steps, inflowCreditSec) => {
        const { all, withdrawals, deposits } = toRows(
          steps.map((step) => ({ ...step, gap: step.gap * 10n })),
          2n * HOUR,
        );
        let most = 0n;
        for (let start = 0n; start <= all.at(-1).time; start += 10n) {
          const inSpan = deposits.filter(({ time }) => time >= start && time <= start + HOUR);
          const total = inSpan.reduce((sum, { amount }) => sum + amount, 0n);
          if (total > most) most = total;
        }
        const roomy = { lockThreshold: 2_000n, instantBudget: 24_000n, budgetWindowSec: DAY, inflowCreditSec };
        expect(amountsOf({ withdrawals, deposits, limits: roomy })[0]).to.equal(25_000n + 24_000n + most);
      }));
  });
});

describe("recommend", () => {
  const history = rows(
    ...range(0, 200).map((index) => [index * 3_000, index % 50 === 7 ? 90_000 + index : 100 + ((index * 37) % 400)]),
  );

  it("finds as small a budget as trying every threshold and budget does", () =>
    forAll(12, traffic(16), fc.integer({ min: 0, max: 3 }), async (steps, allowed) => {
      const withdrawals = toRows(steps, 0n).all.map(({ time, amount }) => ({ time, amount: amount / 20n + 1n }));
      const found = recommend({ withdrawals, maxDelayed: (allowed + 0.5) / withdrawals.length, budgetWindowSec: 600n });
      const delayed = (tried) => backtest({ withdrawals, limits: tried }).ordinary.lockedCount;
      expect(delayed(found.limits)).to.equal(found.delayedCount).and.be.at.most(allowed);

      for (let instantBudget = 0n; instantBudget < found.limits.instantBudget; instantBudget++) {
        for (const { amount } of withdrawals) {
          expect(delayed({ ...found.limits, instantBudget, lockThreshold: amount + 1n })).to.be.above(allowed);
        }
      }
    }));

  it("locks in floating point exactly what the integers lock, with credit and on a knife's edge too", () =>
    forAll(
      300,
      anyLimits,
      traffic(40),
      fc.constantFrom(1n, 10n ** 18n, 10n ** 25n + 1n),
      fc.constantFrom(1n, 100n),
      async (drawn, steps, unit, grain) => {
        // Round amounts and gaps make ties, and a unit more or less must tip each of them.
        const { withdrawals, deposits } = toRows(
          steps.map(({ gap, amount, inflow }) => ({
            gap: (gap / 100n) * 30n,
            amount: (amount / grain) * grain * unit + (amount % 3n) / 2n || unit,
            inflow,
          })),
          0n,
        );
        const tried = {
          lockThreshold: drawn.lockThreshold * unit,
          instantBudget: 2_400n * unit,
          budgetWindowSec: 240n,
          inflowCreditSec: drawn.inflowCreditSec,
        };
        const isLocked = new QuickReplay({ withdrawals, deposits }, tried.inflowCreditSec).lockedUnder(tried);
        expect(Array.from(isLocked, Boolean)).to.deep.equal(
          backtest({ withdrawals, deposits, limits: tried }).outcomes.map(Boolean),
        );
      },
    ));

  it("does so on a long history too, and knows exactly whether the delays fit", () => {
    const steps = range(0, 12_000).map((index) => ({
      gap: BigInt((index * index) % 11) * 9n,
      amount: BigInt(1 + ((index * 7_919) % 1_103)) * 1_000_003n,
      inflow: index % 7 < 3,
    }));
    const { withdrawals, deposits } = toRows(steps, 0n);
    const tried = { lockThreshold: 10n ** 9n, instantBudget: 2n ** 31n, budgetWindowSec: 997n, inflowCreditSec: 120n };
    const quick = new QuickReplay({ withdrawals, deposits }, tried.inflowCreditSec);
    const { outcomes, ordinary } = backtest({ withdrawals, deposits, limits: tried });
    expect(Array.from(quick.lockedUnder(tried), Boolean)).to.deep.equal(outcomes.map(Boolean));

    const [count, value] = [ordinary.lockedCount, Number(ordinary.lockedAmount)];
    expect(ordinary.lockedBy.budget.count).to.be.above(0);
    expect(quick.fits(tried, count, value)).to.equal(true);
    expect(quick.fits(tried, count - 1, value)).to.equal(false);
    expect(quick.fits(tried, count, value - 1)).to.equal(false);
  });

  it("gives the cost by value, and keeps to a limit on it", () => {
    const options = { withdrawals: history, maxDelayed: 0.03 };
    const [free, bound] = [recommend(options), recommend({ ...options, maxDelayedValue: 0.45 })];
    for (const { limits, value, delayedValue } of [bound, ...free.tradeOff]) {
      const { amount, lockedAmount } = backtest({ withdrawals: history, limits }).ordinary;
      expect([value, delayedValue]).to.deep.equal([amount, lockedAmount]);
    }
    // Each of the four large withdrawals is a fifth of the value.
    const percentOf = ({ value, delayedValue }) => Number((100n * delayedValue) / value);
    expect(percentOf(free)).to.be.above(80);
    expect(percentOf(bound)).to.be.within(40, 44);
    expect(recommend({ ...options, maxDelayedValue: 0 }).delayedCount).to.equal(0);
  });

  it("does not look at exploit rows", () => {
    const attacked = [...history, ...rows(...range(0, 50).map((index) => [700_000 + index, 50_000, true]))];
    expect(recommend({ withdrawals: attacked, maxDelayed: 0.02 })).to.deep.equal(
      recommend({ withdrawals: history, maxDelayed: 0.02 }),
    );
  });

  it("trades delays for exposure, and picks the best window unless given one", () => {
    const { tradeOff, exposure } = recommend({ withdrawals: history, maxDelayed: 0.03 });
    expect(tradeOff.map(({ maxDelayed }) => maxDelayed)).to.deep.equal([0, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1]);
    for (const [index, candidate] of tradeOff.entries()) {
      expect(candidate.delayedCount).to.be.at.most(candidate.maxDelayed * 200);
      expect(candidate.exposure <= (tradeOff[index - 1] ?? candidate).exposure).to.equal(true);
    }
    expect(exposure < recommend({ withdrawals: history, maxDelayed: 0.03, budgetWindowSec: DAY }).exposure).to.equal(
      true,
    );
  });

  it("needs less budget with inflow credit", () => {
    const options = { withdrawals: history, deposits: history, maxDelayed: 0, budgetWindowSec: DAY };
    const steady = { ...options, withdrawals: history.filter(({ amount }) => amount < 1_000n) };
    expect([
      recommend({ ...steady, inflowCreditSec: 60n }).limits.instantBudget < 500n,
      recommend(steady).limits.instantBudget > 5_000n,
    ]).to.deep.equal([true, true]);
  });

  it("shows that limits fitted on the past fail when traffic grows", () => {
    const grown = history.map((row, index) => ({ ...row, amount: index < 140 ? row.amount : row.amount * 100n }));
    const { holdout } = recommend({ withdrawals: grown, maxDelayed: 0.03 });
    expect(holdout.limits).to.deep.equal(recommend({ withdrawals: history.slice(0, 140), maxDelayed: 0.03 }).limits);
    const value = grown.slice(140).reduce((total, { amount }) => total + amount, 0n);
    const later = { count: 60, delayedCount: 60, value, delayedValue: value };
    expect(holdout).to.deep.include({ splitTime: history[140].time, later });
    expect(recommend({ withdrawals: history.slice(0, 9), maxDelayed: 0 }).holdout).to.equal(undefined);
  });

  it("says when it cannot", () => {
    expect(() => recommend({ withdrawals: history, maxDelayed: 2 })).to.throw(ZeremInputError, "from 0 to 1");
    expect(() => recommend({ withdrawals: rows([0, 5, true]), maxDelayed: 0 })).to.throw(
      ZeremInputError,
      "no ordinary withdrawals",
    );
    expect(() => recommend({ withdrawals: rows([0, 2n ** 120n]), maxDelayed: 0 })).to.throw(
      ZeremInputError,
      "raw units",
    );
  });
});
