import { expect } from "chai";
import { formatEther, id, parseEther, toBeHex, toQuantity, Wallet } from "ethers";
import { connectRpc } from "../../lib/keeper/index.ts";
import { Flight, RefusedError } from "../../lib/rpc/flight.ts";
import { rejection } from "../support/chain.ts";
import { until } from "../support/cli.ts";
import { always, firstOf, refusal, times, transactionOf } from "../support/faults.ts";
import { useWatching } from "../support/watching.ts";
import { gwei, SEND, useSending } from "./sending-rig.ts";

describe("what a transaction pays", () => {
  const rig = useWatching();
  const { system } = rig;
  const { rpc, start, lock, sent, succeeds } = useSending(rig);
  const ESTIMATE = "eth_estimateGas";
  const isHalted = () => system.zerem.contract.isHalted(system.token);
  const wantsGas = (least, words) => always((call) => transactionOf(call)?.gasLimit < least, refusal(-32000, words));

  // Restoring a snapshot leaves the next base fee as a test has set it.
  beforeEach(async () => {
    await rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(gwei(0.5)));
    await rpc("evm_mine");
  });

  describe("in gas", () => {
    /** From the first send on, every call needs a million gas. */
    const leap = (words) =>
      firstOf(
        wantsGas(1_000_000n, words),
        always(({ method }) => method === ESTIMATE && sent().length > 0, { result: toQuantity(1_000_000) }),
      );

    for (const words of ["intrinsic gas too low", "zu wenig Treibstoff"]) {
      for (const command of ["halt --all", "freeze 1"]) {
        it(`is estimated again by "${command}" after "${words}", at the same price`, async () => {
          await lock(1);
          rig.proxy.fault = leap(words);
          await succeeds("guardian", command);
          expect(sent().map(({ maxFeePerGas }) => maxFeePerGas)).to.deep.equal(Array(2).fill(sent()[0].maxFeePerGas));
        });
      }
    }

    it("is estimated again for the watcher's halt", async () => {
      await lock(6);
      rig.proxy.fault = leap("zu wenig Treibstoff");
      await rig.once("--halt-above 0.005");
      expect([await isHalted(), sent().length]).to.deep.equal([true, 2]);
    });

    it("is estimated again for the watcher's unlock", async () => {
      await lock(1);
      await system.chain.advanceTime("1d");
      rig.proxy.fault = leap("zu wenig Treibstoff");
      await rig.once("--unlock");
      expect([(await system.zerem.getLock(1)).status, sent().length]).to.deep.equal(["paid", 2]);
    });

    for (const words of ["gas too low", "zu wenig Treibstoff"]) {
      it(`grows after "${words}" for a halt that the node cannot estimate`, async () => {
        rig.proxy.fault = firstOf(wantsGas(1_800_000n, words), always(ESTIMATE, refusal(-32601, "method disabled")));
        await succeeds("guardian", "halt --all");
        expect(await isHalted()).to.equal(true);
      });
    }

    it("grows for a halt that was mined and ran out, from a command and from the watcher", async () => {
      await lock(6);
      rig.proxy.fault = always(ESTIMATE, { result: toQuantity(12_000) });
      await succeeds("resolver", "halt --all");
      expect([await isHalted(), await system.resolver.getNonce()]).to.deep.equal([true, 2]);

      await system.zerem.connect(system.resolver).resumeAll();
      await lock(6);
      rig.start("--halt-above 0.005");
      await until(isHalted);
      expect(await system.guardian.getNonce()).to.equal(2);
    });

    it("does not grow for a halt that reverted", async () => {
      rig.proxy.fault = always(ESTIMATE, { result: "0x50000" });
      expect([(await start("bob", "halt --all").done).code, sent().length]).to.deep.equal([1, 1]);
    });
  });

  describe("for its gas, if it is routine,", () => {
    let provider, flight, time;
    const job = { to: `0x${"12".repeat(20)}`, data: "0x", gasLimit: 50_000n };
    const offer = () => flight.offer(job, {});
    const highestTip = () => Math.max(...sent().map(({ maxPriorityFeePerGas }) => Number(maxPriorityFeePerGas)));
    const firstTip = () => Number(sent()[0].maxPriorityFeePerGas);
    /** Offers the job every `stepMs` until it is taken. */
    async function offerEvery(stepMs) {
      for (; !flight.live; time += stepMs) await offer().catch((error) => expect(error).to.be.instanceOf(RefusedError));
    }

    beforeEach(async () => {
      time = 1_000_000;
      provider = await connectRpc(rig.proxy.url);
      flight = await Flight.open(new Wallet(system.chain.keyOf("guardian"), provider), { now: () => time }, true);
    });
    afterEach(() => provider.destroy());

    for (const words of ["upstream unavailable", "transaction underpriced"]) {
      it(`does not rise for 13 refusals in a second that say "${words}"`, async () => {
        rig.proxy.fault = times(13, SEND, refusal(-32000, words));
        await offerEvery(70);
        expect([sent().length, highestTip()]).to.deep.equal([14, firstTip()]);
      });
    }

    it("rises while it is refused, and is back at the market when the refusals end", async () => {
      rig.proxy.fault = always(SEND, refusal(-32000, "upstream unavailable"));
      for (let step = 0; step < 7; step++, time += 10_000) await rejection(offer(), RefusedError);
      rig.proxy.fault = undefined;
      await offer();
      expect([highestTip(), Number(sent().at(-1).maxPriorityFeePerGas)]).to.deep.equal([8 * firstTip(), firstTip()]);
    });

    it("does not rise for being offered often", async () => {
      await rpc("evm_setAutomine", false);
      for (let count = 0; count < 10; count++, time += 50) await offer();
      expect(sent()).to.have.length(1);
    });

    it("passes a pending transaction that bid 20 times as much within half a minute", async () => {
      await rpc("evm_setAutomine", false);
      const fees = { maxFeePerGas: gwei(20), maxPriorityFeePerGas: gwei(20) };
      await system.guardian.sendTransaction({ to: system.alice, ...fees });
      const startedAt = time;
      await offerEvery(2_500);
      expect(time - startedAt).to.be.within(5_000, 30_000);
    });

    it("follows a base fee that has leapt at the next offer", async () => {
      await rpc("evm_setAutomine", false);
      await offer();
      for (let block = 0; block < 2; block++) {
        await rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(gwei(40)));
        await rpc("evm_mine");
      }
      time += 30_000;
      await offer();
      await rpc("evm_mine");
      expect((await flight.poll()).status).to.equal("mined");
    });

    it("is not the tip that a node suggests, if recent blocks paid far less", async () => {
      rig.proxy.fault = always(({ method }) => /gasPrice|maxPriorityFee/.test(method), {
        result: toQuantity(gwei(5_000)),
      });
      await offer();
      expect(highestTip()).to.be.at.most(Number(gwei(3)));
    });
  });

  it("is lowered to what a guardian can afford, if the node overstates the price", async () => {
    await rpc("anvil_setBalance", system.guardian.address, toQuantity(parseEther("0.01")));
    rig.proxy.fault = always("eth_gasPrice", { result: toQuantity(gwei(5_000)) });
    await succeeds("guardian", "halt --all");
    expect(await isHalted()).to.equal(true);
  });

  describe("on the OP Stack", () => {
    const L1_FEE = parseEther("0.5");
    async function holding(balance) {
      await rpc("anvil_setBalance", system.guardian.address, toQuantity(balance));
      const isOracle = ({ method, params }) => method === "eth_call" && /^0x420+f$/i.test(params[0].to);
      const isL1Fee = ({ params }) => params[0].data.startsWith(id("getL1Fee(bytes)").slice(0, 10));
      const isTooDear = (transaction) =>
        transaction && transaction.gasLimit * transaction.maxFeePerGas + L1_FEE > balance;
      rig.proxy.fault = firstOf(
        always(isOracle, (call) => ({ result: toBeHex(isL1Fee(call) ? L1_FEE : 0n, 32) })),
        always((call) => isTooDear(transactionOf(call)), refusal(-32000, "insufficient funds for gas * price + value")),
      );
    }

    it("includes the L1 fee, in what a key is told that it needs", async () => {
      await holding(parseEther("0.1"));
      const { err } = await start("guardian", "halt --all --timeout 20s").done;
      expect(err).to.match(new RegExp(`has 0.1 for gas, and needs about ${formatEther(L1_FEE)}0+\\d+; fund it`));
    });

    it("leaves room for the L1 fee, in the highest bid that a key can afford", async () => {
      await holding(L1_FEE + 125_000n * gwei(2));
      rig.proxy.fault = firstOf(always(ESTIMATE, { result: toQuantity(100_000) }), rig.proxy.fault);
      await succeeds("guardian", "halt --all --timeout 20s");
      expect(sent().length).to.be.above(1);
    });
  });
});
