import { expect } from "chai";
import { Heartbeat } from "../../../lib/cli/watching/heartbeat.ts";
import { serveMetrics } from "../../../lib/cli/watching/metrics.ts";
import { Vitals } from "../../../lib/cli/watching/vitals.ts";
import { SEVERITY_OF } from "../../../lib/keeper/alerts/types.ts";
import { useDelivery } from "./rig.ts";

describe("monitoring a watcher", () => {
  const rig = useDelivery();

  async function beat(service, seconds) {
    const heartbeat = new Heartbeat(service.channel.url, (line) => rig.log.push(line), rig.clock);
    for (let second = 0; second < seconds; second += 2) {
      heartbeat.beat();
      await rig.pass(2_000);
    }
  }

  it("shows every counter from 0, and counts an alert that is offered twice once", async () => {
    const vitals = new Vitals(rig.clock, 2_000);
    const metrics = await serveMetrics("0", [{ vitals }]);
    const scrape = async () => (await fetch(`http://${metrics.address}/metrics`)).text();
    const before = await scrape();
    const alert = { id: "1", type: "halted", message: "Halt" };
    vitals.noteAlert(alert);
    vitals.noteAlert(alert);
    const after = await scrape();
    metrics.close();

    for (const type of Object.keys(SEVERITY_OF)) expect(before).to.contain(`zerem_alerts_total{type="${type}"} 0`);
    for (const result of ["healthy", "unhealthy"])
      expect(before).to.contain(`zerem_rounds_total{result="${result}"} 0`);
    expect(after).to.contain('zerem_alerts_total{type="halted"} 1');
  });

  it("calls the heartbeat five times a minute, however often it polls", async () => {
    const service = await rig.service("slack");
    await beat(service, 60);
    expect([service.offered.length, rig.log]).to.deep.equal([5, []]);
  });

  it("leaves a heartbeat alone for as long as it asks", async () => {
    const service = await rig.service("slack");
    service.answer = () => ({ status: 429, headers: { "retry-after": "40" } });
    await beat(service, 60);
    expect([service.offered.length, rig.log]).to.deep.equal([2, ["the heartbeat answered with HTTP 429"]]);
  });

  it("says when a heartbeat answers 200 and records nothing", async () => {
    const service = await rig.service("slack");
    service.answer = () => ({ status: 200, body: "OK (not found)" });
    await beat(service, 30);
    expect(rig.log).to.deep.equal(["the heartbeat was not recorded: not found"]);
  });
});
