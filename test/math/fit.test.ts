import { expect } from "chai";
import { feeAmount } from "../../lib/index.ts";
import { fitFee, tellingAmounts } from "../../lib/math/fit.ts";
import { fees, forAll } from "../support/arbitraries.ts";

describe("fitting a fee", () => {
  it("ends on a fee that is right for every amount, or on none", async () => {
    const LIMIT = 3_000n;
    let fitted = 0;
    await forAll(400, fees(), async (truth) => {
      const sample = (amount) => {
        const fee = feeAmount(amount, truth);
        return truth.onTop
          ? { amount, sent: amount + fee, received: amount }
          : { amount, sent: amount, received: amount - fee };
      };
      const tried = new Set([1n, 2n, 19n, 20n, 99n, 100n, 101n, 1_000n, LIMIT]);
      let [fee, count] = [undefined, 0];
      while (count < tried.size) {
        [fee, count] = [fitFee([...tried].map(sample)), tried.size];
        for (const amount of fee ? tellingAmounts(fee, LIMIT) : []) tried.add(amount);
      }
      if (!fee) return;

      fitted++;
      for (let amount = 1n; amount <= LIMIT; amount++) {
        if (feeAmount(amount, fee) !== feeAmount(amount, truth)) expect.fail(`wrong at ${amount}`);
      }
    });
    expect(fitted).to.be.above(360);
  });
});
