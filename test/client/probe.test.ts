import { expect } from "chai";
import { BrowserProvider } from "ethers";
import * as fc from "fast-check";
import { bpsFee, feeAmount, flatFee, fractionFee, NO_FEE, probeToken, ZeremInputError } from "../../lib/index.ts";
import { feeRule } from "../../lib/testing/index.ts";
import { amounts, fees, forAll, SEED } from "../support/arbitraries.ts";
import { intercepted, rejection, useSystem } from "../support/chain.ts";

describe("probeToken", () => {
  const system = useSystem(() => ({}));
  const BALANCE = 10n ** 24n;

  async function probe(token, balance = BALANCE, provider = system.chain.provider) {
    await token.mint(system.alice, balance);
    return probeToken(provider, token, system.alice);
  }

  it("is right on every mock, and sends nothing", async () => {
    const odd = {
      fee: ["true", fractionFee(1, 100)],
      reflection: ["true", "unknown"],
      shares: ["true", "unknown"],
      noReturn: ["nothing", NO_FEE],
      alwaysFalse: ["false", NO_FEE],
    };
    for (const [kind, deploy] of Object.entries(system.chain.tokens)) {
      const token = await deploy({ symbol: "ODD", decimals: 8 });
      const block = await system.chain.provider.getBlockNumber();
      const { returns, fee, symbol, decimals, reason } = await probe(token);

      expect([returns, fee, symbol, decimals], kind).to.deep.equal([...(odd[kind] ?? ["true", NO_FEE]), "ODD", 8]);
      expect(reason === undefined).to.equal(fee !== "unknown");
      expect(await system.chain.provider.getBlockNumber()).to.equal(block + 1);
    }
  });

  for (const [name, fee] of Object.entries({
    USDT: fractionFee(1, 500, { max: 50_000_000n }),
    PAXG: fractionFee(1, 5_000),
    STA: fractionFee(1, 100, { roundUp: true }),
    "a fee on top": fractionFee(3, 1_000, { onTop: true }),
    "a flat fee": flatFee(12_345n),
    "a minimum": fractionFee(1, 400, { min: 1_000n }),
    "a flat fee and a rate": fractionFee(29, 1_000, { flat: 30n }),
    "a fee of everything": fractionFee(1, 1),
  })) {
    it(`finds the very rule of ${name}`, async () => {
      expect((await probe(await system.chain.tokens.fee({ fee }))).fee).to.deep.equal(fee);
    });
  }

  it("never names a fee that is wrong for an amount it did not try", async () => {
    const token = await system.chain.tokens.fee();
    await token.mint(system.alice, BALANCE);
    const others = await fc.sample(amounts(78), { seed: SEED, numRuns: 300 });
    let known = 0;
    await forAll(25, fees(), async (truth) => {
      await token.setRule(feeRule(truth));
      const { fee, measuredUpTo } = await probeToken(system.alice, token, system.alice);
      if (fee === "unknown") return;
      known++;
      for (const amount of [...others, ...Array.from({ length: 300 }, (_, index) => BigInt(index + 1))].filter(
        (each) => each > 0n && each <= measuredUpTo,
      )) {
        expect(feeAmount(amount, fee), `${amount}`).to.equal(feeAmount(amount, truth));
      }
    });
    expect(known).to.be.above(20);
  });

  it("says unknown, and why, when it cannot measure", async () => {
    const { chain, alice } = system;
    const [paused, failing] = [await chain.tokens.pausable(), await chain.tokens.falseReturning()];
    await paused.setPaused(true);
    await failing.setFailing(true);
    const node = (withOverrides) =>
      new BrowserProvider(
        intercepted(chain.provider, (method, params) =>
          method === "eth_call" && params.length > 2 ? withOverrides(params) : undefined,
        ),
      );
    const plain = {
      provider: { getBlock: (tag) => chain.provider.getBlock(tag), call: (call) => chain.provider.call(call) },
    };

    for (const [token, balance, provider, reason] of [
      [paused, BALANCE, undefined, "the token may be paused"],
      [failing, BALANCE, undefined, "a transfer of 1 units fails"],
      [await chain.tokens.fee({ fee: bpsFee(1) }), 9_000n, undefined, "name one with at least 1000000"],
      [
        await chain.tokens.standard(),
        BALANCE,
        node(() => Promise.reject({ code: -32602, message: "too many arguments" })),
        "too many arguments",
      ],
      [
        await chain.tokens.standard(),
        BALANCE,
        node((params) => chain.provider.send("eth_call", params.slice(0, 2))),
        "it ignored them",
      ],
      [await chain.tokens.standard(), BALANCE, plain, "cannot pass state overrides"],
    ]) {
      const found = await probe(token, balance, provider);
      expect(found.fee).to.equal("unknown");
      expect(found.reason).to.contain(reason);
    }
    expect((await probeToken(alice, paused, paused)).reason).to.contain("its own holder");
  });

  it("measures as a contract holder, knows the native currency, and refuses what is no token", async () => {
    const { chain, alice, bob } = system;
    const [token, holder] = [await chain.tokens.fee(), await chain.receivers.proxy()];
    await token.mint(holder, BALANCE);
    expect(await probeToken(alice, token, holder)).to.deep.include({ fee: fractionFee(1, 100), measuredUpTo: BALANCE });
    expect((await probeToken(alice, "native", alice)).fee).to.equal(NO_FEE);
    await rejection(probeToken(alice, bob, alice), ZeremInputError, "is not an ERC-20 token");
  });
});
