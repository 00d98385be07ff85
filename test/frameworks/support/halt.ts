// The check that no function of a finished contract moves funds during `haltAll`.
import { expect } from "chai";
import { Contract, id, Interface, toBeHex, zeroPadValue } from "ethers";
import { NATIVE, zeremAbi } from "../../../lib/index.ts";

const ERC20 = ["function totalSupply() view returns (uint256)"];
const APPROVAL = id("Approval(address,address,uint256)");

export interface HaltCheck {
  chain;
  /** A client of the deployment. The chain's `guardian` must be a guardian of it. */
  zerem;
  /** The ABI of the finished contract: of the implementation, if it is behind a proxy. */
  abi: readonly object[];
  /** An ERC-20, or `NATIVE`. */
  token;
  /** The addresses that hold the protocol's funds. Minting counts as moving funds too. */
  vaults: string[];
  /** By a function's name or signature: one call of it or several, each as its most powerful caller would make it. */
  tries: Record<string, (() => Promise<unknown>) | (() => Promise<unknown>)[]>;
  /** By a function's name or signature: why it is not tried. */
  reasons?: Record<string, string>;
}

/** What can change state, as signatures. A contract's `receive` and `fallback` go by those words. */
function entriesOf(abi: readonly object[]): { name: string; signature: string }[] {
  return abi
    .filter(({ type }) => ["function", "receive", "fallback"].includes(type))
    .filter(({ stateMutability }) => !["view", "pure"].includes(stateMutability))
    .map((entry) =>
      entry.type === "function"
        ? { name: entry.name, signature: new Interface([entry]).fragments[0].format() }
        : { name: entry.type, signature: entry.type },
    );
}

function expectAllAccountedFor({ abi, tries, reasons = {} }: HaltCheck): void {
  const entries = entriesOf(abi);
  // A name that is overloaded does not say which function is meant.
  const keysOf = ({ name, signature }) =>
    entries.filter((entry) => entry.name === name).length > 1 ? [signature] : [name, signature];
  const listed = [...Object.keys(tries), ...Object.keys(reasons).filter((key) => reasons[key])];

  const forgotten = entries.filter((entry) => !keysOf(entry).some((key) => listed.includes(key)));
  if (forgotten.length > 0) expect.fail(`neither tried nor excused: ${forgotten.map((e) => e.signature).join(", ")}`);
  const stale = listed.filter((key) => !entries.flatMap(keysOf).includes(key));
  if (stale.length > 0) expect.fail(`not in the ABI: ${stale.join(", ")}`);
}

/** How much is in neither a vault nor an escrow, up to a constant. */
async function amountOutside({ chain, zerem, token, vaults }: HaltCheck): Promise<bigint> {
  const escrows = (await zerem.listLocks()).map(({ escrow }) => escrow);
  let outside = token === NATIVE ? 0n : await new Contract(token.address ?? token, ERC20, chain.provider).totalSupply();
  for (const holder of new Set([...vaults, ...escrows])) outside -= await chain.balanceOf(token, holder);
  return outside;
}

/** Whether a vault has let someone take its funds later. */
async function hasApproved({ chain, token, vaults }: HaltCheck, fromBlock: number): Promise<boolean> {
  if (token === NATIVE || vaults.length === 0 || fromBlock > (await chain.provider.getBlockNumber())) return false;
  const owners = vaults.map((vault) => zeroPadValue(vault, 32));
  const logs = await chain.provider.getLogs({ address: token.address ?? token, topics: [APPROVAL, owners], fromBlock });
  // Only the last one for each spender is still in force.
  const allowances = new Map(logs.map(({ topics, data }) => [topics.join(), data]));
  return [...allowances.values()].some((amount) => amount !== toBeHex(0, 32));
}

/** What the call did during a halt that it must not do, if anything. */
async function faultDuringHalt(check: HaltCheck, call: () => Promise<unknown>): Promise<string | undefined> {
  const { chain, zerem } = check;
  await new Contract(zerem.address, zeremAbi, chain.accounts.guardian).haltAll();
  const before = await amountOutside(check);
  const nextBlock = (await chain.provider.getBlockNumber()) + 1;
  // A call that worked before the halt may refuse during it.
  await call().catch(() => undefined);

  const moved = (await amountOutside(check)) - before;
  if (moved > 0n) return `moved ${moved}`;
  return (await hasApproved(check, nextBlock)) ? "gave an allowance" : undefined;
}

/**
 * Fails unless every function that can change state is tried or excused, and no try moves funds during `haltAll`.
 * Each try must succeed without a halt, so that none passes by reverting for some other cause. The chain is left as
 * it was found.
 */
export async function expectNoExitDuringHalt(check: HaltCheck): Promise<void> {
  expectAllAccountedFor(check);

  const start = await check.chain.snapshot();
  const faults = [];
  for (const [name, calls] of Object.entries(check.tries)) {
    for (const call of [calls].flat()) {
      await call().catch((error) => faults.push(`${name} fails even without a halt: ${error.message}`));
      await start.restore();
      const fault = await faultDuringHalt(check, call);
      if (fault) faults.push(`${name} ${fault} during haltAll`);
      await start.restore();
    }
  }
  if (faults.length > 0) expect.fail(faults.join("\n"));
}
