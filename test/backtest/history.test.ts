import { truncateSync } from "node:fs";
import { expect } from "chai";
import { readHistory } from "../../lib/backtest/index.ts";
import { ZeremInputError } from "../../lib/index.ts";
import { rejection } from "../support/chain.ts";
import { useFolder } from "../support/cli.ts";

describe("readHistory", () => {
  const file = useFolder();
  const read = (content, options = {}) => readHistory(Buffer.from(content), { decimals: 6, ...options });
  const pairs = async (...args) => (await read(...args)).transfers.map(({ time, amount }) => [time, amount]);

  // Every form below says the same: 1,234.5 on 30 July 2023 at 14:54:59 UTC, and 0.000017 a day later.
  const [T1, T2] = [1_690_728_899n, 1_690_815_299n];
  const EXPECTED = [
    [T1, 1_234_500_000n],
    [T2, 17n],
  ];
  const plain = `timestamp,amount\n${T1},1234.5\n${T2},0.000017\n`;
  const withTimes = (first, second) => `time,amount\n"${first}",1234.5\n"${second}",0.000017`;
  const withAmounts = (first, second) => `time,amount\n${T1},"${first}"\n${T2},"${second}"`;
  const [BRIDGE, ALICE, BOB, USDC, FAKE] = ["b1", "a1", "b0", "Cc", "fa"].map((byte) => `0x${byte.repeat(20)}`);
  const etherscan = (name, ...extra) =>
    [
      [
        "Transaction Hash",
        "Blockno",
        "UnixTimestamp",
        "DateTime (UTC)",
        "From",
        "To",
        name,
        "USDValueDayOfTx",
        "ContractAddress",
        "TokenSymbol",
      ],
      ["0x01", 7, T1, "2023-07-30 14:54:59", BRIDGE, ALICE, "1,234.5", "$1,234.50", USDC, "USDC"],
      ["0x02", 9, T2, "2023-07-31 14:54:59", BRIDGE, BOB, "0.000017", "N/A", USDC.toLowerCase(), "USDC"],
      ...extra.map(([from, to, token]) => ["0x03", 10, T2, "", from, to, "5", "", token, "USDC"]),
    ]
      .map((row) => row.map((cell) => `"${cell}"`).join())
      .join("\r\n");

  for (const [form, content, options] of [
    ["a plain file", plain],
    ...["TokenValue", "Quantity", "Value"].map((name) => [`Etherscan's ${name}`, etherscan(name)]),
    [
      "Etherscan's native export",
      `Blockno,UnixTimestamp,Value_IN(ETH),Value_OUT(ETH),Status\n1,${T1},0,1234.5,\n2,${T1},0,9,Error(0)\n3,${T2},0,0.000017,`,
    ],
    [
      "Dune",
      "block_time,amount_usd,amount,amount_raw\n2023-07-30 14:54:59.000 UTC,9,1234.5000000000002,1\n2023-07-31 14:54:59.000 UTC,9,1.7e-05,1",
    ],
    ["Dune's raw column", `evt_block_time,amount_raw\n${T1},1.2345e+9\n${T2},17`],
    ["raw units by flag", withAmounts("1,234,500,000", "0x11"), { raw: true }],
    [
      "Etherscan's internal transactions",
      [
        "UnixTimestamp,From,TxTo,Value_IN(ETH),Value_OUT(ETH),Status,ErrCode",
        `${T1},${BRIDGE},${BOB},0,1234.5,0,`,
        `${T1},${BRIDGE},${BOB},0,9,1,Reverted`,
        `${T1},${BOB},${BRIDGE},9,0,0,`,
        `${T2},${BRIDGE},${BOB},0,0.000017,0,`,
      ].join("\n"),
    ],
    [
      "Dune's events, scaled by the query",
      `evt_block_time,value,call_success\n${T1},1234.5,true\n${T1},9,false\n${T2},0.000017,true`,
    ],
    ["amounts in wei", `time,Amount (wei)\n${T1},1234500000\n${T2},17`],
    [
      "a currency format, in a column named by flag",
      withAmounts("$1,234.50", "0.000017 $"),
      { amountColumn: "amount" },
    ],
    [
      "no header, and no cell that begins with a digit",
      `Out,2023\nJul 30 2023 14:54:59,-1234.5\nJul 31 2023 14:54:59,-0.000017`,
      { columns: ["time", "amount"], outflows: "negative" },
    ],
    ["a row that only looks like a comment", `note,time,amount\n# 1,${T1},1234.5\n# done\n,${T2},0.000017`],
    [
      "a day and a time of day",
      "day,Time of day,Action,Amount\n2023-07-30,14:54:59,Withdrawn,1234.5\n2023-07-30,14:54:59,Deposits,9\n2023-07-31,14:54:59,debit,0.000017",
    ],
    ["TSV", plain.replaceAll(",", "\t")],
    ["bars", plain.replaceAll(",", " | ")],
    ["semicolons with decimal commas", `sep=;\nTimestamp;Amount\n${T1};1.234,5\n${T2};1,7E-05`],
    ["no header", `${T1},x,1234.5\n${T2},y,0.000017`, { columns: ["timestamp", "", "amount"] }],
    ["no header, with semicolons", `${T1};1234,5\n${T2};0,000017`, { columns: ["time", "amount"] }],
    ["a header renamed by flag", plain.replace("timestamp,amount", "Zeit,Betrag"), { columns: ["time", "amount"] }],
    [
      "columns chosen by flag",
      `Zeit,amount,net (usd)\n${T1},1,1234.5\n${T2},1,0.000017`,
      { timeColumn: "zeit", amountColumn: "net (usd)" },
    ],
    ["a byte-order mark", `\uFEFF${etherscan("Value")}`],
    ["UTF-16", Buffer.from(`\uFEFF${plain}`, "utf16le")],
    ["big-endian UTF-16 with no mark", Buffer.from(plain, "utf16le").swap16()],
    ["a legacy code page", Buffer.from(`time;amount;note\n${T1};1\u00a0234,5;café\n${T2};0,000017;\n`, "latin1")],
    ["old Mac line ends", plain.replaceAll("\n", "\r")],
    ["any letter case and spacing", ` TIME_STAMP , "Amount (USDC)"\n ${T1} , 1234.5 \n="${T2}",'0.000017`],
    ["a title, blank rows and comments", `Withdrawals, July 2023\n\n${plain.replaceAll("\n", "\n,\n\n# checked\n")}`],
    ["two exports joined", plain.replace(`\n${T2}`, `\ntimestamp,amount\n${T2}`)],
    ["unsorted rows", `timestamp,amount\n${T2},0.000017\n${T1},1234.5`],
    ["a cell of several lines", `time,note,amount\n${T1},"a\nb",1234.5\n${T2},,0.000017,,`],
    ["date and time apart", "Date,Time,Amount\n2023-07-30,14:54:59,1234.5\n2023-07-31,2:54:59 PM,0.000017"],
    ["ISO times with zones", withTimes("2023-07-30T16:54:59+02:00", "2023-07-31T14:54:59.123Z")],
    ["milliseconds and nanoseconds", withTimes(`${T1}123`, `${T2}000000000`)],
    ["times that a spreadsheet formatted", withTimes("1,690,728,899", "1.690815299E+09")],
    ["month names", withTimes("Jul-30-2023 02:54:59 PM +UTC", "Mon, 31 July 2023 14:54:59 GMT")],
    ["day first", withTimes("30/07/2023 14:54:59", "31.07.23 14:54:59")],
    ["month first", withTimes("7/30/2023, 2:54:59 PM", "07/31/23 14:54:59")],
    ["spreadsheet serial dates by flag", withTimes("45137.62151620", "45138.62151620"), { dateFormat: "excel" }],
    ["other separators and a unit", withAmounts("1'234.50 USDC", "+.000017 usdc")],
    ["signed amounts by flag", `${withAmounts("-1234.5", "(0.000017)")}\n${T2},9`, { outflows: "negative" }],
    ["a direction column", `time,type,amount\n${T1},OUT,1234.5\n${T1},Deposit,9\n${T2},withdrawal,0.000017`],
    ["one of several tokens by flag", etherscan("Value", [BRIDGE, BOB, FAKE]), { token: USDC.toUpperCase() }],
    ["one sender by flag", etherscan("Value", [ALICE, BRIDGE, USDC]), { sender: [BRIDGE] }],
  ]) {
    it(`reads ${form}`, async () => expect(await pairs(content, options)).to.deep.equal(EXPECTED));
  }

  it("keeps every digit of an amount", async () => {
    const [[, amount]] = await pairs(`time,amount\n${T1},123456789012345678.123456789012345678`, { decimals: 18 });
    expect(amount).to.equal(123456789012345678123456789012345678n);
  });

  it("lets a clear cell, a flag or the kind of file settle an unclear cell", async () => {
    const first = async (...args) => (await pairs(...args))[0];
    expect((await first(withAmounts("1,234", "0.5")))[1]).to.equal(1_234_000_000n);
    expect((await first(withAmounts("1,234", "0,5")))[1]).to.equal(1_234_000n);
    expect((await first(withAmounts("1.234", "5")))[1]).to.equal(1_234_000n);
    expect((await first(withAmounts("1,234", "5"), { decimalMark: "dot" }))[1]).to.equal(1_234_000_000n);
    expect((await first(`Blockno,UnixTimestamp,Value\n1,${T1},"1,234"`))[1]).to.equal(1_234_000_000n);
    expect((await first(withTimes("03/04/2022", "13/04/2022")))[0]).to.equal(1_648_944_000n);
    expect((await first(withTimes("03/04/2022", "05/05/2022"), { dateFormat: "mdy" }))[0]).to.equal(1_646_352_000n);
    expect((await first(withTimes("03.04.2022", "05.05.2022")))[0]).to.equal(1_648_944_000n);
    expect((await first(withTimes("03.04.2022", "05.05.2022"), { dateFormat: "mdy" }))[0]).to.equal(1_646_352_000n);
    expect((await read(withAmounts(" - ", "5"))).notes).to.deep.equal(["left out 1 row with an amount of zero"]);
    expect((await first(withTimes("50000", "90000")))[0]).to.equal(50_000n);
    expect((await first(withTimes("20220403", "20220404")))[0]).to.equal(1_648_944_000n);
  });

  it("orders rows of one second as they happened", async () => {
    const order = async (header, ...rows) =>
      (await pairs([header, ...rows].join("\n"), { decimals: 0 })).map(([, amount]) => Number(amount));
    expect(await order("time,amount", "9,4", "5,1", "5,2", "7,3")).to.deep.equal([1, 2, 3, 4]);
    expect(await order("time,amount", "9,3", "5,2", "5,1")).to.deep.equal([1, 2, 3]);
    expect(await order("time,amount,block_number,log_index", "5,3,2,0", "5,1,1,4", "5,2,1,7")).to.deep.equal([1, 2, 3]);
  });

  it("reads the exploit column, and the deposits of a mixed file, and says what it left out", async () => {
    const flagged = await read("time,amount,exploit\n1,1,TRUE\n2,1,\n3,1,0\n4,1,wahr");
    expect(flagged.transfers.map(({ exploit }) => exploit)).to.deep.equal([true, false, false, true]);

    const mixed = etherscan("Value", [ALICE, BRIDGE, USDC], [ALICE, BRIDGE, FAKE]);
    expect(await read(mixed, { kind: "deposits", sender: [BRIDGE], token: USDC })).to.deep.equal({
      transfers: [{ time: T2, amount: 5_000_000n }],
      token: USDC,
      notes: ["left out 2 rows not to the sender", "left out 1 row of other tokens"],
    });
    expect((await read(etherscan("Value", [ALICE, BRIDGE, USDC]), { sender: ["any"] })).transfers).to.have.length(3);
    expect((await read(withAmounts("9559.990000000002", "1"))).notes[0]).to.contain("floating-point noise");
  });

  it("counts lines right across the pieces of a large file", async () => {
    const rows = `${T1},"é\r\n€",1\r\n`.repeat(30_000);
    expect((await read(`time,note,amount\r\n${rows}`)).transfers).to.have.length(30_000);
    await rejection(read(`time,note,amount\r\n${rows}${T1},,oops`), ZeremInputError, "line 60002:");
  });

  for (const [content, message, options] of [
    [withAmounts("5", "1,234"), /^line 3: "1,234" is ambiguous; pass --decimal-mark/],
    [`time;amount\n${T1};1.234`, /^line 2: "1.234" is ambiguous/],
    [withAmounts("0.5", "0,5"), /^line 3: "0,5" is not written like "0.5" on line 2.*--decimal-mark/],
    [withTimes("03/04/2022", "05/04/2022"), /^line 2: "03\/04\/2022" is ambiguous; pass --date-format/],
    [withTimes("13/04/2022", "04/13/2022"), /^line 3: .* is not written like .*--date-format/],
    [withTimes("45137.6", "45138"), /^line 2: "45137.6" is ambiguous/],
    [withTimes("1.69073E+09", T2), /^line 2: .* has lost its last digits/],
    [withTimes(T1, "2023-02-30"), /^line 3: "2023-02-30" is not a time/],
    [withTimes(T1, "2023-02-03 25:00"), /^line 3: .* is not a time/],
    [withTimes(T1, "31/31/2023"), /^line 3: .* is not a time/],
    [withTimes(T1, `${T2}0`), /^line 3: .* is not a time/],
    [
      etherscan("Value", [BRIDGE, BOB, FAKE]),
      /^line 4: there are several tokens: .* on line 2; choose one with --token 0x(Cc){20} or --token 0x(fa){20}$/,
    ],
    [
      etherscan("Value", [BRIDGE, BOB, FAKE]),
      /^line 4: there are several tokens called "usdc": .*--token 0x(Cc){20} or --token 0x(fa){20}$/,
      { token: "usdc" },
    ],
    [etherscan("Value", [ALICE, BRIDGE, USDC]), /^line 4: .* inflows are mixed with outflows; .*--sender/],
    [`time,from,to,amount\n1,${ALICE},${BRIDGE},1\n2,${BOB},${BRIDGE},1`, /^line 2: every row goes to .* --sender any/],
    [withAmounts("5", "-5"), /^line 3: the amount is negative.*--outflows/],
    [withAmounts("5", "0.0000001"), /^line 3: "0.0000001" has more than 6 decimals; check --decimals/],
    [withAmounts("5", "0.5"), /^line 3: .*--no-raw/, { raw: true }],
    [withAmounts("5", "1e99"), /^line 3: .* is more than any token can hold.*--raw.*--token/],
    [withAmounts("$5", "5"), /^line 2: "\$5" may be a value.*--amount-column/],
    [withAmounts("1.5 M", "5"), /^line 2: "1.5 M" is shortened/],
    [withTimes("22-03-14", T2), /^line 2: "22-03-14" is not a time/],
    ["date\tamount\n01.02.2024\t1.234", /^line 2: "1.234" is ambiguous/],
    [
      `contract_address,time,token,amount\n${BRIDGE},1,${USDC},1\n${BRIDGE},2,${FAKE},1`,
      /^line 3: there are several tokens/,
    ],
    [`time,Token Name,amount\n1,USDC,1\n2,WETH,1`, /^line 3: there are several tokens/],
    [`timeStamp,value,tokenDecimal\n${T1},5000000,6`, /^line 2: .*pass --raw/],
    [`time,Value ($)\n${T1},1`, /^line 1: found no header/],
    [withAmounts("5", ""), /^line 3: "" is not an amount/],
    [withAmounts("5", "9".repeat(300)), /^line 3: .* is not an amount/],
    [`${plain}Total,1234.500017`, /^line 4: "Total" is not a time/],
    [`time,amount\n${T1},1,234.5`, /^line 2: the row has 3 cells, not 2; put quotes/],
    [`time,amount,exploit\n${T1},12`, /^line 2: the row has 2 cells, not 3/],
    [`time,amount\n${T1},"5\n${T2},6`, /^line 2: a quote is left open/],
    [`time,amount\n${T1},"5${"\n1,1".repeat(400_000)}`, /^line 2: the row is over 1000000 characters/],
    [`time,amount,exploit\n${T1},5,maybe`, /^line 2: the exploit column has "maybe"/],
    [
      `time,amount,value\n${T1},1,2`,
      /^line 1: both "amount" and "value" could be the amount; choose with --amount-column/,
    ],
    [`evt_block_time,value\n${T1},1`, /^line 2: .*pass --raw/],
    [`time,Value (USD)\n${T1},1`, /^line 1: found no header .*--amount-column/],
    [`${T1},1`, /^line 1: found no header .*--columns/],
    [`${T1},1`, /^line 1: --columns names 3 columns, and the row has 2/, { columns: ["time", "to", "amount"] }],
    [`${T1},1`, /--columns must name a time and an amount/, { columns: ["a", "b"] }],
    [plain, /--sender needs a "From"/, { sender: [BRIDGE] }],
    [etherscan("Value"), /^it has no withdrawals; left out 2 rows of other tokens/, { token: "DAI" }],
    ["\n\n", /^it is empty/],
    ["PK\x03\x04\x14\x00", /save it as CSV/],
    ['[{"time": 1}]', /found no time or no amount among the fields "time"/],
    ["t\0\0\0i\0\0\0", /UTF-32/],
    ["1\n".repeat(3_000_001), /more than the limit of 3000000 lines/],
  ]) {
    it(`refuses with ${message}`, () => rejection(read(content, options), ZeremInputError, message));
  }

  it("names the file, and refuses a missing or an oversized one unread", async () => {
    truncateSync(file("huge.csv", plain), 513 * 2 ** 20);
    await rejection(
      readHistory(file("huge.csv"), { decimals: 6 }),
      ZeremInputError,
      "huge.csv: it is larger than the limit of 512 MiB",
    );
    await rejection(readHistory(file("none.csv"), { decimals: 6 }), ZeremInputError, "none.csv: there is no such file");
  });
});
