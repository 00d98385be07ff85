import { expect } from "chai";
import { AbiCoder, parseUnits, toBeHex } from "ethers";
import { DeploymentReader, LockFinder, RulingReader } from "../../lib/generated/readers.ts";
import { bpsFee } from "../../lib/index.ts";
import { feeRule } from "../../lib/testing/index.ts";
import { artifact } from "../support/chain.ts";
import { useStage, useTab } from "./browser.ts";

const RANGE_TOO_WIDE = { error: { code: -32602, message: "range too wide" } };

describe("the claim page, on a faulty node", () => {
  const system = useStage();
  const tab = useTab(system);
  const { open, card, sees, seesInTime, badges } = tab;

  it("tries again, and shows no amount that it has not read", async () => {
    const faults = [
      { error: { code: -32005, message: "limit exceeded" } },
      { error: { code: -32000, message: "header not found" } },
      { error: { code: -32603, message: "internal error" } },
      { result: "0x" },
      "drop",
    ];
    for (const fault of faults) {
      tab.node = (method) => (method === "eth_call" ? fault : undefined);
      await open();
      await seesInTime("could not read the chain");
      expect(await tab.text()).not.to.match(/USDC|no locked|refuse|not set up/);
    }
    tab.node = undefined;
    await seesInTime("150,000.25 USDC", card(3));
  });

  it("shows the true amounts if the node fails each request the first time", async () => {
    const seen = new Set();
    tab.node = (...call) => {
      const key = JSON.stringify(call);
      if (seen.has(key)) return undefined;
      seen.add(key);
      return { error: { code: -32005, message: "rate limit exceeded" } };
    };
    await open();
    await seesInTime("Due now", card(3));
    expect(await tab.text(card(3))).to.match(/Due now\s+150,000.25 USDC/);
  });

  it("never says that an address has no locks if it has not searched them all", async () => {
    // Opening 600,000 locks would take too long, so the node only says that they exist, and that none is bob's.
    const answer = (data) => ({ error: { code: 3, message: "execution reverted", data } });
    tab.node = async (method, [call, block] = []) => {
      if (method === "eth_getLogs") return RANGE_TOO_WIDE;
      if (call?.data?.startsWith(LockFinder.code)) {
        const searched = `0x${call.data.slice(-64)}`;
        return answer(
          LockFinder.selector + AbiCoder.defaultAbiCoder().encode(["uint", "uint[]"], [searched, []]).slice(2),
        );
      }
      if (!call?.data?.startsWith(DeploymentReader.code)) return undefined;
      const { data } = await system.chain.provider.send(method, [call, block]).catch((error) => error);
      const at =
        DeploymentReader.selector.length + 64 * DeploymentReader.answer.findIndex(({ name }) => name === "lockCount");
      return answer(data.slice(0, at) + toBeHex(600_000, 32).slice(2) + data.slice(at + 64));
    };
    await open(`?address=${system.bob.address}`);
    await sees("could not search the protocol's oldest 100,000 withdrawals, so it cannot tell");
    expect(await tab.text()).not.to.contain("no locked");
  });

  it("keeps a good reading when a later one fails or is of another chain, and says how old it is", async () => {
    await open();
    const before = await badges();
    tab.node = () => "drop";
    await seesInTime(`as of block ${await system.chain.provider.getBlockNumber()}`);
    expect(await badges()).to.deep.equal(before);

    await system.chain.provider.send("anvil_setChainId", [5]);
    try {
      tab.node = undefined;
      await seesInTime(/its node is on chain 5.*may be out of date/);
    } finally {
      await system.chain.provider.send("anvil_setChainId", [31_337]);
    }
  });

  it("names the block of each reading, and warns of a node that lags by minutes", async () => {
    const [block, now] = [await system.chain.provider.getBlockNumber(), Number(await system.chain.now())];
    for (const [search, words] of [
      [`?address=${system.bob.address}`, `no locked withdrawals on the local chain as of block ${block}.`],
      [`?tx=${toBeHex(1, 32)}`, new RegExp(`No such transaction .* as of block ${block}`)],
      ["?view=status", new RegExp(`As of block ${block}, .* can leave`)],
    ]) {
      await tab.page.clock.setSystemTime(now * 1000);
      await open(search);
      await sees(words);
      await sees(`As of block ${block}, at`);
      await tab.page.clock.fastForward("04:00");
      await sees("the newest block of the page's node is 4 minutes old");
    }
  });

  it("names the cause if its node strips revert data", async () => {
    tab.node = (method) => (method === "eth_call" ? { error: { code: 3, message: "execution reverted" } } : undefined);
    await open();
    await seesInTime(/does not pass on the revert data .* needs another node/);
  });

  it("tells of the rulings on a frozen lock, or that it could not read them", async () => {
    const { zerem, resolver } = system;
    await open();
    await sees(/Ruling 2 would liquidate it.* waits for the owner's consent/, card(6));

    await zerem.confirmRuling(2);
    await zerem.connect(resolver).proposeRuling("release", [6]);
    await tab.press("Find");
    await sees(/Ruling 2 would liquidate it.* can run from .*\(in \d+ (hours|days)\)\. If you object/, card(6));
    await sees("Ruling 3 would release it", card(6));

    tab.node = (method, [call] = []) => (call?.data?.startsWith(RulingReader.code) ? "drop" : undefined);
    await seesInTime("could not read all rulings", card(6));
  });

  for (const [fault, answer] of [
    ["refuses logs", RANGE_TOO_WIDE],
    ["has lost its logs", { result: [] }],
  ]) {
    it(`finds the locks when its node ${fault}`, async () => {
      tab.node = (method) => (method === "eth_getLogs" ? answer : undefined);
      await open();
      expect(await badges()).to.have.length(8);
    });
  }
});

describe("the claim page, on strangers' locks and odd tokens", () => {
  const system = useStage(async (chain) => {
    const usdc = await chain.tokens.blocklist({ symbol: "USDC", decimals: 6 });
    const fee = await chain.tokens.fee({ symbol: "FEE", fee: bpsFee(0) });
    const shares = await chain.tokens.shares({ symbol: "stETH" });
    const limits = { lockThreshold: "100", instantBudget: "100", unlockDelay: "1h", unlockPeriod: "1h" };
    const zerem = await chain.deployZerem({ policies: [usdc, fee, shares].map((token) => ({ token, ...limits })) });
    const protocol = await chain.deploy(artifact("Protocol"), zerem.address);
    await zerem.initSenders([protocol]);
    return { zerem, protocol, usdc, fee, shares };
  });
  const tab = useTab(system);
  const { open, connect, card, press, sees } = tab;
  const cards = () => tab.page.locator("article").evaluateAll((all) => all.map(({ ariaLabel }) => ariaLabel));

  /** Opens locks with the next ids. Small amounts are locked only while their token is halted, or if it has no policy. */
  async function lock(token, amount, { count = 1, to = system.alice } = {}) {
    const { protocol } = system;
    await token.mint(protocol, 2n * amount * BigInt(count));
    for (let left = count; left > 0; left -= 200)
      await protocol.spray(token, to, amount, Math.min(left, 200), { gasLimit: 16_000_000 });
  }

  it("puts what is worth most first among 1,000 locks, in under 30 requests, and claims nothing negligible", async () => {
    const { chain, zerem, usdc, guardian, resolver, alice } = system;
    const fake = await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
    await lock(usdc, parseUnits("250000", 6));
    await lock(fake, parseUnits("9000000", 6), { count: 205 });
    await zerem.connect(guardian).halt(usdc);
    await lock(usdc, 1n, { count: 793 });
    await lock(usdc, parseUnits("40", 6));
    await zerem.connect(resolver).resume(usdc);
    await chain.advanceTime("7d");

    const wallet = await connect();
    await sees("Claim 250,000 USDC", card(1));
    expect(tab.calls.length).to.be.within(1, 29);
    expect((await cards()).slice(0, 2)).to.deep.equal(["Withdrawal 1", "Withdrawal 1000"]);
    await sees("Still locked: 250,040.000793 USDC.");
    await sees("Unlisted token", card(206));
    await press("Show more (200 left)");
    await card(152).waitFor();

    await press("Claim all 2");
    await sees("2 of 2 withdrawals were claimed. That paid out 250,040 USDC, less any fee");
    expect(wallet.sent).to.have.length(1);
    expect([await usdc.balanceOf(alice), await fake.balanceOf(alice)]).to.deep.equal([parseUnits("250040", 6), 0n]);
    expect((await cards())[0]).to.equal("Withdrawal 1");
  });

  it("finds the oldest of 5,201 locks through a node that limits the range of logs", async () => {
    const { chain, usdc, bob } = system;
    await lock(usdc, parseUnits("250000", 6));
    await lock(await chain.tokens.standard(), 1n, { count: 5_200, to: bob });
    const isWide = ([{ fromBlock, toBlock }]) => toBlock - fromBlock >= 5;
    tab.node = (method, params) => (method === "eth_getLogs" && isWide(params) ? RANGE_TOO_WIDE : undefined);
    await open();
    await sees("250,000 USDC", card(1));
  });

  it("takes no real amount for negligible because a threshold is very high", async () => {
    const { chain, zerem, usdc } = system;
    await lock(usdc, parseUnits("500", 6), { count: 2 });
    await zerem.queuePolicy({ token: usdc, lockThreshold: "1000000000", instantBudget: "100" });
    await chain.advanceTime("2d");
    await zerem.applyChange(1);
    await connect();
    await sees("Claim all 2");
  });

  it("keeps a token's name as text, and apart from the amount", async () => {
    for (const symbol of ["<img src=x>\u202eZ", "000,000\u0301\u3164 USDC"])
      await lock(await system.chain.tokens.standard({ symbol }), 10n ** 18n);
    await open();
    await card(1).waitFor();
    const headings = await tab.page.locator("article h2").allTextContents();
    expect(headings).to.have.members(["1 <img src=x>Z left", "1 “000,000 USDC” left"]);
    expect(await tab.page.locator("img").count()).to.equal(0);
  });

  it("says how much an empty lock has paid, and heads each lock with what is left", async () => {
    const { chain, zerem, usdc } = system;
    const escrowOf = async (id) => (await zerem.getLock(id)).escrow;
    const burn = async (id) => usdc.burn(await escrowOf(id), await usdc.balanceOf(await escrowOf(id)));
    await lock(usdc, parseUnits("2000", 6), { count: 6 });
    await chain.advanceTime("1d");
    await zerem.contract.connect(system.alice).unlockAmount(3, parseUnits("166.76", 6));
    for (const id of [1, 3, 4, 6]) await burn(id);
    for (const id of [4, 6]) await usdc.mint(await escrowOf(id), 1n);
    await zerem.contract.unlockMany([2, 4, 5]);
    await usdc.mint(await escrowOf(5), 1n);
    const texts = async () => {
      await open();
      await card(1).waitFor();
      const all = await Promise.all([1, 2, 3, 4, 5, 6].map((id) => tab.text(card(id))));
      return all.map((text) => text.replace(/\s+/g, " "));
    };

    const logged = await texts();
    [
      /^0 USDC left Empty .* It has never paid out/,
      /^0 USDC left Paid Withdrawal 2\. It has paid out 2,000 USDC of 2,000 USDC/,
      /^0 USDC left Paid in part .* paid out 166\.76 USDC of 2,000 USDC/,
      /^0 USDC left Paid in part .* paid out 0\.000001 USDC of 2,000 USDC/,
      /^0\.000001 USDC left Ready .* Locked at first 2,000 USDC Paid out 2,000 USDC/,
      /^0\.000001 USDC left Ready/,
    ].forEach((words, index) => expect(logged[index]).to.match(words));
    expect(logged.map((text) => text.includes("well short"))).to.deep.equal([true, false, true, true, false, true]);
    await open("?view=status");
    await sees("Withdrawal 5 Ready 0.000001 USDC left");

    tab.node = (method) => (method === "eth_getLogs" ? RANGE_TOO_WIDE : undefined);
    const [never, ...others] = await texts();
    expect(never).to.contain("It has never paid out");
    for (const text of others.slice(0, 3)) expect(text).to.match(/^0 USDC left Empty .* could not read how much/);
    expect(others[3]).to.match(/^0\.000001 USDC left/);
  });

  it("says what a lock paid while a claim was on its way, and takes no burn for a payment", async () => {
    const { chain, zerem, usdc, alice } = system;
    await lock(usdc, parseUnits("2000", 6), { count: 2 });
    await chain.advanceTime("1d");
    await zerem.contract.connect(alice).unlockAmount(2, parseUnits("500", 6));
    const wallet = await connect();
    const meanwhile = (action) => (wallet.on.eth_sendTransaction = async () => (await action(), toBeHex(1, 32)));

    meanwhile(async () => {
      await usdc.burn((await zerem.getLock(1)).escrow, parseUnits("2000", 6) - 1n);
      await zerem.contract.unlockFor(1);
    });
    await press("Claim 2,000 USDC");
    await sees(/Withdrawal 1 was paid to .* It paid out 0\.000001 USDC/);

    meanwhile(async () => usdc.burn((await zerem.getLock(2)).escrow, parseUnits("1500", 6)));
    await press("Claim 1,500 USDC");
    await sees("Withdrawal 2 has not paid.");
  });

  it("shows no amount as due of a token that does not answer", async () => {
    const { chain, usdc } = system;
    await lock(usdc, parseUnits("150000", 6));
    await chain.advanceTime("1d");
    await chain.provider.send("anvil_setCode", [usdc.address, "0xfe"]);
    await open();
    await sees("could not be read: the token does not answer", card(1));
    expect(await tab.badges()).to.deep.equal(["Could not read"]);
    expect(await tab.text(card(1))).not.to.contain("Due now");
  });

  it("says what arrives after a fee, and claims in part under a fee on top", async () => {
    const { chain, fee, alice } = system;
    await lock(fee, parseUnits("900"), { count: 2 });
    await fee.setRule(feeRule(bpsFee(1_000)));
    await chain.advanceTime("1d");
    await connect();
    await sees("810 FEE, after the token's fee", card(1));
    await press("Claim 810 FEE", card(1));
    await sees("Withdrawal 1 was claimed.");
    expect(await fee.balanceOf(alice)).to.equal(parseUnits("810"));

    await fee.setRule(feeRule(bpsFee(1_250, { onTop: true })));
    await press("Find");
    await sees("Try to claim a part", card(2));
    await card(2).getByText("Claim to another address").click();
    await card(2).getByLabel("Receiving address").fill(system.bob.address);
    await press("Send there", card(2));
    await sees("a part can go only to your own address");
    await press("Try to claim a part", card(2));
    await sees("Withdrawal 2 was claimed.");
    expect(await fee.balanceOf(alice)).to.equal(parseUnits("1610"));
  });

  it("has a claim under a fee on top wait until all is due, and does not offer the wei that is left", async () => {
    const { chain, fee } = system;
    await lock(fee, parseUnits("900") + 1n);
    await fee.setRule(feeRule(bpsFee(1_250, { onTop: true, roundUp: true })));
    await chain.advanceTime("1h57m");
    await connect();
    await press("Try to claim a part");
    await sees("claim once all of it is due");

    await chain.advanceTime("1h");
    await press("Find");
    await sees("Its wait is over", card(1));
    await press("Try to claim a part");
    await sees("Nothing to claim", card(1));
    expect(await tab.text(card(1))).not.to.contain("Due now");
    expect(await card(1).locator("button, summary").count()).to.equal(0);
  });

  it("offers a blocked account another address, and nobody the wei that a token cannot move", async () => {
    const { chain, zerem, usdc, shares, alice, bob } = system;
    await lock(usdc, parseUnits("500", 6));
    await lock(shares, parseUnits("500"));
    await usdc.setBlocked(alice, true);
    await chain.advanceTime("1d");
    await zerem.contract.unlockFor(2);
    expect(await shares.balanceOf((await zerem.getLock(2)).escrow)).to.equal(1n);

    const wallet = await connect();
    await sees("Transfer refused", card(1));
    await sees("It may also be that nothing can be sent", card(1));
    await press("Try to claim a part", card(1));
    await sees("Try another address");
    await sees("too small for the token to move", card(2));
    expect([wallet.sent, await card(2).getByRole("button").count()]).to.deep.equal([[], 0]);
    await card(1).getByText("Claim to another address").click();
    await card(1).getByLabel("Receiving address").fill(bob.address);
    await press("Send there");
    await sees(`Withdrawal 1 was claimed to ${bob.address}`);
  });
});
