import { basename } from "node:path";
import { expect } from "chai";
import { validatorOf } from "../examples/bridge/validator.ts";
import { Bridge } from "../examples/generated/contracts.ts";
import { chunks } from "../lib/client/reading/locks.ts";
import { deployReleaser, readReleaser } from "../lib/index.ts";
import { startAnvil } from "./support/anvil.ts";
import { DEPOSITED, WITHDRAWN } from "./support/bridging.ts";
import { artifact, range, useSystem } from "./support/chain.ts";
import { startScript, until, useFolder, zerem as run } from "./support/cli.ts";
import { startWebhook } from "./support/http.ts";
import { commandsOf } from "./support/markdown.ts";
import { callSelf } from "./support/releaser.ts";
import { deployMultisig } from "./support/safe.ts";

/** How many forged locks the rehearsal has. The default needs two rulings. Setting it also prints what it took. */
const FORGED = Number(process.env.ZEREM_REHEARSAL_LOCKS ?? 130);
const HONEST = Math.max(Math.round(FORGED / 60), 2);
const PAYOUTS_PER_TRANSACTION = 50;

describe("an incident, from the theft to the restitution", function () {
  if (process.env.ZEREM_REHEARSAL_LOCKS) this.timeout(0);
  const file = useFolder();
  const usdc = (amount) => BigInt(amount) * 10n ** 6n;
  const system = useSystem(async (chain) => {
    const { owner, resolver, sender: validator } = chain.accounts;
    const safes = { owner: await deployMultisig(owner), resolver: await deployMultisig(resolver) };
    const token = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
    const policies = [{ token, lockThreshold: "1000", instantBudget: "3000", unlockDelay: "6h" }];
    const zerem = await chain.deployZerem({ owner: safes.owner, liquidationResolver: safes.resolver, policies });
    const bridge = await chain.deploy(Bridge, zerem.address, validator, owner);
    await safes.owner.execute((await zerem.calldata.initSenders([bridge]))[0]);
    await token.mint(bridge, usdc(100_000_000));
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
    // The budget pays the thief's first three at once. The honest payouts are spread among the others.
    const payouts = range(0, 3 + FORGED).map(() => [thief, 999]);
    for (const index of range(0, HONEST))
      payouts.splice(Math.floor((index * payouts.length) / (HONEST - 1)), 0, index === 0 ? [alice, 5_000] : [bob, 700]);
    const honestTotal = 5_000 + 700 * (HONEST - 1);
    for (const [index, [to, amount]] of payouts.entries())
      if (to !== thief) await source.deposit(index + 1, token, to, usdc(amount));

    for (const group of chunks(payouts, PAYOUTS_PER_TRANSACTION)) {
      const calls = [];
      for (const [to, amount] of group)
        calls.push(
          bridge.interface.encodeFunctionData("withdraw", await sign(token.address, to.address, usdc(amount))),
        );
      await (
        await source.batch(
          calls.map(() => bridge),
          calls,
          { gasLimit: 2 ** 24 },
        )
      ).wait();
    }
    await until(() => webhook.accepted.some(({ text }) => text.includes("was halted")));
    const locks = await zerem.listLocks();
    const statuses = new Set(locks.map(({ status }) => status));
    expect([locks.length, statuses]).to.deep.equal([FORGED + HONEST, new Set(["halted"])]);
    expect(await chain.now()).to.be.below(locks[0].unlockStart);

    // The same node stands in for the source chain.
    const tokens = { [token.address]: token.address };
    const sources = [{ rpc: chain.url, address: source.address, event: DEPOSITED, tokens }];
    file("rule.json", JSON.stringify({ version: 1, payouts: { address: bridge.address, event: WITHDRAWN }, sources }));
    await chain.advanceTime("6m");

    // In the first minutes, a guardian has frozen a range that takes in an honest lock.
    expect((await run("freeze 1-10", env)).code).to.equal(0);
    expect(await zerem.getLock(1)).to.include({ beneficiary: alice.address, status: "frozen" });

    const variables = { TOKEN: token.address };
    const signed = [];
    let commandsMs = 0;
    for (const line of commandsOf("docs/runbook.md")) {
      variables.RULINGS = `1-${await zerem.contract.rulingCount()}`;
      const command = line
        .replace(/^zerem /, "")
        .replace(/\$(\w+)/g, (_, name) => variables[name])
        .replace(/\S+\.json/g, (name) => file(name))
        .replace("releaser disable", (words) => `${words} --out ${file("")}`);
      if (command.startsWith("ruling execute")) await chain.advanceTime("2d");

      const start = Date.now();
      const { code, out, err } = await run(command, env);
      commandsMs += Date.now() - start;
      expect(code, `${line}: ${err}`).to.equal(0);
      for (const [, path, role] of out.matchAll(/^Wrote (.*?)(?: for the (\w+)'s Safe.*)?$/gm)) {
        const safe = safes[role ?? (command.startsWith("ruling confirm") ? "owner" : "resolver")];
        await safe.run(path);
        signed.push({ file: basename(path), gas: Number(safe.receipts.at(-1).gasUsed), role });
      }
    }
    if (process.env.ZEREM_REHEARSAL_LOCKS) {
      console.table(signed);
      console.log(`${await zerem.contract.rulingCount()} rulings; the commands took ${commandsMs / 1000} s`);
    }
    // One Safe's file ends the releaser. The other's changes nothing, and can wait.
    expect(signed.filter(({ role }) => role !== "owner").length).to.be.at.most(6);
    expect(await zerem.listLocks({ status: ["frozen", "halted"] })).to.deep.equal([]);

    expect(await readReleaser(zerem, system.releaser)).to.include({ enabledByOwner: false, enabledByResolver: false });
    await until(async () => (await token.balanceOf(bob)) + (await token.balanceOf(alice)) === usdc(honestTotal));
    const balances = await Promise.all([thief, recovery, alice, bob].map((holder) => token.balanceOf(holder)));
    expect(balances).to.deep.equal([3 * 999, FORGED * 999, 5_000, honestTotal - 5_000].map(usdc));

    // The runbook's last step is a call to the protocol, and no command of Zerem's.
    await token.connect(recovery).approve(bridge, usdc(FORGED * 999));
    await bridge.connect(recovery).restore(token, usdc(FORGED * 999));
    const owedToOthers = usdc(100_000_000 - honestTotal);
    expect([owedToOthers - (await token.balanceOf(bridge)), await bridge.depositCount()]).to.deep.equal([
      usdc(3 * 999),
      0n,
    ]);
    expect([(await watcher.stop()).code, watcher.lines().filter(({ type }) => type === "locked").length]).to.deep.equal(
      [0, FORGED + HONEST],
    );
    expect(webhook.accepted.length).to.be.below(15);
  });
});
