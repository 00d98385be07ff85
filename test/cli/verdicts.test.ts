import { expect } from "chai";
import { toBeHex } from "ethers";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, idsOf, range, useSystem } from "../support/chain.ts";
import { useCommands, useFolder, zeremFast } from "../support/cli.ts";
import { startProxy } from "../support/http.ts";

describe("verdicts on the command line", () => {
  const file = useFolder();
  // One instant payout of the thief's, then a genuine lock, two forged ones and one that cannot be told.
  const system = useSystem(async (chain) => {
    const deployed = await deploySystem(chain);
    const { protocol, token, alice, bob, thief } = deployed;
    await protocol.send(token, thief, 1);
    for (const to of [alice, thief, thief, bob]) await protocol.send(token, to, 5_000);
    return deployed;
  }, startAnvil);
  const { as, ok } = useCommands(system);
  const frozen = async () => idsOf(await system.zerem.listLocks({ status: "frozen" }));

  let judge;
  beforeEach(() => {
    const answers = {
      [system.alice.address]: { verdict: "genuine", reason: "she is owed it" },
      [system.thief.address]: { verdict: "forged", reason: "he is owed nothing" },
      [system.bob.address]: { verdict: "unverified", reason: "he is not in the books" },
    };
    judge = file("judge.mjs", `export default ({ to }) => (${JSON.stringify(answers)})[to];`);
  });

  it("counts the verdicts of past traffic, and gives the reason for each that is not genuine", async () => {
    const { counts, isComplete, forged, unverified } = (await ok("nobody", "verify --json", judge)).json();
    expect([counts, isComplete]).to.deep.equal([{ genuine: 1, forged: 3, unverified: 1 }, true]);
    expect(forged.map(({ lockId, amount }) => [lockId, amount])).to.deep.equal([
      [null, "1"],
      ["2", "5000"],
      ["3", "5000"],
    ]);
    expect(unverified.map(({ reason }) => reason)).to.deep.equal(["he is not in the books"]);

    const { out } = await ok("nobody", "verify", judge);
    expect(out)
      .to.match(/Forged: +3\n/)
      .and.contain(`for ${system.thief.address}: he is owed nothing`);
  });

  it("shows each lock's verdict and reason, and only if asked", async () => {
    const listed = async (...flags) => (await ok("nobody", "locks --json", flags)).json().locks;
    const locks = await listed("--verify", judge, "--verdict genuine,unverified");
    expect(locks.map(({ lockId, verdict, reason }) => [lockId, verdict, reason])).to.deep.equal([
      ["1", "genuine", "she is owed it"],
      ["4", "unverified", "he is not in the books"],
    ]);
    expect((await listed())[0]).not.to.have.any.keys("verdict", "reason");
    expect((await ok("nobody", "locks 2 --verify", judge)).out).to.match(/forged +he is owed nothing/);
  });

  it("freezes, unfreezes, rules and unlocks by verdict", async () => {
    const { err } = await ok("guardian", "freeze --verdict forged,unverified --verify", judge);
    expect([await frozen(), err.includes("1 lock could not be verified")]).to.deep.equal([[2, 3, 4], true]);
    await ok("resolver", "unfreeze --verdict unverified --verify", judge);
    await ok("resolver", "ruling propose liquidate --verdict forged --verify", judge);
    expect([await frozen(), (await system.zerem.getRuling(1)).lockIds]).to.deep.equal([
      [2, 3],
      [2n, 3n],
    ]);

    await system.chain.advanceTime("1d");
    const paid = (await ok("carol", "unlock --json --verdict genuine --verify", judge)).json().paidLockIds;
    expect(paid).to.deep.equal(["1"]);
  });

  describe("ruling confirm", () => {
    const propose = (outcome, lockIds) => system.zerem.connect(system.resolver).proposeRuling(outcome, lockIds);
    beforeEach(() => ok("guardian", "freeze --all"));

    it("shows totals, beneficiaries and verdicts, however it signs", async () => {
      const { token, thief, bob } = system;
      await propose("liquidate", [4, 2, 2]);
      await propose("liquidate", [3]);
      for (const how of ["--calldata", ["--safe", file("confirm.json")], []]) {
        const run = await ok("owner", "ruling confirm 1-2 --json --verify", judge, how);
        expect(run.err).to.contain(
          [
            "To LIQUIDATE: 3 locks, by rulings 1-2",
            `  0.015 USDC (${token.address}) in 3 locks`,
            `    ${thief.address}: 0.01 USDC in 2 locks`,
            `    ${bob.address}: 0.005 USDC in 1 lock`,
            "  Verdicts: 0 genuine, 2 forged, 1 unverified",
            "warning: ruling 1 would liquidate UNVERIFIED lock 4",
          ].join("\n"),
        );
        const [{ tokens, verdicts }] = run.json().totals;
        expect(verdicts).to.deep.equal({ genuine: [], forged: ["2", "3"], unverified: ["4"] });
        expect(tokens[0]).to.include({ token: token.address, amount: "15000", lockCount: 3, hasPolicy: true });
        expect(tokens[0].beneficiaries[0]).to.deep.include({ beneficiary: thief.address, lockIds: ["2", "3"] });
      }
    });

    it("refuses what the rule speaks against, or cannot judge for a fault, unless forced", async () => {
      await propose("liquidate", [1, 2]);
      await propose("release", [3]);
      const broken = file("broken.mjs", 'export default () => { throw new Error("the books are closed"); };');
      for (const [id, rule, words] of [
        [1, judge, "zerem: ruling 1 would liquidate GENUINE lock 1."],
        [2, judge, "zerem: ruling 2 would release FORGED lock 3."],
        [1, broken, "zerem: ruling 1 would liquidate UNVERIFIED locks 1-2."],
      ]) {
        const { code, out, err } = await as("nobody", `ruling confirm ${id} --calldata --verify`, rule);
        expect([code, out]).to.deep.equal([1, ""]);
        expect(err).to.contain(words);
      }
      await ok("owner", "ruling confirm 1-2 --force --verify", judge);

      // A ruling that is confirmed can still be cancelled.
      const { code, err } = await as("nobody", "ruling confirm 1 --calldata --verify", judge);
      expect([code, err.includes("ruling 1 would liquidate GENUINE lock 1")]).to.deep.equal([1, true]);
    });

    it("warns, with no rule, of a release among liquidations, a false token and a ruling that cannot run", async () => {
      const { chain, token, protocol, thief } = system;
      const copy = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
      await copy.mint(protocol, 10n ** 12n);
      await protocol.spray(copy, thief, 10n ** 9n, 30);
      await ok("guardian", "freeze --all");
      await propose("liquidate", [2, 3]);
      await propose("release", [3]);
      await system.zerem.contract.connect(system.resolver).proposeRuling(1, range(5, 30));

      const run = await ok("nobody", "ruling confirm 1-3 --calldata --json");
      expect(run.err)
        .to.contain(`(${copy.address}) in 30 locks, NO POLICY`)
        .and.contain("none, since there is no --verify");
      expect(run.json().warnings).to.deep.equal([
        "these rulings do not all do the same: ruling 2 would RELEASE, and rulings 1,3 would LIQUIDATE",
        "a release needs no notice, and ends the freeze of lock 3",
        "more than one ruling names lock 3, and the first to run decides",
        `a token with no policy may be made up, whatever its symbol: ${copy.address}`,
        `${copy.address} has the symbol of ${token.address}, and is ANOTHER TOKEN`,
        "ruling 3 may need more gas than a transaction has, and so never run",
      ]);
    });

    it("shows a symbol as plain text, and adds up all but the five largest beneficiaries", async () => {
      const { chain, protocol } = system;
      const odd = await chain.tokens.standard({ symbol: "\u001b[2J\n\u202eOK", decimals: 0 });
      await odd.mint(protocol, 100);
      for (const amount of range(1, 7)) await protocol.spray(odd, `0x${String(amount).repeat(40)}`, amount, 1);
      await propose("release", range(5, 7));

      const { out, err } = await ok("nobody", "ruling confirm 1 --calldata --json");
      expect(out + err).to.match(/^[\n -~]*$/);
      expect(err).to.contain(`  28 ??2J??OK (${odd.address}) in 7 locks, NO POLICY\n    0x${"7".repeat(40)}: 7 `);
      expect(err).to.contain("    2 others, which --json lists: 3 ??2J??OK in 2 locks");
    });

    it("takes its rule from the file of deployments", async () => {
      await propose("liquidate", [2, 3]);
      const home = { name: "home", chainId: 31337, address: system.zerem.address, rpc: [system.chain.url] };
      const deployments = [{ ...home, verify: "judge.mjs" }];
      const path = file("deployments.json", JSON.stringify({ version: 1, deployments }));
      const { err } = await zeremFast(["ruling confirm 1 --calldata --deployments", path], {});
      expect(err).to.contain("Verdicts: 0 genuine, 2 forged, 0 unverified");
    });

    it("has no genuine lock to refuse after the runbook's unfreeze", async () => {
      await ok("resolver", "unfreeze --verdict genuine --verify", judge);
      await ok("resolver", "ruling propose liquidate --status frozen");
      await ok("owner", "ruling confirm 1 --verify", judge);
      expect(await frozen()).to.deep.equal([2, 3, 4]);
    });
  });

  it("refuses flags that do not go together, and a bad rule, before it asks for a node or a key", async () => {
    const bad = file("rule.json", JSON.stringify({ version: 1, payouts: {}, sources: [] }));
    for (const [command, words] of [
      ["freeze --verdict forged", "--verdict needs --verify"],
      [`freeze --all --verify ${judge}`, "--verify needs --verdict"],
      [`locks --verdict stolen --verify ${judge}`, '--verdict takes genuine, forged, unverified; got "stolen"'],
      [`watch --verify ${bad}`, "rule.json: sources"],
      [`verify ${bad}`, "rule.json: sources"],
    ]) {
      const { code, err } = await zeremFast(command);
      expect(code, command).to.equal(1);
      expect(err, command).to.contain(words);
    }
  });

  it("gives up on a node whose logs lack a lock, though reading them again takes many pages", async () => {
    const proxy = await startProxy(system.chain.url);
    const first = toBeHex(1, 32);
    proxy.fault = async (call, forward) => {
      if (call.method !== "eth_getLogs") return undefined;
      const [{ fromBlock, toBlock }] = call.params;
      if (toBlock - fromBlock > 1) return { error: { code: -32602, message: "range too wide" } };
      return { result: (await forward(call)).result.filter(({ topics }) => topics[1] !== first) };
    };
    const { err } = await as("nobody", "locks --verify", judge, "--rpc", proxy.url).finally(proxy.close);
    expect(err).to.contain("the node's logs lack lock 1");
  });

  it("does not say that there is nothing to do while it cannot verify", async () => {
    const broken = file("broken.mjs", 'export default () => { throw new Error("the books are closed"); };');
    const { code, out, err } = await as("guardian", "freeze --verdict forged --verify", broken);
    expect([code, out]).to.deep.equal([1, ""]);
    expect(err).to.contain("nothing was done, and 4 locks could not be verified");
  });
});
