import { expect } from "chai";
import { toQuantity } from "ethers";
import { deploySafe } from "../support/safe.ts";
import { useStage, useTab } from "./browser.ts";
import { failing } from "./wallet.ts";

describe("the claim page, on what came of a claim", () => {
  const system = useStage();
  const tab = useTab(system);
  const { connect, card, press, sees, seesInTime } = tab;
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const outcome = () => tab.text(tab.page.locator(".outcome"));
  const SAFE_HASH = `0x${"5a".repeat(32)}`;

  /** Leaves a claim of lock 4 in the pool. Returns a function that mines another transaction with its nonce. */
  async function claimSlowly() {
    const wallet = await connect();
    await rpc("evm_setAutomine", false);
    const nonce = await rpc("eth_getTransactionCount", system.alice.address, "latest");
    await press("Claim 75 ETH");
    await sees("Withdrawal 4 has not paid yet. The page is waiting");
    expect(await card(4).getByRole("button").count()).to.equal(0);
    return async (changes) => {
      await rpc("anvil_dropAllTransactions");
      await rpc("eth_sendTransaction", { ...wallet.sent[0], nonce, ...changes });
      await rpc("evm_mine");
    };
  }

  for (const [title, changes] of [
    ["a cancellation", () => ({ to: system.alice.address, data: "0x" })],
    ["a claim of another lock", () => ({ data: system.zerem.contract.interface.encodeFunctionData("unlockFor", [3]) })],
  ]) {
    it(`says that the lock has not paid if ${title} takes the claim's nonce`, async () => {
      const replace = await claimSlowly();
      await replace(changes());
      await seesInTime("Withdrawal 4 has not paid. Your transaction was cancelled or replaced");
      await sees("Claim 75 ETH", card(4));
    });
  }

  it("follows a claim that was sped up, through a node that fails for a while", async () => {
    const replace = await claimSlowly();
    tab.node = () => "drop";
    await replace({ gas: toQuantity(900_000) });
    await seesInTime("cannot tell yet whether your transaction has paid");
    tab.node = undefined;
    await seesInTime(`Withdrawal 4 was paid to ${system.alice.address}, in transaction`);
  });

  it("takes back what it said of a claim once the chain has dropped that, and not before", async () => {
    await connect();
    const before = await rpc("evm_snapshot");
    await press("Claim 75 ETH");
    await sees("Withdrawal 4 was claimed.");
    await rpc("evm_mine");
    await tab.page.clock.fastForward(15_000);
    await seesInTime(`As of block ${Number(await rpc("eth_blockNumber"))}, at`);
    expect(await outcome()).to.contain("was claimed");

    await rpc("evm_revert", before);
    await press("Find");
    await sees("The page's node has gone back to block");
    await rpc("anvil_mine", "0x5");
    await tab.page.clock.fastForward(15_000);
    await seesInTime("Claim 75 ETH", card(4));
    expect(await outcome()).to.match(
      /^The chain has replaced its newest blocks, so what the page said of withdrawal 4/,
    );
  });

  it("doubts a claim that was replaced before its node saw it", async () => {
    const { alice, bob } = system;
    const replaced = async () => (await alice.sendTransaction({ to: bob, value: 1 }), SAFE_HASH);
    await connect(alice, { on: { eth_sendTransaction: replaced } });
    await press("Claim 75 ETH");
    await sees("Withdrawal 4 has not paid yet. Your account has made another transaction");
    await sees("Claim 75 ETH", card(4));
  });

  it("says what a lock still holds after a claim of its first part", async () => {
    await connect();
    await press(/^Claim [\d,]+/, card(5));
    await sees(
      /Withdrawal 5 was claimed\. It paid out 111,[\d.]+ USDC, less any fee of the token\. It still holds 138,[\d.]+ USDC/,
    );
  });

  it("goes by the lock when a Safe answers with its own hash, and lets others be claimed meanwhile", async () => {
    const safe = await deploySafe(system.bob);
    const wallet = await connect(safe, { on: { eth_sendTransaction: () => SAFE_HASH } });
    await press("Claim 75 ETH");
    await sees("If your wallet is a Safe");
    await press("Claim all 2");
    await sees("Withdrawals 3, 5 have not paid yet");

    await system.zerem.connect(system.guardian).freeze([5]);
    await safe.execute(wallet.sent[1]);
    await seesInTime(/Withdrawal 3 has paid\. That paid out 150,000\.25 USDC.* Withdrawal 5 has not paid\./);
    expect(await outcome()).to.contain("Withdrawal 4 has not paid yet");

    tab.node = (method) => (method === "eth_getLogs" ? { result: [] } : undefined);
    await safe.execute(wallet.sent[0]);
    await seesInTime("Withdrawal 4 has paid out. The page could not read how much, or to whom.");
    await sees("Nothing is left", card(4));
  });

  it("tells a failed claim, a skipped lock and another's payment apart", async () => {
    const { zerem, guardian, resolver, alice, bob } = system;
    const wallet = await connect(bob);
    const first = (action) => (wallet.on.eth_sendTransaction = async () => void (await action()));

    first(() => zerem.connect(guardian).freeze([5]));
    await press(/^Claim [\d,]+/, card(5));
    await sees("Withdrawal 5 has not paid. Your transaction failed on the chain.");
    await sees("Frozen", card(5));

    first(() => zerem.connect(guardian).freeze([3]));
    await press("Claim all 2");
    await sees("1 of 2 withdrawals was claimed. That paid out 75 ETH. Withdrawal 3 has not paid.");

    await zerem.connect(resolver).unfreeze([3]);
    await press("Find");
    first(() => zerem.contract.connect(alice).unlockTo(3, guardian));
    await press("Claim 150,000.25 USDC");
    await sees(`failed on the chain. Withdrawal 3 was paid to ${guardian.address}`);
    expect(await outcome()).to.contain("not what you asked for");
  });

  it("does not take a liquidated lock's payout for the user's", async () => {
    const { chain, zerem, guardian, resolver, recovery, usdc } = system;
    const liquidate = async () => {
      await zerem.connect(guardian).freeze([3]);
      await zerem.connect(resolver).proposeRuling("liquidate", [3]);
      await zerem.confirmRuling(3);
      await chain.advanceTime("3d");
      await zerem.executeRuling(3);
    };
    const before = await chain.balanceOf(usdc, recovery);
    await connect(system.alice, { on: { eth_sendTransaction: liquidate } });
    await press("Claim 150,000.25 USDC");
    await sees("Withdrawal 3 was liquidated, and has not paid you.");
    expect((await chain.balanceOf(usdc, recovery)) - before).to.equal(150_000_250_000n);
  });

  it("waits for a node that lags behind its own receipt, and never offers the lock again", async () => {
    const old = await rpc("eth_blockNumber");
    const lagging = (method, params) => {
      if (method === "eth_blockNumber") return { result: old };
      if (!params?.includes("latest")) return undefined;
      return rpc(method, ...params.map((each) => (each === "latest" ? old : each))).then(
        (result) => ({ result }),
        ({ info, error }) => ({ error: info?.error ?? error }),
      );
    };
    await connect();
    tab.node = lagging;
    await press("Claim 75 ETH");
    await sees("The page's node is behind");
    expect(await card(4).getByRole("button").count()).to.equal(0);

    tab.node = undefined;
    await seesInTime("Withdrawal 4 was claimed.");
    tab.node = lagging;
    await press("Claim 150,000.25 USDC");
    await sees("The page's node is behind");
    expect(await tab.text(card(4))).to.contain("paid out 75 ETH of 75 ETH");
  });

  it("gives the contract's reason before it asks for a signature, and blames no contract for its node", async () => {
    const wallet = await connect();
    await sees("Claim 75 ETH");
    tab.node = (method) => (method === "eth_estimateGas" ? { error: { code: -32603, message: "oops" } } : undefined);
    await press("Claim 75 ETH");
    await seesInTime("the node is failing");

    tab.node = (method) => (method === "eth_estimateGas" ? system.zerem.unlock(4).then(() => undefined) : undefined);
    await press("Claim 75 ETH");
    await sees("Someone may have claimed it for you");

    await sees("paid out 75 ETH of 75 ETH", card(4));
    const freeze = () => system.zerem.connect(system.guardian).freeze([5]);
    tab.node = (method) => (method === "eth_estimateGas" ? freeze().then(() => undefined) : undefined);
    await press("Claim all 2");
    await sees("Withdrawal 5 has been frozen meanwhile, so nothing was sent.");
    expect(wallet.sent).to.deep.equal([]);
  });

  describe("and on wallets", () => {
    it("finds one that is only window.ethereum, and puts its errors in plain words", async () => {
      const wallet = await connect(system.alice, { isLegacy: true });
      const noGas = { code: -32000, message: "insufficient funds for gas * price + value" };
      for (const [error, words] of [
        [{ code: 4001, message: "User rejected the request." }, "You declined in your wallet"],
        [{ code: -32002, message: "Request already pending" }, "your answer to an earlier request"],
        [{ code: -32603, message: "Internal JSON-RPC error.", data: noGas }, "too little ETH on the local chain"],
        [{ code: -32603, message: "<b>Ledger</b> is asleep" }, "reported an error: “<b>Ledger</b> is asleep”"],
      ]) {
        wallet.on.eth_sendTransaction = failing(error);
        await press("Claim 75 ETH");
        await sees(words);
      }

      wallet.on.eth_sendTransaction = () => new Promise(() => {});
      await press("Claim 75 ETH");
      await sees("Confirm it in your wallet");
      await press("Stop waiting");
      wallet.on = {};
      await press("Claim 75 ETH");
      await sees("Withdrawal 4 was claimed.");
    });

    it("offers to add the chain, however a wallet says that it lacks it", async () => {
      const wallet = await connect(system.alice, { chainId: "0x1" });
      await sees("Connect a wallet on the local chain", card(4));
      for (const error of [
        { code: 4902 },
        { code: -32603, data: { originalError: { code: 4902 } } },
        { code: -32603, message: 'Unrecognized chain ID "0x7a69".' },
      ]) {
        let added;
        wallet.chainId = "0x1";
        wallet.on.wallet_switchEthereumChain = () => (added ? undefined : Promise.reject(error));
        wallet.on.wallet_addEthereumChain = (chain) => ((added = chain), null);
        await wallet.emit("chainChanged");
        await press("Switch to");
        await sees("Claim 75 ETH");
        expect(added).to.deep.include({ chainId: "0x7a69", rpcUrls: [system.chain.url] });
      }
    });

    it("follows a change of account or chain, and sends nothing after one that was not announced", async () => {
      const { alice, bob } = system;
      const wallet = await connect();
      await sees("Claim to another address");
      wallet.account = bob;
      await press("Claim 75 ETH");
      await sees("has changed its account");
      await sees(`You pay the gas, and the funds go to ${alice.address}`, card(4));

      wallet.account = alice;
      await wallet.emit("accountsChanged");
      await sees(`Connected as ${alice.address}`);
      wallet.chainId = "0x1";
      await press("Claim 75 ETH");
      await sees("on another chain, so nothing was sent");
      expect(wallet.sent).to.deep.equal([]);
    });

    it("gives a call that works from any wallet, if the browser has none", async () => {
      await tab.open();
      await sees("No wallet was found");
      await card(4).getByText("copy the call").click();
      await sees("the local chain (chain ID 31337)", card(4));
      const [to, data] = await card(4).locator("code").allTextContents();
      await system.bob.sendTransaction({ to, data });
      expect((await system.zerem.getLock(4)).status).to.equal("paid");
    });
  });
});
