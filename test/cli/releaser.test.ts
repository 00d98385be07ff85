import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { once } from "node:events";
import { json } from "node:stream/consumers";
import { expect } from "chai";
import { Contract, toBeHex } from "ethers";
import { ReleaseReader } from "../../lib/generated/readers.ts";
import { formatTime } from "../../lib/base/units.ts";
import { deployReleaser, readReleaser, releaserAbi } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { describeVersions, useSystem } from "../support/chain.ts";
import { useCommands, useFolder } from "../support/cli.ts";
import { post } from "../support/post.ts";
import { callSelf, handToSafes, vouch } from "../support/releaser.ts";

describeVersions("zerem releaser", (deploySystem, version) => {
  const system = useSystem(async (chain) => {
    const base = await deploySystem(chain, { policy: { unlockDelay: "1d" } });
    return { ...base, safes: await handToSafes(base) };
  }, startAnvil);
  const { as, ok } = useCommands(system);
  const file = useFolder();
  const ROLES = ["owner", "resolver"];

  const settings = (changes = {}) => ({
    version: 1,
    verifiers: [system.bob, system.carol, system.guardian].map(({ address }) => address),
    quorum: 2,
    wait: "10m",
    window: "10h",
    budgets: [{ token: system.token.address, amount: "10" }],
    ...changes,
  });
  const config = (changes) => file("releaser.json", JSON.stringify(settings(changes)));
  const status = async (...flags) => (await ok("nobody", "status --json", ...flags)).json();
  const nonce = () => system.deployer.getNonce();
  async function sign(step, role) {
    const { transactions, chainId } = JSON.parse(readFileSync(file(`${step}-releaser-${role}.json`), "utf8"));
    expect([chainId, transactions.length]).to.deep.equal(["31337", 1]);
    await system.safes[role].execute(transactions[0]);
  }
  async function enabled(changes) {
    const { address, enableCalls } = await deployReleaser(system.zerem, settings(changes), { onWarning: () => {} });
    for (const [index, role] of ROLES.entries()) await system.safes[role].execute(enableCalls[index]);
    return new Contract(address, releaserAbi, system.deployer);
  }
  /** Opens a lock of each amount of USDC, and has a quorum vouch for them. */
  async function vouched(releaser, ...amounts) {
    const { zerem, protocol, token, alice, bob, carol } = system;
    const fromLockId = (await zerem.contract.lockCount()) + 1n;
    for (const amount of amounts) await protocol.spray(token, alice, amount * 1_000_000, 1);
    await vouch(releaser, [bob, carol], await zerem.listLocks({ fromLockId }));
  }
  const releases = async () => (await ok("nobody", "locks --json")).json().locks.map((lock) => lock.earlyRelease);
  /** Runs `use` with the URL of a node that asks `intercept` first, which may answer with an error. */
  async function throughNode(intercept, use) {
    const answer = async (call) => {
      const error = intercept(call);
      return error ? { jsonrpc: "2.0", id: call.id, error } : post(system.chain.url, call);
    };
    const server = createServer(async (request, response) => {
      const body = await json(request);
      response.end(JSON.stringify(Array.isArray(body) ? await Promise.all(body.map(answer)) : await answer(body)));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    return use(`http://127.0.0.1:${server.address().port}`).finally(() => server.close().closeAllConnections());
  }

  it("deploys one that real Safes enable and disable by its files, and status follows each step", async () => {
    const { chain, token, alice, safes } = system;
    expect((await ok("nobody", "status")).out).to.match(/Releaser: +none/);
    const { address, files } = (await ok("deployer", "releaser deploy --json", config())).json();
    expect(files).to.deep.equal(ROLES.map((role) => file(`enable-releaser-${role}.json`)));
    expect((await status()).releasers).to.deep.equal([]);
    expect((await status("--releaser", address)).releasers[0]).to.include({ address, enabled: false });

    await sign("enable", "resolver");
    const half = await ok("nobody", "status");
    expect(half.out).to.match(/releases nothing\nOwner's Safe: +NOT ENABLED\nResolver's Safe: +enabled/);
    expect(half.err).to.contain("only the resolver");
    await sign("enable", "owner");

    const releaser = new Contract(address, releaserAbi, system.deployer);
    await vouched(releaser, 6);
    await chain.advanceTime("10m");
    await releaser.release([1]);
    expect(await token.balanceOf(alice)).to.equal(6_000_000n);
    expect((await ok("nobody", "status")).out).to.match(/enabled in both Safes[^]*Budget left: +4 USDC of 10 USDC/);
    const { releasers, warnings } = await status("--releaser", address);
    expect([releasers.length, releasers[0].budgets[0].available, warnings]).to.deep.equal([1, "4000000", []]);

    await callSelf(safes.owner, "enableModule", token.address);
    await ok("nobody", "releaser disable --out", file(""));
    for (const role of ROLES) await sign("disable", role);
    expect(await readReleaser(system.zerem, address)).to.include({ enabledByOwner: false, enabledByResolver: false });
    expect(await safes.owner.contract.isModuleEnabled(token.address)).to.equal(true);
    expect((await as("nobody", "releaser disable")).err).to.contain("neither");
  });

  it("has locks say when each will be released, to the second, and promise no more", async () => {
    const { chain, zerem, protocol, alice, guardian, safes, bob, carol } = system;
    const releaser = await enabled();
    await vouched(releaser, 8, 7, 11, 1);
    await protocol.spray(system.token, alice, 1_000_000, 1);
    await protocol.spray("0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE", alice, 1_000_000, 1);
    await vouch(releaser, [bob, carol], [await zerem.getLock(6)]);
    await zerem.connect(guardian).freeze([4]);
    const readyAt = await releaser.readyAt(1);
    const ready = { at: String(readyAt), waitsForBudget: false };
    // The last four are too large, frozen, not vouched for, and of a token with no budget.
    expect(await releases()).to.deep.equal([ready, ready, null, null, null, null]);
    expect((await ok("nobody", "locks 1")).out).to.contain(`from ${formatTime(readyAt)}`);

    const unhalted = await chain.snapshot();
    await safes.resolver.execute((await zerem.calldata.haltAll())[0]);
    const halted = (await ok("nobody", "locks --json")).json().locks;
    expect(halted.map((lock) => lock.releaseAtResume)).to.deep.equal([ready, ready, null, null, null, null]);
    expect(halted[0].earlyRelease).to.equal(null);
    expect((await ok("nobody", "locks 1")).out).to.contain(`once resumed, from ${formatTime(readyAt)}`);
    const resuming = await ok("nobody", "resume --all --calldata --json");
    expect(resuming.err).to.equal("Vouched for, and released early unless frozen first: locks 1-2\n");
    expect(resuming.json().vouchedLockIds).to.deep.equal(["1", "2"]);
    await unhalted.restore();

    await chain.setNextTime(readyAt);
    await releaser.release([1, 2]);
    const at = readyAt + 5n * 3_600n;
    expect((await releases()).slice(0, 2)).to.deep.equal([null, { at: String(at), waitsForBudget: true }]);
    expect((await ok("nobody", "locks 2")).out).to.contain("waits for budget");

    const before = await chain.snapshot();
    for (const [time, status] of [
      [at - 1n, "waiting"],
      [at, "paid"],
    ]) {
      await chain.setNextTime(time);
      await releaser.release([2], { gasLimit: 2_000_000 });
      expect((await zerem.getLock(2)).status).to.equal(status);
    }
    await before.restore();
    await callSelf(safes.resolver, "disableModule", toBeHex(1, 20), releaser.target);
    expect((await releases())[1]).to.equal(null);
  });

  if (version === 1) return;

  it("has unfreeze name the locks that anyone can then release", async () => {
    const { zerem, protocol, token, alice, guardian } = system;
    await vouched(await enabled(), 1);
    await protocol.spray(token, alice, 1_000_000, 1);
    await zerem.connect(guardian).freeze([1, 2]);
    const unfreezing = await ok("nobody", "unfreeze 1-2 --calldata --json");
    expect(unfreezing.err).to.contain("Vouched for, and released early once unfrozen: lock 1\n");
    expect(unfreezing.json().vouchedLockIds).to.deep.equal(["1"]);
  });

  it("has status warn of two that are both enabled", async () => {
    const [first, second] = [await enabled(), await enabled()];
    expect((await status()).warnings.join())
      .to.contain(first.target)
      .and.contain(second.target);
  });

  it("lists every problem of a file, and sends nothing", async () => {
    const { bob, token } = system;
    const before = await nonce();
    const budget = (amount, more) => ({ token: token.address, amount, ...more });
    for (const [changes, ...problems] of [
      [{ version: 2 }, "upgrade zerem"],
      [{ quorum: 1, wait: "2d", waitSec: 5 }, "at least 2", "wait must be from 1m to 1d", 'unknown field "waitSec"'],
      [{ quorum: 4, wait: undefined, window: "1s" }, "only 3 verifiers", "wait is missing", "window must be"],
      [{ verifiers: [bob.address, bob.address.toLowerCase(), "bob"] }, "[1] is named twice", "[2] must be an address"],
      [{ verifiers: [bob.address], budgets: [] }, "at least 2 accounts", "budgets is empty"],
      [{ verifiers: Array(33).fill(bob.address), budgets: {} }, "takes 32 at most", "budgets must be a list"],
      [{ budgets: [budget("0"), budget("0.0000001")] }, "amount is 0", "has a budget already", "6 decimals"],
      [{ budgets: [budget("1,000", { decimals: 18 })] }, "without commas", "the token has 6"],
      [{ budgets: [{ token: bob.address, amount: 1 }, null] }, "has no code", "budgets[1] must be an object"],
    ]) {
      const { code, err } = await as("deployer", "releaser deploy", config(changes));
      expect(code).to.equal(1);
      for (const problem of problems) expect(err).to.contain(problem);
    }
    expect(await nonce()).to.equal(before);
  });

  it("says which role is not a Safe, before it deploys", async () => {
    const { chain, safes, token } = system;
    const other = await chain.deployZerem({ owner: safes.owner, liquidationResolver: token });
    const plain = await chain.deployZerem({ liquidationResolver: safes.resolver });
    const before = await nonce();
    for (const [zerem, words] of [
      [other, `zerem: the resolver, ${token.address}, is not a Safe.`],
      [plain, `zerem: the owner, ${system.owner.address}, is not a Safe.`],
    ]) {
      expect((await as("deployer", "releaser deploy", config(), "--address", zerem)).err).to.contain(words);
    }
    expect(await nonce()).to.equal(before);
  });

  it("warns of weak settings, and always of what a stolen quorum gets", async () => {
    const check = async (changes) =>
      (await ok("nobody", "releaser deploy --check --json", config(changes))).json().warnings;
    const budgets = [...settings().budgets, { token: "native", amount: 2 }];
    const [only, ...others] = await check({ budgets });
    expect([only.match(/2 verifiers gets 10 USDC .* or 2 native .* every 10h.* within 10m/)?.length, others]).to.eql([
      1,
      [],
    ]);
    await enabled();
    const weak = await check({ quorum: 3, wait: "1m", budgets: [{ token: system.token.address, amount: "0.0005" }] });
    for (const words of ["all 3 verifiers", "wait is 1m", "no budget here", "below its lockThreshold", "both budgets"])
      expect(weak.join()).to.contain(words);
  });

  it("replaces no file, and keeps the address if a file cannot be written", async () => {
    const before = await nonce();
    const taken = file("enable-releaser-resolver.json", "mine");
    expect((await as("deployer", "releaser deploy", config())).err).to.contain("exists already");
    expect((await as("deployer", "releaser deploy", config(), "--out", `${taken}/in`)).err).to.contain("cannot write");
    expect([await nonce(), readFileSync(taken, "utf8")]).to.deep.equal([before, "mine"]);

    const late = file("late/enable-releaser-owner.json");
    const { code, err } = await throughNode(
      ({ method }) => void (method === "eth_sendRawTransaction" && writeFileSync(late, "mine")),
      (url) => as("deployer", "releaser deploy", config(), "--out", file("late"), "--rpc", url),
    );
    expect([code, readFileSync(late, "utf8")]).to.deep.equal([1, "mine"]);
    const [, address] = /zerem releaser enable (\w+)/.exec(err);
    await callSelf(system.safes.resolver, "enableModule", address);
    await ok("nobody", "releaser enable", address, "--out", file(""));
    await sign("enable", "owner");
    expect((await status()).releasers[0]).to.include({ address, enabled: true });
    expect(existsSync(file("late/enable-releaser-resolver.json"))).to.equal(false);
  });

  it("takes no other code, and no other deployment's releaser, for its own", async () => {
    const { chain, safes, token } = system;
    const releaser = await enabled();
    await vouched(releaser, 1);
    const other = await chain.deployZerem({ owner: safes.owner, liquidationResolver: safes.resolver });
    expect((await status("--address", other)).releasers).to.deep.equal([]);
    const named = async (address, ...flags) => (await as("nobody", "status --releaser", address, ...flags)).err;
    expect(await named(releaser.target, "--address", other)).to.contain(`is for the Zerem at ${system.zerem.address}`);
    for (const account of [token, system.bob]) expect(await named(account)).to.contain("there is no releaser");

    expect((await status()).releasers[0].hasKnownCode).to.equal(true);
    // Every view still answers. The selector of `vouch` is another.
    const selector = releaser.interface.getFunction("vouch").selector.slice(2);
    const code = (await chain.provider.getCode(releaser.target)).replace(selector, `${selector.slice(0, 6)}00`);
    await chain.provider.send("anvil_setCode", [releaser.target, code]);
    const { releasers, warnings } = await status();
    expect(releasers[0]).to.include({ address: releaser.target, hasKnownCode: false });
    expect(warnings.join()).to.contain("its code is not");
    expect(await named(releaser.target)).to.contain("its code is not");
    const refusal = await as("nobody", "releaser enable", releaser.target, "--out", file("unknown"));
    expect([refusal.code === 0, existsSync(file("unknown"))]).to.deep.equal([false, false]);
    expect(refusal.err).to.contain("its code is not");
  });

  it("finds one past the first page of a Safe's modules", async () => {
    const { safes } = system;
    const { address } = await deployReleaser(system.zerem, settings(), { onWarning: () => {} });
    await callSelf(safes.owner, "enableModule", address);
    for (let index = 0; index < 50; index++) await callSelf(safes.owner, "enableModule", toBeHex(0x1000 + index, 20));
    await ok("nobody", "releaser disable --out", file(""));
    await sign("disable", "owner");
    expect(await safes.owner.contract.isModuleEnabled(address)).to.equal(false);
  });

  it("never takes a node's failure for no releaser", async () => {
    const releaser = await enabled();
    await vouched(releaser, 1);
    const isTo = (target) => (call) => call?.to?.toLowerCase() === target.toLowerCase();
    for (const [command, fails] of [
      ["status", isTo(system.safes.owner.address)],
      ["status", isTo(releaser.target)],
      ["locks", (call) => call?.data?.startsWith(ReleaseReader.code)],
    ]) {
      const { code, out } = await throughNode(
        ({ params }) => fails(params?.[0]) && { code: -32603, message: "internal" },
        (url) => as("nobody", command, "--rpc", url),
      );
      expect([code, out]).to.deep.equal([1, ""]);
    }
  });
});
