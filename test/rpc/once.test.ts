import { expect } from "chai";
import { keccak256, toQuantity } from "ethers";
import { until } from "../support/cli.ts";
import { always, firstOf, refusal, times } from "../support/faults.ts";
import { useWatching } from "../support/watching.ts";
import { COUNT, gwei, SEND, useSending } from "./sending-rig.ts";

describe("an action runs once", () => {
  const rig = useWatching();
  const { system } = rig;
  const { clock, rpc, start, lock, sent, succeeds, staleUntilSent } = useSending(rig);
  const PROPOSE = "ruling propose release 1";
  const RECEIPT = "eth_getTransactionReceipt";
  const rulings = () => system.zerem.contract.rulingCount();
  const nonces = () => [...new Set(sent().map(({ nonce }) => nonce))];

  const swallow = ({ params }) => ({ result: keccak256(params[0]) });
  const countsAsUsed = () => always(({ method }) => method === COUNT && sent().length > 0, { result: "0x1" });
  const countsFromNewestState = () =>
    always(COUNT, (call, forward) => forward({ ...call, params: [call.params[0], "latest"] }));
  const noOldState = () =>
    always(
      ({ method, params }) => method === COUNT && params[1].startsWith("0x"),
      refusal(-32000, "missing trie node"),
    );
  /** Hides each receipt the first few times that it is asked for. */
  function lateReceipts() {
    const asked = {};
    const isEarly = (hash) => (asked[hash] = (asked[hash] ?? 0) + 1) <= 4;
    return always(({ method, params }) => method === RECEIPT && isEarly(params[0]), { result: null });
  }
  /** The node takes the first transaction and keeps it to itself, so that another can have its nonce. */
  async function startHeld(...faults) {
    const isHeld = ({ method }) => method === SEND && sent().at(-1).nonce === 0;
    rig.proxy.fault = firstOf(always(isHeld, swallow), ...faults);
    // On this clock the default is 15 seconds, and a busy machine takes longer to mine a deep chain.
    const run = start("resolver", PROPOSE, "--timeout 1h");
    await until(() => sent().length > 0);
    return run;
  }
  async function confirmRulings(count) {
    for (let id = 1; id <= count; id++) {
      await system.zerem.connect(system.resolver).proposeRuling("release", [id]);
      await system.zerem.connect(system.owner).confirmRuling(id);
    }
  }

  beforeEach(() => lock(3));

  describe("when the receipt is late, and old nonces come from new state", () => {
    beforeEach(() => void (rig.proxy.fault = firstOf(lateReceipts(), countsFromNewestState())));

    it("one proposal makes one ruling", async () => {
      await succeeds("resolver", PROPOSE);
      expect([await rulings(), nonces()]).to.deep.equal([1n, [0]]);
    });

    it("every ruling of a list is run", async () => {
      await confirmRulings(3);
      expect((await succeeds("bob", "ruling execute 1-3")).map(({ nonce }) => nonce)).to.deep.equal([0, 1, 2]);
    });
  });

  it("on a node that mines by the clock", async () => {
    await confirmRulings(3);
    await rpc("evm_setIntervalMining", 1);
    try {
      const [executed] = await Promise.all([succeeds("bob", "ruling execute 1-2"), succeeds("guardian", "halt --all")]);
      expect([executed.length, await system.bob.getNonce(), await system.guardian.getNonce()]).to.deep.equal([2, 2, 1]);
    } finally {
      await rpc("evm_setIntervalMining", 0);
    }
  });

  it("when the head is ahead of the block that takes the transaction", async () => {
    const isHead = ({ method, params }) => method === "eth_getBlockByNumber" && params[0] === "latest";
    const isOpening = () => rig.proxy.requests.some(({ method }) => method === "eth_estimateGas") && !sent().length;
    rig.proxy.fault = always(
      (call) => isHead(call) && isOpening(),
      async (call, forward) => {
        const { result } = await forward(call);
        return { result: { ...result, number: toQuantity(Number(result.number) + 1) } };
      },
    );
    await succeeds("resolver", PROPOSE);
    expect([await rulings(), nonces()]).to.deep.equal([1n, [0]]);
  });

  it("and is not taken for an earlier run of the same call, when the head and the nonce are both stale", async () => {
    const head = await rpc("eth_getBlockByNumber", "latest", false);
    const frozen = always(({ method, params }) => method === "eth_getBlockByNumber" && params[0] === "latest", {
      result: head,
    });
    const market = firstOf(
      always("eth_gasPrice", { result: toQuantity(gwei(9)) }),
      always("eth_estimateGas", { result: "0x20000" }),
    );
    rig.proxy.fault = firstOf(frozen, market);
    await succeeds("resolver", "halt --all");
    await system.zerem.connect(system.resolver).resumeAll();

    rig.proxy.fault = firstOf(frozen, market, staleUntilSent(0));
    expect((await succeeds("resolver", "halt --all"))[0].nonce).to.equal(2);
    expect(await system.zerem.contract.isHaltedAll()).to.equal(true);
  });

  it("with the right nonce, when one answer is too high", async () => {
    rig.proxy.fault = times(1, COUNT, { result: "0x7" });
    await succeeds("resolver", PROPOSE);
    expect(nonces()).to.deep.equal([0]);
  });

  it("and is waited for while the node has it pending, though its nonce looks used", async () => {
    await rpc("evm_setAutomine", false);
    rig.proxy.fault = countsAsUsed();
    const halting = start("guardian", "halt --all");
    await until(() => sent().length > 0);
    const sentAt = clock.now();
    await until(() => clock.now() > sentAt + 40_000);
    await rpc("evm_mine");
    expect([(await halting.done).code, nonces()]).to.deep.equal([0, [0]]);
  });

  describe("or the command gives up, naming it", () => {
    async function givesUp(command, words) {
      const { code, err } = await start("resolver", command).done;
      expect([code, nonces().length], err).to.deep.equal([1, 1]);
      expect(err).to.contain(words).and.to.contain(sent().at(-1).hash);
    }

    it("if no receipt ever shows", async () => {
      rig.proxy.fault = firstOf(always(RECEIPT, { result: null }), countsFromNewestState());
      await givesUp(`${PROPOSE} --timeout 60s`, "so do not send it again");
      expect(await rulings()).to.equal(1n);
    });

    it("if the nonce looks used and no block shows by what", async () => {
      rig.proxy.fault = firstOf(always(SEND, swallow), countsAsUsed());
      await givesUp(`${PROPOSE} --timeout 60s`, "no block shows 0");
    });

    it("if its nonce was too high, since it would run once the gap is filled", async () => {
      rig.proxy.fault = staleUntilSent(2);
      await givesUp("halt --all", "next nonce as 0, and no block shows 2");
    });
  });

  it("and is not done while its receipt is from a block that a reorg removed", async () => {
    const snapshot = await rpc("evm_snapshot");
    let orphan;
    const reorg = times(1, SEND, async (call, forward) => {
      const answer = await forward(call);
      await until(async () => (orphan = await rpc(RECEIPT, answer.result)));
      await rpc("evm_revert", snapshot);
      await system.alice.sendTransaction({ to: system.bob });
      return answer;
    });
    const staleReceipt = always(
      ({ method }) => method === RECEIPT && sent().length === 1,
      () => ({ result: orphan }),
    );
    rig.proxy.fault = firstOf(reorg, staleReceipt);
    await succeeds("resolver", PROPOSE);
    expect([await rulings(), nonces(), staleReceipt.hits > 0]).to.deep.equal([1n, [0], true]);
  });

  describe("when another transaction has its nonce", () => {
    for (const [counts, fault, depth] of [
      ["true", () => () => undefined, 600],
      ["from new state", countsFromNewestState, 60],
      ["pruned", noOldState, 60],
    ]) {
      it(`it takes the next, though that block is ${depth} deep and old counts are ${counts}`, async () => {
        let isBuried = false;
        const stale = always(({ method }) => method === COUNT && !isBuried, { result: "0x0" });
        const run = await startHeld(stale, fault());
        await rpc("anvil_mine", depth, 0);
        await system.resolver.sendTransaction({ to: system.bob });
        await rpc("anvil_mine", depth, 0);
        rig.proxy.requests.length = 0;
        isBuried = true;
        expect([(await run.done).code, await rulings(), await system.resolver.getNonce()]).to.deep.equal([0, 1n, 2]);
        const blocksRead = rig.proxy.requests.filter(({ params }) => params[1] === true);
        expect(new Set(blocksRead.map(({ params }) => params[0])).size).to.be.below(100);
      });
    }

    it("it waits out a reorg that puts it in that one's place", async () => {
      const snapshot = await rpc("evm_snapshot");
      let blocksShown = 0;
      const reorg = times(
        1,
        ({ params }) => params[1] === true && ++blocksShown === 3,
        async (call, forward) => {
          await rpc("evm_revert", snapshot);
          await rpc(SEND, sent()[0].serialized);
          return forward(call);
        },
      );
      const run = await startHeld(reorg);
      await system.resolver.sendTransaction({ to: system.bob });
      expect([(await run.done).code, await rulings(), nonces(), reorg.hits]).to.deep.equal([0, 1n, [0], 1]);
    });
  });

  it("in each step of a command, though a backend has not seen the step before", async () => {
    await confirmRulings(3);
    const lacksBlock = times(6, "eth_estimateGas", refusal(-32000, "header not found"));
    rig.proxy.fault = (call, forward) => {
      if (sent().length === 0) return undefined;
      if (call.method === COUNT) return { result: "0x0" };
      if (call.method !== "eth_estimateGas") return undefined;
      return call.params[1] === undefined ? refusal(3, "execution reverted", "0x") : lacksBlock(call, forward);
    };
    await succeeds("bob", "ruling execute 1-3");
    expect([sent().map(({ nonce }) => nonce), lacksBlock.hits]).to.deep.equal([[0, 1, 2], 6]);
  });
});
