// Tells the code behind a proxy from the proxy. Any contract can be an implementation, so this goes by signs.
import { id, toBeHex, zeroPadValue, type Provider } from "ethers";
import { readHead } from "../../rpc/chain.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import { tryView } from "./replacers.ts";

/** Where a proxy keeps its implementation or its beacon: ERC-1967's two slots, ERC-1822's and ZeppelinOS's. */
const proxySlots = (): bigint[] => [
  BigInt(id("eip1967.proxy.implementation")) - 1n,
  BigInt(id("eip1967.proxy.beacon")) - 1n,
  BigInt(id("PROXIABLE")),
  BigInt(id("org.zeppelinos.proxy.implementation")),
];

/** Where OpenZeppelin 5 keeps the version that was initialized. OpenZeppelin 4 keeps it in the last byte of slot 0. */
const INITIALIZABLE_SLOT = 0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00n;
const DISABLED_IN_5 = 2n ** 64n - 1n;
const DISABLED_IN_4 = 0xffn;

/** These cover some 500,000 blocks, unless the node takes only narrow ranges. */
const LOG_REQUESTS = 10;
const LOGS_CHECKED = 5;

/** Why this contract looks like an implementation. Undefined for a proxy, a plain contract or a key. */
export async function findImplementationSign(provider: Provider, address: string): Promise<string | undefined> {
  const code = await provider.getCode(address);
  if (code === "0x" || (await isProxy(provider, address))) return undefined;

  // A clone answers too, with code that is not its own.
  if (holds(code, id("proxiableUUID()").slice(0, 10))) {
    const [slot] = await tryView<[string]>(provider, address, "proxiableUUID", ["bytes32"]);
    if (slot !== undefined && proxySlots().includes(BigInt(slot))) return "it answers proxiableUUID";
  }
  return (
    (await findInitializerSign(provider, address, code)) ??
    (await findUpgradeSign(provider, address).catch(unlessNodeFault))
  );
}

const holds = (code: string, constant: string): boolean => code.includes(constant.slice(2));

async function isProxy(provider: Provider, address: string): Promise<boolean> {
  const words = await Promise.all(proxySlots().map((slot) => provider.getStorage(address, slot)));
  return words.some((word) => BigInt(word) !== 0n);
}

async function findInitializerSign(provider: Provider, address: string, code: string): Promise<string | undefined> {
  const [disabled, unused] = ["its initializers are disabled", "its initializer has never run"];
  const version = BigInt(await provider.getStorage(address, INITIALIZABLE_SLOT)) & DISABLED_IN_5;
  if (version === DISABLED_IN_5) return disabled;
  if (holds(code, toBeHex(INITIALIZABLE_SLOT))) return version === 0n ? unused : undefined;

  // Slot 0 can hold anything, so it counts only in code that has OpenZeppelin 4's event.
  if (!holds(code, id("Initialized(uint8)"))) return undefined;
  const word = BigInt(await provider.getStorage(address, 0));
  if ((word & 0xffffn) === DISABLED_IN_4) return disabled;
  return word === 0n ? unused : undefined;
}

async function findUpgradeSign(provider: Provider, address: string): Promise<string | undefined> {
  const pager = new LogPager(provider, [], [[zeroPadValue(address, 32).toLowerCase()]]);
  let last = (await readHead(provider)).blockTag;
  for (let requests = 0; last >= 0 && requests < LOG_REQUESTS; requests++) {
    const page = await pager.readBack(0, last, [id("Upgraded(address)")]);
    for (const log of page.logs.slice(0, LOGS_CHECKED)) {
      const [behindBeacon] = await tryView<[string]>(provider, log.address, "implementation", ["address"]);
      // Anyone can put a proxy in front of a contract, so the one that was found is not named as the sender to use.
      if (behindBeacon !== undefined || (await isProxy(provider, log.address)))
        return `a proxy or a beacon was pointed at it in transaction ${log.transactionHash}`;
    }
    last = page.fromBlock - 1;
  }
  return undefined;
}
