import { expect } from "chai";
import { keccak256 } from "ethers";
import { connectRpc } from "../../lib/keeper/index.ts";
import { readHead } from "../../lib/rpc/chain.ts";
import { rejection } from "../support/chain.ts";
import { until, zerem } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { always, rateLimit, refusal } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";
import { lockedIds, useWatching } from "../support/watching.ts";

describe("reading through faulty nodes", () => {
  const rig = useWatching();
  const { system } = rig;
  let clock;
  beforeEach(() => (clock = testClock(5)));
  const run = (command, nodes = rig.proxy.url) =>
    zerem(
      command,
      {
        ZEREM_RPC_URL: nodes,
        ZEREM_ADDRESS: system.zerem.address,
        ZEREM_PRIVATE_KEY: system.chain.keyOf("guardian"),
      },
      false,
      clock,
    );

  it("status works at 6 requests a second", async () => {
    rig.proxy.fault = rateLimit(6, clock);
    const { code, err } = await run("status");
    expect([code, rig.proxy.fault.hits > 0], err).to.deep.equal([0, true]);
  });

  it("a spent quota is given as the cause, without the URL's key", async () => {
    const body = JSON.stringify(
      refusal(429, "Monthly capacity limit exceeded. Visit https://dashboard/s3cr3tApiKey0123"),
    );
    rig.proxy.fault = () => ({ status: 429, body });
    const { message } = await rejection(
      connectRpc(`${rig.proxy.url}/v2/s3cr3tApiKey0123`, { clock: testClock(50) }),
      Error,
      "HTTP 429: Monthly capacity limit exceeded",
    );
    expect(message).not.to.contain("s3cr3t");
  });

  it("Nethermind's revert is a revert", async () => {
    await system.protocol.send(system.token, system.alice, 1_000);
    rig.proxy.fault = async (call, forward) => {
      const answer = await forward(call);
      return answer.error?.data ? refusal(-32015, "VM execution error.", `Reverted ${answer.error.data}`) : answer;
    };
    for (const command of ["status", "locks", "freeze 1"]) expect((await run(command)).code, command).to.equal(0);
    expect((await run("unlock 1")).err).to.contain("lock 1 is frozen or halted");
    expect(lockedIds(await rig.once())).to.deep.equal([1]);
  });

  it("a node that times out does not make a Zerem something else", async () => {
    rig.proxy.fault = always("eth_call", refusal(-32009, "evm timeout"));
    expect((await run("status")).err).to.equal("zerem: evm timeout\n");
  });

  describe("several nodes", () => {
    let second;
    beforeEach(async () => (second = await startProxy(system.chain.url)));
    afterEach(() => second.close());
    const both = () => `${rig.proxy.url}, ${second.url}`;

    for (const [name, answer] of Object.entries({
      "is down": "drop",
      hangs: "hang",
      "is out of quota": { status: 429 },
      "gives errors": refusal(-32000, "out of sorts"),
    })) {
      it(`reads go to the second if the first ${name}, from the start or later`, async () => {
        for (const healthy of [0, 3]) {
          let count = 0;
          rig.proxy.fault = () => (count++ < healthy ? undefined : answer);
          const { code, err } = await run("status --rpc-timeout 1", both());
          expect(code, err).to.equal(0);
        }
      });
    }

    it("a halt goes to all, so one that swallows it does no harm", async () => {
      rig.proxy.fault = always("eth_sendRawTransaction", ({ params }) => ({ result: keccak256(params[0]) }));
      expect((await run(["halt --all --rpc", rig.proxy.url, "--rpc", second.url], "")).code).to.equal(0);
      expect([rig.proxy.fault.hits > 0, await system.zerem.contract.isHaltedAll()]).to.deep.equal([true, true]);
    });

    it("a node whose head has fallen back gives way", async () => {
      const provider = await connectRpc([rig.proxy.url, second.url]);
      const { blockTag } = await readHead(provider);
      rig.proxy.fault = always("eth_getBlockByNumber", (call, forward) => forward({ ...call, params: ["0x1", false] }));
      expect([(await readHead(provider)).blockTag, rig.proxy.fault.hits > 0]).to.deep.equal([blockTag, true]);
      provider.destroy();
    });

    it("one of another chain is refused, also if it shows that only later", async () => {
      second.fault = always("eth_chainId", { result: "0x1" });
      expect((await run("halt --all", both())).err).to.contain("node 2 is on chain 1, and another on chain 31337");

      second.fault = () => "drop";
      const watcher = rig.start("--rpc", second.url);
      await until(() => watcher.err.includes("watching"));
      second.fault = always("eth_chainId", { result: "0x1" });
      rig.proxy.fault = () => "drop";
      await until(() => watcher.err.includes("trying again"));
      expect(new Set(second.requests.map(({ method }) => method))).to.have.keys("eth_chainId");
    });

    it("the key of each is hidden", async () => {
      rig.proxy.fault = second.fault = () => refusal(-32000, "firstKey0123456 or secondKey0123456 is unknown");
      const { err } = await run("status", `${rig.proxy.url}/firstKey0123456,${second.url}/secondKey0123456`);
      expect(err).to.contain("[hidden] or [hidden] is unknown");
    });
  });
});
