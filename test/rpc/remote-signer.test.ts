import { expect } from "chai";
import { id, Wallet, ZeroAddress } from "ethers";
import { connectRpc, connectSigner } from "../../lib/keeper/index.ts";
import { checkKey } from "../../lib/rpc/remote-signer.ts";
import { rejection } from "../support/chain.ts";
import { startZerem, until } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { always, refusal, times } from "../support/faults.ts";
import { startSigner } from "../support/signer.ts";
import { useWatching } from "../support/watching.ts";
import { gwei, SEND, useSending } from "./sending-rig.ts";

const SIGN = "eth_signTransaction";
const [KEY, OTHER] = [new Wallet(id("key")), new Wallet(id("other"))];
const failure = async (promise) => (await rejection(promise, Error)).message;

describe("a remote signer", () => {
  const common = { to: OTHER.address, data: "0x1234", nonce: 0, gasLimit: 50_000n, chainId: 7n };
  const modern = { ...common, type: 2, maxFeePerGas: 9n, maxPriorityFeePerGas: 0n };
  const legacy = { ...common, type: 0, gasPrice: 9n };
  let server;
  const open = async (kind = "web3signer", options = {}) => {
    server = await startSigner(kind, 7, KEY.privateKey);
    const key = await connectSigner(server.url, options);
    return key.connect({ getNetwork: async () => ({ chainId: 7n }) });
  };
  afterEach(() => server.close());

  for (const kind of ["web3signer", "clef"]) {
    it(`of ${kind}'s kind signs what a local key would`, async () => {
      const key = await open(kind);
      for (const request of [modern, legacy, { ...modern, to: undefined }, { ...legacy, data: undefined, value: 5 }]) {
        expect(await key.signTransaction(request)).to.equal(await KEY.signTransaction(request));
      }
    });

    it(`of ${kind}'s kind fails its check while it is for another chain, down, or without the key`, async () => {
      const key = await open(kind);
      server.chainId = 1;
      expect(await failure(checkKey(key))).to.match(/^the signer .*(chain id is 1, not 7|chainid 7 does not match)/);
      server.chainId = 7;
      await checkKey(key);
      await server.close();
      expect(await failure(checkKey(key))).to.contain("cannot reach the signer");
      await server.reopen();
      server.chainId = 1;
      expect(await failure(checkKey(key))).to.contain("chain");
      server.wallets = [OTHER];
      expect(await failure(checkKey(key))).to.equal(`the signer has no key for ${KEY.address}`);
    });
  }

  it("is tried now and then with what can never be mined, which its rules may forbid", async () => {
    let now = 0;
    const key = await open("web3signer", { clock: { now: () => now } });
    await checkKey(key);
    await checkKey(key);
    const trials = server.requests.filter(({ method }) => method === SIGN).map(({ params }) => params[0]);
    expect(trials.map(({ to, value, nonce }) => [to, value, Number(nonce)])).to.deep.equal([
      [KEY.address, "0x0", 2 ** 48],
    ]);

    now += 600_000;
    server.fault = always(SIGN, refusal(-32603, "Internal error"));
    expect(await failure(checkKey(key))).to.contain("Internal error");
    server.fault = always(SIGN, refusal(-32000, "could not decrypt key with given password"));
    expect(await failure(checkKey(key))).to.contain("could not decrypt");
    server.fault = always(SIGN, refusal(-32000, "AccessDeniedException: access denied to the vault"));
    expect(await failure(checkKey(key))).to.contain("the vault");
    server.fault = always(SIGN, refusal(-32000, "request denied"));
    await checkKey(key);
  });

  it("is caught changing any field", async () => {
    const key = await open();
    const authorization = await OTHER.authorize({ address: OTHER.address, nonce: 0, chainId: 7 });
    for (const [request, change, words] of [
      [modern, { key: OTHER }, `its sender is ${OTHER.address}`],
      [modern, { chainId: 1 }, "its chain id is 1, not 7"],
      [legacy, { chainId: 0 }, "could be replayed"],
      [modern, { nonce: 1 }, "its nonce is 1, not 0"],
      [modern, { to: ZeroAddress }, "its recipient"],
      [modern, { to: null }, "its recipient is none"],
      [modern, { data: "0x1235" }, "its data"],
      [modern, { value: 1 }, "its value"],
      [modern, { gasLimit: 50_001 }, "its gas limit"],
      [modern, { maxFeePerGas: 10 }, "its fee cap"],
      [modern, { maxPriorityFeePerGas: 1 }, "its tip"],
      [legacy, { gasPrice: 8 }, "its gas price"],
      [legacy, { type: 1 }, "its type is 1, not 0"],
      [modern, { accessList: [{ address: ZeroAddress, storageKeys: [] }] }, "an access list"],
      [modern, { type: 4, authorizationList: [authorization] }, "its type is 4"],
    ]) {
      server.change = change;
      expect(await failure(key.signTransaction(request)))
        .to.contain("the signer changed the transaction")
        .and.contain(words);
    }
  });

  it("is caught answering with anything but a signed transaction", async () => {
    const key = await open();
    const signed = await KEY.signTransaction(modern);
    const unsigned = "0x02df07808009" + "82c350" + `94${OTHER.address.slice(2)}` + "8080c0";
    for (const result of [null, "0x", id("a hash"), { tx: {} }, unsigned, `${signed}00`, signed.slice(0, -2)]) {
      server.fault = always(SIGN, { result });
      expect(await failure(key.signTransaction(modern))).to.equal("the signer's answer is not a signed transaction");
    }
  });

  it("is not asked twice for one transaction, nor for one that it could not be held to", async () => {
    const key = await open("web3signer", { address: KEY.address.toLowerCase() });
    expect(await key.signTransaction(modern)).to.equal(await key.signTransaction(modern));
    expect(await failure(key.signTransaction({ ...legacy, chainId: 0 }))).to.contain("with a chain id");
    expect(await failure(key.signTransaction({ ...legacy, from: OTHER }))).to.contain("signs for");
    expect(await failure(key.signMessage("hello"))).to.contain("transactions only");
    expect(server.requests).to.have.length(1);
  });

  it("must be told the account unless it has exactly one", async () => {
    await open();
    server.wallets = [KEY, OTHER];
    expect(await failure(connectSigner(server.url))).to.contain("has 2 accounts");
    server.wallets = [];
    expect(await failure(connectSigner(server.url))).to.contain("lists no account");
    expect(await failure(connectSigner(server.url, { address: KEY.privateKey })))
      .to.contain("40 hex digits")
      .and.not.contain(KEY.privateKey.slice(2, 20));
    await server.close();
    expect(await failure(connectSigner(server.url, { clock: testClock(50) }))).to.contain("cannot reach the signer");
  });
});

describe("commands with a remote signer", () => {
  const rig = useWatching();
  const { system } = rig;
  const { clock, rpc, lock, sent } = useSending(rig);
  const isHalted = () => system.zerem.contract.isHaltedAll();
  let server;
  beforeEach(async () => (server = await startSigner("web3signer", 31337, system.chain.keyOf("guardian"))));
  afterEach(() => server.close());

  const start = (command, env = {}) => {
    const usual = { ZEREM_RPC_URL: rig.proxy.url, ZEREM_ADDRESS: system.zerem.address, ZEREM_SIGNER_URL: server.url };
    return startZerem(command, { ...usual, ...env }, false, clock);
  };
  const run = (...args) => start(...args).done;

  it("halt in the place of what the key has pending, and outbid their own", async () => {
    await rpc("evm_setAutomine", false);
    await system.guardian.sendTransaction({ to: system.alice, maxFeePerGas: gwei(90), maxPriorityFeePerGas: gwei(90) });
    const halting = start("halt --all --replace-after 2");
    await until(() => halting.err.split("sent as").length > 2);
    await rpc("evm_mine");
    expect([(await halting.done).code, await isHalted(), await system.guardian.getNonce()]).to.deep.equal([0, true, 1]);
    expect(rig.proxy.requests.map(({ method }) => method)).not.to.contain("eth_sendTransaction");
  });

  it("sign through anvil's own eth_signTransaction", async () => {
    const { code, err } = await run(["halt --all --signer", system.chain.url, "--signer-address", system.guardian]);
    expect([code, await isHalted()], err).to.deep.equal([0, true]);
  });

  it("wait out a signer that is down for a moment", async () => {
    const answers = ["drop", { status: 503 }, { status: 429 }, refusal(-32603, "Internal error")];
    server.fault = ({ method }) => (method === SIGN ? answers.pop() : undefined);
    expect([(await run("halt --all")).code, answers, await isHalted()]).to.deep.equal([0, [], true]);
  });

  it("name the signer and send nothing if it stays down, refuses or cheats", async () => {
    const halt = async () => (await run(["halt --all --signer-address", system.guardian])).err;
    server.fault = always(SIGN, refusal(-32000, "request denied: gas price too low"));
    expect(await halt()).to.contain(`the signer refused to sign for ${system.guardian.address}: request denied`);
    expect(server.requests).to.have.length(1);

    Object.assign(server, { fault: undefined, change: { to: system.alice.address } });
    expect(await halt()).to.contain("the signer changed the transaction, so it was not sent");
    await server.close();
    expect(await halt())
      .to.match(/no signature came: cannot reach the signer .*Nothing was sent/)
      .and.not.contain("node");
    expect(sent()).to.deep.equal([]);
  });

  for (const [trouble, answer] of [
    ["refuses", refusal(-32000, "request denied")],
    ["is down", "drop"],
  ]) {
    it(`keep following a transaction if the signer ${trouble} when it is to be replaced`, async () => {
      await rpc("evm_setAutomine", false);
      let refused = 0;
      server.fault = () => (sent().length > 0 ? (refused++, answer) : undefined);
      const halting = start("halt --all --replace-after 20");
      await until(() => refused >= 3);
      await rpc("evm_mine");
      expect([(await halting.done).code, await isHalted()], halting.err).to.deep.equal([0, true]);
    });
  }

  it("name what may yet be mined if the signer refuses a second bid", async () => {
    rig.proxy.fault = always(SEND, refusal(-32000, "transaction underpriced"));
    server.fault = () => (sent().length > 0 ? refusal(-32000, "request denied") : undefined);
    expect((await run("halt --all")).err)
      .to.contain("request denied")
      .and.contain(sent()[0].hash);
  });

  it("let a flag win over the environment, and refuse to guess between two keys", async () => {
    const both = { ZEREM_PRIVATE_KEY: system.chain.keyOf("alice") };
    expect((await run("halt --all", both)).err).to.contain("are both set");
    expect((await run(["halt --all --keystore k.json --signer", server.url])).err).to.contain("cannot be used with");
    expect((await run("halt --all --key-env ZEREM_PRIVATE_KEY", both)).code).to.equal(1);
    expect(server.requests).to.deep.equal([]);
    expect([(await run(["halt --all --signer", server.url], both)).code, await isHalted()]).to.deep.equal([0, true]);
  });

  it("send the signer's headers to it alone, and never print them", async () => {
    server.fault = times(1, SIGN, { status: 401, body: "s3cret-t0ken has expired" });
    const { err } = await run("halt --all", { ZEREM_SIGNER_HEADERS: "Authorization: Bearer s3cret-t0ken" });
    expect(err).to.contain("the signer answered with HTTP 401: [hidden] has expired");
    expect(server.requests.map(({ headers }) => headers.authorization)).to.deep.equal(
      Array(2).fill("Bearer s3cret-t0ken"),
    );
    expect(JSON.stringify(rig.proxy.requests)).not.to.contain("s3cret");
  });

  it("watch and alert while the signer is down, and halt once it is back", async () => {
    await server.close();
    const watcher = start(rig.command("--halt-above 1units --signer-address", system.guardian));
    try {
      await rig.rounds();
      await lock(1);
      await until(() => watcher.out.includes('"locked"') && /cannot reach the signer/.test(watcher.out + watcher.err));
      await server.reopen();
      await until(() => system.zerem.contract.isHalted(system.token.address));
    } finally {
      await watcher.stop();
    }
  });

  it("give up a request that hangs when the provider is destroyed", async () => {
    const provider = await connectRpc(rig.proxy.url);
    const key = (await connectSigner(server.url)).connect(provider);
    server.fault = always(SIGN, "hang");
    const signing = failure(key.signTransaction({ chainId: 31337, gasPrice: 1 }));
    await until(() => server.requests.some(({ method }) => method === SIGN));
    provider.destroy();
    expect(await signing).to.equal("the request to the signer was cancelled");
  });
});
