// Two chains, and `zerem verify` or `zerem watch` with a rule that gives only addresses and a node.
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
  const { as, ok } = useCommands(system);
  let chains, snapshots;
  before(async () => {
    const [chain, source] = (chains = [await startAnvil(), await startAnvil("--chain-id", "2")]);
    Object.assign(system, { chain, source, ...chain.accounts }, await deploy(chain, source));
  });
  beforeEach(async () => (snapshots = await Promise.all(chains.map((chain) => chain.snapshot()))));
  afterEach(() => Promise.all(snapshots.map((snapshot) => snapshot.restore())));
  after(() => Promise.all(chains.map((chain) => chain.close())));

  async function advanceBoth(seconds: bigint): Promise<void> {
    const [first, second] = await Promise.all(chains.map((chain) => chain.now()));
    await Promise.all(chains.map((chain) => chain.setTime((first > second ? first : second) + seconds)));
  }

  function writeRule({ here = system.here, there = system.there } = {}): string {
    const sources = [{ rpc: system.source.url, address: there.address }];
    return file("rule.json", JSON.stringify({ version: 1, framework, payouts: { address: here.address }, sources }));
  }

  /** Lets `clockSkew` pass, and runs the command. */
  system.verify = async (addresses) => {
    await advanceBoth(301n);
    return as("nobody", "verify --json", writeRule(addresses));
  };

  /** Lets time pass, and has a guardian's watcher catch up from where it last stopped. Returns its alerts. */
  system.watch = async (seconds: bigint, flags: string) => {
    await advanceBoth(seconds);
    const run = await ok("guardian", "watch --once --json --state", file("watch.json"), "--verify", writeRule(), flags);
    return run.lines();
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
