import { copyFileSync, mkdirSync } from "node:fs";
import { expect } from "chai";
import { until } from "../support/cli.ts";
import { NAMES, useFleet } from "../support/fleet.ts";
import { startSigner } from "../support/signer.ts";
import { ofType } from "../support/watching.ts";

describe("zerem watch --deployments", () => {
  const rig = useFleet();
  const { chains } = rig;
  const down = () => ({ status: 503 });
  const once = async (flags = []) => {
    const run = await rig.run(["watch --json --once", flags]);
    expect(run.code, run.err).to.equal(0);
    return run;
  };
  async function metricsOf(run) {
    await until(() => /metrics on \S+/.test(run.err));
    const [, address] = /metrics on (\S+)/.exec(run.err);
    return async (path) => {
      const response = await fetch(`http://${address}${path}`);
      return { status: response.status, text: await response.text() };
    };
  }

  it("names the chain in alerts, logs, pages and metrics", async () => {
    const { arbitrum } = chains;
    rig.describe({ defaults: { metrics: 0, channels: [`pagerduty=${rig.webhook.url}?routing_key=R0UTINGKEY`] } });
    const run = rig.start("watch");
    const get = await metricsOf(run);
    await until(async () => (await get("/healthz")).status === 200);
    await arbitrum.pay(1, arbitrum.alice, 5_000);

    await until(() => rig.webhook.accepted.length > 0 && run.out !== "");
    expect(run.out).to.match(/^arbitrum: Lock 1/);
    expect(run.err).to.contain(" base: watching ");
    expect(rig.webhook.accepted[0].payload.summary).to.match(/^arbitrum \(chain 42161\): Lock 1/);
    const { text } = await get("/metrics");
    expect(text.split("\n").filter((line) => /^zerem/.test(line) && !line.includes('{chain="'))).to.deep.equal([]);
    expect(text).to.contain('zerem_alerts_total{chain="arbitrum",chain_id="42161",type="locked"} 1\n');
    expect(text).to.contain('zerem_alerts_total{chain="base",chain_id="8453",type="locked"} 0\n');
  });

  it("watches the others while one hangs and one is misplaced, and is not well until all are", async () => {
    const { ethereum, arbitrum, base } = chains;
    ethereum.proxy.fault = () => "hang";
    arbitrum.proxy.fault = ({ method }) => (method === "eth_chainId" ? { result: "0xa" } : undefined);
    rig.describe({ defaults: { metrics: 0, heartbeat: rig.webhook.url, rpcTimeout: 3600 } });
    const run = rig.start("watch --json");
    const get = await metricsOf(run);
    await base.pay(1, base.alice, 5_000);
    await until(async () => ofType(run, "locked").length > 0 && (await get("/healthz/base")).status === 200);

    await until(() => ofType(run, "stalled").some(({ chain }) => chain === "arbitrum"));
    expect(ofType(run, "locked")[0]).to.include({ chain: "base", chainId: "8453" });
    expect(run.err).to.contain("arbitrum: the node is on chain 10, and must be on chain 42161");
    const { status, text } = await get("/healthz");
    expect([status, rig.webhook.requests]).to.deep.equal([503, []]);
    expect(text).to.match(/^ethereum: .*\narbitrum: /);

    ethereum.proxy.fault = arbitrum.proxy.fault = undefined;
    await ethereum.proxy.close();
    await ethereum.proxy.reopen();
    await until(() => rig.webhook.requests.length > 0);
    await until(() => ofType(run, "recovered").some(({ chain }) => chain === "arbitrum"));
    expect((await run.stop()).code).to.equal(0);
  });

  it("is unwell on a chain whose remote signer is for another, before any halt is due", async () => {
    const { chain } = chains.base;
    const signer = await startSigner("web3signer", 8453, chain.keyOf("guardian"));
    const keys = { guardian: { signer: signer.url, address: chain.accounts.guardian.address } };
    rig.describe({ top: { keys }, defaults: { metrics: 0, haltAbove: "1000000" } });
    try {
      const run = rig.start("watch --json --chain base,ethereum");
      const get = await metricsOf(run);
      await until(async () => (await get("/healthz/base")).status === 200 && ofType(run, "stalled").length > 0);
      expect(ofType(run, "stalled")[0].chain).to.equal("ethereum");
      expect(run.err).to.match(/ ethereum: .*its chain id is 8453, not 1/);

      await signer.close();
      await until(async () => (await get("/healthz/base")).text.includes("checking the remote signer"));
      await signer.reopen();
      await until(async () => (await get("/healthz/base")).status === 200);
    } finally {
      await signer.close();
    }
  });

  it("tells Prometheus when it last raised an alert, and of low gas even after a restart", async () => {
    const { base } = chains;
    rig.describe({ defaults: { metrics: 0 }, base: { minGuardianBalance: "999999" } });
    const valueOf = async (get, series) => Number((await get("/metrics")).text.split(`${series} `)[1].split("\n")[0]);
    const lastLock = 'zerem_last_alert_timestamp_seconds{chain="base",chain_id="8453",type="locked"}';
    const low = (name, id) => `zerem_guardians_low_on_gas{chain="${name}",chain_id="${id}"}`;
    const first = rig.start("watch");
    let get = await metricsOf(first);
    expect(await valueOf(get, lastLock)).to.equal(0);
    const before = rig.clock.now() / 1000;
    await base.pay(1, base.alice, 5_000);
    await until(async () => (await valueOf(get, lastLock)) >= before && (await valueOf(get, low("base", 8453))) === 1);
    await first.stop();

    get = await metricsOf(rig.start("watch"));
    await until(async () => (await valueOf(get, low("base", 8453))) === 1);
    expect(await valueOf(get, low("ethereum", 1))).to.equal(0);
  });

  it("warns of one key that halts two deployments of a chain", async () => {
    const second = await chains.base.chain.deployZerem({});
    const ethereum = { chainId: 8453, rpc: "${BASE_RPC}", address: second.address };
    rig.describe({ defaults: { haltAbove: "1000000" }, ethereum });
    expect((await once()).err.match(/^warning: .*/gm)).to.deep.equal([
      "warning: ethereum and base send with one key on one chain, so one's halt waits a block for the other's",
    ]);
  });

  it("ends a single run with 1 if one chain failed, and has told the alerts of the rest", async () => {
    chains.ethereum.proxy.fault = down;
    await chains.base.pay(1, chains.base.alice, 5_000);
    const run = await rig.run("watch --json --once");
    expect([run.code, ofType(run, "locked").length]).to.deep.equal([1, 1]);
    expect(run.err).to.contain("zerem: watch failed on 1 of 3: ethereum\n");
  });

  it("goes on from the state file of a lone watcher, and the other way round", async () => {
    const { base } = chains;
    const lone = (state) => once(["--rpc", base.chain.url, "--address", base.zerem, "--state", rig.file(state)]);
    const lockIds = (run) => ofType(run, "locked").map(({ lockId, chainId }) => `${lockId} on ${chainId}`);
    await base.pay(1, base.alice, 5_000);
    expect(lockIds(await lone("old.json"))).to.deep.equal(["1 on 8453"]);

    mkdirSync(rig.file("state"));
    copyFileSync(rig.file("old.json"), rig.file("state/base.json"));
    await base.pay(2, base.alice, 5_000);
    expect(lockIds(await once())).to.deep.equal(["2 on 8453"]);
    expect(lockIds(await lone("state/base.json"))).to.deep.equal([]);
  });

  describe("with haltTogether", () => {
    const verifying = (name) => ({ verify: `rule-${name}.json`, haltForged: true });
    const together = (changes = {}) =>
      rig.describe({
        defaults: { haltTogether: true },
        base: verifying("base"),
        arbitrum: verifying("arbitrum"),
        ...changes,
      });
    let lastId = 0;
    async function forge({ pay, pass, thief }) {
      await pay(++lastId, thief, 5_000);
      await pass();
    }
    async function resume({ zerem, resolver, chain }) {
      await zerem.contract.connect(resolver).resumeAll();
      await chain.advanceTime(1);
    }
    beforeEach(() => together());

    it("halts the rest for a forged payout, and says where it was", async () => {
      const run = rig.start("watch --json");
      await forge(chains.base);
      const halts = () => ofType(run, "action").filter(({ action }) => action === "halt");
      await until(async () => halts().length === 3 && (await rig.halted()).length === 3);
      expect(halts().map(({ chain, message }) => `${chain}: ${message}`)).to.have.members([
        "base: Halting all tokens: a payout is forged",
        "ethereum: Halting all tokens: a payout on base is forged",
        "arbitrum: Halting all tokens: a payout on base is forged",
      ]);
    });

    it("halts the rest though its own halt cannot be sent, and one that was down once it is back", async () => {
      chains.base.proxy.fault = ({ method }) => (method === "eth_sendRawTransaction" ? "hang" : undefined);
      chains.ethereum.proxy.fault = down;
      rig.start("watch");
      await forge(chains.base);
      await until(async () => (await rig.halted()).includes("arbitrum"));
      expect(await rig.halted()).to.deep.equal(["arbitrum"]);
      chains.ethereum.proxy.fault = undefined;
      await until(async () => (await rig.halted()).includes("ethereum"));
    });

    it("halts one that was down, after a restart at which the robbed chain is down", async () => {
      const { ethereum, base } = chains;
      ethereum.proxy.fault = down;
      const first = rig.start("watch");
      await forge(base);
      await until(async () => (await rig.halted()).length === 2);
      await first.stop();

      [ethereum.proxy.fault, base.proxy.fault] = [undefined, down];
      rig.start("watch");
      await until(async () => (await rig.halted()).includes("ethereum"));
    });

    it("halts once for an incident, across restarts, and again for the next", async () => {
      const { ethereum, arbitrum, base } = chains;
      await forge(base);
      await once();
      expect(await rig.halted()).to.deep.equal(NAMES);

      await Promise.all([resume(ethereum), resume(arbitrum)]);
      await forge(base);
      await once();
      await once();
      expect(await rig.halted()).to.deep.equal(["base"]);

      await resume(base);
      await once();
      expect(await rig.halted()).to.deep.equal([]);
      await forge(base);
      await once();
      expect(await rig.halted()).to.deep.equal(NAMES);
    });

    it("halts for a second chain's forged payout while the first is still halted", async () => {
      const { ethereum, arbitrum, base } = chains;
      await forge(base);
      await once();
      await resume(ethereum);
      await forge(arbitrum);
      await once();
      expect(await rig.halted()).to.deep.equal(NAMES);
    });

    it("does not halt a chain that comes back after the incident is over", async () => {
      const { ethereum, base } = chains;
      await once();
      await forge(base);
      ethereum.proxy.fault = ({ method }) => (method === "eth_sendRawTransaction" ? down() : undefined);
      const run = rig.start("watch --json");
      await until(async () => (await rig.halted()).length === 2 && run.out.includes("Halt it yourself"));
      await resume(base);
      await until(() => ofType(run, "recovered").some(({ message }) => message.includes("Halt it yourself")));
      await run.stop();

      ethereum.proxy.fault = undefined;
      await once();
      expect(await rig.halted()).to.deep.equal(["arbitrum"]);
    });

    it("leaves out a chain that does not have it", async () => {
      together({ ethereum: { haltTogether: false } });
      await forge(chains.base);
      await once();
      expect(await rig.halted()).to.deep.equal(["arbitrum", "base"]);
    });

    it("halts nothing for a chain whose rule is only being tried", async () => {
      together({ base: { ...verifying("base"), dryRun: true } });
      await forge(chains.base);
      expect(ofType(await once(), "action").map(({ chain }) => chain)).to.contain("base");
      expect(await rig.halted()).to.deep.equal([]);
    });

    it("pages for a key that is no guardian on one chain, and guards the rest", async () => {
      const { ethereum, base } = chains;
      together({
        top: { keys: { guardian: { env: "GUARDIAN" }, other: { env: "OTHER" } } },
        ethereum: { key: "other" },
      });
      const run = rig.start("watch --json", { OTHER: ethereum.chain.keyOf("alice") });
      await forge(base);
      await until(async () => (await rig.halted()).length === 2);
      await until(() => ofType(run, "stalled").some(({ chain }) => chain === "ethereum"));
      expect(run.err).to.match(/ethereum: halting needs a guardian's key/);
    });
  });
});
