import { expect } from "chai";
import { MaxUint256, toBeHex, ZeroAddress } from "ethers";
import { predictZeremAddress } from "../../lib/index.ts";
import RELEASED from "../releases/movable.json" with { type: "json" };
import { startAnvil } from "../support/anvil.ts";
import { artifact, deploySystem, deployVersion1, POLICY, useSystem } from "../support/chain.ts";
import { useCommands, useFolder } from "../support/cli.ts";

describe("zerem: warnings", () => {
  const system = useSystem(deploySystem, startAnvil);
  const { as, ok } = useCommands(system);
  const file = useFolder();

  /** The warnings of a command that match. It must succeed, and give each warning as text and in its JSON. */
  async function warningsOf(pattern, who, ...command) {
    const run = await ok(who, ...command, "--json");
    const { warnings } = run.json();
    for (const warning of warnings) expect(run.err.split(`warning: ${warning}\n`)).to.have.length(2);
    return warnings.filter((warning) => pattern.test(warning));
  }
  const count = async (...args) => (await warningsOf(...args)).length;

  function config({ policy = {}, tokens = [system.token.address, "native"], ...more } = {}) {
    const { owner, resolver, recovery } = system;
    const policies = tokens.map((token) => ({ token, lockThreshold: 1_000, instantBudget: 2_400, ...policy }));
    const roles = { owner: owner.address, liquidationResolver: resolver.address, recovery: recovery.address };
    return file("zerem.json", JSON.stringify({ ...roles, policies, ...more }));
  }
  const check = (pattern, options) => warningsOf(pattern, "nobody", "deploy --check", config(options));

  it("of sharing come from each command that starts it, and from none that ends it", async () => {
    const SHARING = /anyone can empty the shared budget/;
    expect([await check(SHARING, { sharedBudget: {} }), await check(SHARING)].map(({ length }) => length)).to.eql([
      1, 0,
    ]);
    const fresh = await system.chain.deployZerem({ policies: [{ token: "native", ...POLICY }] });
    const sharing = config({ tokens: ["native"], sharedBudget: {} });
    expect(await count(SHARING, "owner", "init-senders", system.bob, "--address", fresh, "--config", sharing)).to.equal(
      1,
    );
    expect(await count(SHARING, "nobody", "apply --calldata", config({ sharedBudget: {} }))).to.equal(1);
    expect(await count(SHARING, "nobody", "queue shared-budget native --calldata")).to.equal(1);
    expect(await count(SHARING, "owner", "share-budget")).to.equal(1);
    expect(await count(SHARING, "owner", "queue shared-budget --none")).to.equal(0);
  });

  it("of credit come from each command that turns it on", async () => {
    const CREDIT = /whoever shares a transaction with a deposit/;
    const credit = { policy: { inflowCredit: "1h" } };
    expect([await check(CREDIT, credit), await check(CREDIT)].map(({ length }) => length)).to.eql([2, 0]);
    expect(await count(CREDIT, "nobody", "apply --calldata", config(credit))).to.equal(2);
    expect(await count(CREDIT, "nobody", "queue policy native --budget 5 --calldata")).to.equal(0);
    expect(await count(CREDIT, "owner", "queue policy native --inflow-credit 1h")).to.equal(1);
    await system.chain.advanceTime("2d");
    expect(await count(CREDIT, "owner", "apply-change 1")).to.equal(1);
  });

  it("of a dearer shared budget come only when a token that shares gets a lower budget", async () => {
    const DEARER = /of the shared budget as before/;
    const { token, zerem } = system;
    const tighten = (flags) => warningsOf(DEARER, "nobody", "tighten", token, flags, "--calldata");
    expect(await tighten("--budget 0.000024")).to.deep.equal([]);
    await zerem.shareBudget();
    expect([await tighten("--lock-threshold 0.000001"), await tighten("--budget 0")]).to.deep.equal([[], []]);
    expect(await count(DEARER, "nobody", "queue policy", token, "--budget 0.000024 --calldata")).to.equal(1);
    const lowered = config({ tokens: [token.address], policy: { lockThreshold: "0.001", instantBudget: "0.001" } });
    expect(await count(DEARER, "nobody", "apply --calldata", lowered)).to.equal(1);

    const [warning] = await warningsOf(DEARER, "guardian", "tighten", token, "--budget 0.000024");
    expect(warning).to.match(/100 times as much.*halt.*threshold/i);
    expect((await zerem.getTokenState(token)).budget.limits.instantBudget).to.equal(24n);
  });

  for (const decimals of [18, 6]) {
    it(`of an ERC-20 of ${decimals} decimals that is the native currency too come before and during a halt`, async () => {
      const TWIN = /is the native currency/;
      const twin = await system.chain.deploy(artifact("NativeTwin"), decimals);
      expect(await check(TWIN)).to.deep.equal([]);
      expect(await check(TWIN, { tokens: [twin.address, "native"] })).to.have.length(1);
      expect(await count(TWIN, "nobody", "halt native --calldata")).to.equal(0);
      expect(await count(TWIN, "owner", "queue policy", twin, "--lock-threshold 1 --budget 1")).to.equal(1);

      await system.chain.advanceTime("2d");
      await system.zerem.applyChange(1);
      expect(await count(TWIN, "nobody", "status")).to.equal(1);
      expect(await count(TWIN, "nobody", "halt", system.token, "--calldata")).to.equal(0);
      for (const token of ["native", twin]) expect(await count(TWIN, "guardian", "halt", token)).to.equal(1);
    });
  }

  it("of a sequencer's outage come on a rollup, if locks are short", async () => {
    const OUTAGE = /sequencer/;
    expect(await check(OUTAGE)).to.deep.equal([]);
    await system.chain.provider.send("hardhat_setCode", [toBeHex(0x64, 20), "0xfe"]);
    expect((await check(OUTAGE, { policy: { unlockDelay: "6h" } })).join()).to.contain("6h");
    expect(await check(OUTAGE, { defaultSchedule: { unlockDelay: "2d" } })).to.deep.equal([]);
  });

  it("come for a sender that pays through an address where no Zerem is", async () => {
    const { chain, zerem, token, alice } = system;
    const named = async (target) => {
      const sender = await chain.deploy(artifact("Protocol"), target);
      return warningsOf(/where there is no Zerem/, "nobody", "init-senders --calldata", sender);
    };
    for (const wrong of [alice, token]) expect((await named(wrong)).join()).to.contain(wrong.address);
    // A sender that is about to move still has its old Zerem.
    for (const right of [zerem, await chain.deployZerem()]) expect(await named(right.address)).to.deep.equal([]);
  });

  describe("of an implementation that is named as a sender", () => {
    const IMPLEMENTATION = /an implementation and not its proxy/;
    const deploy = (name, ...args) => system.chain.deploy(artifact(name, "test/fixtures/Implementations.sol"), ...args);
    const named = (...senders) => warningsOf(IMPLEMENTATION, "nobody", "init-senders --calldata", ...senders);
    async function proxy(kind, logic) {
      const maker = await deploy("ProxyMaker");
      await maker[kind](logic);
      return maker.made();
    }

    it("come for each sign of one, and never for its proxy", async () => {
      for (const [sign, ...contract] of [
        ["proxiableUUID", "UupsLogic"],
        ["are disabled", "LogicOf5", true],
        ["are disabled", "LogicOf4", true],
        ["never run", "LogicOf5", false],
        ["never run", "LogicOf4", false],
      ]) {
        const logic = await deploy(...contract);
        expect((await named(logic)).join())
          .to.contain(logic.address)
          .and.contain(sign);
        expect(await named(await proxy("plain", logic), await proxy("clone", logic))).to.deep.equal([]);
      }
    });

    for (const kind of ["plain", "beacon"]) {
      it(`come once a ${kind} proxy has logged it`, async () => {
        const logic = await deploy("BareLogic");
        const front = await proxy(kind, logic);
        expect(await named(front)).to.deep.equal([]);
        expect((await named(front, logic)).join()).to.contain(`${logic.address} looks like`);
      });
    }

    it("do not come for a key, or for a plain contract that looks a little like one", async () => {
      const [bare, four, five] = [
        await deploy("BareLogic"),
        await deploy("LogicOf4", false),
        await deploy("LogicOf5", false),
      ];
      await deploy("FalseUpgrade", bare);
      for (const logic of [four, five]) await logic.initialize();
      expect(await named(system.bob, system.protocol, bare, four, five)).to.deep.equal([]);
    });

    it("come from each command that names one, before it sends", async () => {
      const logic = await deploy("UupsLogic");
      const senders = [logic.address];
      expect(await check(IMPLEMENTATION, { senders })).to.have.length(1);
      expect(await count(IMPLEMENTATION, "nobody", "apply --calldata", config({ senders }))).to.equal(1);
      expect(await count(IMPLEMENTATION, "nobody", "queue sender remove --calldata", logic)).to.equal(0);
      expect((await ok("owner", "queue sender add", logic)).err).to.match(/not its proxy[^]*sent as/);
      expect(await count(IMPLEMENTATION, "nobody", "apply-change 1 --calldata")).to.equal(1);
    });
  });

  describe("of replacers", () => {
    const Movable = artifact("Movable");

    /** A Zerem whose one sender has this replacer, and a function that gives its status. */
    async function withReplacer(replacer, { bytecode = Movable.bytecode, version = 2 } = {}) {
      const { chain } = system;
      const zerem = await (version === 1 ? deployVersion1(chain, { policies: [] }) : chain.deployZerem({}));
      const sender = await chain.deploy({ abi: Movable.abi, bytecode }, zerem.address, replacer, 3_600);
      await zerem.initSenders([sender]);
      const text = async () => (await ok("nobody", "status --address", zerem)).out;
      return { zerem, sender, text, warnings: () => warningsOf(/./, "nobody", "status --address", zerem) };
    }

    for (const [name, options] of Object.entries({
      "this release": {},
      "the last release, on version 1": { ...RELEASED, version: 1 },
    })) {
      it(`tell a single key from a contract, in a sender of ${name}`, async () => {
        const { chain, bob } = system;
        const multisig = await chain.receivers.noReceive();
        const sound = await withReplacer(multisig, options);
        expect(await sound.text()).to.contain(`Replacer of ${sound.sender.address}: ${multisig.address}`);
        expect(await sound.warnings()).to.deep.equal([]);

        const single = await withReplacer(bob, options);
        expect((await single.warnings()).join()).to.contain(`${bob.address}, has no code`);
        await chain.provider.send("hardhat_setCode", [bob.address, `0xef0100${multisig.address.slice(2)}`]);
        expect((await single.warnings()).join()).to.contain("single key");
      });
    }

    it("say whether a sender with none can still get one", async () => {
      const { zerem, sender, text, warnings } = await withReplacer(ZeroAddress);
      expect(await text()).to.contain(": none; the owner and the resolver can name one");
      for (const key of [system.owner, system.resolver]) await sender.connect(key).removeZeremReplacer();
      expect([await text(), await warnings()].join()).to.contain(": none, for good");
      const [listed] = (await ok("nobody", "status --json --address", zerem)).json().replacers;
      expect(listed).to.include({ sender: sender.address, replacer: null, namingClosed: true });
    });

    it("say what to do about one that has a key of Zerem's, or is offered one", async () => {
      const { owner, bob } = system;
      expect((await (await withReplacer(owner, RELEASED)).warnings()).join()).to.contain("transferZeremReplacer");

      const { zerem, warnings, text } = await withReplacer(bob);
      await zerem.transferOwnership(bob);
      expect((await warnings()).join()).to.contain("Withdraw the offer");
      await zerem.connect(bob).acceptOwnership();
      expect((await warnings()).join()).to.contain("disqualifyZeremReplacer");
      expect(await text()).to.contain(`: none, since ${bob.address}`);
    });

    it("ask the two keys to confirm one that is older than Zerem", async () => {
      const { chain, bob } = system;
      const sender = await chain.deploy(Movable, await predictZeremAddress(system.deployer, 1), bob, 3_600);
      const zerem = await chain.deployZerem({ senders: [sender] });
      expect(await count(/nameZeremReplacer/, "nobody", "status --address", zerem)).to.equal(1);
    });

    it("tell what a move drops, from the new Zerem's check until the proposal ends", async () => {
      const MOVE = /no halt.*full budgets/;
      const { chain, bob } = system;
      const { sender, warnings, text } = await withReplacer(bob);
      const moves = async () => (await warnings()).filter((warning) => MOVE.test(warning)).length;
      expect(await check(MOVE, { senders: [sender.address, system.protocol.address] })).to.have.length(1);
      const next = await chain.deployZerem({ senders: [sender] });
      await sender.connect(bob).proposeZerem(next.address);
      expect(await moves()).to.equal(1);
      await chain.advanceTime("15d");
      expect(await moves()).to.equal(0);

      await sender.connect(bob).proposeZerem(next.address);
      await chain.advanceTime("1h");
      await sender.connect(bob).replaceZerem();
      expect(await text()).to.contain(`pays through ${next.address}`);
    });

    it("show that the two keys have blocked every move", async () => {
      const { sender, text } = await withReplacer(system.bob);
      await sender.connect(system.owner).objectToZeremReplacement(true);
      expect(await text()).to.contain("a move waits 1h");
      await sender.connect(system.resolver).objectToZeremReplacement(true);
      expect(await text()).to.contain("objections block every move");
    });

    it("find none in a key, a plain contract, or one that answers with nonsense", async () => {
      const { chain, protocol, bob } = system;
      const answering = (answer, reverts) => chain.deploy(artifact("AnsweringToken"), answer, reverts, true);
      const senders = [bob, protocol];
      for (const word of [0, 3_600, MaxUint256]) senders.push(await answering(toBeHex(word, 32), false));
      senders.push(await answering("0x01", false), await answering(Buffer.from("rate limit"), true));
      // One loops for ever, and one has an opcode that does not exist.
      for (const [index, code] of ["0x5b5f56", "0x0c"].entries()) {
        senders.push(toBeHex(0xbad00 + index, 20));
        await chain.provider.send("hardhat_setCode", [senders.at(-1), code]);
      }
      const run = await as("nobody", "status --json --address", await chain.deployZerem({ senders }));
      expect([run.code, run.err]).to.deep.equal([0, ""]);
      expect(run.json().replacers.map(({ kind }) => kind)).to.deep.equal(senders.map(() => "fixed"));
    });
  });
});
