import { readFileSync } from "node:fs";
import { expect } from "chai";
import { encryptKeystoreJsonSync, id, Wallet } from "ethers";
import { canonical } from "../../lib/client/actions/safe.ts";
import { bpsFee, connectZerem, NATIVE } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { describeVersions, idsOf, useSystem } from "../support/chain.ts";
import { useFolder, zeremFast } from "../support/cli.ts";
import { startProxy } from "../support/http.ts";
import { deploySafe } from "../support/safe.ts";

describeVersions("zerem: one-shot commands", (deploySystem) => {
  const system = useSystem(deploySystem, startAnvil);
  const file = useFolder();
  const envOf = (name) => ({
    ZEREM_RPC_URL: system.chain.url,
    ZEREM_ADDRESS: system.zerem.address,
    ZEREM_PRIVATE_KEY: name && system.chain.keyOf(name),
  });

  /** Runs a command with the key of `name`, and expects it to succeed. */
  async function as(name, ...command) {
    const run = await zeremFast(command, envOf(name));
    expect(run.code, run.err).to.equal(0);
    return run;
  }

  async function fails(name, command, cause, env = {}) {
    const run = await zeremFast(command, { ...envOf(name), ...env });
    expect([run.code, run.out]).to.deep.equal([1, ""]);
    expect(run.err.split("\n").at(-2))
      .to.match(/^zerem: /)
      .and.contain(cause);
    return run;
  }

  const statuses = async () => (await system.zerem.listLocks()).map(({ status }) => status).join(" ");

  describe("deploy", () => {
    const config = () => {
      const { owner, resolver, recovery, token } = system;
      const policies = [{ token: token.address, lockThreshold: "250000", instantBudget: "1000000" }];
      return file(
        "zerem.json",
        `\uFEFF${JSON.stringify({ version: 1, owner: owner.address, liquidationResolver: resolver.address, recovery: recovery.address, policies })}`,
      );
    };
    const thresholdAt = async (address) =>
      (await (await connectZerem(system.chain.provider, address)).getSettings()).policies[0].limits.lockThreshold;

    it("checks without a key, deploys from a keystore, and names the senders", async () => {
      expect((await as(undefined, "deploy", config(), "--check")).err).to.contain("warning: there is no guardian");

      const wallet = new Wallet(system.chain.keyOf("deployer"));
      const command = [
        "deploy",
        config(),
        "--json --keystore",
        file("key.json", encryptKeystoreJsonSync(wallet, "pass", { scrypt: { N: 64 } })),
      ];
      await fails(undefined, command, "set ZEREM_KEYSTORE_PASSWORD");
      await fails(undefined, command, "password is wrong", { ZEREM_KEYSTORE_PASSWORD: "other" });
      const { address, blockNumber } = (
        await zeremFast(command, { ...envOf(), ZEREM_KEYSTORE_PASSWORD: "pass" })
      ).json();
      expect([await thresholdAt(address), blockNumber]).to.deep.equal([
        250_000_000_000n,
        await system.chain.provider.getBlockNumber(),
      ]);

      await as("owner", "init-senders", system.alice, "--address", address);
      expect((await as(undefined, "status --json --address", address)).json().settings.senders).to.deep.equal([
        system.alice.address,
      ]);
    });

    it("prints creation data, or a file with which a Safe deploys", async () => {
      const [{ data, to }] = (await as(undefined, "deploy", config(), "--calldata --json")).json().calls;
      expect(
        await thresholdAt((await (await system.alice.sendTransaction({ to, data })).wait()).contractAddress),
      ).to.equal(250_000_000_000n);

      const { address } = (await as(undefined, "deploy", config(), "--json --safe", file("deploy.json"))).json();
      await (
        await deploySafe(system.alice)
      ).execute(JSON.parse(readFileSync(file("deploy.json"), "utf8")).transactions[0]);
      expect(await thresholdAt(address)).to.equal(250_000_000_000n);
    });

    it("says what is wrong with the file", async () => {
      await fails("deployer", ["deploy", file("none.json")], "there is no such file");
      await fails("deployer", ["deploy", file("bad.json", '{\n"owner": 1,\n}')], "is not valid JSON at line 3");
      await fails("deployer", ["deploy", file("empty.json", "{}")], "4 problems: owner is missing; ");
      await fails("deployer", ["deploy", file("big.json", " ".repeat(2 ** 20 + 1))], "the limit of 1 MiB");
    });
  });

  it("shows the status and the locks", async () => {
    const { zerem: client, token, protocol, alice, bob, resolver } = system;
    await protocol.spray(token, alice, 1_500, 2);
    await protocol.send(NATIVE, bob, 10n ** 18n);
    await client.connect(resolver).halt(NATIVE);
    await client.connect(resolver).proposeRuling("release", [1, 2]);
    await client.queuePolicy({ token, lockThreshold: "5", instantBudget: "9" });
    await client.queueSender(bob, true);

    const { out } = await as(undefined, "status");
    for (const line of [
      /^Locks: +2 waiting, 1 halted$/m,
      /^Budget: +0.0024 USDC per 1d$/m,
      /EEeE, HALTED$/m,
      /^Ruling 1: release locks 1, 2, waits for the owner$/m,
      /^Change 1, .*threshold 5 USDC/m,
      /^Change 2, .*add sender/m,
    ]) {
      expect(out).to.match(line);
    }
    expect((await as(undefined, "locks --status halted")).out).to.match(
      new RegExp(`^ +3 +halted +${bob.address} .* 1 native`, "m"),
    );
    const listed = async (...options) => idsOf((await as(undefined, "locks --json", options)).json().locks);
    expect([
      await listed(),
      await listed("2-3 --beneficiary", alice),
      await listed("--except 1,3"),
      await listed("1"),
    ]).to.deep.equal([[1, 2, 3], [2], [2], [1]]);
  });

  it("quotes and probes", async () => {
    const { chain, token, protocol, alice } = system;
    expect((await as(undefined, "quote", token, "0.0005")).out).to.match(/^Outcome: +instant\nSent: +0.0005 USDC/);
    expect((await as(undefined, "quote", token, "991 --raw --exact --fee-bps 100 --json")).json()).to.include({
      amount: "1011",
      net: "991",
      lockedBy: "threshold",
    });
    await protocol.spray(token, alice, 800, 3);
    expect((await as(undefined, "quote", token, "0.0005")).out)
      .to.contain("does not fit the budget")
      .and.contain("Instant from:");

    const [charging, sharing] = [
      await chain.tokens.fee({ fee: bpsFee(20, { max: 10n ** 9n }) }),
      await chain.tokens.shares(),
    ];
    for (const each of [charging, sharing]) await each.mint(alice, 10n ** 20n);
    expect((await as(undefined, "probe", charging, alice)).out).to.contain(
      "1/500 of the amount, rounded down, at most 1000000000 units",
    );
    expect((await as(undefined, "quote", charging, "1 --json --holder", alice)).json().net).to.equal(
      String(10n ** 18n - 2n * 10n ** 9n),
    );
    await fails(undefined, ["quote", sharing, "1 --holder", alice], "the token's fee is unknown");
    await fails(undefined, ["quote", alice, "1"], "does not tell its decimals");
  });

  it("unlocks one, elsewhere, or all", async () => {
    const { chain, token, protocol, alice, bob } = system;
    await protocol.spray(token, alice, 1_000, 4);
    await fails("bob", "unlock 1", "lock 1 owes nothing now");
    expect((await as("bob", "unlock --all")).out).to.equal("Nothing to do.\n");
    await chain.advanceTime("1d");

    await as("bob", "unlock 1");
    await as("alice", "unlock 2 --to", bob);
    expect((await as("bob", "unlock --all --json")).json().paidLockIds).to.deep.equal(["3", "4"]);
    expect([await token.balanceOf(alice), await token.balanceOf(bob)]).to.deep.equal([3_000n, 1_000n]);
  });

  it("halts, freezes, tightens, rules and undoes", async () => {
    const { zerem: client, token, protocol, alice, bob } = system;
    await protocol.spray(token, alice, 1_000, 3);
    await as("guardian", "halt --all");
    expect((await as("guardian", "halt", bob)).err).to.contain("this token has no policy");
    await as("guardian", "freeze 1-3 --except 2");
    expect(await statuses()).to.equal("frozen halted frozen");

    await fails("guardian", "resume --all", "is not the resolver");
    expect((await as("resolver", "resume", bob)).err).to.contain("all tokens stay halted");
    await as("resolver", "resume --all");
    await as("resolver", "unfreeze 1");
    expect((await as("resolver", "ruling propose liquidate 2 3 --force")).err).to.contain(
      "would skip locks (not frozen: lock 2)",
    );
    await as("owner", "ruling cancel 1");
    expect((await as("resolver", "ruling propose release --status frozen")).out).to.contain("Proposed rulings: 2");
    await as("owner", "ruling confirm 2");
    await as("bob", "ruling execute 2");
    expect(await statuses()).to.equal("waiting waiting unlocked");

    await client.queueGasStipend(20_000);
    await as("resolver", "cancel-change 1");
    await as("guardian", "tighten", token, "--budget 0.001");
    expect([(await client.getChange(1)).status, (await client.getTokenState(token)).instantAvailable]).to.deep.equal([
      "cancelled",
      1_000n,
    ]);
  });

  it("prints calldata, or a Safe file, and sends nothing", async () => {
    const { chain, zerem: client, token, protocol, alice, resolver } = system;
    const safe = await deploySafe(alice);
    await client.connect(resolver).setGuardian(safe, true);
    for (let batch = 0; batch < 3; batch++) await protocol.spray(token, alice, 1_000, 170, { gasLimit: 16_000_000 });
    const block = await chain.provider.getBlockNumber();

    expect((await as(undefined, "halt --all --calldata")).out).to.equal(
      `haltAll()\nto:   ${client.address}\ndata: ${id("haltAll()").slice(0, 10)}\n`,
    );
    const { files } = (await as(undefined, "freeze --all --json --safe", file("freeze.json"))).json();
    expect([files, await chain.provider.getBlockNumber()]).to.deep.equal([[file("freeze.json")], block]);
    await fails(undefined, ["halt --all --safe", file("freeze.json")], "exists already");

    const { meta, ...batch } = JSON.parse(readFileSync(files[0], "utf8"));
    expect(batch).to.include({ version: "1.0", chainId: "31337" });
    expect(meta.checksum).to.equal(id(canonical({ ...batch, meta: { name: null, description: meta.description } })));
    expect(canonical({ b: [1, null], a: "x" })).to.equal('{["a","b"]"x",[1,null],}');
    await safe.execute(batch.transactions[1]);
    expect(await client.listLocks({ status: "frozen" })).to.have.length(10);
  });

  it("refuses what is unclear or missing", async () => {
    await system.protocol.send(system.token, system.alice, 1_000);
    for (const [name, command, cause, env] of [
      ["guardian", "halt", "name one token, or pass --all"],
      ["guardian", "freeze", "name the locks"],
      ["guardian", "freeze 1-2", "there is no lock 2"],
      ["guardian", "freeze 3-1", "is not an id or a rising range"],
      ["resolver", "ruling propose burn 1", "Allowed choices are release, liquidate"],
      ["resolver", "ruling propose release --status frozen", "no lock that is unpaid"],
      [undefined, "ruling confirm 1 --calldata", "there is no ruling 1"],
      [undefined, "ruling confirm 1-5000 --calldata", "over 1000 ids"],
      [undefined, "halt --all", "set ZEREM_PRIVATE_KEY or pass --keystore"],
      [undefined, "status", "--rpc is missing", { ZEREM_RPC_URL: undefined }],
      [undefined, "status", "--address is missing", { ZEREM_ADDRESS: undefined }],
      [undefined, "status --rpc localhost:8545", "must begin with http"],
      [undefined, ["status --address", system.token], "is not a Zerem"],
    ]) {
      await fails(name, command, cause, env);
    }
  });

  it("never prints a key, or the secrets in a URL", async () => {
    const [key, apiKey, password] = [system.chain.keyOf("guardian"), "s3cr3tApiKey0123", "hunter2hunter2"];
    const proxy = await startProxy(system.chain.url);
    const rpc = `${proxy.url.replace("//", `//user:${password}@`)}/v2/${apiKey}?token=${apiKey}x`;
    const runs = [await as("guardian", "halt --all --rpc", rpc)];
    expect(proxy.requests[0].headers.authorization).to.equal(`Basic ${btoa(`user:${password}`)}`);

    proxy.fault = () => ({ error: { code: -32000, message: `key ${apiKey} is over its quota` } });
    runs.push(await fails("guardian", "status", "is over its quota", { ZEREM_RPC_URL: rpc }));
    await proxy.close();
    runs.push(
      await fails("guardian", ["status --rpc", rpc], "cannot reach the node"),
      await fails("guardian", [`status --rcp=${rpc}`], "unknown option"),
      await fails(undefined, ["halt --all --key-env", key], "never the key itself"),
      await fails(undefined, [`halt --all --private-key=${key}`], "unknown option"),
      await fails("guardian", ["halt", key], "must be an address"),
      await fails(undefined, "halt --all --key-env MINE", "MINE does not hold a private key", { MINE: `${key}0` }),
      await fails(undefined, ["halt --all --keystore", file("key.txt", key)], "is not an encrypted keystore", {
        ZEREM_KEYSTORE_PASSWORD: password,
      }),
      await fails(undefined, ["deploy", file("key.txt")], "is not valid JSON"),
    );
    const printed = runs.map(({ out, err }) => out + err).join();
    for (const secret of [key.slice(2, 12), apiKey, password]) expect(printed).not.to.contain(secret);
  });
});
