import { expect } from "chai";
import { parseQuery, parseReceiver } from "../../examples/claim-page/src/input.ts";

const ADDRESS = "0x976EA74026E726554dB657fA54763abd0C3a0aa9";
const HASH = `0x${"ab".repeat(32)}`;

describe("what the claim page reads of pasted text", () => {
  it("finds an address or a hash in the forms that people copy", () => {
    for (const text of [
      ADDRESS.toLowerCase(),
      ADDRESS.toUpperCase(),
      `0x${ADDRESS.slice(2).toUpperCase()}`,
      ADDRESS.slice(2),
      ` \u200b${ADDRESS}\u202c\n`,
      `"${ADDRESS}",`,
      `eth:${ADDRESS}`,
      `eip155:1:${ADDRESS}`,
      `ethereum:${ADDRESS}@1`,
      `https://explorer.example/address/${ADDRESS}#tokentxns`,
      `https://safe.example/home?safe=eth%3A${ADDRESS}`,
    ]) {
      expect(parseQuery(text), text).to.deep.equal({ kind: "address", value: ADDRESS });
    }
    for (const text of [HASH.toUpperCase(), `explorer.example/tx/${HASH}?tab=logs`])
      expect(parseQuery(text), text).to.deep.equal({ kind: "tx", value: HASH });
  });

  it("says why it cannot read the rest", () => {
    for (const [text, why] of [
      [ADDRESS.replace("EA", "Ea"), "checksum"],
      [ADDRESS.slice(0, -1), "39 characters"],
      [`${ADDRESS}0`, "41 characters"],
      ["0x976E…0aa9", "shortened"],
      ["alice.eth", "does not look up names"],
      ["https://explorer.example/block/5", "link does not hold"],
      [`https://explorer.example/token/0x${"12".repeat(20)}?a=${ADDRESS}`, "more than one"],
      [HASH.slice(2), "private key"],
      ["a".repeat(2_001), "longer than"],
    ]) {
      expect(() => parseQuery(text), text).to.throw(why);
    }
  });

  it("guesses nothing of a receiver", () => {
    expect(parseReceiver(` ${ADDRESS.toUpperCase()} `, "Base")).to.equal(ADDRESS);
    for (const [text, why] of [
      [`eth:${ADDRESS}`, "can receive funds on Base"],
      [`https://explorer.example/address/${ADDRESS}`, "address alone"],
      [ADDRESS.replace("EA", "Ea"), "checksum"],
      [HASH, "not an address"],
      [`0x${"0".repeat(40)}`, "zero address"],
    ]) {
      expect(() => parseReceiver(text, "Base"), text).to.throw(why);
    }
  });
});
