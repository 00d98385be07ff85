import { expect } from "chai";
import * as fc from "fast-check";
import {
  bpsFee,
  combineFees,
  feeAmount,
  flatFee,
  fractionFee,
  grossAmount,
  netAmount,
  NO_FEE,
  ZeremInputError,
} from "../../lib/index.ts";
import { feeRule } from "../../lib/testing/index.ts";
import { amounts, fees, forAll } from "../support/arbitraries.ts";
import { deploySystem, useSystem } from "../support/chain.ts";

describe("fees", () => {
  const safeMoon = combineFees(bpsFee(500), bpsFee(500));
  const MAX = 2n ** 256n - 1n;

  for (const [token, fee, amount, net] of [
    ["an ordinary token", NO_FEE, 101n, 101n],
    ["USDT under its cap", bpsFee(10, { max: 50n }), 9_999n, 9_990n],
    ["USDT at its cap", bpsFee(10, { max: 50n }), 1_000_000n, 999_950n],
    ["PAXG", fractionFee(200, 1_000_000), 10n ** 18n, 999_800_000_000_000_000n],
    ["STA, of 1", bpsFee(100, { roundUp: true }), 1n, 0n],
    ["STA, of 101", bpsFee(100, { roundUp: true }), 101n, 99n],
    ["SafeMoon, of 19", safeMoon, 19n, 19n],
    ["SafeMoon, of 20", safeMoon, 20n, 18n],
    ["a flat fee above the amount", flatFee(7n), 5n, 0n],
    ["a minimum fee", bpsFee(1, { min: 3n }), 100n, 97n],
  ]) {
    it(`knows what arrives with ${token}`, () => {
      expect([netAmount(amount, fee), feeAmount(amount, fee)]).to.deep.equal([net, amount - net]);
    });
  }

  it("charges each hop, and none for no hop", () => {
    expect([0, 1, 2, 3n].map((hops) => netAmount(10_000n, bpsFee(100), hops))).to.deep.equal([
      10_000n,
      9_900n,
      9_801n,
      9_703n,
    ]);
  });

  it("has the first sender pay a fee on top, and an escrow pay it out of what it holds", () => {
    const fee = bpsFee(100, { onTop: true });
    expect([feeAmount(10_100n, fee), netAmount(10_100n, fee), netAmount(10_100n, fee, 2)]).to.deep.equal([
      101n,
      10_100n,
      10_000n,
    ]);
    expect([grossAmount(10_000n, fee), grossAmount(10_000n, fee, 2), netAmount(5n, fee, 0)]).to.deep.equal([
      10_000n,
      10_100n,
      5n,
    ]);
  });

  it("finds the same least gross amount as brute force", () => {
    const combined = fc
      .array(fees(25n, fc.constant(false)), { minLength: 2, maxLength: 3 })
      .map((parts) => combineFees(...parts));
    return forAll(
      400,
      fc.oneof(fees(70n), combined),
      fc.bigInt(0n, 150n),
      fc.integer({ min: 1, max: 2 }),
      async (fee, net, hops) => {
        let least = 0n;
        while (netAmount(least, fee, hops) < net) least++;
        expect(grossAmount(net, fee, hops)).to.equal(least);
      },
    );
  });

  it("delivers exactly the net amount, at any size", () =>
    forAll(
      200,
      fc.oneof(fees(99n), fc.constant(safeMoon)),
      amounts(200),
      fc.integer({ min: 1, max: 3 }),
      async (fee, net, hops) => {
        const gross = grossAmount(net, fee, hops);
        expect(netAmount(gross, fee, hops)).to.equal(net);
        if (gross > 0n) expect(netAmount(gross - 1n, fee, hops) < net).to.equal(true);
      },
    ));

  it("says when no amount delivers enough", () => {
    for (const [net, fee] of [
      [1n, bpsFee(10_000)],
      [MAX, bpsFee(1)],
      [MAX, safeMoon],
      [MAX, flatFee(1n)],
    ]) {
      expect(() => grossAmount(net, fee)).to.throw(ZeremInputError, "no amount delivers");
    }
    expect([
      grossAmount(0n, bpsFee(10_000)),
      grossAmount(1n, bpsFee(10_000, { max: 9n })),
      grossAmount(MAX, NO_FEE),
    ]).to.deep.equal([0n, 10n, MAX]);
  });

  for (const [call, message] of [
    [() => bpsFee(10_001), "bps must be from 0 to 10000"],
    [() => bpsFee(0.5), "bps must be a whole number"],
    [() => bpsFee(1, { max: 5 }), "max must be a bigint"],
    [() => bpsFee(1, { min: 6n, max: 5n }), "min must be from 0 to 5"],
    [() => fractionFee(1, 0), "denominator must not be 0"],
    [() => fractionFee(4, 3), "numerator must be from 0 to 3"],
    [() => netAmount(-1n, NO_FEE), "amount must be from 0 to 2^256 - 1"],
    [() => netAmount(100, NO_FEE), "amount must be a bigint"],
    [() => netAmount(1n, "unknown"), "fee must come from"],
    [() => netAmount(1n, NO_FEE, 101), "hops must be from 0 to 100"],
    [() => combineFees(bpsFee(5_000), bpsFee(4_901)), "99% at most"],
    [() => combineFees(bpsFee(1), NO_FEE, flatFee(1n, { onTop: true })), "cannot combine"],
  ]) {
    it(`refuses with "${message}"`, () => expect(call).to.throw(ZeremInputError, message));
  }

  describe("against the chain", () => {
    const system = useSystem(async (chain) => deploySystem(chain, { token: await chain.tokens.fee() }));
    let recipients = 0n;
    const fresh = () => `0x${(2n ** 159n + ++recipients).toString(16)}`;

    it("matches FeeToken through an instant payout or a lock", () =>
      forAll(
        30,
        fees(),
        amounts(70).map((amount) => amount + 1n),
        async (fee, amount) => {
          const { chain, zerem, token, protocol } = system;
          await token.setRule(feeRule(fee));
          const [to, held] = [fresh(), await token.balanceOf(protocol)];
          const [{ instant, lockId }] = zerem.readPayouts(await (await protocol.send(token, to, amount)).wait());
          expect(held - (await token.balanceOf(protocol))).to.equal(amount + (fee.onTop ? feeAmount(amount, fee) : 0n));

          await chain.advanceTime("1d");
          const expected = netAmount(amount, fee, instant ? 1 : 2);
          if (!instant && fee.onTop) {
            // The most that the escrow can send goes through, and one unit more does not.
            const { escrow } = await zerem.getLock(lockId);
            const sends = (value) =>
              token
                .connect(chain.provider)
                .transfer.staticCall(to, value, { from: escrow })
                .catch(() => false);
            return void expect([expected === 0n || (await sends(expected)), await sends(expected + 1n)]).to.deep.equal([
              true,
              false,
            ]);
          }
          if (!instant) await zerem.unlockMany([lockId]);
          expect(await token.balanceOf(to)).to.equal(expected);
        },
      ));

    it("matches the reflection mock's two fees", async () => {
      const token = await system.chain.tokens.reflection();
      await token.mint(system.deployer, 10n ** 30n);
      await forAll(20, amounts(40), async (net) => {
        const to = fresh();
        await token.transfer(to, grossAmount(net, safeMoon));
        expect(await token.balanceOf(to)).to.equal(net);
      });
    });
  });
});
