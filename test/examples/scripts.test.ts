import { mock } from "node:test";
import { format } from "node:util";
import { expect } from "chai";
import { runDemo } from "../../examples/demo/command.ts";
import { startCommand, startScript } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";
import { outputOf } from "./support.ts";

/** These get a process of their own. For the others, starting one would cost more than the example does. */
const APART = ["gateway", "ignition"];

async function runHere(name) {
  const log = mock.method(console, "log", () => {});
  try {
    await import(`../../examples/${name}/main.ts`);
    const out = log.mock.calls.map((call) => `${format(...call.arguments)}\n`).join("");
    return { code: process.exitCode ?? 0, out, err: out };
  } finally {
    log.mock.restore();
    process.exitCode = undefined;
  }
}

describe("npm run example", () => {
  for (const [name, ...expected] of [
    ["bridge", "85 passed, 0 failed"],
    [
      "lending",
      /^standard \(borrow\)( +passed){6}/m,
      /^standard \(flashLoan\) +passed/m,
      /^Never called.*\n( {2}.*\n)* {2}liquidate\(address\)$/m,
      " 0 failed",
    ],
    ["pay-and-call", /^fee \(payAndCall\) +passed/m, "Every state-changing function", " 0 failed"],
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
      const out = await outputOf(APART.includes(name) ? startScript("examples/run.ts", name).done : runHere(name));
      for (const part of expected) expect(out).to[part instanceof RegExp ? "match" : "contain"](part);
    });
  }
});

describe("npm run demo", () => {
  it("has the watcher find the thief, recovers all but the budget, and pays honest users in full", async () => {
    const out = await outputOf(startCommand(runDemo, []).done);
    expect(out).to.match(
      /^Stolen +499,995 +24,999,900\nRecovered +24,499,905 +0\nPaid to honest users +1,042,499.99 +1,042,499.99$/m,
    );
    expect(out).to.match(/^carol +900,000 +0 +900,000 +genuine\n\nAlerts that page someone: 0$/m);
    expect(out).to.match(
      /^thief +15,000,000 .* forged\nthief .* forged\nalice +40,000 +0 +40,000 +genuine\nthief .* forged$/m,
    );
    expect(out).to.match(
      /^watcher +finds no deposit for 101 payouts.*\nwatcher .* freezes 96 forged locks: 1 other is held$/m,
    );
    expect(out).to.match(
      /^12s +Vouching for lock 1 +Vouching for lock 1 +0 +900,000\n10m12s +Releasing .* 900,000 +0$/m,
    );
    expect(out).to.match(/^verifiers +vouch for 1 lock with a deposit, and for 0 of the 96 with none$/m);
    expect(out).to.match(/^verifiers +release 1 lock that the halt held, and 0 of the thief's$/m);
    expect(out).to.contain(blocksOf("README.md").find(({ file }) => file === "demo").code);
  });
});
