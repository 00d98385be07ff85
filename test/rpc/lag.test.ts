import { expect } from "chai";
import { toQuantity } from "ethers";
import { readHead } from "../../lib/rpc/chain.ts";
import { isNodeFault, isRefusal } from "../../lib/rpc/faults.ts";
import { connectRpc, distrust } from "../../lib/rpc/provider.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, rejection, useSystem } from "../support/chain.ts";
import { until, zerem } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { always, behind, claiming, logRange, refusal } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";

const HOUR = 3_600;
const DOWN = { "is down": "drop", "gives errors": refusal(-32000, "out of sorts") };

describe("nodes that disagree about the head", () => {
  const system = useSystem(deploySystem, startAnvil);
  let first, second, clock, providers;
  beforeEach(async () => {
    [first, second] = [await startProxy(system.chain.url), await startProxy(system.chain.url)];
    providers = [];
    // On a faster clock, a request that a busy machine holds up passes for a slow node.
    clock = testClock();
  });
  afterEach(async () => {
    for (const provider of providers) provider.destroy();
    await Promise.all([first.close(), second.close()]);
  });

  /** Its time-out is longer than a test may take, so a test fails if anything waits for a node that hangs. */
  async function connect(nodes = [first, second]) {
    const urls = nodes.map(({ url }) => url);
    providers.push(await connectRpc(urls, { clock, timeoutMs: 600_000 }));
    return providers.at(-1);
  }
  const numberOf = async (provider) => (await readHead(provider)).blockTag;
  const tip = () => numberOf(system.chain.provider);
  const catchUpClock = async () => clock.skip(Math.max(Number(await system.chain.now()) * 1000 - clock.now(), 0));
  async function pass(seconds, blocks = 1) {
    if (blocks > 1) await system.chain.provider.send("anvil_mine", [toQuantity(blocks - 1), "0x0"]);
    await system.chain.advanceTime(seconds);
    await catchUpClock();
  }
  const steal = () => system.protocol.send(system.token, system.thief, 900_000);
  const logsOf = (provider, block) =>
    provider.getLogs({ address: system.zerem.address, fromBlock: block, toBlock: block });
  const countLocks = (provider) => system.zerem.contract.connect(provider).lockCount();
  const methodsOf = ({ requests }) => requests.splice(0).map(({ method }) => method);
  const run = (command, nodes) =>
    zerem(
      command,
      {
        ZEREM_RPC_URL: nodes.map(({ url }) => url).join(),
        ZEREM_ADDRESS: system.zerem.address,
        ZEREM_PRIVATE_KEY: system.chain.keyOf("guardian"),
      },
      false,
      clock,
    );

  /** The head, the state and the logs all show a theft in the latest block. */
  async function expectTheft(provider) {
    expect(await numberOf(provider)).to.equal(await tip());
    expect(await countLocks(provider)).to.equal(1n);
    expect(await logsOf(provider, await tip())).not.to.have.length(0);
  }

  /** Leaves the first node at the present block, and has a theft made later. */
  async function stealUnseen(seconds = 2 * HOUR) {
    const last = await tip();
    first.fault = behind(() => last);
    await pass(seconds);
    await steal();
  }

  describe("a node that lags", () => {
    for (const [lag, seconds, blocks] of [
      ["two hours", 2 * HOUR, 600],
      ["five minutes", 300, 25],
      ["30 s of slow blocks", 30, 2],
      ["30 s of fast blocks", 30, 120],
    ]) {
      it(`by ${lag} is not read, though it advances`, async () => {
        await pass(seconds, blocks);
        first.fault = behind(async () => (await tip()) - blocks);
        const provider = await connect();
        for (let round = 0; round < 3; round++) {
          await pass(1);
          expect(await numberOf(provider)).to.equal(await tip());
        }
        await steal();
        await expectTheft(provider);
      });
    }

    it("from some time on gives way at the next block", async () => {
      const provider = await connect();
      await readHead(provider);
      await stealUnseen(1);
      await expectTheft(provider);
    });

    it("gives way for a caller that never asks for the head", async () => {
      const provider = await connect();
      expect(await countLocks(provider)).to.equal(0n);
      await stealUnseen(30);
      expect(await countLocks(provider)).to.equal(1n);
    });

    it("gives way on a development chain that is far ahead of the clock", async () => {
      const last = await tip();
      first.fault = behind(() => last);
      await system.chain.advanceTime("30d");
      await steal();
      await expectTheft(await connect());
    });

    it("does not decide a command, though the sound node is slower", async () => {
      await stealUnseen();
      second.fault = () => clock.pause(700);
      const { code, err } = await run(["freeze --beneficiary", system.thief], [first, second]);
      expect([code, err.includes("warning")], err).to.deep.equal([0, false]);
      expect(await system.zerem.getLock(1)).to.include({ status: "frozen" });
    });

    for (const [name, answer] of Object.entries(DOWN)) {
      it(`does not stand in while the sound node ${name}, which is then read again`, async () => {
        await stealUnseen();
        const provider = await connect();
        await expectTheft(provider);

        second.fault = () => answer;
        clock.skip(600_000);
        const reads = [readHead(provider), provider.getBalance(system.thief), logsOf(provider, await tip())];
        const errors = await Promise.all(reads.map((read) => rejection(read, Error)));
        expect(errors.map(isNodeFault)).to.deep.equal([true, true, true]);

        second.fault = undefined;
        await expectTheft(provider);
      });
    }

    it("still serves the blocks that it has", async () => {
      await steal();
      const block = await tip();
      await stealUnseen();
      const provider = await connect();
      await readHead(provider);
      second.fault = () => "drop";
      expect(await logsOf(provider, block)).not.to.have.length(0);
    });

    it("does not hide that the sound node wants a narrower range", async () => {
      await stealUnseen();
      second.fault = logRange(2);
      const logs = (await connect()).getLogs({ fromBlock: 0, toBlock: await tip() });
      expect([isRefusal(await rejection(logs, Error, "2 block range")), second.fault.hits]).to.deep.equal([true, 1]);
    });
  });

  describe("a node that lies", () => {
    for (const [lie, change] of Object.entries({
      "a huge number": () => ({ number: toQuantity(10 ** 12) }),
      "a number a little too high": ({ number }) => ({ number: toQuantity(Number(number) + 3) }),
      "a time in the future": ({ timestamp }) => ({ timestamp: toQuantity(Number(timestamp) + 1_000 * HOUR) }),
      "no number": () => ({ number: "soon" }),
    })) {
      it(`with ${lie} is not believed`, async () => {
        first.fault = claiming(change);
        await steal();
        const provider = await connect();
        expect(await readHead(provider)).to.deep.equal(await readHead(system.chain.provider));
        await expectTheft(provider);
      });
    }

    it("with a head whose state it lacks is not asked for logs", async () => {
      await stealUnseen();
      const lagging = first.fault;
      first.fault = (call, forward) => (call.params[0] === "latest" ? undefined : lagging(call, forward));
      await expectTheft(await connect());
    });

    /** It claims a block that does not exist, and answers calls at it. */
    const boasting = (logs) => (call, forward) => {
      if (call.method === "eth_getLogs") return logs;
      if (call.method === "eth_call") return forward({ ...call, params: [call.params[0], "latest"] });
      return claiming(() => ({ number: toQuantity(10 ** 12) }))(call, forward);
    };

    it("with a head whose logs it refuses gives way", async () => {
      first.fault = boasting(refusal(-32000, "unknown block"));
      await steal();
      const provider = await connect();
      await rejection(logsOf(provider, await numberOf(provider)), Error, "unknown block");
      await expectTheft(provider);
    });

    it("with a head whose logs it leaves out gives way once it is distrusted", async () => {
      first.fault = boasting({ result: [] });
      await steal();
      const provider = await connect();
      expect(await logsOf(provider, await numberOf(provider))).to.deep.equal([]);
      distrust(provider);
      await expectTheft(provider);
    });

    it("and then goes down is forgotten as the chain moves on", async () => {
      first.fault = boasting({ result: [] });
      const provider = await connect();
      expect(await numberOf(provider)).to.equal(10 ** 12);
      first.fault = () => "drop";
      await pass(Math.ceil(clock.now() / 1000) - Number(await system.chain.now()) + 60);
      await steal();
      await expectTheft(provider);
    });
  });

  describe("distrust", () => {
    it("moves on from whichever node last gave logs", async () => {
      await steal();
      const provider = await connect();
      for (const wrong of [first, second, first]) {
        first.fault = second.fault = undefined;
        wrong.fault = always("eth_getLogs", { result: [] });
        expect(await logsOf(provider, await tip())).to.deep.equal([]);
        distrust(provider);
        await expectTheft(provider);
      }
    });

    it("does not move to a node that lags", async () => {
      await stealUnseen();
      const provider = await connect();
      await expectTheft(provider);
      distrust(provider);
      await expectTheft(provider);
    });

    it("leaves a single node, and any other provider, as it is", async () => {
      await steal();
      for (const provider of [await connect([first]), system.chain.provider]) {
        distrust(provider);
        await expectTheft(provider);
      }
    });
  });

  describe("a node that hangs", () => {
    beforeEach(() => (clock = testClock(5)));

    for (const [what, fault] of Object.entries({
      everything: () => "hang",
      "all but its head": ({ method, params }) => (method === "eth_getLogs" || params[0].data ? "hang" : undefined),
    })) {
      it(`on ${what} is not waited for`, async () => {
        const provider = await connect();
        await readHead(provider);
        first.fault = fault;
        await steal();
        await expectTheft(provider);
      });
    }

    it("is not asked for its head again meanwhile", async () => {
      const provider = await connect();
      await readHead(provider);
      first.fault = always(() => true, "hang");
      for (let round = 0; round < 5; round++) await readHead(provider);
      expect(first.fault.hits).to.equal(1);
    });

    it("while it is ahead gives way as soon as another has caught up", async () => {
      await stealUnseen(12);
      const provider = await connect();
      await readHead(provider);
      second.fault = () => "hang";
      methodsOf(first);
      const reading = countLocks(provider);
      await until(() => first.requests.length >= 2);
      first.fault = undefined;
      expect(await reading).to.equal(1n);
    });

    it("does not hold back another's refusal", async () => {
      const provider = await connect();
      await readHead(provider);
      [first.fault, second.fault] = [logRange(2), () => "hang"];
      await rejection(provider.getLogs({ fromBlock: 0, toBlock: await tip() }), Error, "2 block range");
      await rejection(provider.send("eth_sendRawTransaction", ["0x00"]), Error, "decode");
    });
  });

  it("a reorg to a shorter chain is followed", async () => {
    const [provider, fork, before] = [await connect(), await system.chain.snapshot(), await tip()];
    await pass(60, 5);
    expect(await numberOf(provider)).to.equal(before + 5);
    await fork.restore();
    await steal();
    await expectTheft(provider);
  });

  it("a chain that has long had no block is still read, with either node down", async () => {
    await steal();
    const provider = await connect();
    clock.skip(24 * HOUR * 1000);
    for (const faults of [[], [() => "drop"], [undefined, () => "drop"]]) {
      [first.fault, second.fault] = faults;
      await expectTheft(provider);
    }
  });

  it("a head costs a single node one request, and each of several one more if it is new", async () => {
    const costs = [];
    for (const provider of [await connect([first]), await connect()]) {
      await readHead(provider);
      for (const seconds of [0, 12]) {
        await system.chain.advanceTime(seconds);
        for (const node of [first, second]) methodsOf(node);
        await readHead(provider);
        costs.push([first, second].map((node) => methodsOf(node).length));
      }
    }
    expect(costs.join(" ")).to.equal("1,0 1,0 1,1 2,2");
  });

  describe("a command", () => {
    it("on an old view says how old, and still works", async () => {
      await catchUpClock();
      await stealUnseen();
      for (const command of [["freeze --beneficiary", system.thief], "locks", "status --json"]) {
        const { code, err } = await run(command, [first]);
        expect(code, err).to.equal(0);
        expect(err).to.match(/^warning: the newest block, \d+, is 2h\w* old/);
      }
    });

    it("on a view of under ten minutes says nothing", async () => {
      await stealUnseen(300);
      expect(await run("status", [first])).to.include({ code: 0, err: "" });
    });
  });
});
