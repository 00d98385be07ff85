import { expect } from "chai";
import { applyInflow, ZeremVersionError } from "../../lib/index.ts";
import { deploySystem, POLICY, rejection } from "../support/chain.ts";
import { zerem as run } from "../support/cli.ts";
import { useWatching } from "../support/watching.ts";

describe("a deployment of version 1", () => {
  const rig = useWatching((chain) => deploySystem(chain, { version: 1, policy: { inflowCredit: "30d" } }));
  const { system } = rig;
  const on = (zerem, ...command) => run([command, "--rpc", system.chain.url, "--address", zerem]);
  const BYPASS = "version 1 lets a thief hoard credit and bypass the budget";

  it("with credit on gets a warning from status and watch", async () => {
    const status = await on(system.zerem, "status --json");
    expect(status.json()).to.include({ version: "1", sharedBudget: null });
    expect(status.json().warnings).to.have.length(2);
    for (const { err } of [status, await rig.once(), await rig.once()]) {
      expect(err).to.contain(`warning: ${system.token.address} has inflow credit on, and ${BYPASS}`);
    }
  });

  it("gets none with credit off until that is about to change, and version 2 never does", async () => {
    for (const version of [1, 2]) {
      const policy = version === 1 ? {} : { inflowCredit: "1h" };
      const { zerem, token } = await deploySystem(system.chain, { version, policy });
      await zerem.queuePolicy({ token, ...POLICY, inflowCredit: "1h" });
      const watcher = await on(zerem, "watch --once");
      expect((await on(zerem, "status")).err + watcher.err).not.to.contain("warning");
      expect(watcher.out.includes(BYPASS)).to.equal(version === 1);
    }
  });

  it("is predicted with no cap on its credit", async () => {
    const { zerem, token, sender } = system;
    const { budget } = await zerem.getTokenState(token);
    await zerem.contract.connect(sender).recordInflow(token, 9_000);
    expect([
      applyInflow(budget, 9_000n).newerCredit,
      (await zerem.getTokenState(token)).instantAvailable,
    ]).to.deep.equal([9_000n, 11_400n]);
  });

  it("says what it lacks", async () => {
    const { chain, zerem, token, protocol, thief, resolver, recovery, bob } = system;
    await protocol.send(token, thief, 1_000);
    await zerem.connect(resolver).freeze([1]);
    await zerem.connect(resolver).proposeRuling("liquidate", [1]);
    await zerem.confirmRuling(1);
    await chain.advanceTime("2d");
    await zerem.executeRuling(1);

    for (const action of [
      () => zerem.shareBudget(),
      () => zerem.calldata.queueSharedBudget({}),
      () => zerem.connect(resolver).blockChanges(true),
      () => zerem.connect(recovery).unlockTo(1, bob),
    ]) {
      await rejection(action(), ZeremVersionError, `needs version 2, and the Zerem at ${zerem.address} is version 1`);
    }
    for (const command of ["share-budget", "block-changes"]) {
      expect(await on(zerem, command, "--calldata"))
        .to.include({ code: 1, out: "" })
        .and.have.property("err")
        .that.contains("needs version 2");
    }
  });
});
