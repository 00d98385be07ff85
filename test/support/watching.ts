import { readFileSync } from "node:fs";
import { expect } from "chai";
import { startAnvil } from "./anvil.ts";
import { deploySystem, useSystem } from "./chain.ts";
import { startZerem, until, useFolder } from "./cli.ts";
import { testClock } from "./clock.ts";
import { startProxy, startWebhook } from "./http.ts";

export const ofType = (run, type) => run.lines().filter((alert) => alert.type === type);
export const lockedIds = (run) => ofType(run, "locked").map(({ lockId }) => Number(lockId));

/** A system on anvil behind a proxy, a webhook, and ways to run `zerem watch` on them with a state file and a fast clock. */
export function useWatching(prepare = deploySystem, startNode = startAnvil) {
  let running;
  const file = (...args) => inFolder(...args);
  const rig = {
    file,
    command: (...options) => [
      "watch --json --poll-ms 400 --rpc",
      rig.proxy.url,
      "--address",
      rig.system.zerem,
      "--state",
      file("state.json"),
      options,
    ],
    state: () => JSON.parse(readFileSync(file("state.json"), "utf8")),

    /** Starts a watcher with the guardian's key. It is stopped when the test ends. */
    start(...options) {
      const run = startZerem(
        rig.command(options),
        { ZEREM_PRIVATE_KEY: rig.system.chain.keyOf("guardian") },
        false,
        rig.clock,
      );
      running.push(run);
      return run;
    },

    async once(...options) {
      const run = await rig.start("--once", options).done;
      expect(run.code, run.err).to.equal(0);
      return run;
    },

    /** Waits until a running watcher has been through two more whole rounds, and has nothing more to ask. */
    async rounds() {
      const start = rig.proxy.requests.length;
      const isPoll = ({ method, params }) => method === "eth_getBlockByNumber" && params[0] === "latest";
      await until(() => {
        const latest = rig.proxy.requests.slice(start);
        return (latest.length >= 3 && latest.slice(-3).every(isPoll)) || latest.filter(isPoll).length >= 12;
      });
    },
  };

  afterEach(async () => {
    rig.proxy.fault = undefined;
    await Promise.all(running.map((run) => run.stop()));
    await Promise.all([rig.proxy.close(), rig.webhook.close()]);
    if (startNode === startAnvil) await rig.system.chain.provider.send("anvil_dropAllTransactions", []);
    await rig.system.chain.provider.send("evm_setAutomine", [true]);
  });
  // After the hook above, so that the watchers have stopped before their folder is removed.
  const inFolder = useFolder();
  rig.system = useSystem(prepare, startNode);
  beforeEach(async () => {
    running = [];
    rig.clock = testClock(10);
    [rig.proxy, rig.webhook] = [await startProxy(rig.system.chain.url), await startWebhook(rig.clock)];
  });
  return rig;
}
