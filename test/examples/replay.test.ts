import { expect } from "chai";
import { runDemo } from "../../examples/demo/command.ts";
import { startCommand, useFolder } from "../support/cli.ts";
import { outputOf } from "./support.ts";

const demo = (command) => startCommand(runDemo, command).done;
const output = (command) => outputOf(demo(command));

describe("npm run demo -- --replay", () => {
  const file = useFolder();

  it("replays a history at its recorded times, rows of one second included", async () => {
    // The budget is empty after three rows, and an hour refills 100 of it: not a unit more.
    const rows = ["0,800,no", "0,800,no", "0,800,yes", "3600,100.000001,yes", "3600,100,yes", "90000,1000,no"];
    const path = file("history.csv", ["timestamp,amount,exploit", ...rows].join("\n"));
    const out = await output(["--replay", path, "--decimals 6 --lock-threshold 1000 --budget 2400"]);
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

    const out = await output(["--replay", history, "--config", config, "--prices", prices]);
    expect(out).to.match(/^Without a shared budget +1 of 3 +1,100.50\nWith the shared budget +2 of 3 +500.50$/m);
  });

  describe("--watch", () => {
    const LIMITS = "--decimals 6 --lock-threshold 1000 --budget 2400";
    const historyOf = (rows) => file("history.csv", ["timestamp,amount,exploit", ...rows].join("\n"));
    /** The lines of the output, with one space between columns. */
    const linesOf = async (command) => (await output(command)).replace(/ +/g, " ").split("\n");

    it("lets a thief go on until the skew and the reaction have passed, and not a second longer", async () => {
      const honest = ["0,5000,no", "1000,100,no"];
      const theft = ["1000,1,yes", "1000,7000,yes", "1330,20,yes", "1331,300,yes"];
      const history = historyOf([...honest, ...theft, "1331,40,no"]);
      expect(await linesOf(["--replay", history, LIMITS, "--watch"])).to.include.members([
        "Ordinary 3 0 0 0",
        "Exploit 0 4 0 4",
        "First forged alert: 5m30s after the exploit's first row",
        "Halt: 5m30s after the exploit's first row",
        "Exploit, paid before the alert 2 21",
        "Exploit, paid after it 0 0",
        "Exploit, frozen 2 7,300",
        "Exploit, locked and not frozen 0 0",
        "Ordinary, locked before the alert 1 5,000",
        "Ordinary, locked after it 1 40",
        "Ordinary, frozen 0 0",
      ]);
    });

    it("takes several tokens, the native currency, and another skew and reaction", async () => {
      const usd = "0x" + "aa".repeat(20);
      const policies = [usd, "native"].map((token) => ({ token, lockThreshold: 100, instantBudget: 100 }));
      const config = file("zerem.json", JSON.stringify({ policies }));
      const prices = file("prices.csv", `token,symbol,decimals,price\n${usd},USD,6,1\nnative,ETH,18,500`);
      const rows = ["0,ETH,1,no", "0,USD,5,no", "0,USD,3,yes", "0,ETH,2,yes", "66,ETH,4,yes"];
      const history = file("history.csv", ["timestamp,token,amount,exploit", ...rows].join("\n"));
      const terms = "--watch --clock-skew 1m --reaction 5s";
      expect(await linesOf(["--replay", history, "--config", config, "--prices", prices, terms])).to.include.members([
        "Ordinary 2 0 0 0",
        "Halt: 1m5s after the exploit's first row",
        "Exploit, paid before the alert 2 1,003.00",
        "Exploit, frozen 1 2,000.00",
      ]);
    });

    it("has two verifiers release honest locks, as the budget allows and until a halt, and no stolen one", async () => {
      // The second must wait until 1,000 has refilled, which takes an eighth of a day.
      const honest = ["0,5000,no", "0,4000,no"];
      const history = historyOf([...honest, "20000,1000,no", "20100,7000,yes", "20200,1000,no"]);
      expect(await linesOf(["--replay", history, LIMITS, "--watch --release-budget 8000"])).to.include.members([
        "Ordinary 4 4 0 2,000",
        "Ordinary, before the exploit 3 2 1 3h11m30s 9,000",
        "Ordinary, from then on 1 0 0 - 0",
        "Exploit 1 0 0 - 0",
      ]);
    });

    it("refuses terms with no watcher, and a reaction of no time", async () => {
      for (const [terms, message] of [
        ["--clock-skew 1m", "--clock-skew and --reaction need --watch"],
        ["--release-budget 5", "--release-budget needs --watch"],
        ["--watch --release-budget 5 --release-wait 2d", "--release-wait must be from 1m to 1d"],
        ["--watch --reaction 0", "--reaction must be a second or more"],
      ]) {
        expect(await demo(["--replay", historyOf(["0,1,no"]), LIMITS, terms])).to.include({
          code: 1,
          err: `demo: ${message}\n`,
        });
      }
    });
  });
});
