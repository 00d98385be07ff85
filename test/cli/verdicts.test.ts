import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, idsOf, useSystem } from "../support/chain.ts";
import { useCommands, useFolder, zeremFast } from "../support/cli.ts";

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

  it("does not say that there is nothing to do while it cannot verify", async () => {
    const broken = file("broken.mjs", 'export default () => { throw new Error("the books are closed"); };');
    const { code, out, err } = await as("guardian", "freeze --verdict forged --verify", broken);
    expect([code, out]).to.deep.equal([1, ""]);
    expect(err).to.contain("nothing was done, and 4 locks could not be verified");
  });
});
