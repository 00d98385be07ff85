import { expect } from "chai";
import { startScript, useFolder } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";

async function output(script, command) {
  const { code, out, err } = await startScript(script, command).done;
  expect(code, err).to.equal(0);
  return out;
}

describe("npm run example", () => {
  for (const [name, ...expected] of [
    ["bridge", "85 passed, 0 failed"],
    ["lending", /^standard \(borrow\)( +passed){6}/m, /^standard \(flashLoan\) +passed/m, " 0 failed"],
    ["mint-bridge", "500 and has 500.0", "a billion and has 0.0", "1000000000.0 is waiting"],
    [
      "vault",
      "maxWithdraw is 500.0",
      "at once: alice has 400.0",
      "reverts: alice has 400.0",
      "a lock: alice has 400.0",
      "later: alice has 10000.0",
    ],
    ["gateway", "alice is paid 100.0", "the vault refuses the stolen key", "gets 0.0, and 999900.0 is locked"],
    [
      "ignition",
      /the bridge at (0x\w{40})\nits senders are \1, and ownership is offered to 0x1111/,
      "200.0 ETH a day",
      "EEeE shares a budget that refills in 86400 s",
    ],
  ]) {
    it(name, async () => {
      const out = await output("examples/run.ts", name);
      for (const part of expected) expect(out).to[part instanceof RegExp ? "match" : "contain"](part);
    });
  }
});

describe("npm run demo", () => {
  const file = useFolder();

  it("leaves the thief only the budget, recovers the rest, and pays honest users in full", async () => {
    const out = await output("examples/demo/main.ts");
    expect(out).to.match(
      /^Stolen +499,995 +44,999,700\nRecovered +44,499,705 +0\nPaid to honest users +1,042,499.99 +1,042,499.99$/m,
    );
    expect(out).to.contain(blocksOf("README.md").find(({ file }) => file === "demo").code);
  });

  it("replays a history at its recorded times, rows of one second included", async () => {
    // The budget is empty after three rows, and an hour refills 100 of it: not a unit more.
    const rows = ["0,800,no", "0,800,no", "0,800,yes", "3600,100.000001,yes", "3600,100,yes", "90000,1000,no"];
    const path = file("history.csv", ["timestamp,amount,exploit", ...rows].join("\n"));
    const out = await output("examples/demo/main.ts", [
      "--replay",
      path,
      "--decimals 6 --lock-threshold 1000 --budget 2400",
    ]);
    expect(out).to.match(/^Ordinary +3 +1 +1,600 +1,000\nExploit +3 +1 +900 +100.000001$/m);
  });

  it("replays several tokens under a configuration, without its shared budget and with it", async () => {
    const [usd, other] = ["0x" + "aa".repeat(20), "0x" + "bb".repeat(20)];
    const policies = [
      { token: usd, lockThreshold: 1_000, instantBudget: 1_000 },
      { token: "native", lockThreshold: 2, instantBudget: 2 },
    ];
    const config = file("zerem.json", JSON.stringify({ policies, sharedBudget: { window: "6h" } }));
    const prices = file(
      "prices.csv",
      `token,symbol,decimals,price\n${usd},USD,6,1\nnative,ETH,18,500.5\n${other},X,8,3`,
    );
    // In one second, and the order across tokens decides.
    const rows = ["0,ETH,1,yes", `0,${usd},600,yes`, "0,USD,400,no", "0,ETH,0.5,no", "0,X,1,no"];
    const history = file("history.csv", ["timestamp,token,amount,exploit", ...rows].join("\n"));

    const out = await output("examples/demo/main.ts", ["--replay", history, "--config", config, "--prices", prices]);
    expect(out).to.match(/^Without a shared budget +1 of 3 +1,100.50\nWith the shared budget +2 of 3 +500.50$/m);
  });
});
