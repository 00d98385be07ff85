// One Chromium and one staged chain serve all the browser tests.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import { chromium } from "playwright-core";
import { servePage } from "../../scripts/page/serve.ts";
import { stageLocks } from "../../scripts/page/stage.ts";
import { startAnvil } from "../support/anvil.ts";
import { injectWallet } from "./wallet.ts";

const PATIENCE_MS = 30_000;
let browser, anvil, stage;

after(async () => {
  await browser?.close();
  await anvil?.close();
});

function launchChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const candidates = [
    process.env.ZEREM_CHROMIUM ?? "",
    ...onPath,
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  ];
  const executablePath = candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error("install Chromium or Chrome, or set ZEREM_CHROMIUM to its path");
  return chromium.launch({ executablePath });
}

/** Gives each test of a suite the locks of `stageLocks`, and what `prepare` adds to them or puts in their place. */
export function useStage(prepare = undefined) {
  const system = {};
  let staged, prepared;
  before(async () => {
    const chain = (anvil ??= await startAnvil());
    Object.assign(system, { chain, ...chain.accounts }, (stage ??= await stageLocks(chain)));
    staged = await chain.snapshot();
    Object.assign(system, await prepare?.(chain, system));
    prepared = await chain.snapshot();
  });
  afterEach(async () => {
    await system.chain.provider.send("evm_setAutomine", [true]);
    await system.chain.provider.send("anvil_dropAllTransactions", []);
    await prepared.restore();
  });
  after(() => staged?.restore());
  return system;
}

/**
 * Gives each test a tab as wide as a phone. After the test, nothing may have crashed or spilled over, and no host may
 * have been asked but the page's own and its node.
 */
export function useTab(system) {
  let server, crashes, asked, allowed;
  const tab = {
    page: undefined,
    /** The method of each call to the node, those within batches included. */
    calls: [],
    /** Stands between the page and its node. It may return `{ result }`, `{ error }`, "drop", or nothing to pass on. */
    node: undefined,

    async open(search = `?address=${system.alice.address}`, { config = {}, folder = "" } = {}) {
      const { chain, zerem } = system;
      const usual = { chain: { id: 31_337, name: "the local chain" }, node: chain.url, address: zerem.address };
      server?.close();
      server = await servePage({ ...usual, ...config }, folder);
      allowed.add(new URL(server.url).origin);
      await tab.page.goto(server.url + search);
    },
    /** Opens alice's locks, and connects a wallet. */
    async connect(account = system.alice, settings = {}) {
      const wallet = await injectWallet(tab.page, system.chain, account, settings);
      await tab.open();
      await tab.press(/^Connect/);
      return wallet;
    },
    card: (id) => tab.page.getByRole("article", { name: `Withdrawal ${id}`, exact: true }),
    press: (name, within = tab.page) => within.getByRole("button", { name }).click(),
    sees: (text, within = tab.page) => within.getByText(text).first().waitFor(),
    /** As `sees`, while the page's clock skips its pauses. */
    async seesInTime(text, within = tab.page) {
      for (let skips = 0; skips < 600 && !(await within.getByText(text).first().isVisible()); skips++) {
        await tab.page.clock.fastForward(1_000);
        await tab.page.waitForTimeout(30);
      }
      await tab.sees(text, within);
    },
    text: (within = tab.page.locator("body")) => within.innerText(),
    async badges() {
      await tab.page.locator("article").first().waitFor();
      return tab.page.locator(".badge").allTextContents();
    },
  };

  async function relay(route) {
    const body = route.request().postDataJSON();
    tab.calls.push(...[body].flat().map(({ method }) => method));
    const { id, method, params } = body;
    const answer = await tab.node?.(method, params);
    if (answer === undefined) return route.continue();
    if (answer === "drop") return route.abort();
    return route.fulfill({ json: { id, ...answer }, headers: { "access-control-allow-origin": "*" } });
  }

  beforeEach(async () => {
    browser ??= await launchChromium();
    const page = await browser.newPage({ viewport: { width: 375, height: 800 } });
    Object.assign(tab, { page, calls: [], node: undefined });
    [crashes, asked, allowed] = [[], new Set(), new Set([system.chain.url])];
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("request", (request) => asked.add(new URL(request.url()).origin));
    page.on("pageerror", (error) => crashes.push(error.message));
    await page.clock.install();
    await page.route(system.chain.url, relay);
  });
  afterEach(async () => {
    const spill = await tab.page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);
    await tab.page.unrouteAll({ behavior: "ignoreErrors" });
    await tab.page.close();
    server?.close();
    expect([...allowed]).to.include.members([...asked]);
    expect({ crashes, spill }).to.deep.equal({ crashes: [], spill: 0 });
  });
  return tab;
}
