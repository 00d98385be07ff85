/**
 * Gives the page a wallet that signs with an unlocked account of the chain. It announces itself under EIP-6963, or with
 * `isLegacy` is only `window.ethereum`. A function in `on` takes over a method: it returns the result, throws the
 * error, or returns nothing to let the wallet go on.
 */
export async function injectWallet(page, chain, account, { isLegacy = false, ...settings } = {}) {
  const emit = (event) => page.evaluate((name) => window.walletListeners[name]?.(), event);
  const wallet = { account, chainId: "0x7a69", on: {}, sent: [], emit, ...settings };

  async function answer(method, params) {
    if (method === "eth_sendTransaction") wallet.sent.push(params[0]);
    const result = await wallet.on[method]?.(...params);
    if (result !== undefined) return result;

    if (method === "eth_chainId") return wallet.chainId;
    if (method === "eth_accounts" || method === "eth_requestAccounts") return [wallet.account.address.toLowerCase()];
    if (method !== "wallet_switchEthereumChain") return chain.provider.send(method, params);
    wallet.chainId = params[0].chainId;
    await emit("chainChanged");
    return null;
  }
  await page.exposeFunction("askWallet", (method, params = []) =>
    answer(method, params).then(
      (result) => ({ result }),
      ({ code, message, data }) => ({ error: { code, message, data } }),
    ),
  );

  await page.addInitScript((legacy) => {
    const listeners = (window.walletListeners = {});
    const provider = {
      on: (event, listener) => (listeners[event] = listener),
      removeListener: (event) => (listeners[event] = undefined),
      async request({ method, params }) {
        const { result, error } = await window.askWallet(method, params);
        if (error) throw error;
        return result;
      },
    };
    window.ethereum = provider;
    if (legacy) return;
    const detail = { info: { uuid: "1", name: "Test Wallet" }, provider };
    window.addEventListener("eip6963:requestProvider", () =>
      window.dispatchEvent(new CustomEvent("eip6963:announceProvider", { detail })),
    );
  }, isLegacy);
  return wallet;
}

/** For `on`. */
export const failing = (error) => () => Promise.reject(error);
