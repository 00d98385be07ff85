import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { PAGE_FOLDER } from "../../scripts/page/build.ts";
import { servePage } from "../../scripts/page/serve.ts";
import { stageLocks } from "../../scripts/page/stage.ts";
import { startAnvil } from "../support/anvil.ts";
import { deployVersion1, useSystem } from "../support/chain.ts";
import { injectWallet, launchChromium } from "./browser.ts";

describe("the claim page", () => {
  let browser;
  before(async () => (browser = await launchChromium()));
  after(() => browser?.close());

  it("is under 150 kB gzipped", () => {
    const sizes = readdirSync(PAGE_FOLDER).map((name) => gzipSync(readFileSync(`${PAGE_FOLDER}/${name}`)).length);
    expect(sizes.reduce((total, size) => total + size)).to.be.within(20_000, 150_000);
  });

  for (const version of [1, 2]) {
    describe(`on version ${version}`, () => {
      const system = useSystem(
        (chain) => stageLocks(chain, version === 1 ? (config) => deployVersion1(chain, config) : undefined),
        startAnvil,
      );
      let page, server, origins, crashes;

      async function open(search, { config = {}, ...options } = {}, prepare = undefined) {
        server = await servePage({ ...system.config, ...config });
        page = await browser.newPage(options);
        page.setDefaultTimeout(20_000);
        [origins, crashes] = [new Set(), []];
        page.on("request", (request) => origins.add(new URL(request.url()).origin));
        page.on("pageerror", (error) => crashes.push(error.message));
        const prepared = await prepare?.();
        await page.goto(server.url + search);
        return prepared;
      }
      afterEach(async () => {
        await page.close();
        server.close();
        expect([system.chain.url, new URL(server.url).origin]).to.include.members([...origins]);
        expect(crashes).to.deep.equal([]);
      });

      const ofAlice = () => `?address=${system.alice.address}`;
      const card = (id) => page.getByRole("article", { name: `Withdrawal ${id}`, exact: true });
      const sees = (text, within = page) => within.getByText(text).first().waitFor();
      const press = (name, within = page) => within.getByRole("button", { name }).click();
      const badges = async () => (await card(1).waitFor(), page.locator(".badge").allTextContents());
      const EVERY_STATE = ["Waiting", "Paused", "Frozen", "Unlocking", "Ready", "Ready", "Liquidated", "Paid"];
      async function connect(who = system.alice, settings = {}) {
        const wallet = await open(ofAlice(), {}, () => injectWallet(page, system.chain, who));
        Object.assign(wallet, settings);
        await press("Connect Test Wallet");
        return wallet;
      }
      /** Answers the page's requests of one method with `answer`, or drops them. */
      const failing = (method, answer) => () =>
        page.route(system.chain.url, (route) => {
          const call = route.request().postDataJSON();
          if (method && call?.method !== method) return route.continue();
          return answer
            ? route.fulfill({ json: { id: call.id, ...answer }, headers: { "access-control-allow-origin": "*" } })
            : route.abort();
        });

      it("explains each state with no wallet, at a phone's width and in the dark", async () => {
        await open(ofAlice(), { viewport: { width: 320, height: 700 }, colorScheme: "dark" });
        expect(await badges()).to.deep.equal(EVERY_STATE);
        for (const [id, words] of [
          [8, "100,000 USDC or more wait"],
          [8, "(in 24 hours)"],
          [7, "paused all payouts"],
          [6, "(in 30 days) at the latest"],
          [5, "now, at 44%"],
          [4, "75 ETH"],
          [3, "150,000.25 USDC"],
          [2, "cannot be claimed"],
        ]) {
          await sees(words, card(id));
        }
        expect(
          await page.evaluate(() => [
            document.documentElement.scrollWidth,
            getComputedStyle(document.body).backgroundColor,
          ]),
        ).to.deep.equal([320, "rgb(18, 21, 26)"]);
      });

      it("shows the deployment to anyone", async () => {
        await system.zerem.connect(system.guardian).haltAll();
        await open("?view=status");
        for (const words of [
          "All payouts are paused",
          "used of 500,000 USDC per 24 hours",
          "Ruling 2 would liquidate withdrawal 6",
          "Change 1 would set a budget of 300 ETH",
          "Withdrawal 8",
        ])
          await sees(words);
        expect(await page.getByText("Shared by 3 tokens").count()).to.equal(version - 1);
      });

      it("claims one, one to another address, and then all", async () => {
        const { chain, zerem, usdc, bob } = system;
        await connect();
        await card(3).getByText("Claim to another address").click();
        for (const [receiver, words] of [
          ["0x123", "not an address"],
          [usdc, "token's own address"],
          [bob.address, "Withdrawal 3 was claimed to"],
        ]) {
          await card(3).getByLabel("Receiving address").fill(receiver);
          await press("Send there", card(3));
          await sees(words);
        }
        expect(await chain.balanceOf(usdc, bob)).to.equal(150_000_250_000n);

        await press("Claim all 2");
        await sees("2 of 2 withdrawals were claimed");
        await sees("paid in full", card(4));
        await chain.advanceTime("1d");
        await page.reload();
        await press("Connect Test Wallet");
        await press(/^Claim [\d,]+/, card(5));
        await sees("Withdrawal 5 was claimed.");
        expect((await zerem.getLock(5)).status).to.equal("paid");
      });

      if (version === 1) return;

      it("works by keyboard alone, and shows a wallet's own locks", async () => {
        await open("", {}, () => injectWallet(page, system.chain, system.alice));
        const activate = async (words) => {
          for (let presses = 0; presses < 30; presses++) {
            await page.keyboard.press("Tab");
            if (
              await page.evaluate(
                (text) => document.activeElement.matches("button") && document.activeElement.textContent.includes(text),
                words,
              )
            )
              break;
          }
          await page.keyboard.press("Enter");
        };
        await sees("Connect Test Wallet");
        await activate("Connect");
        await sees("Claim 75 ETH");
        await activate("Claim 75 ETH");
        await sees("Withdrawal 4 was claimed");
      });

      it("finds withdrawals by transaction, and says when there are none", async () => {
        await open(`?tx=${system.hashes.locked}`);
        await sees("180,000 USDC", card(8));
        for (const [query, words] of [
          [system.hashes.instant, "95,000 USDC was paid at once"],
          [`0x${"ab".repeat(32)}`, "No such transaction"],
          [system.bob.address, "has no locked withdrawals"],
          ["alice", "not an address or a transaction hash"],
        ]) {
          await page.getByLabel("Address or transaction hash").fill(query);
          await page.keyboard.press("Enter");
          await sees(words);
        }
        await page.goBack();
        await sees("has no locked withdrawals");
      });

      it("tells of the wrong chain, a refused signature and a claim that fails", async () => {
        const { zerem, guardian } = system;
        const wallet = await connect(system.bob, { chainId: "0x1", declines: "eth_sendTransaction" });
        await sees("Your wallet is on another chain");
        expect(await page.getByRole("button", { name: /^Claim/ }).count()).to.equal(0);
        await press("Switch to");
        await press("Claim 75 ETH");
        await sees("You declined in your wallet");

        Object.assign(wallet, { declines: undefined, beforeSend: () => zerem.connect(guardian).freeze([4]) });
        await press("Claim 75 ETH");
        await sees("The claim failed on the chain");
        await sees("Frozen", card(4));

        wallet.beforeSend = () => zerem.connect(guardian).freeze([5]);
        await press("Claim all 2");
        await sees("1 of 2 withdrawals were claimed. Claim number 5");
        expect(wallet.sent).to.equal(2);
      });

      it("gives the contract's reason before it asks for a signature", async () => {
        const wallet = await connect();
        await sees("Claim 75 ETH");
        await system.zerem.unlock(4);
        await press("Claim 75 ETH");
        await sees("Someone may have claimed it for you");
        expect(wallet.sent).to.equal(0);
      });

      it("says that its node is down", async () => {
        await open(ofAlice(), {}, failing());
        await sees("cannot reach its node");
      });

      for (const [fault, answer] of [
        ["refuses logs", { error: { code: -32602, message: "range too wide" } }],
        ["has lost its logs", { result: [] }],
      ]) {
        it(`finds the locks when its node ${fault}`, async () => {
          await open(ofAlice(), {}, failing("eth_getLogs", answer));
          expect(await badges()).to.deep.equal(EVERY_STATE);
        });
      }

      for (const [config, words] of [
        [{ address: "YOUR_ZEREM" }, '"address" in config.json'],
        [{ chain: { id: 1, name: "Ethereum" } }, "its node is on chain 31337"],
        [{ address: `0x${"12".repeat(20)}` }, "there is no contract"],
      ]) {
        it(`says that it is set up wrongly: ${words}`, async () => {
          await open(ofAlice(), { config });
          await sees(words);
        });
      }

      it("keeps a token's name as text", async () => {
        const { chain, sender, alice } = system;
        const token = await chain.tokens.standard({ symbol: "<img src=x>\u202eZ" });
        const zerem = await chain.deployZerem({ senders: [sender] });
        await zerem.contract.connect(sender).route(token, alice, 10n ** 18n);
        await open(ofAlice(), { config: { address: zerem.address } });
        await card(1).waitFor();
        expect([await card(1).locator("h2").textContent(), await page.locator("img").count()]).to.deep.equal([
          "1 <img src=x>Z",
          0,
        ]);
      });
    });
  }
});
