import { readFileSync } from "node:fs";
import { expect } from "chai";
import { encryptKeystoreJson, Wallet } from "ethers";
import { until } from "../support/cli.ts";
import { NAMES, useFleet } from "../support/fleet.ts";

describe("commands on a file of deployments", () => {
  const rig = useFleet();
  const { chains } = rig;
  const down = () => ({ status: 503 });
  const failure = async (...args) => {
    const run = await rig.run(...args);
    expect(run.code, run.out).to.equal(1);
    return run.err;
  };

  describe("status", () => {
    it("begins every line with its chain, even one whose name is in a URL", async () => {
      const { code, out } = await rig.run("status");
      expect(code).to.equal(0);
      const lines = out.trimEnd().split("\n");
      expect(new Set(lines.map((line) => line.split(":")[0]))).to.have.keys(NAMES);
      expect(out).to.match(/^arbitrum: Chain: +42161$/m);
    });

    it("reports each in JSON, and fails if one does", async () => {
      chains.arbitrum.proxy.fault = () => ({ error: { code: -32000, message: "bad key N0DESECRET" } });
      const run = await rig.run("status --json");
      const { deployments } = run.json();
      expect(deployments.map(({ chain, chainId, error }) => [chain, chainId, error === null])).to.deep.equal([
        ["ethereum", "1", true],
        ["arbitrum", "42161", false],
        ["base", "8453", true],
      ]);
      expect(deployments[2].settings.haltedAll).to.equal(false);
      expect([run.code, run.err]).to.deep.equal([1, "zerem: status failed on 1 of 3: arbitrum\n"]);
      expect(run.out).not.to.contain("N0DESECRET");
    });

    it("refuses a node of another chain, where Zerem has the same address", async () => {
      expect(chains.base.zerem.address).to.equal(chains.ethereum.zerem.address);
      const { code, out } = await rig.run("status", { BASE_RPC: chains.ethereum.proxy.url });
      expect(code).to.equal(1);
      expect(out).to.match(/^base: +FAILED: the node is on chain 1, and must be on chain 8453$/m);
    });

    it("needs no key, no channel's secret and no state directory", async () => {
      rig.describe({ top: { stateDirectory: "${UNSET}" }, defaults: { channels: "slack=${UNSET}" } });
      expect((await rig.run("status", { GUARDIAN: undefined })).code).to.equal(0);
    });

    it("sends a header to its own node only", async () => {
      const rpc = [{ url: "${BASE_RPC}", headers: { "X-Api-Key": "${API_KEY}" } }];
      rig.describe({ base: { rpc } });
      expect((await rig.run("status", { API_KEY: "a-key-for-base" })).code).to.equal(0);
      const keysAt = ({ proxy }) => [...new Set(proxy.requests.map(({ headers }) => headers["x-api-key"]))];
      expect([keysAt(chains.base), keysAt(chains.ethereum)]).to.deep.equal([["a-key-for-base"], [undefined]]);
    });
  });

  describe("halt --all", () => {
    it("halts all, and can be run again", async () => {
      for (let count = 0; count < 2; count++) {
        const run = await rig.run("halt --all --json", { ZEREM_CHAIN: "base" });
        expect(run.code, run.err).to.equal(0);
        expect(run.json().deployments.map(({ transactions }) => transactions.length)).to.deep.equal([1, 1, 1]);
      }
      expect(await rig.halted()).to.deep.equal(NAMES);
    });

    it("halts and reports the others while the first hangs", async () => {
      chains.ethereum.proxy.fault = () => "hang";
      const run = rig.start("halt --all --rpc-timeout 3600");
      await until(() => /^arbitrum: Done/m.test(run.out) && /^base: +Done/m.test(run.out));
      expect(await rig.halted()).to.deep.equal(["arbitrum", "base"]);

      await chains.ethereum.proxy.close();
      expect((await run.done).code).to.equal(1);
      expect(run.out).to.match(/^ethereum: FAILED: cannot reach the node/m);
      expect(run.err).to.contain("zerem: halt failed on 1 of 3: ethereum\n");
    });

    it("is kept back by no slip in another deployment, nor by one in a watcher's option", async () => {
      rig.describe({ defaults: { haltForgd: true, pollMs: "soon", maxGasPrice: "0" }, ethereum: { key: "gone" } });
      const { code, out } = await rig.run("halt --all", { ARBITRUM_RPC: undefined });
      expect([code, await rig.halted()]).to.deep.equal([1, ["base"]]);
      expect(out).to.contain("ethereum: FAILED: key must be a name from the file's keys (guardian, resolver)");
      expect(out).to.contain("arbitrum: FAILED: rpc needs the environment variable ARBITRUM_RPC, which is not set");
    });

    it("is kept back by no variable that was set for one deployment", async () => {
      const left = { ZEREM_RPC_HEADERS: "X-Api-Key: ${GONE}", ZEREM_RPC_URL: "nonsense", ZEREM_SIGNER_URL: "nonsense" };
      const { code, out } = await rig.run("halt --all", { ...left, ZEREM_ADDRESS: "0x", ZEREM_CHAIN: "base" });
      expect([code, await rig.halted()], out).to.deep.equal([0, NAMES]);
    });

    it("goes round a spare node that is of another chain or is not set, and says so", async () => {
      rig.describe({
        base: { rpc: ["${ETHEREUM_RPC}", "${BASE_RPC}"] },
        arbitrum: { rpc: ["${UNSET}", "${ARBITRUM_RPC}"] },
      });
      const { code, out, err } = await rig.run("halt --all --chain base,arbitrum");
      expect([code, await rig.halted()], out).to.deep.equal([0, ["arbitrum", "base"]]);
      expect(err).to.match(/^base: +warning: node 1 is on chain 1, and must be on chain 8453; it is not used$/m);
      expect(err).to.match(/^arbitrum: warning: rpc\[0\] needs the environment variable UNSET.*; it is not used$/m);
      expect([...new Set(chains.ethereum.proxy.requests.map(({ method }) => method))]).to.deep.equal(["eth_chainId"]);
    });

    it("halts two deployments of one chain with one key", async () => {
      const { chain, zerem } = chains.base;
      const second = await chain.deployZerem({});
      rig.describe({ ethereum: { chainId: 8453, rpc: "${BASE_RPC}", address: second.address } });
      const run = await rig.run("halt --all");
      expect(run.code, run.out).to.equal(0);
      expect([await second.contract.isHaltedAll(), await zerem.contract.isHaltedAll()]).to.deep.equal([true, true]);
    });

    it("takes another key, another node and a choice of chains from the command line", async () => {
      chains.base.proxy.fault = down;
      const run = await rig.run(["halt --all --chain base --key-env MINE --rpc", chains.base.chain.url], {
        MINE: chains.base.chain.keyOf("resolver"),
        GUARDIAN: undefined,
      });
      expect([run.code, await rig.halted()], run.err).to.deep.equal([0, ["base"]]);
    });

    it("opens a keystore that is beside the file", async () => {
      const wallet = new Wallet(chains.base.chain.keyOf("guardian"));
      rig.file("guardian.json", await encryptKeystoreJson(wallet, "pass", { scrypt: { N: 16 } }));
      rig.describe({ top: { keys: { guardian: { keystore: "guardian.json", passwordEnv: "PASS" } } } });
      expect((await rig.run("halt --all", { PASS: "pass" })).code).to.equal(0);
      expect(await rig.halted()).to.deep.equal(NAMES);
    });

    it("writes a Safe file for each chain, with no key", async () => {
      const run = await rig.run(["halt --all --safe", rig.file("halt.json")], { GUARDIAN: undefined });
      expect(run.code, run.err).to.equal(0);
      const chainOf = (name) => JSON.parse(readFileSync(rig.file(`halt.${name}.json`), "utf8")).chainId;
      expect(NAMES.map(chainOf)).to.deep.equal(["1", "42161", "8453"]);
    });

    it("refuses one chain's token or node for all of them", async () => {
      expect(await failure(["halt", chains.base.token])).to.contain("a token is on one chain");
      expect(await failure("halt --all --rpc http://127.0.0.1:1")).to.contain("--rpc is for one deployment");
      expect(await failure("halt --all --chain bse")).to.contain(
        'no deployment "bse"; it has ethereum, arbitrum, base',
      );
      expect(await rig.halted()).to.deep.equal([]);
    });
  });

  describe("any other command", () => {
    it("acts on the one that is named, with a key by its name", async () => {
      await rig.run("halt --all");
      expect(await failure("resume --all --key-name resolver")).to.contain("name it with --chain (ethereum, arbitrum");
      const run = await rig.run("resume --all --key-name resolver", { ZEREM_CHAIN: "arbitrum" });
      expect(run.err).to.contain("On arbitrum, chain 42161.");
      expect(await rig.halted()).to.deep.equal(["ethereum", "base"]);
    });

    it("takes its verdicts from the deployment's rule", async () => {
      const { base } = chains;
      rig.describe({ base: { verify: "rule-base.json" } });
      await base.deposit(1, base.alice, 5_000);
      await base.pay(1, base.alice, 5_000);
      await base.pay(2, base.thief, 5_000);
      await base.pass();
      const run = await rig.run("freeze --verdict forged --chain base");
      expect(run.code, run.err).to.equal(0);
      expect((await base.zerem.listLocks({ status: "frozen" })).map(({ lockId }) => lockId)).to.deep.equal([2n]);
    });

    it("leaves the file of the environment alone if it is given an address", async () => {
      const { chain, zerem } = chains.base;
      const run = await rig.run(["status --json --rpc", chain.url, "--address", zerem], { ZEREM_DEPLOYMENTS: "gone" });
      expect(run.json()).to.include({ chainId: "8453", address: zerem.address });
    });
  });

  it("test-alert posts once to a channel that several share, and names those that have none", async () => {
    rig.describe({ defaults: { channels: ["slack=${HOOK}"] }, base: { channels: [] } });
    const run = await rig.run("test-alert", { HOOK: rig.webhook.url });
    expect([run.code, rig.webhook.accepted.length]).to.deep.equal([1, 1]);
    expect(run.out + run.err).to.equal(
      "channel slack 1 of ethereum, arbitrum: accepted\nzerem: there is no channel for base\n",
    );
  });

  it("test-alert names a chain whose channel cannot be read, and tries the others'", async () => {
    rig.describe({ defaults: { channels: ["slack=${HOOK}"] }, base: { channels: ["slack=${UNSET}"] } });
    const run = await rig.run("test-alert --json", { HOOK: rig.webhook.url });
    expect([run.code, rig.webhook.accepted.length]).to.deep.equal([1, 1]);
    const [tried, unread] = run.json().channels;
    expect([tried.chains, tried.problem, unread.chains]).to.deep.equal([["ethereum", "arbitrum"], null, ["base"]]);
    expect(unread.problem).to.contain("needs the environment variable UNSET");
  });

  describe("a file that is wrong", () => {
    const KEY = `0x${"5e".repeat(32)}`;
    const verifying = { verify: "rule-base.json", haltForged: true };
    const cases = [
      [{ top: { version: 2 } }, "a later version needs a later release"],
      [{ top: { chains: [] } }, 'the file has the unknown key "chains"'],
      [{ top: { deployments: [] } }, "deployments must be a list of 1 to 64"],
      [{ base: { name: "Ethereum" } }, "two deployments are named Ethereum"],
      [{ base: { name: "../base" } }, "deployments[2] needs a name"],
      [{ base: { chainId: undefined } }, "base: chainId is missing"],
      [{ base: { chainId: 1 } }, "ethereum and base are the same deployment"],
      [{ base: { rpc: "$BASE_RPC" } }, "base: rpc must be a URL"],
      [{ base: { rpc: ["${BASE_RPC}", "${UNSET}"] } }, "base: rpc[1] needs the environment variable UNSET"],
      [{ base: { address: KEY } }, "base: address must be an address"],
      [{ defaults: { haltForgd: true } }, 'ethereum, arbitrum, base: it has the unknown key "haltForgd"'],
      [{ defaults: { state: "watch.json" } }, "ethereum and arbitrum have the same state file"],
      [{ defaults: { unlock: "false" } }, "unlock must be true or false"],
      [{ defaults: { pollMs: 1 } }, "pollMs is not valid. Use a whole number from 10"],
      [{ defaults: { haltAbove: 1e30 } }, "haltAbove is too large for a number"],
      [{ defaults: { heartbeat: "${UNSET}" } }, "heartbeat needs the environment variable UNSET"],
      [{ defaults: { unlock: true, key: KEY } }, "key must be a name from the file's keys"],
      [{ defaults: { unlock: true }, top: { keys: { guardian: { env: KEY } } } }, "takes the bare name of a variable"],
      [{ defaults: { unlock: true }, top: { keys: { guardian: KEY } } }, "must be an object with env, keystore or"],
      [{ defaults: { haltTogether: true } }, "haltTogether would never halt"],
      [{ base: { ...verifying, haltTogether: true } }, "only one deployment has haltTogether"],
      [{ defaults: { haltTogether: true, verify: "rule-base.json" } }, "haltTogether needs haltForged too"],
    ];
    for (const [changes, message] of cases) {
      it(`starts no watcher: ${message}`, async () => {
        rig.describe(changes);
        expect(await failure("watch --once"))
          .to.contain(message)
          .and.not.contain("5e5e5e");
        expect(chains.ethereum.proxy.requests).to.deep.equal([]);
      });
    }

    it("starts no watcher if only some are to run once", async () => {
      rig.describe({ base: { once: true } });
      expect(await failure("watch")).to.contain("once must be set for all deployments or for none");
    });
  });
});
