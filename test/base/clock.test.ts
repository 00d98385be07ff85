import { getEventListeners } from "node:events";
import { expect } from "chai";
import { onAbort, systemClock } from "../../lib/base/clock.ts";
import { range } from "../support/chain.ts";

describe("waiting for a signal", () => {
  it("takes one listener for any number of waits, since Node 20 warns of a leak past ten", async () => {
    const controller = new AbortController();
    const waits = range(0, 20).map(() => systemClock.pause(3_600_000, controller.signal));
    expect(getEventListeners(controller.signal, "abort")).to.have.length(1);
    controller.abort();
    await Promise.all(waits);
  });

  it("calls back those that still wait, each as often as it was given", () => {
    const controller = new AbortController();
    const heard = [];
    const hear = () => heard.push("kept");
    onAbort(controller.signal, hear);
    onAbort(controller.signal, hear)();
    onAbort(controller.signal, () => heard.push("withdrawn"))();
    controller.abort();
    expect(heard).to.deep.equal(["kept"]);
  });
});
