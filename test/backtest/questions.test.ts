import { expect } from "chai";
import { readHistory } from "../../lib/backtest/index.ts";
import { range } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

describe("questions about a history", () => {
  const file = useFolder();
  const [POOL, ANN, BEN, GOLD, TIN] = ["90", "a7", "be", "60", "71"].map((byte) => `0x${byte.repeat(20)}`);
  const T = 1_760_000_000;
  const LIMITS = "--decimals 6 --lock-threshold 1000 --budget 2000 --json";

  // In every file, two rows count and add up to 4. The middle row does not.
  const AMOUNTS = ["1.5", "900.25", "2.5"];
  const csv = (header, kept, other) =>
    [`time,amount,${header}`, ...AMOUNTS.map((amount, row) => `${T + row},${amount},${row === 1 ? other : kept}`)].join(
      "\n",
    );
  const json = (record) => JSON.stringify(AMOUNTS.map((amount, row) => record(amount, row === 1, T + row)));

  /** The first flags that a refusal prints with a value, as a shell would pass them on. */
  const adviceIn = (message) => {
    const [advice] = /(?:--[a-z-]+ (?:(?:'[^']*'|\\')+|[^\s']+) ?)+/.exec(message);
    const words = advice.match(/(?:'[^']*'|\\'|\S)+/g);
    return words.map((word) => word.replace(/'([^']*)'|\\(')/g, "$1$2"));
  };
  const follow = async (content, ...flags) => {
    const asked = [];
    for (;;) {
      const run = await zerem(["backtest", file("history", content), LIMITS, ...flags]);
      if (run.code === 0) return { asked, amount: run.json().ordinary.amount };
      expect(asked, "the advice was followed").not.to.contain(run.err);
      asked.push(run.err);
      flags.push(...adviceIn(run.err).map((word) => ({ toString: () => word })));
    }
  };

  for (const [header, kept, other] of [
    ["Richtung", "Aus", "Ein"],
    ["tila", "onnistui", "epäonnistui"],
    ["方向", "转出", "转入"],
    ["État de l'envoi", "c'est fait", "$(rien)"],
    ["status", "done", "pending"],
    ["type", "Auszahlung", "Einzahlung"],
    ["code", "0", "11"],
    ["status_code", "1000", "4001"],
    ["result_code", "1000.0", "4001.0"],
    ["removed", "false", "true"],
    ["to_protocol", "no", "yes"],
    ["sens", "-", "+"],
    ["Fehler", "", "Zeit 30s"],
    ["cancelled_at", "", "2025-10-09"],
    ["method", "withdraw", "deposit"],
    ["method", "withdrawETH", "depositETH"],
    ["functionName", "exit(uint256 id)", "deposit_for(address user)"],
    ["memo", "Bridge withdrawal", "Bridge deposit"],
    ["method_id", "0x2e1a7d4d", "0xb6b55f25"],
    ["direction", "out", ""],
    ["message", "", "out of gas"],
    ["jetton_master", `EQ-${"g1".repeat(22)}`, `EQ_${"t2".repeat(22)}`],
    ["resourceID", `0x${"60".repeat(32)}`, `0x${"71".repeat(32)}`],
    ["note", "", "failed"],
    ["a=b", "up\u202e", "down"],
    ["", "up", "down"],
    ["Währung", "Gold", "Tin"],
    ["asset_id", "1", "2"],
    ["Münze", "G".repeat(43), "T".repeat(43)],
    ["symbol,Vertrag", `GLD,${GOLD}`, `GLD,${TIN}`],
    ["Kürzel,Vertrag", `GLD,${GOLD}`, `GLD,${TIN}`],
    ["token,symbol", `${GOLD},GLD`, `${TIN},GLD`],
    ["mint,symbol", "Gold,GLD", "Tin,GLD"],
    ["Münze,decimals", "GLD,6", "TIN,8"],
    ["source,destination", `${POOL},${ANN}`, `${BEN},${POOL}`],
    ["src_chain,dst_chain", "ethereum,base", "gnosis,ethereum"],
    ["user_action", "withdraw", "supply"],
    ["description", "Withdrawal to Ann", "Deposit from Ben"],
    ["Method", "Transfer", "Approve"],
    ["call_type", "call", "delegatecall"],
    ["topic0", `0x${"dd".repeat(32)}`, `0x${"8c".repeat(32)}`],
    ["caip19", `eip155:1/erc20:${GOLD}`, `eip155:1/erc20:${TIN}`],
    ["symbol,token_name", "GLD,Gold", "GLD,Claim Gold"],
    ["symbol,possible_spam", "GLD,false", "GLD,true"],
  ]) {
    it(`asks once about ${header}, and its advice works`, async () => {
      const { asked, amount } = await follow(csv(header, kept, other));
      expect([asked.length, amount], asked.join()).to.deep.equal([1, "4"]);
    });
  }

  it("asks about signs in another column", async () => {
    const { asked, amount } = await follow(`time,amount,Saldo\n${T},4.0,-4.0\n${T},9.5,9.5`);
    expect([asked.length, amount]).to.deep.equal([1, "4"]);
  });

  it("counts every row if told to, but for those that it knows to be inflows", async () => {
    const content = `${csv("type", "withdraw", "swap")}\n${T},7,deposit`;
    expect(await follow(content, "--ignore-column type")).to.deep.equal({ asked: [], amount: "904.25" });
    expect((await follow(content, "--where type=swap --where type=Withdraw")).amount).to.equal("904.25");
  });

  it("never takes what --where chose for the deposits", async () => {
    const content = csv("Richtung", "Aus", "Ein");
    const { asked } = await follow(content, "--where Richtung=Aus --deposits", file("deposits", content));
    expect(asked[0]).to.contain("--deposit-where Richtung=Ein");
    const options = { decimals: 2, kind: "deposits", where: ["Richtung=Aus"], depositWhere: ["Richtung=Ein"] };
    expect((await readHistory(Buffer.from(content), options)).transfers[0].amount).to.equal(90_025n);
  });

  it("tells two tokens with one symbol apart by the address that is added", async () => {
    const content = csv("to,token_symbol,address", `${ANN},GLD,${GOLD}`, `${ANN},GLD,${TIN}`);
    const { asked, amount } = await follow(content, "--token GLD");
    expect([asked.length, amount]).to.deep.equal([1, "4"]);
    expect((await follow(content, "--token GLD --token", TIN)).amount).to.equal("900.25");
    expect((await follow(csv("token,symbol", `${GOLD},GLD`, `${TIN},${GOLD}`), "--token", GOLD)).amount).to.equal("4");
  });

  it("does not take a pool's address for its tokens'", async () => {
    const { asked } = await follow(csv("contract_address,symbol", `${POOL},GLD`, `${POOL},TIN`), "--token GLD");
    expect(asked).to.deep.equal([]);
    const { err } = await zerem(["backtest", file("history"), LIMITS, "--token", POOL]);
    expect(err).to.contain("--token-column symbol");
  });

  for (const [form, content] of [
    ["a status under a longer name", csv("tx_status", "succeeded", "failed")],
    ["a flow", csv("Flow", "out", "in")],
    ["an error that is an object", json((amount, odd, time) => ({ time, amount, err: odd ? { Custom: [1] } : null }))],
    [
      "transfers within transactions",
      json((amount, odd, time) => ({
        block_signed_at: time,
        tx_hash: `0x${time}`,
        from_address: ANN,
        value: "0",
        successful: !odd,
        transfers: [
          { transfer_type: "OUT", delta: String(amount * 1e6) },
          { transfer_type: "IN", delta: "7" },
        ],
      })),
    ],
  ]) {
    it(`reads ${form} unasked`, async () => expect(await follow(content)).to.deep.equal({ asked: [], amount: "4" }));
  }

  it("asks about a failure or a token that is within a list, or deep in a record", async () => {
    const nest = (depth, fields) => (depth === 0 ? fields : { inner: nest(depth - 1, fields) });
    for (const outcome of [
      (odd) => ({ tags: odd ? ["bridge", "failed"] : ["bridge"] }),
      (odd) => ({ assets: [{ symbol: odd ? "TIN" : "GLD" }] }),
      (odd) => ({ coins: [odd ? "TIN" : "GLD"] }),
      (odd) => nest(7, { status: odd ? "failed" : "ok" }),
      (odd) => ({ errors: odd ? ["out of gas"] : [] }),
      (odd) => ({ ret: [{ contractRet: odd ? "REVERT" : "SUCCESS" }] }),
    ]) {
      const { asked, amount } = await follow(json((amount, odd, time) => ({ time, amount, ...outcome(odd) })));
      expect([asked.length, amount]).to.deep.equal([1, "4"]);
    }
  });

  it("refuses a record that is too deep to be read whole", async () => {
    const deep = `${'{"a":'.repeat(40)}1${"}".repeat(40)}`;
    const { err } = await zerem(["backtest", file("history", `[{"time":${T},"amount":4.5,"a":${deep}}]`), LIMITS]);
    expect(err).to.contain("more than the limit of 32 levels");
  });

  it("names both of two tokens with one symbol, since the first may be the copy", async () => {
    const content = csv("token,symbol", `${TIN},GLD`, `${GOLD},GLD`);
    const { err } = await zerem(["backtest", file("history", content), LIMITS, "--token GLD"]);
    expect(err).to.contain(`--token ${TIN} or --token ${GOLD}`);
  });

  describe("what it counted without asking", () => {
    const notesOf = async (content, options) =>
      (await readHistory(Buffer.from(content), { decimals: 6, ...options })).notes.join();

    for (const [header, kept, other] of [
      ["comment", "ok", "refunded"],
      ["note", "onnistui", "epäonnistui"],
      ["out_of_gas", "0", "1"],
      ["confirmations", "1200", "0"],
      ["sender_type", "vault", "user"],
      ["network", "mainnet", "sepolia"],
    ]) {
      it(`is noted for ${header}, until a flag settles it`, async () => {
        const content = csv(header, kept, other);
        expect(await notesOf(content)).to.contain(`"${header}" ("${kept}", "${other}")`);
        expect(await notesOf(content, { ignoreColumn: [header] })).to.equal("");
        expect(await notesOf(content, { where: [`${header}=${kept}`] })).to.equal(`left out 1 row by "${header}"`);
      });
    }

    it("is noted for a list of words", async () => {
      const content = json((amount, odd, time) => ({ time, amount, kinds: odd ? ["swap", "mint"] : ["swap"] }));
      expect(await notesOf(content)).to.contain('"kinds.list" ("swap", "swap, mint")');
    });

    it("is not noted for people, fees or what never differs", async () => {
      expect(await notesOf(csv("user,fee,network", `${ANN},0.1,base`, `${BEN},0.2,base`))).to.equal("");
    });

    it("is noted for a log that is there twice, as where pages overlap", async () => {
      const rows = (...logs) => ["time,log_index,amount", ...logs.map((log) => `${T},${log},1.5`)].join("\n");
      expect(await notesOf(rows(1, 2, 3, 2))).to.contain(
        "counted 1 row with the time, log index and amount of another",
      );
      expect(await notesOf(rows(1, 2, 3))).to.equal("");
    });
  });

  it("asks which list has the amounts", async () => {
    const lists = (amount, odd) => ({ tokenTransfers: odd ? [] : [{ amount }], nativeTransfers: [{ amount: 9 }] });
    const { asked, amount } = await follow(json((amount, odd, time) => ({ time, ...lists(amount, odd) })));
    expect([asked.length, amount]).to.deep.equal([1, "4"]);
  });

  it("asks which of a document's lists has the withdrawals", async () => {
    const data = { payouts: [{ time: T, amount: "4.0" }], swaps: [{ time: T, amount: "9.5" }] };
    const { asked, amount } = await follow(JSON.stringify({ data }));
    expect([asked.length, amount]).to.deep.equal([1, "4"]);
  });

  it("says which column it still lacks", async () => {
    const ask = async (flags) =>
      (await zerem(["backtest", file("history", `wann,wieviel\n${T},4`), LIMITS, flags])).err;
    expect(await ask("--time-column wann"))
      .to.contain("--amount-column")
      .and.not.contain("--time-column");
    expect(await ask("--time-column wann --amount-column wert")).to.contain('none is "wert"');
  });

  it("does not ask about what cannot decide whether a row counts", async () => {
    const read = async (content) => (await readHistory(Buffer.from(content), { decimals: 6 })).transfers;
    for (const [header, kept, other] of [
      ...["Transaction Hash", "txid", "user", "dest_chain", "memo", "Method", "token,tokenName"].map((name) =>
        name.includes(",") ? [name, `${GOLD},Gold`, `${GOLD},Au`] : [name, "one", "two"],
      ),
      ...["nonce", "transactionIndex", "block", "gasUsed", "fee", "chain_id", "amount_usd"].map((name) => [name, 0, 1]),
      ["type,gas", "2,21000", "0,21000"],
      ["type", "withdraw", "borrow"],
      ["category", "erc20", "external"],
      ["txreceipt_status", "1", ""],
      ["to.is_contract", "true", "false"],
      ["from,to,Method", `${POOL},${ANN},Withdraw`, `${POOL},${BEN},Deposit`],
      ["from,to,Type", `${POOL},${ANN},OUT`, `${POOL},${BEN},`],
      ["owner,tx_from", `${ANN},${ANN}`, `${BEN},${BEN}`],
      ["Coin,Address", `GLD,${ANN}`, `GLD,${BEN}`],
      ["Art", "caf\u00e9", "cafe\u0301"],
      ["to,token_symbol,address", `${ANN},GLD,${ANN}`, `${BEN},GLD,${BEN}`],
      ["error", "<nil>", ""],
      ["pnl", "-1.5", "2"],
      ["from.is_contract,to.is_contract", "true,false", "false,true"],
      ["token,possible_spam", `${GOLD},false`, `${GOLD},true`],
      ["src_chain,dst_chain", "ethereum,base", "ethereum,ethereum"],
      ["Method,category", "Transfer,erc20", "Withdraw,transfer"],
      ["memo", "in full", "credit note 7"],
      ["status_at", "2025-10-09 12:00", "2025/10/9"],
      ["status_time", T, T + 1],
      ["tx_id", "dd".repeat(32), "8c".repeat(32)],
      ["result_hash", `0x${"dd".repeat(32)}`, `0x${"8c".repeat(32)}`],
    ]) {
      expect(await read(csv(header, kept, other)), header).to.have.length(3);
    }
    const rows = range(0, 1_200).map((index) => `${T},0.5,${index},n${index},${index % 50}`);
    expect(await read(["time,amount,x,y,z", ...rows].join("\n"))).to.have.length(1_200);
  });
});
