import { readFileSync } from "node:fs";
import { expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { deployBridge, TOKEN_THERE } from "../support/bridging.ts";
import { artifact } from "../support/chain.ts";
import { until, zeremFast } from "../support/cli.ts";
import { startProxy } from "../support/http.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("zerem watch --verify --halt-forged, on a bridge", () => {
  let source, sourceState, node, flags;
  before(async () => (source = await startAnvil()));
  after(() => source.close());
  const rig = useWatching((chain) => deployBridge(chain, source));
  const { system: bridge } = rig;

  const KEY = "k3y0fth3s0urc3n0d3";
  const useRule = (changes = {}) => {
    const rule = bridge.rule(`${node.url}/v2/${KEY}`, { maxLag: "1d", ...changes });
    flags = ["--verify", rig.file("rule.json", JSON.stringify(rule)), "--halt-forged"];
  };
  beforeEach(async () => {
    [sourceState, node] = [await source.snapshot(), await startProxy(source.url)];
    useRule();
  });
  afterEach(() => Promise.all([sourceState.restore(), node.close()]));

  const isHalted = () => bridge.zerem.contract.isHaltedAll();
  const frozen = async () => (await bridge.zerem.listLocks({ status: "frozen" })).map(({ lockId }) => String(lockId));
  const verdicts = (run) => Object.fromEntries(ofType(run, "locked").map(({ lockId, verdict }) => [lockId, verdict]));
  const paged = (run) => run.lines().filter(({ verdict }) => verdict !== "genuine");
  const call = (name, ...args) => bridge.gate.interface.encodeFunctionData(name, args);
  const down = () => ({ status: 503 });

  it("freezes each kind of forgery, and none of the honest locks among them", async () => {
    const { gate, token, alice, thief } = bridge;
    const lookAlike = await source.deploy(artifact("Gate"), gate.address);
    for (const id of [1, 2, 3, 4, 5]) await bridge.deposit(id, alice, 5_000);
    await lookAlike.deposit(6, TOKEN_THERE, thief, 5_000);

    await bridge.pay(1, alice, 5_000);
    await bridge.pay(1, alice, 5_000); // The same deposit again.
    await bridge.pay(2, thief, 5_000);
    await bridge.pay(3, alice, 5_001);
    await bridge.pay(4, alice, 5_000, NATIVE);
    await bridge.pay(6, thief, 5_000);
    await bridge.pay(7, thief, 5_000); // An honest deposit gets this id later.
    await gate.batch(
      [gate, gate],
      [call("withdraw", 5, token.address, alice.address, 5_000), call("send", token.address, thief.address, 5_000)],
    );
    await bridge.pass();
    await bridge.pass();
    await bridge.deposit(7, alice, 5_000);
    await bridge.pay(7, alice, 5_000);

    const run = await rig.once(flags);
    const forged = ["2", "3", "4", "5", "6", "7", "9"];
    expect([await isHalted(), await frozen()]).to.deep.equal([true, forged]);
    expect(ofType(run, "forged").map(({ lockId }) => lockId)).to.have.members(forged);
    expect(verdicts(run)).to.include({ 1: "genuine", 8: "genuine", 10: "genuine" });
  });

  it("pages nobody for a fee, other decimals, the native coin or a restart between deposit and payout", async () => {
    const { token, alice } = bridge;
    const scaled = { token: token.address, sourceDecimals: 18, payoutDecimals: 6 };
    useRule({ tokens: { [TOKEN_THERE]: scaled, native: "native" } });
    await bridge.deposit(1, alice, 5_000n * 10n ** 12n);
    await bridge.deposit(2, alice, 5_000, NATIVE);
    await rig.once(flags);
    await bridge.pay(1, alice, 4_950);
    await bridge.pay(2, alice, 5_000, NATIVE);
    await bridge.pass();

    const run = await rig.once(flags);
    expect([verdicts(run), paged(run)]).to.deep.equal([{ 1: "genuine", 2: "genuine" }, []]);
  });

  it("pages when a reorg takes a genuine lock's deposit away, and halts once it stays away", async () => {
    const fork = await source.snapshot();
    await bridge.deposit(1, bridge.thief, 5_000);
    await bridge.pay(1, bridge.thief, 5_000);
    expect(verdicts(await rig.once(flags))).to.deep.equal({ 1: "genuine" });

    await fork.restore();
    await source.provider.send("anvil_mine", [3]);
    expect(paged(await rig.once(flags)).map(({ type }) => type)).to.deep.equal(["verdictWithdrawn"]);
    await bridge.pass();
    await rig.once(flags);
    expect([await isHalted(), await frozen()]).to.deep.equal([true, ["1"]]);
  });

  it("watches while its source is down, is unwell, halts nothing, and gives away no URL", async () => {
    node.fault = down;
    const watcher = rig.start(flags, "--metrics 0");
    await bridge.pay(1, bridge.thief, 5_000);
    await bridge.pass();
    await until(() => (rig.clock.skip(5_000), ofType(watcher, "stalled").length > 0 && verdicts(watcher)[1]));
    const health = async () => (await fetch(`http://${/metrics on (\S+)/.exec(watcher.err)[1]}/healthz`)).status;
    expect([verdicts(watcher), await isHalted(), await health()]).to.deep.equal([{ 1: "unverified" }, false, 503]);

    node.fault = undefined;
    await until(async () => (await frozen()).length === 1 && (await health()) === 200);
    await watcher.stop();
    const written = watcher.out + watcher.err + readFileSync(rig.file("state.json"), "utf8");
    expect(written).not.to.contain(KEY).and.not.to.contain(node.url);
  });

  it("keeps the page of a source that is down open through a restart, and quotes no short secret", async () => {
    node.fault = () => ({ status: 400, body: `bad request /?k=SEKRETQ, Basic ${btoa("me:pw")}` });
    useRule({ rpc: `${node.url.replace("//", "//me:pw@")}/?k=SEKRETQ` });
    const first = await rig.once(flags);
    expect(ofType(first, "stalled")).to.have.length(1);
    expect(first.out + first.err)
      .to.contain("bad request")
      .and.not.match(/SEKRETQ|bWU6cHc/);

    // A source that hangs has not failed yet, and has not shown that it works either.
    node.fault = () => "hang";
    const watcher = rig.start(flags);
    await until(() => rig.proxy.requests.length > 0 && node.requests.length > 0);
    for (let round = 0; round < 30; round++) await rig.rounds();
    expect((await watcher.stop()).lines()).to.deep.equal([]);

    node.fault = undefined;
    expect(ofType(await rig.once(flags), "recovered")).to.have.length(1);
  });

  it("is unwell if the rule names none of Zerem's senders", async () => {
    const rule = bridge.rule(node.url, { maxLag: "1d" });
    const wrong = rig.file(
      "wrong.json",
      JSON.stringify({ ...rule, payouts: { ...rule.payouts, address: bridge.bob.address } }),
    );
    const trial = await zeremFast(["verify", wrong, "--rpc", bridge.chain.url, "--address", bridge.zerem]);
    expect([trial.code, trial.err.includes("correct payouts.address")]).to.deep.equal([1, true]);
    expect(ofType(await rig.once("--verify", wrong), "stalled")[0].message).to.contain("payouts.address");
  });

  it("halts nothing when one of two nodes hides a deposit", async () => {
    useRule({ rpc: [node.url, source.url] });
    node.fault = ({ method }) => (method === "eth_getLogs" ? { result: [] } : undefined);
    await bridge.deposit(1, bridge.alice, 5_000);
    await bridge.pay(1, bridge.alice, 5_000);
    await bridge.pass();

    const run = await rig.once(flags);
    expect([verdicts(run), await isHalted()]).to.deep.equal([{ 1: "unverified" }, false]);
    expect(ofType(run, "stalled")).not.to.deep.equal([]);
  });

  it("tells of a payout that went round Zerem", async () => {
    await rig.once(flags);
    await bridge.gate.announce(1, bridge.token, bridge.thief, 5_000);
    await bridge.pass();
    const bypassed = ofType(await rig.once(flags), "bypassed");
    expect(bypassed.at(-1)).to.include({ verdict: "forged", to: bridge.thief.address, amount: "5000" });
  });

  it("drops the verdicts of a faulty rule once the rule is put right", async () => {
    await bridge.deposit(1, bridge.alice, 5_000);
    await bridge.pay(1, bridge.alice, 5_000);
    await bridge.pass();
    useRule({ tokens: { [TOKEN_THERE]: "native" } });
    expect(ofType(await rig.once(flags, "--dry-run"), "forged")).to.have.length(1);

    useRule();
    expect([(await rig.once(flags)).out, await bridge.guardian.getNonce()]).to.deep.equal(["", 0]);
  });

  it("has a command say how many locks a source that is down left unverified", async () => {
    node.fault = down;
    await bridge.pay(1, bridge.thief, 5_000);
    const rule = rig.file("secret.json", JSON.stringify(bridge.rule("${SOURCE}")));
    const env = { SOURCE: `${node.url}/${KEY}`, ZEREM_RPC_URL: bridge.chain.url, ZEREM_ADDRESS: bridge.zerem.address };
    const [freeze, trial] = await Promise.all([
      zeremFast(["freeze --calldata --verdict forged --verify", rule], env),
      zeremFast(["verify --json", rule], env),
    ]);
    expect([freeze.code, freeze.out, trial.code, trial.json().isComplete]).to.deep.equal([1, "", 1, false]);
    expect(freeze.err).to.contain("1 lock could not be verified");
    expect(freeze.err + trial.err + trial.out).not.to.contain(KEY);
  });
});
