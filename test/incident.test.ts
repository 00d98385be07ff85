import { readFileSync } from "node:fs";
import { expect } from "chai";
import { validatorOf } from "../examples/bridge/validator.ts";
import { Bridge } from "../examples/generated/contracts.ts";
import { deployReleaser, readReleaser } from "../lib/index.ts";
import { startAnvil } from "./support/anvil.ts";
import { DEPOSITED, WITHDRAWN } from "./support/bridging.ts";
import { artifact, useSystem } from "./support/chain.ts";
import { startScript, until, useFolder, zerem as run } from "./support/cli.ts";
import { startWebhook } from "./support/http.ts";
import { commandsOf } from "./support/markdown.ts";
import { callSelf } from "./support/releaser.ts";
import { deploySafe } from "./support/safe.ts";

describe("an incident, from the theft to the restitution", () => {
  const file = useFolder();
  const usdc = (amount) => BigInt(amount) * 10n ** 6n;
  const system = useSystem(async (chain) => {
    const { owner, resolver, sender: validator } = chain.accounts;
    const safes = { owner: await deploySafe(owner), resolver: await deploySafe(resolver) };
    const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
    const policies = [{ token, lockThreshold: "1000", instantBudget: "3000", unlockDelay: "6h" }];
    const zerem = await chain.deployZerem({ owner: safes.owner, liquidationResolver: safes.resolver, policies });
    const bridge = await chain.deploy(Bridge, zerem.address, validator, owner);
    await safes.owner.execute((await zerem.calldata.initSenders([bridge]))[0]);
    await token.mint(bridge, usdc(1_000_000));
    const verifiers = [chain.accounts.alice, chain.accounts.bob];
    const terms = { verifiers, quorum: 2, wait: "10m", budgets: [{ token, amount: "10000" }] };
    const { address: releaser } = await deployReleaser(zerem, terms, { onWarning: () => {} });
    for (const safe of Object.values(safes)) await callSelf(safe, "enableModule", releaser);
    return { safes, token, zerem, releaser, bridge, sign: await validatorOf(bridge, validator) };
  }, startAnvil);

  let webhook, watcher;
  beforeEach(async () => (webhook = await startWebhook()));
  afterEach(() => Promise.all([webhook.close(), watcher?.stop()]));

  it("is halted by the watcher, undone by the runbook, and costs honest users only time", async () => {
    const { chain, safes, token, zerem, bridge, sign, alice, bob, thief, recovery } = system;
    const withdraw = async (to, amount) =>
      bridge.withdraw(...(await sign(token.address, to.address, usdc(amount))), { gasLimit: 300_000 });
    await safes.resolver.execute((await zerem.calldata.setGuardian(system.carol, true))[0]);

    const env = { ZEREM_RPC_URL: chain.url, ZEREM_ADDRESS: zerem.address, ZEREM_PRIVATE_KEY: chain.keyOf("guardian") };
    const watch = [
      "watch --json --poll-ms 50 --unlock --halt-above 20000 --state",
      file("watch.json"),
      "--webhook",
      webhook.url,
    ];
    watcher = startScript("dist/cli.js", watch, { ...env, ZEREM_PRIVATE_KEY: chain.keyOf("carol") });
    await until(() => watcher.err.includes("watching"));

    const source = await chain.deploy(artifact("Gate"), zerem.address);
    await source.deposit(1, token, alice, usdc(5_000));
    await source.deposit(132, token, bob, usdc(700));

    await withdraw(alice, 5_000);
    for (let count = 0; count < 130; count++) await withdraw(thief, 999);
    await withdraw(bob, 700);
    await until(() => webhook.accepted.some(({ text }) => text.includes("was halted")));
    const locks = await zerem.listLocks();
    expect([locks.length, new Set(locks.map(({ status }) => status))]).to.deep.equal([129, new Set(["halted"])]);
    expect(await chain.now()).to.be.below(locks[0].unlockStart);

    // The same node stands in for the source chain.
    const tokens = { [token.address]: token.address };
    const sources = [{ rpc: chain.url, address: source.address, event: DEPOSITED, tokens }];
    file("rule.json", JSON.stringify({ version: 1, payouts: { address: bridge.address, event: WITHDRAWN }, sources }));
    await chain.advanceTime("6m");

    const variables = { TOKEN: token.address };
    for (const line of commandsOf("docs/runbook.md")) {
      variables.RULINGS = `1-${await zerem.contract.rulingCount()}`;
      const command = line
        .replace(/^zerem /, "")
        .replace(/\$(\w+)/g, (_, name) => variables[name])
        .replace(/\S+\.json/, (name) => file(name))
        .replace("releaser disable", (words) => `${words} --out ${file("")}`);
      if (command.startsWith("ruling execute")) await chain.advanceTime("2d");

      const { code, out, err } = await run(command, env);
      expect(code, `${line}: ${err}`).to.equal(0);
      for (const [, path, role] of out.matchAll(/^Wrote (.*?)(?: for the (\w+)'s Safe.*)?$/gm)) {
        const safe = safes[role ?? (command.startsWith("ruling confirm") ? "owner" : "resolver")];
        for (const transaction of JSON.parse(readFileSync(path, "utf8")).transactions) await safe.execute(transaction);
      }
    }

    expect(await readReleaser(zerem, system.releaser)).to.include({ enabledByOwner: false, enabledByResolver: false });
    await until(async () => (await token.balanceOf(bob)) > 0n && (await token.balanceOf(alice)) > 0n);
    const balances = await Promise.all([thief, recovery, alice, bob].map((holder) => token.balanceOf(holder)));
    expect(balances).to.deep.equal([3 * 999, 127 * 999, 5_000, 700].map(usdc));

    // The runbook's last step is a call to the protocol, and no command of Zerem's.
    await token.connect(recovery).approve(bridge, usdc(127 * 999));
    await bridge.connect(recovery).restore(token, usdc(127 * 999));
    const owedToOthers = usdc(1_000_000 - 5_000 - 700);
    expect([owedToOthers - (await token.balanceOf(bridge)), await bridge.depositCount()]).to.deep.equal([
      usdc(3 * 999),
      0n,
    ]);
    expect([(await watcher.stop()).code, watcher.lines().filter(({ type }) => type === "locked").length]).to.deep.equal(
      [0, 129],
    );
    expect(webhook.accepted.length).to.be.below(15);
  });
});
