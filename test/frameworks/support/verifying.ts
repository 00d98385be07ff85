// Two chains, and `zerem verify` with a rule that gives only addresses and a node.
import { expect } from "chai";
import { startAnvil } from "../../support/anvil.ts";
import { useCommands, useFolder } from "../../support/cli.ts";

/**
 * Gives each test the same fresh bridge, in the object that it returns.
 * @param deploy Takes Zerem's chain and the source. Returns at least `zerem`, `here` and `there`.
 */
export function useTwoChains(framework: string, deploy) {
  const system = {};
  const file = useFolder();
  const { as } = useCommands(system);
  let chains, snapshots;
  before(async () => {
    const [chain, source] = (chains = [await startAnvil(), await startAnvil("--chain-id", "2")]);
    Object.assign(system, { chain, source, ...chain.accounts }, await deploy(chain, source));
  });
  beforeEach(async () => (snapshots = await Promise.all(chains.map((chain) => chain.snapshot()))));
  afterEach(() => Promise.all(snapshots.map((snapshot) => snapshot.restore())));
  after(() => Promise.all(chains.map((chain) => chain.close())));

  /** Lets `clockSkew` pass, and runs the command. */
  system.verify = async ({ here = system.here, there = system.there } = {}) => {
    const [first, second] = await Promise.all(chains.map((chain) => chain.now()));
    await Promise.all(chains.map((chain) => chain.setTime((first > second ? first : second) + 301n)));
    const sources = [{ rpc: system.source.url, address: there.address }];
    const rule = { version: 1, framework, payouts: { address: here.address }, sources };
    return as("nobody", "verify --json", file("rule.json", JSON.stringify(rule)));
  };

  /** Checks that these transactions, listed by verdict, have made all the payouts. */
  system.expectVerdicts = async ({ genuine = [], forged = [], unverified = [] }) => {
    const run = await system.verify();
    expect(run.code, run.err).to.equal(0);
    const report = run.json();
    const hashes = (list) => list.map((each) => each.transactionHash ?? each.hash);
    expect(hashes(report.forged), run.out).to.have.members(hashes(forged));
    expect(hashes(report.unverified), run.out).to.have.members(hashes(unverified));
    expect([report.counts.genuine, report.bypassed]).to.deep.equal([genuine.length, []]);
  };
  return system;
}
