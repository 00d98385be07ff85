import { expect } from "chai";
import { Fleet } from "../../../lib/keeper/fleet/fleet.ts";
import { halted, textOf, useDelivery } from "./rig.ts";

describe("the watchers of one process, with one channel", () => {
  const rig = useDelivery();
  const NAMES = ["a", "b", "c", "d"];
  function startAll(service) {
    const fleet = new Fleet();
    return NAMES.map((name) => rig.start([service], { member: fleet.join(name, 1n, false) }));
  }

  it("keep to the service's pace together", async () => {
    const service = await rig.service("telegram");
    for (const dispatch of startAll(service)) dispatch.raise(halted("Halt"));
    await rig.pass(15_000);
    expect(service.accepted).to.have.length(NAMES.length);
    expect(Math.min(...service.times.slice(1).map((time, index) => time - service.times[index]))).to.be.at.least(3_000);
  });

  it("take turns, however much one has to say", async () => {
    const service = await rig.service("slack");
    const [chatty, ...others] = startAll(service);
    for (let count = 0; count < 30; count++) {
      chatty.raise(halted(`Halt ${count}`));
      if (count === 3) for (const dispatch of others) dispatch.raise(halted("Theft"));
      await rig.pass(300);
    }
    expect(service.accepted.map(textOf).filter((text) => text.includes("Theft"))).to.have.length(others.length);
  });
});
