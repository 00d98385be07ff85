import { expect } from "chai";
import * as fc from "fast-check";
import { messageOf, show, ZeremInputError } from "../../lib/base/errors.ts";
import { displayAmount, formatAmount, formatDuration, parseAmount, parseDuration } from "../../lib/base/units.ts";
import { amounts, forAll } from "../support/arbitraries.ts";

describe("amounts and durations", () => {
  it("reads strings and whole numbers as tokens, and bigints as units", () => {
    const values = ["250000", " 0.5 ", "1_000.2500000", 3, 7n].map((value) => parseAmount(value, 6));
    expect(values).to.deep.equal([250_000_000_000n, 500_000n, 1_000_250_000n, 3_000_000n, 7n]);
  });

  for (const [value, message] of [
    [0.1, "JavaScript number"],
    [2 ** 53, "JavaScript number"],
    ["0.0000001", "more than the token's 6 decimals"],
    ["1,000", "without commas"],
    ["-1", "must be an amount"],
    ["1e6", "must be an amount"],
    [["1"], "got a list"],
    [null, "got null"],
    ["9".repeat(78), "from 0 to 2^256 - 1"],
  ]) {
    it(`refuses the amount ${show(value)}`, () =>
      expect(() => parseAmount(value, 6)).to.throw(ZeremInputError, message));
  }

  it("reads durations", () => {
    expect(["90s", "30m", "24h", "1d 12h", "2w", "60", 61, 62n].map((value) => parseDuration(value))).to.deep.equal([
      90n,
      1_800n,
      86_400n,
      129_600n,
      1_209_600n,
      60n,
      61n,
      62n,
    ]);
    for (const value of ["1.5h", "1M", "h", "", "1y", 1.5, -1, undefined])
      expect(() => parseDuration(value)).to.throw(ZeremInputError);
  });

  it("reads back what it writes", () =>
    forAll(100, amounts(256), fc.integer({ min: 0, max: 40 }), amounts(40), async (amount, decimals, seconds) => {
      expect(parseAmount(formatAmount(amount, decimals), decimals)).to.equal(amount);
      expect(parseDuration(formatDuration(seconds))).to.equal(seconds);
    }));

  it("groups only the whole part for display", () =>
    expect(displayAmount(1_234_567_123_450n, 6)).to.equal("1,234,567.12345"));

  it("keeps outside text on one line, and harmless", () => {
    expect(show("a\x1b[2J\n\u202eb")).to.equal('"a\\u{1b}[2J\\u{a}\\u{202e}b"');
    expect([show("x".repeat(500)).length, messageOf(new Error("two\n  lines")), messageOf(7), show({})]).to.deep.equal([
      82,
      "two lines",
      "7",
      "an object",
    ]);
  });
});
