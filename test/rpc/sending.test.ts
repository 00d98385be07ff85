import { expect } from "chai";
import { JsonRpcProvider, keccak256, toQuantity, Wallet } from "ethers";
import { connectZerem, ZeremSendError } from "../../lib/index.ts";
import { connectRpc } from "../../lib/keeper/index.ts";
import { idsOf, range, rejection } from "../support/chain.ts";
import { until } from "../support/cli.ts";
import { always, firstOf, refusal, times, transactionOf } from "../support/faults.ts";
import { ofType, useWatching } from "../support/watching.ts";
import { gwei, SEND, useSending } from "./sending-rig.ts";

describe("sending through a faulty node", () => {
  const rig = useWatching();
  const { system } = rig;
  const { clock, rpc, start, lock, sent, succeeds, staleUntilSent } = useSending(rig);
  const withStatus = async (status) => idsOf(await system.zerem.listLocks({ status }));

  describe("a refusal that could be about price", () => {
    for (const words of ["INTERNAL_ERROR: could not replace existing tx", "the pool declines"]) {
      it(`"${words}" makes a halt outbid what is stuck`, async () => {
        await rpc("evm_setAutomine", false);
        await system.guardian.sendTransaction({
          to: system.alice,
          maxFeePerGas: gwei(90),
          maxPriorityFeePerGas: gwei(90),
        });
        rig.proxy.fault = always(SEND, async (call, forward) => {
          const answer = await forward(call);
          return answer.error ? refusal(-32000, words) : answer;
        });
        const halting = start("guardian", "halt --all");
        await until(() => halting.err.includes("sent as"));
        await rpc("evm_mine");
        expect([(await halting.done).code, await system.zerem.contract.isHaltedAll()]).to.deep.equal([0, true]);
        expect(await system.guardian.getNonce()).to.equal(1);
      });
    }

    const minimumTip = always(
      (call) => transactionOf(call)?.maxPriorityFeePerGas < gwei(25),
      refusal(-32000, "transaction gas price below minimum: gas tip cap 1000000000, minimum needed 25000000000"),
    );

    it("makes halt and freeze bid more, and not much more than is needed", async () => {
      await lock(1);
      rig.proxy.fault = minimumTip;
      for (const command of ["freeze 1", "halt --all"]) {
        const [{ maxPriorityFeePerGas }] = await succeeds("guardian", command);
        expect(Number(maxPriorityFeePerGas / gwei(1))).to.be.within(25, 50);
      }
    });

    it("never takes a bid past the ceiling, and ends in time with the cause and a hash", async () => {
      rig.proxy.fault = minimumTip;
      const { code, err } = await start("guardian", "halt --all --max-gas-price 20 --timeout 20s").done;
      expect([code, sent().every(({ maxFeePerGas }) => maxFeePerGas <= gwei(20))]).to.deep.equal([1, true]);
      expect(err).to.contain("the ceiling is 20.0").and.contain("minimum needed").and.contain(sent().at(-1).hash);
    });

    it("is told from a lack of funds by the balance", async () => {
      await rpc("anvil_setBalance", system.guardian.address, "0x5");
      rig.proxy.fault = firstOf(always(SEND, refusal(-32000, "no")), always("eth_estimateGas", { result: "0xc350" }));
      expect((await start("guardian", "halt --all").done).err).to.match(/has 0.0+5 for gas, and needs about .*fund it/);
      expect(sent()).to.have.length(1);
    });
  });

  describe("one passing error", () => {
    for (const answer of [
      refusal(-32000, "header not found"),
      refusal(-32005, "You've exceeded the RPS limit available on the current plan."),
      "drop",
    ]) {
      it(`${answer.error?.message ?? "a lost connection"}, once for each method, does not stop a halt`, async () => {
        const failed = new Set();
        rig.proxy.fault = ({ method }) => (failed.has(method) ? undefined : failed.add(method) && answer);
        await succeeds("guardian", "halt --all");
        expect([await system.zerem.contract.isHaltedAll(), await system.guardian.getNonce()]).to.deep.equal([true, 1]);
      });
    }

    it("a node that can estimate nothing does not stop a halt either", async () => {
      rig.proxy.fault = always("eth_estimateGas", refusal(-32601, "method disabled"));
      await succeeds("guardian", "halt --all");
    });

    for (const command of ["halt --all", "ruling propose release 1"]) {
      it(`a stale nonce makes "${command}" take the next, even if it repeats the last call`, async () => {
        await lock(1);
        await succeeds("resolver", command);
        // A ruling that is pending is not proposed again.
        if (command.startsWith("ruling")) await system.zerem.cancelRuling(1);
        rig.proxy.fault = staleUntilSent(0);
        expect((await succeeds("resolver", command))[0].nonce).to.equal(1);
        expect(sent()[1].nonce).to.equal(0);
      });
    }
  });

  it("sends again what was accepted and then dropped", async () => {
    await lock(1);
    rig.proxy.fault = times(1, SEND, ({ params }) => ({ result: keccak256(params[0]) }));
    await succeeds("guardian", "freeze 1");
    expect([await withStatus("frozen"), new Set(sent().map(({ hash }) => hash)).size]).to.deep.equal([[1], 1]);
  });

  it("raises the bid of a transaction that is stuck, and gives up in time, naming it", async () => {
    await lock(1);
    await rpc("evm_setAutomine", false);
    const { code, err } = await start("guardian", "freeze 1 --replace-after 5 --timeout 30s").done;
    const [first, last] = [sent()[0], sent().at(-1)];
    expect([code, last.nonce, last.maxFeePerGas > first.maxFeePerGas]).to.deep.equal([1, first.nonce, true]);
    expect(err).to.contain(`no receipt came within 30 s. Transaction ${last.hash}`);
  });

  for (const answer of [refusal(-32000, "transaction indexing is in progress"), { status: 429 }, { result: null }]) {
    it(`waits out 10 s of ${JSON.stringify(answer)} for a receipt`, async () => {
      await lock(1);
      let until;
      rig.proxy.fault = ({ method }) =>
        method === "eth_getTransactionReceipt" && clock.now() < (until ??= clock.now() + 10_000) ? answer : undefined;
      await succeeds("resolver", "ruling propose release 1");
      expect(await system.zerem.contract.rulingCount()).to.equal(1n);
    });
  }

  for (const words of ["already known", "nonce too low", "seen it"]) {
    it(`runs an action once if the answer is lost, the retry gets "${words}", and the hash is not visible yet`, async () => {
      await lock(1);
      let hiddenUntil = 0;
      rig.proxy.fault = firstOf(
        times(1, SEND, (call, forward) => forward(call).then(() => (hiddenUntil = clock.now() + 10_000) && "drop")),
        always(SEND, refusal(-32000, words)),
        always(({ method }) => /TransactionByHash|Receipt/.test(method) && clock.now() < hiddenUntil, { result: null }),
        always(({ method }) => method === "eth_getTransactionCount" && clock.now() < hiddenUntil, { result: "0x0" }),
      );
      await succeeds("resolver", "ruling propose release 1");
      expect([await system.zerem.contract.rulingCount(), await system.resolver.getNonce()]).to.deep.equal([1n, 1]);
    });
  }

  it("does not push out a pending halt whose nonce a stale node offers it", async () => {
    await lock(1);
    await rpc("evm_setAutomine", false);
    await system.zerem.contract
      .connect(system.guardian)
      .haltAll({ maxFeePerGas: gwei(9), maxPriorityFeePerGas: gwei(3) });
    rig.proxy.fault = staleUntilSent(0);
    const freezing = start("guardian", "freeze 1");
    await until(() => sent().length === 1);
    // Long enough for a bid that rose with time to pass the halt's.
    const sentAt = clock.now();
    await until(() => clock.now() > sentAt + 45_000);
    expect(sent().map(({ nonce }) => nonce)).to.deep.equal([0]);
    await rpc("evm_mine");
    await rpc("evm_setAutomine", true);
    expect([(await freezing.done).code, await system.zerem.contract.isHaltedAll()]).to.deep.equal([0, true]);
  });

  describe("a batch that is refused", () => {
    const isOver = (call) => {
      const transaction = transactionOf(call);
      return transaction !== undefined && transaction.gasLimit * transaction.maxFeePerGas > 10n ** 18n;
    };

    for (const words of ["tx fee (4.08 ether) exceeds the configured cap (1.00 ether)", "not today"]) {
      it(`with "${words}" is sent in parts, by freeze and by the keeper`, async () => {
        for (let batch = 0; batch < 3; batch++) await lock(170);
        await system.chain.advanceTime("1d");
        const dear = always("eth_gasPrice", { result: toQuantity(gwei(300)) });
        rig.proxy.fault = firstOf(always(isOver, refusal(-32000, words)), dear);

        expect((await succeeds("guardian", "freeze 61-510")).length).to.be.above(1);
        expect(ofType(await rig.once("--unlock"), "action").length).to.be.above(1);
        expect([await withStatus("paid"), await withStatus("frozen")]).to.deep.equal([range(1, 60), range(61, 450)]);
      });
    }

    it("is not split for refusals that have nothing to do with its size", async () => {
      await lock(12);
      await succeeds("guardian", "freeze 1-12");
      rig.proxy.fault = times(9, "eth_sendRawTransaction", refusal(-32000, "not today"));
      await succeeds("resolver", "ruling propose liquidate 1-12");
      expect([rig.proxy.fault.hits, await system.zerem.contract.rulingCount()]).to.deep.equal([9, 1n]);
    });

    it("is avoided where the blocks are small, also for a ruling, which cannot be split later", async () => {
      const { chain, zerem } = system;
      for (let batch = 0; batch < 2; batch++) await lock(150);
      await chain.advanceTime("1d");
      await rpc("evm_setBlockGasLimit", toQuantity(3_000_000));
      try {
        await rpc("evm_mine");
        await succeeds("guardian", "freeze 41-300");
        await rig.once("--unlock");
        await succeeds("resolver", "ruling propose liquidate 41-80");
        const rulings = `1-${await zerem.contract.rulingCount()}`;
        await succeeds("owner", "ruling confirm", rulings);
        await chain.advanceTime("2d");
        await succeeds("bob", "ruling execute", rulings);
        expect([await withStatus("paid"), await withStatus("liquidated")]).to.deep.equal([range(1, 40), range(41, 40)]);
      } finally {
        await rpc("evm_setBlockGasLimit", toQuantity(30_000_000));
      }
    });
  });

  it("explains a transaction that reverts once it is mined, and names it", async () => {
    await lock(1);
    rig.proxy.fault = always("eth_estimateGas", { result: "0x50000" });
    expect((await start("bob", "unlock 1").done).err).to.match(
      new RegExp(`zerem: lock 1 owes nothing now.*${sent()[0].hash}`),
    );
  });

  it("prints a halt that it does not send with its target, data and description alone", async () => {
    const { calls } = (await start("guardian", "halt --all --calldata --json").done).json();
    expect(calls.map(Object.keys)).to.deep.equal([["to", "data", "description"]]);
  });

  describe("from the client", () => {
    it("with a local key behind any provider, throws an error that lists the hashes", async () => {
      const provider = new JsonRpcProvider(rig.proxy.url, undefined, { batchMaxCount: 1 });
      const key = new Wallet(system.chain.keyOf("guardian"), provider);
      const zerem = await connectZerem(key, system.zerem, { timeoutMs: 20_000, clock });
      rig.proxy.fault = always(SEND, "drop");
      const { hashes } = await rejection(zerem.haltAll(), ZeremSendError, "may yet be mined");
      expect(hashes).to.have.members([...new Set(sent().map(({ hash }) => hash))]);
      provider.destroy();
    });

    it("asks a wallet once, leaves it the nonce and the fees, and outlasts failed polls", async () => {
      const provider = await connectRpc(rig.proxy.url, { clock });
      const zerem = await connectZerem(await provider.getSigner(system.guardian.address), system.zerem, { clock });
      const asked = () => rig.proxy.requests.filter(({ method }) => method === "eth_sendTransaction");
      rig.proxy.fault = times(1, "eth_sendTransaction", refusal(4001, "User denied transaction signature."));
      await rejection(zerem.haltAll(), Error, "user rejected");

      rig.proxy.fault = times(6, "eth_getTransactionReceipt", refusal(-32000, "transaction indexing is in progress"));
      await zerem.haltAll();
      expect(asked().map(({ params }) => Object.keys(params[0]).sort().join())).to.deep.equal(
        Array(2).fill("data,from,gas,to"),
      );
      provider.destroy();
    });
  });
});
