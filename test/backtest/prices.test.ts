import { readFileSync } from "node:fs";
import { expect } from "chai";
import { readTokenHistory } from "../../lib/backtest/history/read.ts";
import { displayValue, readPrices, valueOf } from "../../lib/backtest/prices.ts";
import { readProtocol } from "../../lib/backtest/history/protocol.ts";
import { NATIVE, ZeremInputError } from "../../lib/index.ts";
import { rejection } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

const [ONE, TWO] = ["0x" + "11".repeat(20), "0x" + "22".repeat(20)];

describe("prices", () => {
  const file = useFolder();
  const read = (text) => readPrices(file("prices.csv", text));

  it("are read exactly, however a spreadsheet saved them", async () => {
    for (const text of [
      `token,symbol,decimals,price\n${ONE},A,6,1234.5`,
      `\uFEFFPrices\r\n\r\nToken;Symbol;Decimals;Price (USD)\r\n${ONE};A;6;1.234,5\r\n`,
      Buffer.from(`\uFEFFprice\ttoken\tdecimals\tsymbol\n# today\n"$1,234.50"\t${ONE}\t6.0\tA`, "utf16le"),
    ]) {
      const [{ price, ...rest }] = await read(text);
      expect([rest, displayValue(valueOf(2_000_004n, 6, price))]).to.deep.equal([
        { token: ONE, symbol: "A", decimals: 6 },
        "2,469.00",
      ]);
    }
  });

  it("are refused with the line and the cause", async () => {
    for (const [rows, cause] of [
      [`${ONE}1,6,1`, "line 2: token must be an address"],
      [`${ONE},six,1`, "line 2: decimals must be from 0 to 255"],
      [`${ONE},6,-1`, 'line 2: "-1" is not a price'],
      [`${ONE},6,soon`, 'line 2: "soon" is not a price'],
      [`<b>${ONE}</b>,6,1`, "line 2: token must be an address"],
      [",6,1", "line 2: the row names no token"],
      [`${ONE},6,1,618`, "line 2: the row has 4 cells, not 3; put quotes"],
      [`${ONE},6,"1,618"`, 'line 2: "1,618" is ambiguous'],
      [`${ONE},6,1\n${ONE},6,2`, `line 3: "${ONE}" has a price already`],
      [`${ONE},6,1 USD\n${TWO},6,0.05 ETH`, 'line 3: "0.05 ETH" is not in the currency of "1 USD"'],
      [`${ONE},6,$1\n${TWO},6,2 €`, 'line 3: "2 €" is not in the currency of "$1"'],
    ]) {
      await rejection(read(`token,decimals,price\n${rows}`), ZeremInputError, `prices.csv: ${cause}`);
    }
    await rejection(read("a,b\n1,2"), ZeremInputError, 'no header with a "token" and a "price"');
  });

  it("give a configuration the decimals that it lacks, and must agree with those that it has", async () => {
    const prices = await read(`token,decimals,price\n${ONE},6,1`);
    const config = (policy) => ({ policies: [{ lockThreshold: 1, instantBudget: 2, ...policy }] });
    const play = async (token, header, ...args) =>
      (await readProtocol(Buffer.from(`${header}\n1,${token},5`), ...args)).protocol;
    const [TOKENS, RAW] = ["time,token,amount", "time,token,amount_raw"];
    expect((await play(ONE, RAW, config({ token: ONE }), prices)).policies[0].limits.instantBudget).to.equal(
      2_000_000n,
    );
    expect((await play("ETH", TOKENS, config({ token: "native" }), [])).tokens).to.deep.equal([
      { token: NATIVE, symbol: "native", decimals: 18, price: undefined },
    ]);
    await rejection(
      play(ONE, TOKENS, config({ token: ONE, decimals: 18 }), prices),
      ZeremInputError,
      "the token has 6",
    );
    await rejection(play(TWO, RAW, config({ token: TWO }), prices), ZeremInputError, 'set "decimals" in its policy');
  });
});

describe("a history with spam", () => {
  const file = useFolder();
  const [SPAM, KEPT] = ["0x" + "33".repeat(20), "0x" + "44".repeat(20)];
  const history = (spam = "=cmd()") =>
    file(
      "history.csv",
      [
        "time,direction,token,symbol,decimals,amount",
        `1,out,${ONE},A,6,5`,
        `2,out,${TWO},B,8,7`,
        `3,out,${SPAM},${spam},6,9000000000000`,
        `4,in,${KEPT},K,6,1`,
      ].join("\n"),
    );
  const read = async (prices, options, path = history()) =>
    readProtocol(path, { policies: [] }, await readPrices(file("given.csv", prices)), options);
  const pricesOf = ({ protocol }) => protocol.tokens.map(({ price }) => price && displayValue(price));

  it("gets a prices file to fill in, in which no cell is a formula, and which is written only once", async () => {
    const command = ["backtest", history(), "--no-raw --recommend --prices", file("prices.csv")];
    const { code, err } = await zerem(command);
    expect([code, /wrote .*prices\.csv .* fill in/.test(err)], err).to.deep.equal([1, true]);
    const blank = readFileSync(file("prices.csv"), "utf8");
    expect(blank).to.equal(`token,symbol,decimals,price\n${ONE},A,6,\n${TWO},B,8,\n${SPAM},_cmd__,6,\n${KEPT},K,6,\n`);

    const filled = blank.replace("A,6,", "A,6,1").replace("B,8,", "B,8,2.5");
    expect(pricesOf(await read(filled))).to.deep.equal(["1.00", "2.50", undefined]);
    await zerem([command.slice(0, -1), file("prices.csv", filled)]);
    expect(readFileSync(file("prices.csv"), "utf8")).to.equal(filled);
  });

  it("names what has no price, and what was only deposited", async () => {
    const { withdrawals, notes } = await read("symbol,price\na,1\nB,0");
    expect([withdrawals.length, notes.slice(1)]).to.deep.equal([
      3,
      [
        `no price for "B" (${TWO}), "=cmd()" (${SPAM}), so values leave out 2 withdrawals`,
        `only deposited, and with no policy, so that every withdrawal would be locked: "K" (${KEPT})`,
      ],
    ]);
  });

  it("takes a tool's word for nothing as a blank, and names a token that has a price and no decimals", async () => {
    const rows = ["6", "<nil>", "NaN", "NULL"].map((decimals, row) => `1,${row ? SPAM : ONE},${decimals},5`);
    const path = file("nulls.csv", ["time,token,decimals,amount_raw", ...rows].join("\n"));
    const { withdrawals, notes } = await read(`token,decimals,price\n${ONE},,1\n${SPAM},n/a,2\n${TWO},,NaN`, {}, path);
    expect([withdrawals.length, notes]).to.deep.equal([4, [`no decimals for "${SPAM}"; add them to the prices`]]);
  });

  it("names what only a separate file of deposits has", async () => {
    const { protocol } = await read("symbol,price\nA,1");
    const deposits = Buffer.from(`time,token,amount\n1,${ONE},0.5\n1,${KEPT},0.5`);
    const { notes } = await readTokenHistory(deposits, protocol.tokens, { kind: "deposits" });
    expect(notes).to.deep.equal([`did not use those of tokens with no policy and no withdrawal: "${KEPT}"`]);
  });

  it("gives a price by symbol to one token only", async () => {
    await rejection(read("token,price\nA,1", {}, history("A")), ZeremInputError, `as with --token ${ONE}`);
    expect(pricesOf(await read("token,price\nA,1", { token: [ONE, "B"] }, history("A")))).to.deep.equal([
      "1.00",
      undefined,
    ]);
    expect(pricesOf(await read(`token,price\n${ONE},1`, {}, history("A")))).to.deep.equal([
      "1.00",
      undefined,
      undefined,
    ]);
    await rejection(read(`token,price\n${ONE},1`, { token: "A" }, history("A")), ZeremInputError, 'tokens called "A"');
  });

  it("reads each token that --token names, also by a symbol that only the prices have", async () => {
    const path = file("bare.csv", `time,token,amount\n1,${ONE},0.5\n2,${TWO},0.5\n3,${SPAM},0.5`);
    const { withdrawals, notes } = await read(
      `token,symbol,price\n${ONE},A,1\n${TWO},B,1`,
      { token: ["a", TWO, "Z"] },
      path,
    );
    expect(withdrawals.map(({ token }) => token)).to.deep.equal([ONE, TWO]);
    expect(notes).to.deep.equal(["left out 1 row of other tokens", 'found none of "Z"']);
  });
});

describe("a history of several tokens", () => {
  const tokens = [
    { token: ONE, symbol: "A", decimals: 6 },
    { token: TWO, symbol: "a", decimals: 2 },
  ];
  const read = (text) => readTokenHistory(new TextEncoder().encode(text), tokens);

  it("scales each row by its own token, which an address decides", async () => {
    const { transfers } = await read(`time,symbol,token,amount\n2024-05-01,A,${TWO},1.5\n2024-05-01,A,${ONE},1.5`);
    expect(transfers.map(({ token, amount }) => [token, amount])).to.deep.equal([
      [TWO, 150n],
      [ONE, 1_500_000n],
    ]);
  });

  it("refuses a row whose token is missing, unknown or ambiguous", async () => {
    await rejection(read("time,amount\n2024-05-01,1"), ZeremInputError, "line 2: the row names no token");
    const nameless = [{ token: ONE, decimals: 6, hasPolicy: true }];
    await rejection(
      readTokenHistory(Buffer.from("time,token,amount\n2024-05-01,B,1"), nameless),
      ZeremInputError,
      'cannot tell which token "B" is',
    );
    await rejection(read("time,token,amount\n2024-05-01,A,1"), ZeremInputError, "several tokens are called");
  });
});
