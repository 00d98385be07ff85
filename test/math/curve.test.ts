import { expect } from "chai";
import * as fc from "fast-check";
import { amountDue, timeWhenDue, unlockCurve, ZeremInputError } from "../../lib/index.ts";
import { amounts, forAll } from "../support/arbitraries.ts";
import { deploySystem, useSystem } from "../support/chain.ts";

describe("the unlock curve", () => {
  const system = useSystem(() => ({}));
  const schedules = fc.record({
    unlockDelaySec: fc.bigInt(60n, 10_000n),
    unlockPeriodSec: fc.bigInt(0n, 7_776_000n),
    unlockExponent: fc.bigInt(0n, 8n),
  });

  it("matches the contract over partial payouts", () =>
    forAll(
      12,
      schedules,
      amounts(79),
      fc.uniqueArray(fc.bigInt(0n, 110n), { minLength: 3, maxLength: 4 }),
      async (schedule, extra, percents) => {
        const { chain, alice } = system;
        const { unlockDelaySec: unlockDelay, unlockPeriodSec: unlockPeriod, unlockExponent } = schedule;
        const { zerem, token, protocol } = await deploySystem(chain, {
          policy: { unlockDelay, unlockPeriod, unlockExponent },
        });
        await protocol.send(token, alice, 1_000n + extra);
        expect(await zerem.getLock(1)).to.deep.include(unlockCurve(schedule, await chain.now()));

        for (const percent of percents.sort((a, b) => Number(a - b))) {
          const lock = await zerem.getLock(1);
          const time = lock.unlockStart + (unlockPeriod * percent) / 100n;
          if (time <= (await chain.now())) continue;

          const paid = await token.balanceOf(alice);
          await chain.setNextTime(time);
          await zerem.contract.unlockMany([1], { gasLimit: 1_000_000 });
          expect((await token.balanceOf(alice)) - paid).to.equal(amountDue(lock, lock.balance, time));
        }

        const lock = await zerem.getLock(1);
        const time = timeWhenDue(lock, lock.balance, lock.balance / 2n);
        if (time === undefined || time - 1n <= (await chain.now())) return;
        for (const [moment, enough] of [
          [time - 1n, false],
          [time, true],
        ]) {
          await chain.setTime(moment);
          expect((await zerem.contract.getWithdrawableAmount(1)) >= lock.balance / 2n).to.equal(enough);
        }
      },
    ));

  it("finds the first second at which an amount is due", () =>
    forAll(200, schedules, amounts(120), amounts(120), async (schedule, first, second) => {
      const [curve, amount, balance] = [unlockCurve(schedule, 5n), first + 1n, first + second + 1n];
      const time = timeWhenDue(curve, balance, amount);
      expect([amountDue(curve, balance, time - 1n) >= amount, amountDue(curve, balance, time) >= amount]).to.deep.equal(
        [false, true],
      );
      expect(timeWhenDue(curve, balance, balance + 1n)).to.equal(undefined);
    }));

  it("refuses a curve that no lock can have", () => {
    const curve = { unlockStart: 0n, unlockEnd: 9n, unlockExponent: 0n, paidThroughSec: 0n };
    expect(() => amountDue(curve, 5n, 3n)).to.throw(ZeremInputError, "unlockExponent 0");
    expect(() => amountDue({ ...curve, unlockExponent: 9n }, 5n, 3n)).to.throw(ZeremInputError, "from 0 to 8");
  });
});
