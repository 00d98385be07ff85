import { readFileSync } from "node:fs";
import { expect } from "chai";
import { connectZerem, NATIVE } from "../../lib/index.ts";
import { zerem as run } from "../support/cli.ts";
import { deploySafe } from "../support/safe.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("zerem: the shared budget and blocked changes", () => {
  const rig = useWatching();
  const { system, file } = rig;
  const as = (name, ...command) =>
    run(command, {
      ZEREM_RPC_URL: system.chain.url,
      ZEREM_ADDRESS: system.zerem.address,
      ZEREM_PRIVATE_KEY: system.chain.keyOf(name),
    });

  function config(owner, sharedBudget) {
    const { resolver, recovery, token } = system;
    const policies = [token.address, "native"].map((each) => ({ token: each, lockThreshold: 1, instantBudget: 2 }));
    const roles = { owner: owner.address, liquidationResolver: resolver.address, recovery: recovery.address };
    return file("zerem.json", JSON.stringify({ ...roles, policies, sharedBudget }));
  }

  it("deploy says which call is due, and init-senders puts it in the owner's one Safe file", async () => {
    const { chain, token, protocol, alice } = system;
    const safe = await deploySafe(alice);
    const path = config(safe, { window: "6h" });
    const due = `shareBudget([${token.address}, ${NATIVE}], 21600)`;
    expect((await as("deployer", "deploy", path)).out).to.contain(`Due from the owner:    ${due}`);
    expect((await as("deployer", "deploy", path, "--safe", file("deploy.json"))).err).to.contain(due);
    const { address, ownerCalls } = (await as("deployer", "deploy --json", path)).json();

    await as("bob", "init-senders", protocol, "--address", address, "--config", path, "--safe", file("owner.json"));
    const { transactions } = JSON.parse(readFileSync(file("owner.json"), "utf8"));
    expect(transactions[0]).to.include({ to: address, data: ownerCalls[0].data });
    for (const transaction of transactions) await safe.execute(transaction);
    expect(await (await connectZerem(chain.provider, address)).getSettings()).to.deep.include({
      senders: [protocol.address],
      sharedBudget: { tokens: [token.address, NATIVE], windowSec: 21_600n },
    });
  });

  it("share-budget takes tokens or a configuration, and status and quote show the result", async () => {
    const { token, protocol, owner, alice } = system;
    expect((await as("owner", "share-budget --config", config(owner))).err).to.contain("has no sharedBudget");
    expect((await as("owner", "share-budget native --config", config(owner, {}))).err).to.contain("but not both");
    await as("owner", "share-budget native --window 90d");
    await as("owner", "share-budget --config", config(owner, { tokens: [token.address], window: "90d" }));
    await protocol.spray(NATIVE, alice, 900, 2);

    expect((await as("bob", "status")).out).to.match(/^Shared budget: 75% used by 2 tokens, refills in 90d$/m);
    expect((await as("bob", "status --json")).json().sharedBudget.tokens).to.deep.equal([NATIVE, token.address]);
    expect((await as("bob", "quote", token, "601 --raw")).out).to.contain("the budget that tokens share");
  });

  it("block-changes voids what is queued, until unblock-changes", async () => {
    await system.zerem.queueSharedBudget({ tokens: ["native"], window: "1h" });
    expect((await as("bob", "status")).out).to.contain(`one budget per 1h is shared by ${NATIVE}`);
    await as("resolver", "block-changes");
    expect((await as("bob", "status")).out)
      .to.match(/^Changes: +BLOCKED/m)
      .and.contain("No ruling or change is pending");
    await as("resolver", "unblock-changes");
    expect((await rig.once()).lines().map(({ type }) => type)).to.deep.equal([
      "changeQueued",
      "changesBlocked",
      "changesAllowed",
    ]);
  });

  it("watch announces a shared budget that is nearly used while each token's own is not", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    const lows = async () => ofType(await rig.once(), "budgetLow").map(({ shared, message }) => [shared, message]);
    await zerem.shareBudget({ window: "7d" });
    await protocol.spray(token, alice, 600, 2);
    expect((await rig.once()).lines().map(({ type }) => type)).to.deep.equal(["sharedBudgetSet"]);

    await protocol.send(NATIVE, alice, 850);
    expect(await lows()).to.deep.equal([[true, "The shared budget is 85% used"]]);
    await protocol.send(NATIVE, alice, 10);
    expect(await lows()).to.deep.equal([]);
    await chain.advanceTime("7d");
    await rig.once();
    for (const each of [token, NATIVE]) await protocol.spray(each, alice, 550, 2);
    expect(await lows()).to.deep.equal([[true, "The shared budget is 91% used"]]);
  });
});
