import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export function launchChromium() {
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

/**
 * Announces a wallet to the page, under EIP-6963. It signs with an unlocked account of the chain. Set `chainId` before it
 * connects, `declines` to refuse a method, or `beforeSend` to act between the page's check and its transaction.
 */
export async function injectWallet(page, chain, account) {
  const wallet = { chainId: "0x7a69", declines: undefined, beforeSend: undefined, sent: 0 };
  await page.exposeFunction("askWallet", async (method, params = []) => {
    if (method === wallet.declines) return { error: { code: 4001, message: "User rejected the request." } };
    if (method === "eth_chainId") return { result: wallet.chainId };
    if (method === "eth_accounts" || method === "eth_requestAccounts") return { result: [account.address] };
    if (method === "wallet_switchEthereumChain")
      return { result: null, event: "chainChanged", value: (wallet.chainId = params[0].chainId) };
    wallet.sent++;
    await wallet.beforeSend?.();
    return { result: await chain.provider.send(method, params) };
  });
  await page.addInitScript(() => {
    const listeners = {};
    const provider = {
      on: (event, listener) => (listeners[event] = listener),
      removeListener: (event) => (listeners[event] = undefined),
      async request({ method, params }) {
        const { result, error, event, value } = await window.askWallet(method, params);
        if (error) throw error;
        listeners[event]?.(value);
        return result;
      },
    };
    const detail = { info: { uuid: "1", name: "Test Wallet" }, provider };
    window.addEventListener("eip6963:requestProvider", () =>
      window.dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })),
    );
  });
  return wallet;
}
