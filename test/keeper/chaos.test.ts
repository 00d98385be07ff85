import { expect } from "chai";
import { id, keccak256 } from "ethers";
import { range } from "../support/chain.ts";
import { until, zerem as run } from "../support/cli.ts";
import { refusal } from "../support/faults.ts";
import { lockedIds, useWatching } from "../support/watching.ts";

/** Fails about one request in eight, in a way that depends on the seed, the method and how often it has been called. */
function randomFaults(seed) {
  const calls = {};
  const fault = async (call, forward) => {
    const { method, params } = call;
    const digest = id(`${seed}:${method}:${(calls[method] = (calls[method] ?? 0) + 1)}`);
    const draw = (place, bound) => parseInt(digest.slice(2 + 4 * place, 6 + 4 * place), 16) % bound;
    // Sends are few, and so fail more often.
    if (draw(0, method === "eth_sendRawTransaction" ? 2 : 8) !== 0) return undefined;

    const words = [
      "gas",
      "evm",
      "static",
      "quota",
      "stack",
      "nonce",
      "fee",
      "block",
      "backend",
      "Fehler",
      "失败",
      "limit",
    ];
    const unheardOf = refusal(-32000 - draw(1, 100), `${words[draw(2, 12)]} ${digest.slice(-6)} ${words[draw(3, 12)]}`);
    const general = [
      unheardOf,
      unheardOf,
      "drop",
      { status: 429 },
      { status: 502, body: "<html>" },
      { status: 200, body: "{" },
    ];
    const particular = {
      eth_getLogs: [{ result: [] }, { result: [] }, { status: 400, body: JSON.stringify(unheardOf) }],
      eth_getTransactionCount: [{ result: "0x0" }, { result: "0x0" }],
      eth_getTransactionReceipt: [{ result: null }, { result: null }],
      eth_getTransactionByHash: [{ result: null }],
      eth_sendRawTransaction: [
        () => ({ result: keccak256(params[0]) }),
        () => forward(call).then(() => "drop"),
        () => forward(call).then(() => unheardOf),
      ],
    };
    const answers = [...general, ...(particular[method] ?? [])];
    const answer = answers[draw(4, answers.length)];
    fault.hits++;
    return typeof answer === "function" ? answer() : answer;
  };
  return Object.assign(fault, { hits: 0 });
}

describe("a whole incident behind a node that fails at random", () => {
  const rig = useWatching();
  const { system } = rig;
  const seeds = process.env.ZEREM_CHAOS_SEEDS ? range(1, Number(process.env.ZEREM_CHAOS_SEEDS)) : [1, 2, 3];

  for (const seed of seeds) {
    it(`is halted, announced and undone with seed ${seed}, and nothing runs twice`, async () => {
      const { chain, zerem, token, protocol, alice, thief, recovery } = system;
      const as = async (name, ...command) => {
        const env = { ZEREM_PRIVATE_KEY: chain.keyOf(name) };
        const { code, err } = await run([command, "--rpc", rig.proxy.url, "--address", zerem], env);
        expect(code, err).to.equal(0);
      };
      await protocol.send(token, alice, 1_000);
      await chain.provider.send("anvil_mine", [300, 0]);
      rig.proxy.fault = randomFaults(seed);
      const watcher = rig.start("--halt-above 0.008 --unlock --replace-after 2 --webhook", rig.webhook.url);

      for (let wave = 0; wave < 4; wave++) {
        await protocol.spray(token, thief, 1_000, 3);
        await chain.provider.send("anvil_mine", [20, 0]);
      }
      await until(() => zerem.contract.isHalted(token));

      await as("resolver", "halt --all");
      await as("resolver", "freeze --beneficiary", thief);
      await as("resolver", "resume --all");
      await as("resolver", "resume", token);
      await as("resolver", "ruling propose liquidate --status frozen");
      await as("owner", "ruling confirm 1");
      await chain.advanceTime("2d");
      await as("bob", "ruling execute 1");
      await until(async () => (await token.balanceOf(alice)) === 1_000n && new Set(lockedIds(watcher)).size === 13);

      expect(lockedIds(await watcher.stop())).to.have.members(range(1, 13));
      expect([await token.balanceOf(recovery), await token.balanceOf(thief)]).to.deep.equal([12_000n, 0n]);
      expect([await system.resolver.getNonce(), await zerem.contract.isHalted(token)]).to.deep.equal([5, false]);
      expect(rig.proxy.fault.hits).to.be.above(20);
    }).timeout(180_000);
  }
});
