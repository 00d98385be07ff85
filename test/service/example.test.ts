import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect } from "chai";
import { systemClock } from "../../lib/base/clock.ts";
import { serveMetrics } from "../../lib/cli/watching/metrics.ts";
import { Vitals } from "../../lib/cli/watching/vitals.ts";
import { ROOT, startZerem, until, useFolder } from "../support/cli.ts";
import { startWebhook } from "../support/http.ts";
import { readPage } from "../support/markdown.ts";

describe("examples/service", () => {
  const file = useFolder();
  const example = (name) => readPage(`examples/service/${name}`);
  function run(tool, args, input = "") {
    const { status, stdout, stderr, error } = spawnSync(tool, args, { cwd: ROOT, input, encoding: "utf8" });
    if (error) throw new Error(`${tool} did not run (${error.code}); .ci/install-tools installs it`);
    return { status, printed: stdout + stderr };
  }

  it("has a unit of which systemd-analyze says nothing", () => {
    // It only warns of a setting that it does not know, so its silence counts too.
    const verify = (text) => run("systemd-analyze", ["verify", "--recursive-errors=no", file("zerem.service", text)]);
    expect(verify(example("zerem.service"))).to.deep.equal({ status: 0, printed: "" });
    expect(verify(example("zerem.service").replace("RestartSec", "RestartSecs")).printed).to.contain("RestartSecs");
  });

  it("has rules that promtool accepts, and that fire when they should", () => {
    for (const args of [
      ["check", "rules", "examples/service/alerts.yml"],
      ["test", "rules", join(ROOT, "test/service/alerts.test.yml")],
    ]) {
      const { status, printed } = run("promtool", args);
      expect(status, printed).to.equal(0);
    }
  });

  it("has rules on metrics and types that the watcher serves", async () => {
    const metrics = await serveMetrics("0", [
      { vitals: new Vitals(systemClock, 0), member: { name: "a", chainId: 1n } },
    ]);
    const text = await (await fetch(`http://${metrics.address}/metrics`)).text().finally(metrics.close);
    expect(run("promtool", ["check", "metrics"], text)).to.deep.equal({ status: 0, printed: "" });

    const rules = example("alerts.yml");
    for (const name of rules.match(/zerem_\w+/g)) expect(text).to.contain(`${name}{chain="a"`);
    const types = [...rules.matchAll(/type=~?"(.*?)"/g)].flatMap(([, list]) => list.split("|"));
    for (const type of types) expect(text).to.match(new RegExp(`type="${type}"`));
  });

  it("has a file of deployments from which every watcher starts", async () => {
    const server = await startWebhook();
    const text = example("deployments.json").replace("/var/lib/zerem", "state").replace("9464", "0");
    const env = Object.fromEntries([...text.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, server.url]));
    for (const name of ["ethereum", "base"]) file(`rule-${name}.json`, readPage("examples/bridge/rule.json"));
    const watcher = startZerem(["watch --deployments", file("deployments.json", text)], {
      ...env,
      SOURCE_RPC_URL: server.url,
      PAGERDUTY_URL: `${server.url}?routing_key=1`,
    });
    await until(() => watcher.code !== undefined || (/ ethereum: /.test(watcher.err) && / base: /.test(watcher.err)));
    expect((await watcher.stop().finally(server.close)).code, watcher.err).to.equal(0);
  });
});
