import { startAnvil } from "./anvil.ts";
import { deployBridge } from "./bridging.ts";
import { startZerem, useFolder } from "./cli.ts";
import { testClock } from "./clock.ts";
import { startProxy, startWebhook } from "./http.ts";

const CHAIN_IDS = { ethereum: 1, arbitrum: 42161, base: 8453 };
export const NAMES = Object.keys(CHAIN_IDS);

/** A bridge on three chains behind proxies, with one source chain, and ways to run `zerem` on a file of them. */
export function useFleet() {
  let running, source, snapshots;
  const chains = {};
  const each = (act) => Promise.all(Object.values(chains).map(act));
  const rig = {
    chains,
    file: (...args) => inFolder(...args),

    /** Writes the file. `changes` has fields for the defaults, for each name, and under `top` for the file itself. */
    describe({ top = {}, defaults = {}, ...changes } = {}) {
      const deployments = NAMES.map((name) => {
        const { zerem, rule } = chains[name];
        rig.file(`rule-${name}.json`, JSON.stringify(rule(source.url, { maxLag: "1d" })));
        const rpc = `\${${name.toUpperCase()}_RPC}`;
        return { name, chainId: CHAIN_IDS[name], address: zerem.address, rpc, ...changes[name] };
      });
      const keys = { guardian: { env: "GUARDIAN" }, resolver: { env: "RESOLVER" } };
      const shared = { key: "guardian", pollMs: 400, stallAfter: "1d", ...defaults };
      const file = { version: 1, keys, stateDirectory: "state", defaults: shared, deployments, ...top };
      return rig.file("deployments.json", JSON.stringify(file));
    },

    start(command, env = {}) {
      const { chain } = chains.base;
      // As at some providers, the chain's name is a part of the URL's path.
      const urls = NAMES.map((name) => [`${name.toUpperCase()}_RPC`, `${chains[name].proxy.url}/${name}/N0DESECRET`]);
      const keys = { GUARDIAN: chain.keyOf("guardian"), RESOLVER: chain.keyOf("resolver") };
      const variables = { ZEREM_DEPLOYMENTS: rig.file("deployments.json"), ...Object.fromEntries(urls), ...keys };
      const run = startZerem(command, { ...variables, ...env }, false, rig.clock);
      running.push(run);
      return run;
    },
    run: (...args) => rig.start(...args).done,

    /** The names of those that are halted. */
    halted: async () =>
      (await each(async ({ zerem, name }) => ((await zerem.contract.isHaltedAll()) ? name : []))).flat(),
  };

  before(async () => {
    source = await startAnvil();
    for (const name of NAMES)
      chains[name] = { name, ...(await deployBridge(await startAnvil("--chain-id", `${CHAIN_IDS[name]}`), source)) };
    snapshots = [await source.snapshot(), ...(await each(({ chain }) => chain.snapshot()))];
  });
  afterEach(async () => {
    await Promise.all(running.map((run) => run.stop()));
    await Promise.all([rig.webhook.close(), each(({ proxy }) => proxy.close())]);
    await Promise.all(snapshots.map((snapshot) => snapshot.restore()));
  });
  // After the hook above, so that the watchers have stopped before their folder is removed.
  const inFolder = useFolder();
  beforeEach(async () => {
    running = [];
    rig.clock = testClock(10);
    rig.webhook = await startWebhook(rig.clock);
    await each(async (one) => (one.proxy = await startProxy(one.chain.url)));
    rig.describe();
  });
  after(() => Promise.all([source.close(), each(({ chain }) => chain.close())]));
  return rig;
}
