import { expect } from "chai";
import { id, parseUnits, toQuantity } from "ethers";
import { NATIVE } from "../../lib/index.ts";
import { describeVersions, idsOf, range } from "../support/chain.ts";
import { startScript, until, zerem as run } from "../support/cli.ts";
import { ofType, useWatching } from "../support/watching.ts";

describeVersions("zerem watch: actions", (deploySystem) => {
  const rig = useWatching(deploySystem);
  const { system } = rig;
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const sentCount = () => rig.proxy.requests.filter(({ method }) => method === "eth_sendRawTransaction").length;
  const paid = async () => idsOf(await system.zerem.listLocks({ status: "paid" }));
  const isHalted = (token = system.token) => system.zerem.contract.isHalted(token);
  const lock = (amount, count = 1, token = system.token, to = system.alice) =>
    system.protocol.spray(token, to, amount, count, { gasLimit: 16_000_000 });
  const pending = async () =>
    Object.values((await rpc("txpool_content")).pending[system.guardian.address.toLowerCase()] ?? {});

  const INTERNAL_ERROR = { error: { code: -32603, message: "internal error" } };

  async function matured(count = 1) {
    await lock(1_000, count);
    await system.chain.advanceTime("1d");
  }

  describe("--unlock", () => {
    it("pays matured locks in batches, and no lock that is held, still unlocking or too small", async () => {
      const { chain, zerem, token, guardian, alice } = system;
      await lock(1_000);
      await lock(2_000, 110);
      await zerem.connect(guardian).freeze([2]);
      await chain.advanceTime("1d");
      await lock(2_000);
      await chain.advanceTime("2h");

      const watcher = await rig.once("--unlock --min-amount 99 --min-amount", `${token.address}=0.0010001`);
      expect(ofType(watcher, "action").map(({ lockIds }) => lockIds.length)).to.deep.equal([100, 9]);
      expect([await paid(), await token.balanceOf(alice)]).to.deep.equal([range(3, 109), 218_000n]);
    });

    it("pays a lock when it matures, is unfrozen or is released", async () => {
      const { chain, zerem, guardian, resolver } = system;
      await lock(1_000, 3);
      await zerem.connect(guardian).freeze([2]);
      rig.start("--unlock");
      await zerem.connect(resolver).proposeRuling("release", [3]);
      await zerem.confirmRuling(1);
      await zerem.executeRuling(1);
      await until(async () => String(await paid()) === "3");
      await chain.advanceTime("1d");
      await until(async () => String(await paid()) === "1,3");
      await zerem.connect(resolver).unfreeze([2]);
      await until(async () => String(await paid()) === "1,2,3");
    });

    it("only reports in a dry run, which needs no key and does not hold back a real one", async () => {
      await matured(2);
      await lock(5_000);
      const dry = await run(rig.command("--once --dry-run --unlock --halt-above 0.005"));
      expect(ofType(dry, "action").map(({ action, dryRun, lockIds }) => [action, dryRun, lockIds])).to.deep.equal([
        ["halt", true, undefined],
        ["unlock", true, ["1", "2"]],
      ]);
      expect(sentCount()).to.equal(0);
      await rig.once("--unlock");
      expect(await paid()).to.deep.equal([1, 2]);
    });

    it("waits while gas is above the ceiling, and never bids more", async () => {
      await matured();
      await rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(parseUnits("50", "gwei")));
      expect((await rig.once("--unlock --max-gas-price 20")).err).to.contain("gas costs more than the ceiling");
      expect(sentCount()).to.equal(0);

      const [{ transactionHash }] = ofType(await rig.once("--unlock --max-gas-price 55"), "action");
      expect(
        (await system.chain.provider.getTransaction(transactionHash)).maxFeePerGas <= parseUnits("55", "gwei"),
      ).to.equal(true);
      expect(await paid()).to.deep.equal([1]);
    });

    it("spends nothing on a lock that fails in simulation, and tries it ever more rarely", async () => {
      const { chain } = system;
      const refusing = await chain.receivers.reverting();
      await lock(1_000, 1, NATIVE, refusing);
      await chain.advanceTime("1d");
      const waits = async () => /lock 1 would not pay, and waits (\d+) s/.exec((await rig.once("--unlock")).err)?.[1];

      expect([await waits(), await waits()]).to.deep.equal(["60", undefined]);
      await chain.advanceTime(60);
      expect([await waits(), sentCount()]).to.deep.equal(["240", 0]);
      await refusing.setAccepting(true);
      await chain.advanceTime(240);
      expect([await waits(), await paid()]).to.deep.equal([undefined, [1]]);
    });

    it("pays a receiver that is too costly for a batch by itself", async () => {
      await lock(1_000, 1, NATIVE, await system.chain.receivers.gasHeavy({ gas: 700_000 }));
      await matured();
      await rig.once("--unlock");
      expect([await paid(), sentCount()]).to.deep.equal([[1, 2], 2]);
    });

    it("pays a lock once, although dust that never moves is left", async () => {
      const { chain, protocol } = system;
      const shares = await chain.tokens.shares();
      await shares.mint(protocol, 10n ** 6n);
      await lock(10_001, 1, shares);
      for (let day = 0; day < 4; day++) {
        await chain.advanceTime("3d");
        await rig.once("--unlock");
      }
      expect([sentCount(), await paid(), (await system.zerem.getLock(1)).dust]).to.deep.equal([1, [1], 1n]);
    });

    it("gives up on a token that only pretends to transfer", async () => {
      const { chain, zerem, sender, alice } = system;
      const pretender = `0x${"dead".repeat(10)}`;
      await rpc("hardhat_setCode", pretender, "0x60015f5260205ff3"); // It answers 1 to everything.
      await zerem.contract.connect(sender).route(pretender, alice, 1);
      for (let day = 0; day < 4; day++) {
        await chain.advanceTime("30d");
        await rig.once("--unlock");
      }
      expect([sentCount(), await paid()]).to.deep.equal([2, []]);
    });

    it("does not send twice when only the node's answer is lost", async () => {
      await matured();
      rig.proxy.fault = async (call, forward) =>
        call.method === "eth_sendRawTransaction" && sentCount() === 1 ? forward(call).then(() => "drop") : undefined;
      await rig.once("--unlock");
      expect([await paid(), await system.guardian.getNonce()]).to.deep.equal([[1], 1]);
    });

    it("replaces a stuck transaction at a higher price", async () => {
      await matured();
      await rpc("evm_setAutomine", false);
      rig.start("--unlock --replace-after 1");
      await until(async () => (await pending()).length === 1);
      const [first] = await pending();
      await until(async () => (await pending())[0].hash !== first.hash);

      const [second, ...others] = await pending();
      expect([second.nonce, others, BigInt(second.maxFeePerGas) > BigInt(first.maxFeePerGas)]).to.deep.equal([
        first.nonce,
        [],
        true,
      ]);
      await rpc("evm_mine");
      expect(await paid()).to.deep.equal([1]);
    });

    it("does not evict a person's pending halt, which itself takes the place of a stuck unlock", async () => {
      await matured();
      await rpc("evm_setAutomine", false);
      const watcher = rig.start("--unlock --replace-after 1");
      await until(async () => (await pending()).length === 1);

      const env = { ZEREM_PRIVATE_KEY: system.chain.keyOf("guardian") };
      const halting = run(["halt --all --rpc", system.chain.url, "--address", system.zerem], env);
      await until(() => watcher.err.includes("a pending transaction that this watcher did not send"));
      await rpc("evm_mine");
      expect([(await halting).code, await isHalted(), await paid(), await system.guardian.getNonce()]).to.deep.equal([
        0,
        true,
        [],
        1,
      ]);
    });

    it("does not take a token's revert message for the node's rate limit", async () => {
      await matured(2);
      const hostile = system.zerem.contract.interface.encodeFunctionData("unlockFor", [1]);
      const revert = { error: { code: 3, message: "execution reverted: rate limit exceeded" } };
      rig.proxy.fault = ({ method, params: [call] }) =>
        method === "eth_estimateGas" && call.data === hostile ? revert : undefined;
      await rig.once("--unlock");
      expect(await paid()).to.deep.equal([2]);
    });

    it("does not blame a lock for a fault of the node", async () => {
      await matured();
      let faults = 1;
      rig.proxy.fault = ({ method }) => (method === "eth_estimateGas" && faults-- > 0 ? INTERNAL_ERROR : undefined);
      await rig.once("--unlock");
      expect(await paid()).to.deep.equal([1]);
    });

    it("pays each lock once though it is killed with a batch in flight", async () => {
      await matured(3);
      await rpc("evm_setAutomine", false);
      const child = startScript("lib/cli/main.ts", rig.command("--unlock"), {
        ZEREM_PRIVATE_KEY: system.chain.keyOf("guardian"),
      });
      await until(() => ofType(child, "action").length === 1);
      await child.stop("SIGKILL");

      const watcher = rig.start("--unlock");
      await until(() => ofType(watcher, "action").length > 0);
      await rpc("evm_mine");
      await rig.rounds();
      expect([await paid(), await system.guardian.getNonce(), await pending()]).to.deep.equal([[1, 2, 3], 1, []]);
    });
  });

  describe("--halt-above", () => {
    it("halts that token alone once the amount is reached within the window, across restarts", async () => {
      const step = async (amount, wait = "1s") => {
        await system.chain.advanceTime(wait);
        await lock(amount);
        await rig.once("--halt-above 0.005 --halt-window 10m");
        return isHalted();
      };
      expect([await step(4_000), await step(2_000, "10m"), await step(1_999), await step(1_001)]).to.deep.equal([
        false,
        false,
        false,
        true,
      ]);
      expect(await isHalted(NATIVE)).to.equal(false);
    });

    it("does not undo a resume, even one that it has not confirmed yet", async () => {
      const { zerem, token, resolver } = system;
      await lock(5_000);
      await rpc("anvil_mine", 3);
      await rig.once("--halt-above 0.005 --confirmations 3");
      expect(await isHalted()).to.equal(true);

      await zerem.connect(resolver).resume(token);
      await rig.once("--halt-above 0.005 --confirmations 3");
      await lock(1_000);
      await rig.once("--halt-above 0.005");
      expect(await isHalted()).to.equal(false);
    });

    it("ignores old locks, and tokens with no policy unless they are named", async () => {
      const { chain, protocol } = system;
      const [junk, named] = [await chain.tokens.standard(), await chain.tokens.standard()];
      await lock(9_000);
      await chain.advanceTime("1d");
      for (const token of [junk, named]) {
        await token.mint(protocol, 10n ** 18n);
        await lock(10n ** 18n, 1, token);
      }
      await rig.once("--halt-above 0.005 --halt-above", `${named.address}=1`);
      expect([await isHalted(), await isHalted(junk), await isHalted(named)]).to.deep.equal([false, false, true]);
    });

    it("forgets locks that a reorg removed", async () => {
      const fork = await system.chain.snapshot();
      await lock(4_000);
      await rig.once("--halt-above 0.005");
      await fork.restore();
      await lock(3_000);
      await rig.once("--halt-above 0.005");
      expect(await isHalted()).to.equal(false);
    });

    it("is held up by no stuck unlock, gas ceiling or hanging webhook", async () => {
      await matured();
      rig.webhook.status = "hang";
      await rpc("evm_setAutomine", false);
      rig.start("--unlock --max-gas-price 10 --replace-after 3600 --halt-above 0.005 --webhook", rig.webhook.url);
      await until(async () => (await pending()).length === 1 && rig.webhook.offered.length === 1);

      // The price of gas leaps past the unlock's bid, so the block takes the theft alone.
      await rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(parseUnits("100", "gwei")));
      await system.protocol.send(system.token, system.thief, 5_000, {
        gasLimit: 200_000,
        maxFeePerGas: parseUnits("500", "gwei"),
        maxPriorityFeePerGas: 1,
      });
      await rpc("evm_mine");
      const selector = system.zerem.contract.interface.getFunction("halt").selector;
      await until(async () => (await pending())[0]?.input.startsWith(selector));
      await rpc("evm_mine");
      expect([await isHalted(), await paid(), await system.guardian.getNonce()]).to.deep.equal([true, [], 1]);
      await rig.webhook.close();
    });

    it("outbids a transaction that an earlier run left stuck", async () => {
      await lock(5_000);
      await rpc("evm_setAutomine", false);
      const price = parseUnits("200", "gwei");
      await system.guardian.sendTransaction({ to: system.alice, maxFeePerGas: price, maxPriorityFeePerGas: price });
      const watcher = rig.start("--halt-above 0.005");
      await until(() => ofType(watcher, "action").length === 1);
      await rpc("evm_mine");
      expect([await isHalted(), await system.guardian.getNonce()]).to.deep.equal([true, 1]);
    });

    it("is not lost when the node fails to tell a token's decimals", async () => {
      await lock(5_000);
      let faults = 3;
      rig.proxy.fault = ({ params: [call] }) =>
        call?.data === id("decimals()").slice(0, 10) && faults-- > 0 ? INTERNAL_ERROR : undefined;
      await rig.once("--halt-above 0.005");
      expect(await isHalted()).to.equal(true);
    });

    it("does not halt again for a resume that a run without it read", async () => {
      await lock(5_000);
      await rig.once("--halt-above 0.005");
      await system.zerem.connect(system.resolver).resume(system.token);
      await rig.once();
      await rig.once("--halt-above 0.005");
      expect(await isHalted()).to.equal(false);
    });

    it("calls for help when its halt cannot be sent, or is not mined", async () => {
      await lock(5_000);
      await rpc("evm_setAutomine", false);
      rig.proxy.fault = ({ method }) => (method === "eth_sendRawTransaction" ? INTERNAL_ERROR : undefined);
      const watcher = rig.start("--halt-above 0.005 --replace-after 1");
      await until(() => watcher.out.includes("could not be sent. Halt it yourself"));
      rig.proxy.fault = undefined;
      await until(() => watcher.out.includes("is still not mined. Halt it yourself"));
      expect(await isHalted()).to.equal(false);
    });

    it("refuses at the start a guardian with no funds", async () => {
      await rpc("anvil_setBalance", system.guardian.address, "0x0");
      expect((await rig.start("--halt-above 1").done).err).to.contain("has no funds for the gas of a halt");
    });

    it("refuses at the start a key that could not halt", async () => {
      const { code, err } = await run(rig.command("--halt-above 1"), { ZEREM_PRIVATE_KEY: system.chain.keyOf("bob") });
      expect([code, err]).to.deep.equal([
        1,
        `zerem: halting needs a guardian's key, and ${system.bob.address} is not a guardian\n`,
      ]);
    });
  });
});
