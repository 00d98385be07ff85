import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { range, useSystem } from "../support/chain.ts";
import { startZerem, useFolder, zerem } from "../support/cli.ts";
import { always, firstOf, logRange, refusal, times } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";

describe("zerem history", () => {
  const file = useFolder();
  // `sender` and `carol` hold the protocol's funds.
  const system = useSystem(async (chain) => {
    const { sender, carol, alice, bob } = chain.accounts;
    const usd = await chain.tokens.standard({ symbol: "USD", decimals: 6 });
    const evil = await chain.tokens.standard({ symbol: '=cmd|"a",\nb', decimals: 2 });
    for (const token of [usd, evil]) await token.mint(alice, 10n ** 12n);
    await usd.connect(alice).transfer(sender, 900_000_000);
    await evil.connect(alice).transfer(sender, 500);
    await usd.connect(alice).transfer(bob, 7);
    await usd.connect(sender).transfer(carol, 100_000_000);
    for (const index of range(1, 6)) {
      await usd.connect(index % 2 ? sender : carol).transfer(bob, index * 2_000_000);
      await chain.provider.send("anvil_mine", [9]);
    }
    await evil.connect(sender).transfer(alice, 125);
    return { usd, evil };
  }, startAnvil);

  let proxy;
  beforeEach(async () => (proxy = await startProxy(system.chain.url)));
  afterEach(() => proxy.close());
  const start = (...options) =>
    startZerem([
      "history --from-block 0 --rpc",
      proxy.url,
      "--sender",
      system.sender,
      "--sender",
      system.carol,
      "--out",
      file("h.csv"),
      options,
    ]);
  const rowsOf = () =>
    readFileSync(file("h.csv"), "utf8")
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => line.split(","));
  const summary = () =>
    rowsOf().map(([, direction, , symbol, decimals, amount]) => [direction, symbol, decimals, amount].join(" "));
  const EXPECTED = [
    "in USD 6 900000000",
    "in _cmd__a___b 2 500",
    ...range(1, 6).map((index) => `out USD 6 ${index * 2_000_000}`),
    "out _cmd__a___b 2 125",
  ];

  it("writes what crossed the protocol's edge, through a narrow and failing node, for backtest to read as it is", async () => {
    proxy.fault = firstOf(
      times(2, "eth_getLogs", { status: 503 }),
      times(2, "eth_call", "drop"),
      times(1, "eth_getBlockByNumber", { status: 429 }),
      logRange(10),
    );
    const { code, err } = await start().done;
    expect([code, summary()], err).to.deep.equal([0, EXPECTED]);
    expect(err).to.contain("native currency leave no log").and.contain("read up to block");
    const [[time, , , , , , , , block]] = rowsOf();
    expect(Number(time)).to.equal((await system.chain.provider.getBlock(Number(block))).timestamp);

    expect(err).to.contain("prices.csv with a row for each token");
    expect(readFileSync(file("prices.csv"), "utf8")).to.equal(
      `token,symbol,decimals,price\n${system.usd.address},USD,6,\n${system.evil.address},_cmd__a___b,2,\n`,
    );

    const policies = [{ token: system.usd.address, lockThreshold: 11, instantBudget: 100 }];
    const all = (
      await zerem(["backtest --json", file("h.csv"), "--config", file("z.json", JSON.stringify({ policies }))])
    ).json();
    expect(all.tokens.map(({ ordinary }) => [ordinary.amount, ordinary.lockedCount])).to.deep.equal([
      ["42", 1],
      ["1.25", 1],
    ]);
  });

  it("takes only the tokens that it is given, and backtest then needs not even the decimals", async () => {
    file("prices.csv", "mine");
    await start("--token", system.usd).done;
    expect(readFileSync(file("prices.csv"), "utf8")).to.equal("mine");
    const { ordinary, decimals } = (await zerem(["backtest --recommend --json", file("h.csv")])).json();
    expect([ordinary.count, ordinary.amount, decimals]).to.deep.equal([6, "42", 6]);
    expect((await start().done).err).to.contain("exists already");
  });

  it("resumes after an interruption, with no row lost, doubled or torn", async () => {
    const isLate = ({ method, params: [filter] }) => method === "eth_getLogs" && Number(filter.fromBlock) > 30;
    proxy.fault = firstOf(
      logRange(10),
      times(1, isLate, () => void first.stop()),
    );
    const first = start();
    expect([(await first.done).code, existsSync(file("h.csv"))]).to.deep.equal([1, false]);
    appendFileSync(file("h.csv.partial"), "17000,out,0xtorn");
    expect((await start("--token", system.usd).done).err).to.contain("other flags");

    proxy.requests.length = 0;
    const { err } = await start().done;
    expect([summary(), existsSync(file("h.csv.progress")), err.includes("resuming after")]).to.deep.equal([
      EXPECTED,
      false,
      true,
    ]);
    expect(proxy.requests.filter(({ method }) => method === "eth_getLogs").every(isLate)).to.equal(true);
  });

  it("reads again an answer that a node may have cut short", async () => {
    proxy.fault = times(1, "eth_getLogs", async (call, forward) => ({
      result: Array(1_000).fill((await forward(call)).result[0]),
    }));
    await start().done;
    expect(summary()).to.deep.equal(EXPECTED);
  });

  it("refuses, with the cause, what it cannot export", async () => {
    expect((await start("--token native").done).err).to.contain("leave no log");
    expect((await start("--to-block 99999").done).err).to.contain("the node's latest block");
    proxy.fault = always("eth_getLogs", refusal(-32000, "pruned history unavailable"));
    const { code, err } = await start().done;
    expect([code, existsSync(file("h.csv")), err.includes("Use a node that has them")]).to.deep.equal([1, false, true]);
  });
});
