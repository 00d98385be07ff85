import { existsSync } from "node:fs";
import { expect } from "chai";
import { StartAlarm } from "../../../lib/keeper/alerts/cannot-start.ts";
import { until, useFolder } from "../../support/cli.ts";
import { ADDRESS, useDelivery } from "./rig.ts";

describe("a watcher that cannot start", () => {
  const rig = useDelivery();
  const file = useFolder();
  const alarmOf = (services, where, options = {}) =>
    new StartAlarm(rig.options(services, options), rig.clock, () => where);
  const eventually = (condition) => until(() => rig.pass(1_000).then(condition));
  const actionsOf = ({ accepted }) => accepted.map(({ event_action }) => event_action);

  it("names its address and chain, pages until the pager takes it, and resolves once it starts", async () => {
    const pager = await rig.service("pagerduty");
    pager.answer = () => (pager.offered.length === 0 ? { status: 403 } : undefined);
    const alarm = alarmOf([pager], { address: ADDRESS, chainId: 10n });
    alarm.ring();
    alarm.ring();
    await eventually(() => pager.accepted.length > 0);
    expect(pager.accepted[0].payload.summary).to.contain(`${ADDRESS} on chain 10 cannot start`);

    await rig.through(alarm.end(true));
    await eventually(() => pager.accepted.length > 1);
    expect(actionsOf(pager)).to.deep.equal(["trigger", "resolve"]);
    expect(pager.accepted[1].dedup_key).to.equal(pager.accepted[0].dedup_key);
  });

  it("takes the chain from the state file, and a later process resolves its page", async () => {
    const pager = await rig.service("pagerduty");
    const stateFile = file("state.json", JSON.stringify({ address: ADDRESS, chainId: "8453" }));
    const first = alarmOf([pager], { address: ADDRESS.toLowerCase() }, { stateFile });
    first.ring();
    await eventually(() => pager.accepted.length > 0);
    await rig.through(first.end(false));
    expect(pager.accepted[0].payload.source).to.equal(`Zerem ${ADDRESS} on chain 8453`);

    await rig.through(alarmOf([pager], { address: ADDRESS, chainId: 8453n }, { stateFile }).end(true));
    await eventually(() => !existsSync(`${stateFile}.alarm`));
    expect(actionsOf(pager)).to.deep.equal(["trigger", "resolve"]);
    expect(pager.accepted[1].dedup_key).to.equal(pager.accepted[0].dedup_key);
  });

  it("does not wait for a dead channel once it starts, and still tells it later", async () => {
    const chat = Object.assign(await rig.service("slack"), { answer: () => ({ status: 503 }) });
    const alarm = alarmOf([chat], { address: ADDRESS });
    alarm.ring();
    await rig.through(alarm.end(true));
    expect(chat.accepted).to.deep.equal([]);
    chat.answer = () => undefined;
    await eventually(() => /cannot start.*This is over/s.test(chat.text()));
  });

  it("quotes nothing but an address", async () => {
    const alarm = alarmOf([], { address: `0x${"ab".repeat(32)}` });
    alarm.ring();
    await rig.through(alarm.end(false));
    expect(rig.alerts.map(({ message }) => message)).to.deep.equal([
      "The watcher of Zerem (no valid address) cannot start; see its log",
    ]);
  });

  it("says nothing if it starts in time", async () => {
    const pager = await rig.service("pagerduty");
    await rig.through(alarmOf([pager], { address: ADDRESS }, { stateFile: file("state.json"), once: true }).end(true));
    expect([pager.offered, rig.alerts]).to.deep.equal([[], []]);
  });
});
