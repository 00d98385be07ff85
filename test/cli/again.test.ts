import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { expect } from "chai";
import { Contract } from "ethers";
import { releaserAbi } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, idsOf, useSystem } from "../support/chain.ts";
import { startZerem, until, useCommands, useFolder } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { times } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";
import { handToSafes, vouch } from "../support/releaser.ts";
import { deployMultisig } from "../support/safe.ts";

describe("a command that is run again", () => {
  const system = useSystem(async (chain) => {
    const deployed = await deploySystem(chain);
    await deployed.protocol.spray(deployed.token, deployed.thief, 1_000, 4);
    return deployed;
  }, startAnvil);
  const { as, ok } = useCommands(system);
  const file = useFolder();
  const height = () => system.chain.provider.send("eth_blockNumber", []);
  const statuses = async () => (await system.zerem.listRulings()).map(({ status }) => status).join(" ");

  /** Runs a command twice. The first run must send something, and the second only say that it is done. */
  async function twice(who, ...command) {
    const first = (await ok(who, ...command, "--json")).json();
    const before = await height();
    const second = await ok(who, ...command, "--json");
    expect(first.alreadyDone, String(command)).to.deep.equal([]);
    expect(await height(), String(command)).to.equal(before);
    expect(second.err, String(command)).to.contain(`Already done: ${second.json().alreadyDone[0]}`);
    return [first, second.json()];
  }

  /** A confirmed release for each lock. */
  async function confirmFour() {
    const { zerem, resolver } = system;
    for (const id of [1, 2, 3, 4]) {
      await zerem.connect(resolver).proposeRuling("release", [id]);
      await zerem.confirmRuling(id);
    }
  }

  /** Runs a command, and again while its transaction is pending. Returns both results. */
  async function whilePending(who, ...command) {
    const { chain, zerem } = system;
    const env = { ZEREM_RPC_URL: chain.url, ZEREM_ADDRESS: zerem.address, ZEREM_PRIVATE_KEY: chain.keyOf(who) };
    await chain.provider.send("evm_setAutomine", [false]);
    const runs = [];
    try {
      for (const sign of [/sent as/, /sent as|Waiting for it/]) {
        const run = startZerem([command, "--json --replace-after 3000 --timeout 1h"], env, false, testClock(10));
        runs.push(run);
        await until(() => sign.test(run.err));
      }
    } finally {
      await chain.provider.send("evm_mine", []);
      await chain.provider.send("evm_setAutomine", [true]);
    }
    return Promise.all(runs.map(async ({ done }) => (await done).json()));
  }

  it("sends nothing, at each step of an incident", async () => {
    const { chain, zerem, token } = system;
    await ok("guardian", "halt --all");
    await ok("guardian", "halt", token);
    await twice("guardian", "tighten", token, "--budget 0.001");
    await twice("guardian", "freeze --all");
    await twice("resolver", "unfreeze 4");
    await twice("resolver", "resume --all", token);
    await twice("resolver", "ruling propose release 4");
    await twice("owner", "ruling cancel 1");
    const [, again] = await twice("resolver", "ruling propose liquidate --status frozen");
    expect(again.earlierRulingIds).to.deep.equal(["2"]);
    await twice("owner", "ruling confirm 2");
    await chain.advanceTime("2d");
    await twice("bob", "ruling execute 2");
    for (const command of [
      "ruling confirm 2",
      "ruling propose liquidate --status frozen",
      "ruling propose liquidate 2",
    ])
      expect((await ok("nobody", command, "--calldata --json")).json().calls, command).to.deep.equal([]);

    expect((await ok("thief", "unlock 1")).err).to.contain("lock 1 is liquidated, with nothing left to recover");
    await twice("bob", "unlock 4");
    expect((await ok("thief", "unlock 4 --to", system.bob)).err).to.contain("does not show who was paid");
    await token.mint((await zerem.getLock(4)).escrow, 7);
    await twice("bob", "sweep 4", token);
    await token.mint(zerem.address, 7);
    await twice("bob", "rescue", token);
  });

  it("sends nothing, for each change of settings and roles", async () => {
    const { chain, zerem, token, guardian, alice, bob } = system;
    await twice("resolver", "guardian add", bob);
    await twice("resolver", "guardian remove", guardian);
    await twice("resolver", "block-changes");
    await twice("resolver", "unblock-changes");
    await twice("owner", "share-budget");
    const changes = [
      ["policy", token, "--budget 7"],
      ["sender add", bob],
      "default-schedule --unlock-delay 3d",
      "shared-budget --window 1h",
    ];
    for (const change of [...changes, "gas-stipend 50000"]) await twice("owner", "queue", change);
    await twice("resolver", "cancel-change 5");
    await chain.advanceTime("2d");
    await ok("owner", "apply-change 1");
    await ok("owner", "apply-change 1-4");
    for (const change of changes) expect((await ok("owner", "queue", change)).err).to.contain("this is in force");
    expect([(await as("owner", "apply-change 5")).code, await zerem.contract.changeCount()]).to.deep.equal([1, 5n]);

    await twice("owner", "init-senders", bob, "--address", await chain.deployZerem({ policies: [] }));
    await twice("owner", "role offer owner", bob);
    await twice("owner", "role withdraw owner");
    await twice("resolver", "role offer resolver", alice);
    await twice("alice", "role accept resolver");
    await ok("resolver", "role offer resolver", alice);
    expect((await ok("nobody", "role accept resolver --calldata")).err).to.contain("no offer is open");
  });

  it("does not take for done what only looks so", async () => {
    const { zerem, token, alice, bob } = system;
    expect((await as("resolver", "guardian remove", alice)).code).to.equal(1);
    expect((await as("owner", "init-senders", system.protocol)).code).to.equal(1);

    await ok("owner", "queue policy", token, "--budget 7");
    await ok("guardian", "tighten", token, "--budget 0.0024");
    expect((await zerem.getChange(1)).status).to.equal("void");
    for (const gas of [50_000, 100_000, 50_000]) await ok("owner", `queue gas-stipend ${gas}`);
    expect(await zerem.contract.changeCount()).to.equal(4n);

    await zerem.transferOwnership(bob);
    await zerem.connect(bob).acceptOwnership();
    expect((await as("owner", "role withdraw owner")).code).to.equal(1);
    expect((await ok("nobody", "resume --all --calldata --json")).json().calls).to.have.length(1);
  });

  it("warns of unsigned calls that the contract would refuse now", async () => {
    const warningsOf = async (command) => (await ok("nobody", command, "--calldata")).err.match(/^warning: .*/gm) ?? [];
    for (const gas of [50_000, 60_000]) await ok("owner", `queue gas-stipend ${gas}`);
    await ok("resolver", "cancel-change 1");
    const [cancelled, early] = await warningsOf("apply-change 1-2");
    expect(cancelled).to.match(/applyChange.* would fail now: change 1 is cancelled/);
    expect(early).to.contain("change 2 is still waiting; apply it from");
    expect(await warningsOf("queue gas-stipend 70000")).to.deep.equal([]);
    await ok("resolver", "block-changes");
    expect((await warningsOf("queue gas-stipend 70000"))[0]).to.contain("the resolver has blocked changes");
  });

  it("says what a resume or an unfreeze leaves in force", async () => {
    const { token } = system;
    await ok("guardian", "halt", token);
    expect((await ok("resolver", "resume --all")).err).to.contain(`warning: ${token.address} stays halted`);
    expect((await ok("resolver", "resume --all", token)).err).not.to.contain("stays halted");

    await ok("guardian", "freeze 1-3");
    await ok("resolver", "ruling propose liquidate 1-2");
    expect((await ok("resolver", "unfreeze 3")).err).not.to.contain("warning");
    expect((await ok("resolver", "unfreeze 2")).err).to.contain("warning: ruling 1 would liquidate some of these");
  });

  it("proposes only the locks that no pending ruling has", async () => {
    const { zerem, bob } = system;
    await ok("guardian", "freeze --all");
    for (const words of ["liquidate 1", "liquidate 2", "release 3"]) await ok("resolver", "ruling propose", words);
    await zerem.cancelRuling(2);
    await ok("resolver", "ruling propose liquidate --all");
    expect((await zerem.getRuling(4)).lockIds).to.deep.equal([2n, 3n, 4n]);

    await zerem.transferOwnership(bob);
    await zerem.connect(bob).acceptOwnership();
    await ok("resolver", "ruling propose liquidate --all");
    expect((await zerem.getRuling(5)).lockIds).to.deep.equal([1n, 2n, 3n, 4n]);
    expect((await as("bob", "ruling confirm 4")).err).to.contain("left out: ruling 4 is void");
  });

  it("runs the rulings that are left, and then fails for one that was cancelled", async () => {
    const { zerem } = system;
    await confirmFour();
    await zerem.executeRuling(1);
    await zerem.cancelRuling(2);
    const { code, err } = await as("bob", "ruling execute 1-4");
    expect([code, await statuses()]).to.deep.equal([1, "executed cancelled executed executed"]);
    expect(err).to.contain("Already done: ruling 1 is executed").and.contain("zerem: left out: ruling 2 is cancelled");
    expect(await as("bob", "ruling execute 1-4")).to.include({ code: 1, out: "" });
    expect((await as("owner", "ruling cancel 1-2")).code).to.equal(1);
  });

  it("says which locks a ruling that someone else ran has passed over", async () => {
    const { chain, zerem, resolver } = system;
    await ok("guardian", "freeze 1");
    await zerem.connect(resolver).proposeRuling("liquidate", [1, 2]);
    await zerem.confirmRuling(1);
    expect((await as("bob", "ruling execute 1")).err).to.contain("ruling 1 is still under notice");
    expect((await ok("nobody", "ruling execute 1 --calldata --json")).json().calls).to.have.length(1);
    await chain.advanceTime("2d");
    await zerem.executeRuling(1);
    expect((await ok("bob", "ruling execute 1")).err).to.contain("has run, and did not liquidate lock 2");
  });

  for (const method of ["eth_estimateGas", "eth_sendRawTransaction"]) {
    it(`goes on when someone else runs a ruling just before its ${method}`, async () => {
      await confirmFour();
      const proxy = await startProxy(system.chain.url);
      proxy.fault = times(1, method, async (call, forward) => {
        for (const id of [1, 3]) await system.zerem.executeRuling(id);
        return forward(call);
      });
      const run = await ok("bob", "ruling execute 1-4 --json --rpc", proxy.url).finally(proxy.close);
      expect(run.json().alreadyDone).to.deep.equal(["ruling 1 is executed", "ruling 3 is executed"]);
      expect(await statuses()).to.equal("executed executed executed executed");
    });
  }

  it("waits for the transaction that the first run left pending", async () => {
    await whilePending("resolver", "ruling propose release --all");
    await whilePending("owner", "queue gas-stipend 50000");
    const [, again] = await whilePending("owner", "ruling confirm 1");
    expect(again.transactions).to.deep.equal([]);
    const { contract } = system.zerem;
    expect([await contract.rulingCount(), await contract.changeCount()]).to.deep.equal([1n, 1n]);
  });

  describe("that deploys", () => {
    function config(changes = {}) {
      const { owner, resolver, recovery } = system;
      const roles = { owner: owner.address, liquidationResolver: resolver.address, recovery: recovery.address };
      return file("zerem.json", JSON.stringify({ ...roles, policies: [], ...changes }));
    }

    it("gives the Zerem of a run that is still pending, and otherwise another with a warning", async () => {
      const { chain } = system;
      const deploy = async (...words) => (await ok("carol", "deploy --json", ...words)).json();
      const [first, second] = await whilePending("carol", "deploy", config());
      const { address, blockNumber } = first;
      expect(second).to.include({ address, blockNumber });
      expect((await ok("carol", "deploy", config({ maxHold: "9d" }))).err).not.to.contain("has deployed the same");

      const third = await ok("carol", "deploy --json", config());
      expect(third.err).to.contain(`has deployed the same at ${address}. This is another`);
      expect(third.json().address).not.to.equal(address);

      await deploy(config(), "--safe", file("deploy.json"));
      const [{ to, data }] = JSON.parse(readFileSync(file("deploy.json"), "utf8")).transactions;
      await chain.accounts.alice.sendTransaction({ to, data });
      expect((await deploy(config(), "--safe", file("deploy.json"))).files).to.deep.equal([]);
    });

    it("gives the releaser of the first run and its missing file, but never one with vouchers", async () => {
      const { zerem, token, alice, bob } = system;
      const safes = await handToSafes(system);
      const verifiers = [alice.address, bob.address];
      const terms = { verifiers, quorum: 2, wait: "10m", budgets: [{ token: token.address, amount: "10" }] };
      const deploy = async (...words) =>
        (await ok("carol", "releaser deploy --json", file("releaser.json", JSON.stringify(terms)), words)).json();
      const sign = (name, role) => safes[role].execute(JSON.parse(readFileSync(name, "utf8")).transactions[0]);
      const { address, files } = await deploy();
      await sign(files[0], "owner");
      rmSync(files[1]);
      expect(await deploy()).to.deep.include({ address, files: [files[1]] });

      const disable = async () => (await ok("nobody", "releaser disable --json --out", file(""))).json().files;
      await disable();
      await sign((await disable())[0], "owner");
      expect([await disable(), existsSync(file("disable-releaser-owner.json"))]).to.deep.equal([[], false]);
      expect((await as("nobody", "releaser disable", bob)).code).to.equal(1);

      await vouch(new Contract(address, releaserAbi), [alice], [await zerem.getLock(1)]);
      rmSync(files[1]);
      const second = await deploy();
      for (const name of second.files) rmSync(name);
      expect(new Set([address, second.address, (await deploy("--again")).address]).size).to.equal(3);
    });
  });

  describe("with --safe", () => {
    const names = () => readdirSync(file("")).sort();
    const text = (name) => readFileSync(file(name), "utf8");
    const freeze = () => ok("nobody", "freeze --all --safe", file("f.json"));

    it("keeps a file that is right, and sets aside each that is not", async () => {
      const { zerem, guardian } = system;
      await freeze();
      const first = text("f.json");
      file("f-3.json", first);
      expect((await freeze()).out).to.equal(`Up to date: ${file("f.json")}\n`);
      expect([names(), text("f.json")]).to.deep.equal([["f-3.json.stale", "f.json"], first]);

      await zerem.connect(guardian).freeze([1]);
      expect((await freeze()).err).to.contain("If it waits in the Safe's queue, reject it");
      expect(text("f.json.stale")).to.equal(first);
      file("f.json", text("f.json").slice(0, 100));
      await freeze();
      const [{ to, data }] = JSON.parse(text("f.json")).transactions;
      await guardian.sendTransaction({ to, data });
      expect(idsOf(await zerem.listLocks({ status: "frozen" }))).to.deep.equal([1, 2, 3, 4]);

      expect((await freeze()).out).to.equal("Nothing to do.\n");
      expect(names()).to.deep.equal(["f-3.json.stale", "f.json.stale", "f.json.stale2", "f.json.stale3"]);
    });

    it("leaves out the ruling that someone has run since the file was written", async () => {
      await confirmFour();
      const execute = () => ok("nobody", "ruling execute 1-4 --safe", file("run.json"));
      await execute();
      await system.zerem.executeRuling(1);
      await execute();
      await (await deployMultisig(system.alice)).run(file("run.json"));
      expect(await statuses()).to.equal("executed executed executed executed");
    });

    it("touches no file of another command, or of the user's", async () => {
      await ok("nobody", "freeze 1 --safe", file("f.json"));
      file("f-2.json", "mine");
      const before = text("f.json");
      expect((await as("nobody", "freeze 2 --safe", file("f.json"))).err).to.contain("exists already");
      expect((await ok("nobody", "unfreeze 2 --safe", file("f.json"))).err).to.contain(
        "f.json is not from this command",
      );
      expect([names(), text("f.json"), text("f-2.json")]).to.deep.equal([["f-2.json", "f.json"], before, "mine"]);
    });
  });
});
