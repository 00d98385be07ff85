// `npm run bench:speed [-- chain|backtest|locks|beneficiary]`: time and peak memory of the built package, each run in a fresh process.
import { execFile } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, statSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { formatTable } from "../lib/base/table.ts";
import { startAnvil } from "../test/support/anvil.ts";
import { Crowd } from "./generated/contracts.ts";

const folder = mkdtempSync(join(tmpdir(), "zerem-bench-"));
const rows: string[][] = [];
// On Linux a child inherits its parent's `maxRSS`, so there the kernel's own figure is read instead.
const REPORT_MEMORY = `data:text/javascript,${encodeURIComponent(`
  import { readFileSync } from "node:fs";
  const linux = () => /VmHWM:\\s*(\\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1];
  process.on("exit", () => console.error(process.platform === "linux" ? linux() : process.resourceUsage().maxRSS));
`)}`;

/** Runs Node, notes its time and memory, and returns what it printed. */
async function time(title: string, args: string[]): Promise<string> {
  const start = performance.now();
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ["--import", REPORT_MEMORY, ...args], {
    maxBuffer: 2 ** 28,
  });
  const megabytes = Number(stderr.trim().split("\n").at(-1)) / 1024;
  rows.push([title, ((performance.now() - start) / 1000).toFixed(1), megabytes.toFixed(0)]);
  return stdout;
}

function check(what: string, found: unknown, expected: unknown): void {
  if (found !== expected) throw new Error(`${what} is ${String(found)}, not ${String(expected)}`);
}

function writeHistory(name: string, count: number, etherscan: boolean, seed: number = 1): string {
  const path = join(folder, name);
  const file = openSync(path, "w");
  const hex = (value: number, digits: number): string => `0x${value.toString(16).padStart(digits, "a")}`;
  const header = [
    "Transaction Hash",
    "Blockno",
    "UnixTimestamp",
    "DateTime (UTC)",
    "From",
    "To",
    "TokenValue",
    "ContractAddress",
    "TokenSymbol",
  ];
  writeSync(file, etherscan ? `"${header.join('","')}"\n` : "block_time,amount\n");

  for (let start = 0; start < count; start += 1_000) {
    const lines = Array.from({ length: 1_000 }, (_, offset) => {
      seed = (seed * 48_271) % 2_147_483_647;
      const [index, amount] = [start + offset, (Math.floor(2e9 / (1 + (seed % 100_000))) + (seed % 100)) / 100];
      const date = new Date((1_640_995_200 + index * 30) * 1000).toISOString().replace("T", " ");
      if (!etherscan) return `${date.replace("Z", " UTC")},${amount}\n`;
      const cells = [
        hex(index, 64),
        14e6 + index,
        1_640_995_200 + index * 30,
        date.slice(0, 19),
        hex(1, 40),
        hex(seed, 40),
        amount.toLocaleString("en-US"),
        hex(2, 40),
        "USDC",
      ];
      return `"${cells.join('","')}"\n`;
    });
    writeSync(file, lines.join(""));
  }
  closeSync(file);
  return path;
}

const SUITES: Record<string, () => Promise<void>> = {
  async chain() {
    await time("start Node, create a mock chain and close it", [
      "-e",
      "import('zerem/testing').then(async (m) => (await m.createMockChain()).close())",
    ]);
  },

  async backtest() {
    for (const etherscan of [false, true]) {
      for (const count of [250_000, 1_000_000]) {
        const path = writeHistory("history.csv", count, etherscan);
        const title = `${count.toLocaleString("en-US")} ${etherscan ? "Etherscan" : "Dune"} rows, ${Math.round(statSync(path).size / 1e6)} MB`;
        const command = ["dist/cli.js", "backtest", path, "--decimals", "6", "--json"];
        const out = await time(`backtest ${title}`, [...command, "--lock-threshold", "250000", "--budget", "5000000"]);
        check("the count of rows", (JSON.parse(out) as { ordinary: { count: number } }).ordinary.count, count);
        if (etherscan) continue;
        const credit = ["--inflow-credit", "1h", "--deposits", writeHistory("deposits.csv", count, false, 2)];
        for (const [how, flags] of Object.entries({ "": [], ", with credit for as many deposits": credit })) {
          const advice = await time(`recommend from ${title}${how}`, [...command, "--recommend", ...flags]);
          const { lockedCount } = (JSON.parse(advice) as { ordinary: { lockedCount: number } }).ordinary;
          check("whether up to 1% are locked", lockedCount > 0 && lockedCount <= count / 100, true);
        }
      }
    }
  },

  async beneficiary() {
    const chain = await startAnvil("--gas-limit", "100000000");
    try {
      const { alice } = chain.accounts;
      const token = await chain.tokens.standard();
      const crowd = await chain.deploy(Crowd);
      const zerem = await chain.deployZerem({ senders: [crowd], policies: [] });
      await token.mint(crowd, 10n ** 9n);
      for (let batch = 0; batch < 800; batch++) {
        await crowd.openLocks(zerem.address, token, 1, 125, { gasLimit: 16_000_000 });
        if (batch % 160 === 0) await crowd.connect(alice).openLocks(zerem.address, token, 1, 1);
      }
      const command = ["dist/cli.js", "locks", "--json", "--rpc", chain.url, "--address", zerem.address];
      const out = await time("find one beneficiary's 5 locks among 100,000", [
        ...command,
        "--beneficiary",
        alice.address,
      ]);
      check("the count of locks", (JSON.parse(out) as { locks: unknown[] }).locks.length, 5);
    } finally {
      await chain.close();
    }
  },

  async locks() {
    const chain = await startAnvil("--gas-limit", "100000000");
    try {
      const token = await chain.tokens.standard();
      const crowd = await chain.deploy(Crowd);
      const zerem = await chain.deployZerem({
        senders: [crowd],
        policies: [{ token, lockThreshold: 0, instantBudget: 0 }],
      });
      await token.mint(crowd, 10n ** 9n);
      const target = ["--json", "--rpc", chain.url, "--address", zerem.address];
      const watch = async (title: string, count: number): Promise<void> => {
        const state = join(folder, `${title}.json`);
        const out = await time(title, ["dist/cli.js", "watch", "--once", "--state", state, ...target]);
        check("the count of alerts", out.split('"type":"locked"').length - 1, count);
        rows.push([`  its state file: ${statSync(state).size.toLocaleString("en-US")} bytes`]);
      };

      for (const count of [2_500, 10_000]) {
        while ((await zerem.contract.lockCount()) < count)
          await crowd.openLocks(zerem.address, token, 1, 125, { gasLimit: 16_000_000 });
        const locks = `${count.toLocaleString("en-US")} locks`;
        const listed = await time(`list ${locks}`, ["dist/cli.js", "locks", ...target]);
        check("the count of locks", (JSON.parse(listed) as { locks: unknown[] }).locks.length, count);
        await watch(`watch catches up on ${locks}, all open`, count);
      }

      await chain.advanceTime("2d");
      for (let first = 1; first <= 10_000; first += 125) {
        await zerem.contract.unlockMany(
          Array.from({ length: 125 }, (_, index) => first + index),
          { gasLimit: 16_000_000 },
        );
      }
      await watch("watch catches up on 10,000 locks, all paid", 10_000);
    } finally {
      await chain.close();
    }
  },
};

try {
  for (const [name, run] of Object.entries(SUITES)) if ((process.argv[2] ?? name) === name) await run();
  console.log(formatTable(["", "Seconds", "Peak MB"], rows, [1, 2]));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
