import { readdirSync, readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "chai";
import { checkSize, PAGE_FOLDER } from "../../scripts/page/build.ts";
import { stageLocks } from "../../scripts/page/stage.ts";
import { deployVersion1 } from "../support/chain.ts";
import { useStage, useTab } from "./browser.ts";
import { injectWallet } from "./wallet.ts";

describe("the claim page", () => {
  it("is under 150 kB gzipped", () => {
    const sizes = readdirSync(PAGE_FOLDER).map((name) => gzipSync(readFileSync(`${PAGE_FOLDER}/${name}`)).length);
    expect(sizes.reduce((total, size) => total + size)).to.be.within(20_000, 150_000);
  });

  it("fails its build with a script of over 160 kB gzipped", () => {
    expect(() => checkSize("node_modules/ethers/dist/ethers.js")).to.throw("must be under 160000");
  });

  for (const version of [1, 2]) {
    describe(`on version ${version}`, () => {
      const system = useStage((chain) => version === 1 && stageLocks(chain, (config) => deployVersion1(chain, config)));
      const tab = useTab(system);
      const { open, connect, card, press, sees, badges } = tab;

      it("explains each state with no wallet, at a small phone's width and in the dark", async () => {
        await tab.page.setViewportSize({ width: 320, height: 700 });
        await tab.page.emulateMedia({ colorScheme: "dark" });
        await open();
        const largestFirst = ["Frozen", "Unlocking", "Waiting", "Ready", "Ready", "Paused", "Liquidated", "Paid"];
        expect(await badges()).to.deep.equal(largestFirst);
        for (const [id, words] of [
          [8, "Under today's rules, withdrawals of 100,000 USDC or more wait"],
          [8, "(in 24 hours)"],
          [7, "paused payouts, and not just yours"],
          [6, "Ruling 2 would liquidate it"],
          [6, "(in 30 days) at the latest"],
          [5, "now, at 44%"],
          [4, "75 ETH"],
          [3, "150,000.25 USDC"],
          [2, "cannot be claimed"],
        ]) {
          await sees(words, card(id));
        }
        const background = await tab.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
        expect(background).to.equal("rgb(18, 21, 26)");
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
        expect(await tab.page.getByText("Shared by 3 tokens").count()).to.equal(version - 1);
      });

      it("claims one to another address, then all, and then the rest of one", async () => {
        const { chain, zerem, usdc, bob } = system;
        await connect();
        await card(3).getByText("Claim to another address").click();
        for (const [receiver, words] of [
          ["0x123", "not an address"],
          [zerem.address, "the protocol's Zerem contract"],
          [usdc, "token's own address"],
          [bob.address, `Withdrawal 3 was claimed to ${bob.address}`],
        ]) {
          await card(3).getByLabel("Receiving address").fill(receiver);
          await press("Send there", card(3));
          await sees(words);
        }
        expect(await chain.balanceOf(usdc, bob)).to.equal(150_000_250_000n);

        await press("Claim all 2");
        await sees("2 of 2 withdrawals were claimed");
        await sees("paid out 75 ETH of 75 ETH", card(4));
        await chain.advanceTime("1d");
        await press("Find");
        await sees("Ready", card(5));
        await press(/^Claim [\d,]+/, card(5));
        await sees("Withdrawal 5 was claimed.");
        expect((await zerem.getLock(5)).status).to.equal("paid");
      });
    });
  }

  describe("as people use and host it", () => {
    const system = useStage();
    const tab = useTab(system);
    const { open, card, sees } = tab;
    const protocol = { name: "Acme", contact: "help@acme.example" };

    it("works by keyboard alone, shows a wallet's own locks, and keeps the focus", async () => {
      const { page } = tab;
      const focused = () =>
        page.evaluate(() => {
          const { ariaLabel, id, tagName, textContent } = document.activeElement;
          return ariaLabel ?? (tagName === "BUTTON" ? textContent : id || tagName);
        });
      const activate = async (name) => {
        for (let presses = 0; presses < 30 && (await focused()) !== name; presses++) await page.keyboard.press("Tab");
        await page.keyboard.press("Enter");
      };
      await injectWallet(page, system.chain, system.alice);
      await open("");
      await sees("Connect Test Wallet");
      await activate("Connect Test Wallet");
      await sees("Claim 75 ETH");
      expect(await focused()).to.equal("Wallet");

      await activate("Claim 75 ETH");
      await sees("Withdrawal 4 was claimed");
      expect(await focused()).to.equal("Withdrawal 4");

      await page.getByLabel("Address or transaction hash").fill(system.bob.address);
      await page.keyboard.press("Enter");
      await sees("has no locked withdrawals");
      expect(await focused()).to.equal("query");

      await page.keyboard.press("ControlOrMeta+A");
      await page.keyboard.insertText(system.alice.address);
      await activate("Find");
      await card(3).waitFor();
      expect(await focused()).to.equal("Find");
    });

    it("finds withdrawals by transaction, and says when there are none", async () => {
      await open(`?tx=${system.hashes.locked}`);
      await sees("180,000 USDC", card(8));
      for (const [query, words] of [
        [`https://explorer.example/tx/${system.hashes.instant}#eventlog`, "95,000 USDC was paid at once"],
        [system.hashes.ether, `1 ETH was paid at once to ${system.alice.address}.`],
        [`0x${"ab".repeat(32)}`, "No such transaction"],
        [`eth:${system.bob.address}`, "has no locked withdrawals"],
        ["alice.eth", "does not look up names"],
      ]) {
        await tab.page.getByLabel("Address or transaction hash").fill(query);
        await tab.page.keyboard.press("Enter");
        await sees(words);
      }
      expect(tab.page.url()).not.to.contain("alice.eth");
      await tab.page.goBack();
      await sees("has no locked withdrawals");
    });

    it("loads at a path with no trailing slash, and names the protocol and its contact", async () => {
      await open(undefined, { folder: "/app/claim", config: { protocol } });
      await sees("tell the Acme team (help@acme.example)", card(6));
      expect(await tab.page.title()).to.equal("Your withdrawals from Acme");
      const contact = tab.page.getByRole("link", { name: "Contact Acme" });
      expect(await contact.getAttribute("href")).to.equal("mailto:help@acme.example");
      await tab.page.waitForFunction(() => getComputedStyle(document.body).maxWidth !== "none");
    });

    it("reads every field of a configuration that names no protocol", async () => {
      const chain = { id: 31_337, name: "Gnosis", nativeSymbol: "xDAI" };
      await open(undefined, { config: { chain, address: system.zerem.address.toLowerCase(), fromBlock: 1 } });
      await sees("75 xDAI", card(4));
      await sees("tell the protocol's team.", card(6));
    });

    it("says why it is empty if its script is missing", async () => {
      await tab.page.route("**/page.js", (route) => route.abort());
      await open();
      await tab.page.evaluate(() => document.getAnimations().forEach((delay) => delay.finish()));
      await sees("could not run the page's script");
    });

    it("says how it is set up wrongly, and whom to tell", async () => {
      const elsewhere = { chain: { id: 1, name: "Ethereum" } };
      const nowhere = { address: `0x${"12".repeat(20)}` };
      for (const [config, words] of [
        [{ address: "YOUR_ZEREM", protocol }, /"address" in config.json.*tell the Acme team \(help@/],
        [{ protocol: { contact: "javascript:alert(1)" } }, '"protocol.contact" in config.json'],
        [elsewhere, "its node is on chain 31337"],
        [{ ...elsewhere, ...nowhere }, "its node is on chain 31337"],
        [nowhere, /not set up right: there is no Zerem/],
      ]) {
        await open(undefined, { config });
        await sees(words);
      }
    });
  });
});
