import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect } from "chai";
import { BrowserProvider, concat, dataLength, solidityPacked, toQuantity, ZeroAddress, zeroPadValue } from "ethers";
import { releaserAbi, releaserBytecode } from "../../lib/generated/releaser.ts";
import { NATIVE, ZeremInputError } from "../../lib/index.ts";
import { watch } from "../../lib/keeper/index.ts";
import { useBridge } from "../support/bridging.ts";
import { deploySystem, intercepted, rejection } from "../support/chain.ts";
import { startZerem, until, useFolder, zeremFast } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { callSelf, handToSafes, vouch } from "../support/releaser.ts";
import { ofType, useWatching } from "../support/watching.ts";

const WAIT = 600;
const BUDGET = 20_000n;
const SENTINEL = `0x${"1".padStart(40, "0")}`;

/** The guardian, bob and carol are the verifiers, and two make a quorum. The budget refills in an hour. */
function deployReleaser({ chain, zerem, token }) {
  const { guardian, bob, carol } = chain.accounts;
  const artifact = { abi: releaserAbi, bytecode: releaserBytecode };
  return chain.deploy(artifact, zerem.address, [guardian, bob, carol], 2, WAIT, 3_600, [[token, BUDGET]]);
}

async function addReleaser(system) {
  const [releaser, safes] = [await deployReleaser(system), await handToSafes(system)];
  for (const safe of Object.values(safes)) await callSelf(safe, "enableModule", releaser.address);
  return { ...system, releaser, safes };
}

describe("zerem watch --releaser", () => {
  const rig = useWatching(async (chain) => addReleaser(await deploySystem(chain)));
  const { system } = rig;
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const lock = (who, amount = 5_000) => system.protocol.send(system.token, system[who], amount, { gasLimit: 300_000 });
  const donate = async (lockId, amount, overrides = {}) =>
    system.token.mint((await system.zerem.getLock(lockId)).escrow, amount, { gasLimit: 100_000, ...overrides });
  const vouchAs = async (names, ...lockIds) => {
    const locks = await Promise.all(lockIds.map((lockId) => system.zerem.getLock(lockId)));
    await vouch(
      system.releaser,
      names.map((name) => system[name]),
      locks,
    );
  };
  const hasVouched = (lockId) => system.releaser.hasVouched(lockId, system.guardian);
  const statuses = async () => (await system.zerem.listLocks()).map(({ status }) => status);
  const actions = (run) => ofType(run, "action").map(({ action, lockIds }) => `${action} ${lockIds}`);
  const sentCount = () => system.guardian.getNonce();
  const pending = async () => Object.values(Object.values((await rpc("txpool_content")).pending)[0] ?? {});
  const asResolver = async (name, ...args) =>
    system.safes.resolver.execute((await system.zerem.calldata[name](...args))[0]);
  const keyOf = (who) => (who ? { ZEREM_PRIVATE_KEY: system.chain.keyOf(who) } : {});
  const onceAs = (who, ...options) => zeremFast(rig.command("--once", options), keyOf(who));

  /** Alice's payouts are genuine, the thief's are forged, and others cannot be told. */
  const byRecipient = ({ to }) =>
    ({ [system.alice.address]: "genuine", [system.thief.address]: "forged" })[to] ?? "unverified";
  let verify, releasing;
  beforeEach(() => {
    globalThis.judgePayout = byRecipient;
    verify = ["--verify", rig.file("judge.mjs", "export default (payout) => globalThis.judgePayout(payout);")];
    releasing = [...verify, "--releaser", system.releaser];
  });
  after(() => delete globalThis.judgePayout);

  describe("vouching", () => {
    it("serves a releaser that was compiled otherwise, with a warning", async () => {
      const { chain, releaser } = system;
      expect((await onceAs(undefined, ...releasing)).err).not.to.contain("its code is not");
      await rpc("anvil_setCode", releaser.address, `${await chain.provider.getCode(releaser.address)}00`);
      await lock("alice");
      expect((await onceAs("guardian", ...releasing)).err).to.contain("its code is not");
      expect(await hasVouched(1)).to.equal(true);
    });

    it("vouches once for genuine locks alone, and releases them after the wait with no ruling's warning", async () => {
      for (const who of ["alice", "thief", "bob"]) await lock(who);
      const first = await rig.once(releasing, "--webhook", rig.webhook.url);
      expect([actions(first), JSON.stringify(rig.webhook.accepted).includes("Vouching")]).to.deep.equal([
        ["vouch 1"],
        false,
      ]);
      const { data } = await system.chain.provider.getTransaction(ofType(first, "action")[0].transactionHash);
      const [[voucher]] = system.releaser.interface.decodeFunctionData("vouch", data);
      expect([...voucher]).to.deep.equal([1n, system.token.address, system.alice.address, 5_050n]);

      await vouchAs(["bob"], 1);
      await system.chain.advanceTime(WAIT - 60);
      expect((await rig.once(releasing)).out).to.equal("");
      await system.chain.advanceTime(60);
      expect((await rig.once(releasing)).lines().map(({ action }) => action)).to.deep.equal(["release"]);
      expect([await statuses(), await sentCount()]).to.deep.equal([["paid", "waiting", "waiting"], 2]);
    });

    it("takes up locks that were verified before the flag was added, from the state file of an earlier release", async () => {
      await lock("alice");
      await lock("thief");
      await vouchAs(["bob"], 2);
      await rig.once(verify);
      writeFileSync(rig.file("state.json"), JSON.stringify({ ...rig.state(), knowsParcels: undefined }));
      const run = await rig.once(releasing);
      expect(run.lines().map(({ type }) => type)).to.have.members(["forgedVouched", "action"]);
      expect(await hasVouched(1)).to.equal(true);
    });

    it("passes over a lock that is frozen, can never fit, or holds over twice what was verified", async () => {
      for (const amount of [5_000, BUDGET + 1n, 5_000, 5_000]) await lock("alice", amount);
      await asResolver("freeze", [1]);
      await donate(3, 5_001);
      await donate(4, 5_000);
      const run = await rig.once(releasing);
      expect(actions(run)).to.deep.equal(["vouch 4"]);
      expect(run.err).to.contain("lock 3 holds over twice the amount that was verified");
      expect(run.err).to.contain("lock 2 is larger than the releaser's budget for its token");
      expect(await hasVouched(4)).to.equal(true);
    });

    it("says that a lock's token has no budget, and does not vouch for it", async () => {
      await system.protocol.send(NATIVE, system.alice, 5_000, { gasLimit: 300_000 });
      const run = await rig.once(releasing);
      expect(run.err).to.contain("lock 1 is of a token for which the releaser has no budget");
      expect(await hasVouched(1)).to.equal(false);
    });

    it("vouches again after a donation has voided its voucher, and after the node has dropped it", async () => {
      await lock("alice");
      await rpc("evm_setAutomine", false);
      const watcher = rig.start(releasing);
      await until(async () => (await pending()).length === 1);
      await donate(1, 500, { gasPrice: 10n ** 12n });
      await rpc("evm_mine");
      expect([await sentCount(), await hasVouched(1)]).to.deep.equal([1, false]);

      await until(async () => (await pending()).length === 1);
      expect(watcher.err).to.contain("the releaser did not count the voucher for lock 1");
      await rpc("anvil_dropAllTransactions");
      await until(async () => (await pending()).length === 1);
      await rpc("evm_mine");
      expect(await hasVouched(1)).to.equal(true);
    });

    it("vouches again after a reorg has taken its voucher and no lock", async () => {
      await lock("alice");
      const fork = await system.chain.snapshot();
      const watcher = rig.start(releasing);
      await until(() => hasVouched(1));
      await rig.rounds();
      await fork.restore();
      await rpc("anvil_mine", 3);
      await until(async () => actions(watcher).length === 2 && (await hasVouched(1)));
    });

    it("does not vouch for a forged lock that takes a genuine one's id while the voucher is planned", async () => {
      const fork = await system.chain.snapshot();
      const genuine = await lock("alice");
      globalThis.judgePayout = ({ transactionHash }) => (transactionHash === genuine.hash ? "genuine" : "forged");
      // The errand asks for this just before it reads the lock.
      let reorg;
      rig.proxy.fault = async ({ method, params }) => {
        if (method !== "eth_getTransactionCount" || params[1] !== "pending") return;
        await (reorg ??= fork.restore().then(() => lock("alice", 9_000)));
      };
      await rig.once(releasing);
      expect([reorg !== undefined, (await system.zerem.getLock(1)).balance, await sentCount()]).to.deep.equal([
        true,
        9_000n,
        0,
      ]);
    });

    it("waits for --confirmations, and only reports in a dry run", async () => {
      await lock("alice");
      expect(actions(await onceAs(undefined, releasing, "--dry-run --confirmations 2"))).to.deep.equal([]);
      await rpc("anvil_mine", 2);
      expect(actions(await onceAs(undefined, releasing, "--dry-run --confirmations 2"))).to.deep.equal(["vouch 1"]);
      expect((await onceAs("guardian", releasing, "--dry-run")).err).to.contain("the dry run acts as verifier");
      expect(await sentCount()).to.equal(0);
    });

    it("does not count a mined voucher as due, so that it takes up no room in the next batch", async () => {
      await lock("alice");
      await rpc("anvil_mine", 5);
      await rig.once(releasing, "--confirmations 5 --poll-ms 4000");
      // Planning a batch begins with this question.
      const plans = rig.proxy.requests.filter(
        ({ method, params }) => method === "eth_getTransactionCount" && params[1] === "pending",
      );
      expect([await hasVouched(1), plans.length]).to.deep.equal([true, 1]);
    });

    it("has a halt, and later a freeze, take the place of a pending voucher at the first try", async () => {
      await rpc("evm_setAutomine", false);
      const watcher = rig.start(releasing, "--halt-forged");
      const isPending = async (name) => (await pending()).some(({ input }) => input.startsWith(name.selector));
      const [vouching, halting, freezing] = [
        system.releaser.interface.getFunction("vouch"),
        ...["haltAll", "updateFundsFreezeStatus"].map((name) => system.zerem.contract.interface.getFunction(name)),
      ];
      /** Mines a payout, and leaves the watcher's transaction in the pool. */
      const steal = async (amount) => {
        const raw = await rpc("eth_getRawTransactionByHash", (await pending())[0].hash);
        rig.proxy.fault = () => gate;
        const { promise: gate, resolve } = Promise.withResolvers();
        await rpc("anvil_dropAllTransactions");
        await lock("thief", amount);
        await rpc("evm_mine");
        await rpc("eth_sendRawTransaction", raw);
        resolve();
      };
      await lock("alice");
      await rpc("evm_mine");
      await until(() => isPending(vouching));
      await steal(1);
      await until(() => isPending(halting));
      await rpc("evm_mine");

      await until(() => isPending(vouching));
      await steal(5_000);
      await until(() => isPending(freezing));
      await rpc("evm_mine");
      expect([await statuses(), await sentCount()]).to.deep.equal([["halted", "frozen"], 2]);
      expect(watcher.err).not.to.contain("freezing failed");
    });

    it("keeps the gas for a halt", async () => {
      await lock("alice");
      const { gasPrice } = await system.chain.provider.getFeeData();
      await rpc("anvil_setBalance", system.guardian.address, toQuantity(1_000_000n * gasPrice));
      const run = await rig.once(releasing, "--halt-forged");
      expect([ofType(run, "stalled")[0].message.includes("for a halt"), await sentCount()]).to.deep.equal([true, 0]);
    });
  });

  describe("releasing", () => {
    it("vouches during a halt, sends no release until the resume, and then releases", async () => {
      await asResolver("haltAll");
      await lock("alice");
      const watcher = rig.start(releasing);
      await until(() => hasVouched(1));
      await vouchAs(["bob"], 1);
      await system.chain.advanceTime(WAIT);
      await rig.rounds();
      expect(actions(watcher)).to.deep.equal(["vouch 1"]);
      await asResolver("resumeAll");
      await until(async () => String(await statuses()) === "paid");
    });

    it("releases what fits the budget, spends nothing on the rest, and releases that once it fits", async () => {
      for (const amount of [12_000, 12_000, 8_000]) await lock("alice", amount);
      await vouchAs(["bob", "carol"], 1, 2, 3);
      await system.chain.advanceTime(WAIT);
      expect(actions(await rig.once(releasing))).to.deep.equal(["release 1,3"]);
      await system.chain.advanceTime("30m");
      expect(actions(await rig.once(releasing))).to.deep.equal([]);
      await system.chain.advanceTime("7m");
      expect(actions(await rig.once(releasing))).to.deep.equal(["release 2"]);
      expect(await system.token.balanceOf(system.alice)).to.equal(32_000n);
    });

    it("releases a lock that got a large gift after its quorum, as anyone could", async () => {
      await lock("alice");
      await vouchAs(["bob", "carol"], 1);
      await donate(1, 6_000);
      await system.chain.advanceTime(WAIT);
      await rig.once(releasing);
      expect(await system.token.balanceOf(system.alice)).to.equal(11_000n);
    });

    it("leaves a release to the verifier whose turn it is, and steps in if that one is down", async () => {
      await lock("alice");
      await lock("alice");
      await vouchAs(["guardian", "bob"], 1, 2);
      await system.chain.advanceTime(WAIT);
      const watcher = rig.start(releasing, "--poll-ms 2000");
      await until(async () => actions(watcher).length >= 2 && String(await statuses()) === "paid,paid");
      expect(actions(watcher)).to.deep.equal(["release 2", "release 1"]);
    });

    it("still warns of any other ruling, even one in the transaction of a release", async () => {
      await lock("alice");
      await lock("bob");
      await vouchAs(["bob", "carol"], 1);
      await system.chain.advanceTime(WAIT);
      await rig.once(verify);

      const release = {
        to: system.releaser.address,
        data: system.releaser.interface.encodeFunctionData("release", [[1]]),
      };
      const [propose] = await system.zerem.calldata.proposeRuling("release", [2]);
      await executeBoth(system, release, propose);
      const run = await rig.once(releasing);
      expect(run.lines().map(({ type, rulingId }) => [type, rulingId])).to.deep.equal([["rulingProposed", "2"]]);
      expect(await statuses()).to.deep.equal(["paid", "waiting"]);
    });
  });

  describe("alerts", () => {
    const told = (run) => ofType(run, "forgedVouched").map(({ lockId, verifier }) => [lockId, verifier]);

    it("pages once for each voucher for a forged lock and for its release, with no key, and releases none", async () => {
      await lock("thief");
      const pager = `--channel pagerduty=${rig.webhook.url}?routing_key=key`;
      const watcher = startZerem(rig.command(releasing, pager), {}, false, rig.clock);
      try {
        await until(() => ofType(watcher, "forged").length === 1);
        await vouchAs(["bob", "carol"], 1);
        await until(() => JSON.stringify(rig.webhook.accepted).includes(`Verifier ${system.carol.address} vouched`));
      } finally {
        await watcher.stop();
      }
      expect(told(watcher)).to.deep.equal([
        ["1", system.bob.address],
        ["1", system.carol.address],
      ]);
      expect(watcher.err).to.contain("there is no key, so this watcher does not vouch");

      await system.chain.advanceTime(WAIT);
      expect((await rig.once(releasing)).out).to.equal("");
      await system.releaser.release([1]);
      expect((await rig.once(releasing)).lines().map(({ type }) => type)).to.deep.equal(["forgedReleased"]);
      expect((await rig.once(releasing)).out).to.equal("");
    });

    it("is unwell while both Safes have another releaser enabled, whose vouchers it does not see", async () => {
      const { safes, token } = system;
      const other = await deployReleaser(system);
      for (const safe of Object.values(safes)) await callSelf(safe, "enableModule", token.address);
      await callSelf(safes.owner, "enableModule", other.address);
      expect(ofType(await rig.once(releasing), "stalled")).to.deep.equal([]);

      await callSelf(safes.resolver, "enableModule", other.address);
      await lock("alice");
      expect(ofType(await rig.once(releasing), "stalled")[0].message).to.contain(other.address);
      expect(await hasVouched(1)).to.equal(true);

      await callSelf(safes.resolver, "disableModule", SENTINEL, other.address);
      expect(ofType(await rig.once(releasing), "recovered")).to.have.length(1);
    });

    it("pages if the verdict comes last, even once the lock has paid", async () => {
      globalThis.judgePayout = () => ({ verdict: "unverified", isPending: true });
      await lock("thief");
      await vouchAs(["bob", "carol"], 1);
      await system.chain.advanceTime(WAIT / 2);
      expect(ofType(await rig.once(releasing), "paysSoon")[0].message).to.contain("Lock 1 has a quorum of vouchers");
      await system.chain.advanceTime(WAIT / 2);
      expect((await rig.once(releasing)).out).to.equal("");
      await system.releaser.release([1]);
      await rig.once(releasing);

      globalThis.judgePayout = byRecipient;
      const run = await rig.once(releasing);
      expect([told(run).length, ofType(run, "forgedReleased").map(({ over }) => over)]).to.deep.equal([2, [undefined]]);
    });

    it("pages for an unverified lock with a quorum in a single run whose verifier is the last to catch up", async () => {
      globalThis.judgePayout = () => ({ verdict: "unverified", isPending: true });
      await lock("thief");
      await rig.once(releasing);
      await vouchAs(["bob", "carol"], 1);
      await system.chain.advanceTime(WAIT / 2);

      globalThis.judgePayout = () => rig.clock.pause(8_000).then(() => ({ verdict: "unverified", isPending: true }));
      const messages = ofType(await rig.once(releasing), "paysSoon").map(({ message }) => message);
      expect(messages.join()).to.contain("Lock 1 has a quorum of vouchers");
    });

    it("finds a voucher that the logs lack", async () => {
      await lock("thief");
      rig.proxy.fault = async (call, forward) => {
        if (call.method !== "eth_getLogs") return undefined;
        const { result } = await forward(call);
        return { result: result.filter(({ address }) => address !== system.releaser.address.toLowerCase()) };
      };
      const watcher = rig.start(releasing);
      await until(() => ofType(watcher, "forged").length === 1);
      await rig.rounds();
      await vouchAs(["bob"], 1);
      await until(() => told(watcher).length === 1);
    });

    it("freezes a forged lock that has its quorum under --halt-forged, so that a resume does not release it", async () => {
      await lock("thief");
      await vouchAs(["bob", "carol"], 1);
      await rig.once(releasing, "--halt-forged");
      await asResolver("resumeAll");
      await system.chain.advanceTime(WAIT);
      await system.releaser.release([1]);
      expect(await statuses()).to.deep.equal(["frozen"]);
    });

    it("is unwell and sends nothing while a Safe has the module disabled", async () => {
      await callSelf(system.safes.owner, "disableModule", SENTINEL, system.releaser.address);
      await lock("alice");
      const watcher = rig.start(releasing);
      await until(() => ofType(watcher, "stalled").length === 1);
      await rig.rounds();
      expect(ofType(watcher, "stalled")[0].message).to.contain("the owner's Safe does not have it enabled");
      expect(await sentCount()).to.equal(0);

      await callSelf(system.safes.owner, "enableModule", system.releaser.address);
      await until(async () => ofType(watcher, "recovered").length === 1 && (await hasVouched(1)));
    });

    it("does not go by a confirmed block in which a Safe still had the module enabled", async () => {
      await rpc("anvil_mine", 3);
      await callSelf(system.safes.owner, "disableModule", SENTINEL, system.releaser.address);
      const run = await rig.once(releasing, "--confirmations 3");
      expect(run.err).to.contain("the owner's Safe does not have it enabled");
    });
  });

  it("refuses a set-up that could not work, and says why", async () => {
    const { chain, token, alice, bob } = system;
    const other = await deployReleaser({ chain, token, zerem: await chain.deployZerem({}) });
    await rpc("anvil_setBalance", bob.address, "0x0");
    for (const [who, options, message] of [
      ["guardian", ["--releaser", system.releaser], "--releaser needs --verify"],
      ["guardian", [verify, "--releaser 0x12"], "--releaser"],
      ["guardian", [verify, "--releaser", token], `there is no releaser at ${token.address}`],
      ["guardian", [verify, "--releaser", other], "is for the Zerem at"],
      ["alice", releasing, `${alice.address} is not a verifier`],
      ["bob", releasing, "has no funds for the gas of a voucher"],
    ]) {
      const { code, err } = await onceAs(who, options);
      expect([code, err.includes(message)], err).to.deep.equal([1, true]);
    }

    const keeper = await onceAs("alice", releasing, "--unlock");
    expect([keeper.code, keeper.err.includes(`warning: ${alice.address} is not a verifier`)]).to.deep.equal([0, true]);
    const options = { zerem: system.zerem, releaser: system.releaser, onAlert() {} };
    await rejection(watch(options), ZeremInputError, "releaser needs verify");
  });
});

describe("watch with a releaser and a rule", () => {
  const bridge = useBridge();
  const file = useFolder();
  let releaser;
  beforeEach(async () => ({ releaser } = await addReleaser(bridge)));
  const hasVouched = () => releaser.hasVouched(1, bridge.guardian);

  /** @param nodes For each node of the source, a function that may answer in its place. */
  function run(nodes, options) {
    const urls = nodes.map((_, index) => `http://127.0.0.1/${index}`);
    const connectSource = async (url) =>
      new BrowserProvider(intercepted(bridge.source.provider, nodes[urls.indexOf(url)]), undefined, {
        cacheTimeout: -1,
      });
    const zerem = bridge.zerem.connect(bridge.guardian);
    const common = {
      zerem,
      verify: bridge.rule(urls),
      connectSource,
      clock: testClock(20),
      stateFile: file("state.json"),
    };
    return watch({ ...common, once: true, onAlert() {}, releaser, ...options });
  }
  const sound = () => undefined;
  const down = () => Promise.reject(new Error("the node is down"));
  const denying = (method, [filter]) => (method === "eth_getLogs" && filter.address ? [] : undefined);

  async function cross() {
    await bridge.deposit(1, bridge.alice, 5_000);
    await bridge.pay(1, bridge.alice, 5_000);
    await bridge.pass();
  }

  it("does not vouch while the source's nodes disagree, and does if one of three is only down", async () => {
    await cross();
    await run([sound, sound, denying]);
    expect(JSON.parse(readFileSync(file("state.json"), "utf8")).verifying.locks[1].verdict).to.equal("genuine");
    expect(await hasVouched()).to.equal(false);
    await run([sound, sound, down]);
    expect(await hasVouched()).to.equal(true);
  });

  it("does not vouch on an earlier run's verdict until it has read the source again", async () => {
    const fork = await bridge.source.snapshot();
    await cross();
    await run([sound], { releaser: undefined });
    await fork.restore();
    await bridge.pass();
    for (const node of [down, sound]) await run([node]);
    expect(await hasVouched()).to.equal(false);
  });

  it("warns if a forged lock could be released before the rule can tell", async () => {
    const warnsAt = async (clockSkew) => {
      const lines = [];
      await run([sound], {
        verify: { ...bridge.rule("http://127.0.0.1/0"), clockSkew },
        onLog: (line) => lines.push(line),
      });
      return lines.some((line) => line.includes("a forged lock can be released before it is found"));
    };
    expect([await warnsAt(WAIT - 1), await warnsAt(WAIT)]).to.deep.equal([false, true]);
  });

  it("recalls a pending voucher whose deposit a reorg has removed", async () => {
    const { chain, source, guardian } = bridge;
    const fork = await source.snapshot();
    await cross();
    const nonce = await guardian.getNonce();
    await chain.provider.send("evm_setAutomine", [false]);
    const pendingTo = async () =>
      (await chain.provider.send("eth_getBlockByNumber", ["pending", true])).transactions[0]?.to;
    const stop = new AbortController();
    const watching = run([sound], { once: false, signal: stop.signal, clock: testClock(), pollMs: 50 });
    try {
      await until(async () => (await pendingTo()) === releaser.address.toLowerCase());
      await fork.restore();
      await source.provider.send("hardhat_mine", ["0x4"]);
      await until(async () => (await pendingTo()) === guardian.address.toLowerCase());
      await chain.provider.send("evm_mine", []);
      expect([await guardian.getNonce(), await hasVouched()]).to.deep.equal([nonce + 1, false]);
    } finally {
      stop.abort();
      await watching;
      await chain.provider.send("evm_setAutomine", [true]);
    }
  });
});

/** Has the resolver's Safe make two calls in one transaction, through Safe's own MultiSend. */
async function executeBoth({ chain, safes, resolver }, ...calls) {
  const path = "@safe-global/safe-contracts/build/artifacts/contracts/libraries/MultiSend.sol/MultiSend.json";
  const multiSend = await chain.deploy(createRequire(import.meta.url)(path));
  const packed = calls.map(({ to, data }) =>
    solidityPacked(["uint8", "address", "uint256", "uint256", "bytes"], [0, to, 0, dataLength(data), data]),
  );
  const data = multiSend.interface.encodeFunctionData("multiSend", [concat(packed)]);
  const approval = concat([zeroPadValue(resolver.address, 32), new Uint8Array(32), "0x01"]);
  await safes.resolver.contract.execTransaction(multiSend, 0, data, 1, 0, 0, 0, ZeroAddress, ZeroAddress, approval);
}
