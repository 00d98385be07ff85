import { expect } from "chai";
import { readHistory } from "../../lib/backtest/index.ts";
import { ZeremInputError } from "../../lib/index.ts";
import { range, rejection } from "../support/chain.ts";

describe("exports that are easy to misread", () => {
  const read = (content, options = {}) => readHistory(Buffer.from(content), { decimals: 18, ...options });
  const amounts = async (...args) => (await read(...args)).transfers.map(({ amount }) => amount);
  const refuses = (content, options, message) => rejection(read(content, options), ZeremInputError, message);
  const table = (...rows) => rows.map((row) => [row].flat().join()).join("\n");
  const [POOL, ANN, BEN, GOLD, TIN] = ["90", "a7", "be", "60", "71"].map((byte) => `0x${byte.repeat(20)}`);
  const T = 1_760_000_000;
  /** More digits than a double has. */
  const ODD = 2_000_000_000_000_000_001n;

  describe("whole numbers", () => {
    const wholes = (...values) => table("timestamp,amount", ...values.map((value, index) => [T + index, value]));

    it("that are large enough to be raw need a flag, however they are written", async () => {
      for (const [decimals, ...values] of [
        [6, 4_200_000, 7_000_001],
        [6, 1, 2, 3, 80e9],
        [8, "25000000.0"],
        [18, "3e+17"],
      ]) {
        await refuses(wholes(...values), { decimals }, /line 2: .* look like raw units; pass --raw, or --no-raw/);
      }
      expect(await amounts(wholes(4_200_000), { decimals: 6, raw: true })).to.deep.equal([4_200_000n]);
      expect((await read(wholes(4_200_000), { decimals: 6, raw: false })).notes).to.deep.equal([]);
    });

    it("that could be raw get a note, and small ones none", async () => {
      expect((await read(wholes(5, 900, 3_000_000), { decimals: 6 })).notes[0]).to.contain("pass --raw if");
      expect((await read(wholes(5, 900), { decimals: 2 })).notes[0]).to.contain("pass --raw if");
      expect((await read(wholes(5, 999_999), { decimals: 6 })).notes).to.deep.equal([]);
    });

    it("in hexadecimal are raw", async () => {
      expect(
        await amounts(`timestamp,amount\n0x${T.toString(16)},0x${ODD.toString(16).padStart(64, "0")}`),
      ).to.deep.equal([ODD]);
    });
  });

  describe("tokens under another name", () => {
    const withColumn = (name, first, second) =>
      table(
        ["timestamp", "contract_address", "user", name, "amount"],
        [T, POOL, ANN, first, 1.5],
        [T, POOL, BEN, second, 2.5],
        [T, POOL, POOL, first, 3.5],
      );

    for (const [name, first, second] of [
      ["reserve", GOLD, TIN],
      ["address", GOLD, TIN],
      ["what", "GLD", "stTIN"],
      ["Währung", "eth", "usdc"],
      ["asset_id", "Gold bar", "Tin can"],
    ]) {
      it(`are not summed under "${name}"`, async () => {
        const content = withColumn(name, first, second);
        await refuses(content, {}, `the column "${name}" may name several tokens`);
        await refuses(content, { token: POOL }, "--token-column");
        await refuses(content, { tokenColumn: name }, "there are several tokens");
        expect(await amounts(content, { tokenColumn: name, token: second })).to.deep.equal([25n * 10n ** 17n]);
        expect(await amounts(content, { tokenColumn: "none" })).to.have.length(3);
      });
    }

    it("are not seen where there are only people, chains or one token", async () => {
      for (const content of [
        withColumn("dest_chain", "BSC", "OP"),
        withColumn("on_behalf_of", ANN, BEN),
        withColumn("reserve", GOLD, GOLD),
      ]) {
        expect(await amounts(content)).to.have.length(3);
      }
      const people = range(0, 40).map((index) => [T, `0x${String(index).padStart(40, "c")}`, 0.5]);
      expect(await amounts(table("time,Empfänger,amount", ...people))).to.have.length(40);
      await refuses(withColumn("x", 1, 2), { tokenColumn: "y" }, "there is no such column");
    });

    it("show by their decimals too", () =>
      refuses(table("time,amount,decimals", [T, 0.5, 18], [T, 0.5, 6]), {}, "line 3: the row's token has 6 decimals"));
  });

  it("Blockscout's tokens are raw, and are chosen by address or symbol", async () => {
    const content = table(
      "TxHash,BlockNumber,UnixTimestamp,FromAddress,ToAddress,TokenContractAddress,Type,TokenSymbol,TokensTransferred,TransactionFee,Status,ErrCode",
      ["0x1", 9, "2025-10-09 08:00:00.000000Z", POOL, ANN, GOLD, "OUT", "GLD", ODD, 5, "ok", ""],
      ["0x2", 8, "2025-10-09 07:00:00.000000Z", ANN, POOL, GOLD, "IN", "GLD", 7, 5, "ok", ""],
      ["0x3", 7, "2025-10-09 06:00:00.000000Z", POOL, BEN, TIN, "OUT", "TIN", 8, 5, "ok", ""],
    );
    for (const token of [GOLD, "gld"]) expect(await amounts(content, { token })).to.deep.equal([ODD]);
  });

  it("a Safe's has several assets, inflows, and a contract that is not the token", async () => {
    const row = (from, to, amount, symbol) => [
      POOL,
      from,
      to,
      TIN,
      amount,
      symbol,
      "2025-01-01T00:00:00Z",
      "2025-10-09T08:53:20.000Z",
      "ETH",
    ];
    const content = table(
      "Safe Address,From Address,To Address,Contract Address,Amount,Asset Symbol,Created at,Executed at,Gas token",
      row(POOL, ANN, 0.5, "ETH"),
      row(ANN, POOL, 9, "ETH"),
      row(POOL, BEN, 700, "GLD"),
    );
    await refuses(content, {}, "choose one with --token");
    expect(await read(content, { token: "ETH" })).to.deep.include({
      transfers: [{ time: BigInt(T), amount: 5n * 10n ** 17n }],
      token: "ETH",
    });
  });

  it("Etherscan's Error(1) is a transaction that succeeded", async () => {
    const content = table(
      "UnixTimestamp,Value_OUT(ETH),Status,ErrCode",
      [T, 2, "Error(1)", "Out of gas"],
      [T, 3, "Error(0)", "Reverted"],
    );
    expect(await amounts(content, { decimals: 0 })).to.deep.equal([2n]);
  });

  it("zeros are left out, with a note", async () => {
    const { transfers, notes } = await read(
      table("time,amount", [T, 0], [T, "0.00"], [T, "0E-18"], [T, "0x00"], [T, 0.5]),
    );
    expect([transfers.length, notes]).to.deep.equal([1, ["left out 4 rows with an amount of zero"]]);
  });

  it("block numbers are not times, whatever the column is called", async () => {
    await refuses("block_number,amount\n1700000000,1", { timeColumn: "block_number" }, "these are not times");
    await refuses("time,amount\n18500000,1", {}, "these are not times. Pass --date-format unix");
    await refuses("block_number,value\n18500000,1", {}, "block numbers are not times");
    expect(await amounts("time,amount\n18500000,1", { decimals: 0, dateFormat: "unix" })).to.deep.equal([1n]);
  });

  it("a row of totals, a huge header cell and an endless line are refused for what they are", async () => {
    await refuses(
      table("block_time,symbol,amount", [T, "GLD", 0.5], ["", "", 0.5]),
      {},
      'line 3: "" is not a time; remove a row of totals',
    );
    await refuses(`${"(".repeat(100_000)},amount\n1,1`, {}, "found no header");
    await refuses("a,".repeat(400_000), {}, "line 1 is over");
  });

  describe("JSON", () => {
    const explorer = {
      blockNumber: "5",
      timeStamp: String(T),
      hash: "0x1",
      from: POOL,
      to: ANN,
      value: String(ODD),
      isError: "0",
    };
    const failed = { ...explorer, isError: "1" };
    const etl = `{"type": "token_transfer", "token_address": "${GOLD}", "from_address": "${POOL}", "to_address": "${ANN}", "value": ${ODD}, "transaction_hash": "0x1", "log_index": 3, "block_number": 5, "block_timestamp": ${T}}`;
    const blockscout = {
      timestamp: "2025-10-09T08:53:20.000000Z",
      from: { hash: POOL },
      to: { hash: ANN },
      token: { address_hash: GOLD, symbol: "GLD", decimals: "18" },
      total: { value: String(ODD) },
    };
    const subgraph = (token) => ({
      id: "0x1-1",
      amount: String(ODD),
      timestamp: String(T),
      account: { id: ANN },
      token: { id: token },
    });

    for (const [form, content, options] of [
      ["an explorer's list", JSON.stringify([explorer, failed], null, 2)],
      ["the same inside a reply", JSON.stringify({ status: "1", message: "OK", result: [explorer, failed] })],
      [
        "the same as JSON Lines, in UTF-16",
        Buffer.from(`\uFEFF${JSON.stringify(explorer)}\r\n\r\n${JSON.stringify(failed)}\r\n`, "utf16le"),
      ],
      ["one reply on each line", [explorer, failed].map((record) => JSON.stringify({ result: [record] })).join("\n")],
      ["ethereum-etl's bare numbers", etl],
      ["Blockscout's API", JSON.stringify({ items: [blockscout], next_page_params: null })],
      [
        "a subgraph's withdrawals",
        JSON.stringify({ data: { deposits: [subgraph(TIN)], withdraws: [subgraph(GOLD)] } }),
        { raw: true },
      ],
    ]) {
      it(`reads ${form}`, async () =>
        expect((await read(content, options)).transfers).to.deep.equal([{ time: BigInt(T), amount: ODD }]));
    }

    for (const [content, message] of [
      [JSON.stringify({ data: { withdraws: [subgraph(GOLD)] } }), /^record 1: .* pass --raw/],
      [JSON.stringify([subgraph(GOLD), subgraph(TIN)]), /"token.id" may name several tokens/],
      [
        JSON.stringify([
          { time: T, amount: 0.5 },
          { time: T, amount: 0.5, token: "GLD" },
        ]),
        /^record 2: there are several tokens/,
      ],
      [
        JSON.stringify({ data: { deposits: [subgraph(GOLD)] } }),
        /cannot tell that any one of its lists is the withdrawals/,
      ],
      ['{"status":"0","message":"NOTOK","result":"Invalid API Key"}', /error from a server: "Invalid API Key"/],
      ['{"errors":[{"message":"indexing_error"}]}', /error from a server/],
      [JSON.stringify([explorer]).slice(0, -9), /not valid JSON/],
      [`${etl}\n{"type":`, /^line 2: it is not valid JSON/],
      [
        `${JSON.stringify({ result: [explorer] })}\n{"status":"0","message":"NOTOK","result":"Rate limit"}`,
        /"Rate limit"/,
      ],
      [`${JSON.stringify({ deposits: [explorer] })}\n`.repeat(2), /any one of its lists is the withdrawals/],
      ["[]", /list of records is empty/],
      ['[{"time":1}, 5]', /record 2 is not an object/],
    ]) {
      it(`refuses with ${message}`, () => refuses(content, {}, message));
    }
  });
});
