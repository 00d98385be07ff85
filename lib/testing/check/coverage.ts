// Which state-changing functions of the protocol the check never called.
import { id, toQuantity, type FallbackFragment } from "ethers";
import type { MockChain } from "../chain.ts";
import { abisIn, isFunction, selectorsIn, type FoundAbi } from "./functions.ts";
import type { Coverage } from "./report.ts";
import { TRACE_OPTIONS, visitsOf, type Step, type Visit } from "./trace.ts";
import type { Mined } from "./transactions.ts";

/** No function has this selector, so it goes wherever a contract's fallback leads. */
const PROBE = id("zerem: no such function").slice(0, 10);
const PROBE_GAS = 200_000;
/** The trace of a longer transaction would take too much memory. */
const MOST_TRACED_GAS = 5_000_000n;
const RECEIVE = "receive()";

const DOUBTS = {
  untraced: "the node gives no traces, so calls by way of another contract, and the code behind a proxy, are not seen",
  unnamed: "no ABI was found for the bare selectors, so some of them may be views. Give it as the adapter's abi",
  unread: "not every function could be read from the code, so those that no ABI has are unknown",
  diamond: "a contract hands calls to others one by one, so the functions of those that were not reached are unknown",
};

/** What is known of one of the protocol's contracts, over all its deployments. */
interface Known {
  /** By selector. */
  readonly functions: Map<string, string>;
  /** The selectors that were found in its code, views included. */
  readonly dispatched: Set<string>;
  readonly called: Set<string>;
}

/** Gathers the calls of a whole check. The protocol's contracts are told apart by their order, as addresses change. */
export class CallLog {
  readonly #chain: MockChain;
  readonly #known: Known[] = [];
  readonly #traced = new Set<string>();
  /** The code to which each contract of the present deployment has handed a call. */
  readonly #handedTo = new Map<string, Set<string>>();
  readonly #doubts = new Set<string>();

  constructor(chain: MockChain) {
    this.#chain = chain;
  }

  /** @param purpose Transactions with the same purpose and selector are taken to be alike, and only one is traced. */
  async note(contracts: readonly string[], purpose: string, transactions: readonly Mined[]): Promise<void> {
    for (const { to, data, receipt } of transactions) {
      if (receipt.status !== 1) continue;
      const selector = data === "0x" ? undefined : data.slice(0, 10);
      const visits: Visit[] = to === null ? [] : [{ address: to, selector, handedTo: [], succeeded: true }];

      const key = `${purpose} ${contracts.indexOf(to ?? "")} ${selector}`;
      if (!this.#traced.has(key) && receipt.gasUsed <= MOST_TRACED_GAS) {
        this.#traced.add(key);
        visits.push(...visitsOf(to, await this.#trace("debug_traceTransaction", [receipt.hash])));
      }
      for (const visit of visits) this.#noteVisit(contracts, visit);
    }
  }

  /** Lists the functions of a deployment that has been tried, while it is still on the chain. */
  async list(contracts: readonly string[], sources: unknown): Promise<void> {
    const abis = abisIn(sources);
    for (const [index, address] of contracts.entries()) {
      if ((await this.#chain.provider.getCode(address)) !== "0x") await this.#listOne(index, address, abis);
    }
  }

  toCoverage(): Coverage {
    const uncalled = this.#known.flatMap(({ functions, called }) =>
      [...functions].flatMap(([selector, name]) => (called.has(selector) ? [] : [name])),
    );
    const doubts = [...this.#doubts];
    if (this.#known.some(isMisread)) doubts.push(DOUBTS.unread);
    if (uncalled.some((name) => name.startsWith("0x"))) doubts.push(DOUBTS.unnamed);
    if (doubts.length === 0 && !this.#known.some(({ functions }) => functions.size > 0)) {
      doubts.push("no function of the protocol was found");
    }
    const isUnknown = uncalled.length === 0 && doubts.length > 0;
    return { uncalled: isUnknown ? undefined : [...new Set(uncalled)].sort(), doubts };
  }

  #noteVisit(contracts: readonly string[], { address, selector, handedTo, succeeded }: Visit): void {
    if (!contracts.includes(address)) return;
    if (succeeded) this.#knownAt(contracts.indexOf(address)).called.add(selector ?? RECEIVE);
    this.#handedTo.set(address, new Set([...(this.#handedTo.get(address) ?? []), ...handedTo]));
  }

  async #listOne(index: number, address: string, abis: readonly FoundAbi[]): Promise<void> {
    const { provider } = this.#chain;
    const { functions, dispatched } = this.#knownAt(index);
    const request = { to: address, data: PROBE, gas: toQuantity(PROBE_GAS) };
    const steps = await this.#trace("debug_traceCall", [request, "latest"]);
    const [probe] = steps.length === 0 ? [] : visitsOf(address, steps);
    const behindFallback = probe?.handedTo ?? [];
    const behind = [...new Set([...behindFallback, ...(this.#handedTo.get(address) ?? [])])];
    if (behind.some((each) => !behindFallback.includes(each))) this.#doubts.add(DOUBTS.diamond);

    const codes = await Promise.all([address, ...behind].map((each) => provider.getCode(each)));
    const inCode = codes.flatMap(selectorsIn);
    for (const selector of inCode) dispatched.add(selector);

    const own = abis.filter((abi) => abi.address === address.toLowerCase()).flatMap(({ fragments }) => fragments);
    const named = abis.flatMap(({ fragments }) => fragments).filter(isFunction);
    const bySelector = new Map(named.map((fragment) => [fragment.selector, fragment]));
    for (const selector of [...inCode, ...own.filter(isFunction).map((fragment) => fragment.selector)]) {
      const fragment = bySelector.get(selector);
      if (!fragment?.constant) functions.set(selector, fragment?.format("sighash") ?? selector);
    }

    if (behind.length > 0) return;
    const catchAlls = own.filter((fragment): fragment is FallbackFragment => fragment.type === "fallback");
    if (catchAlls.some(({ inputs }) => inputs.length === 0)) functions.set(RECEIVE, RECEIVE);
    if (probe?.succeeded || catchAlls.some(({ inputs }) => inputs.length > 0)) functions.set(PROBE, "fallback()");
  }

  async #trace(method: string, params: readonly unknown[]): Promise<readonly Step[]> {
    const trace: unknown = await this.#chain.provider.send(method, [...params, TRACE_OPTIONS]).catch(() => undefined);
    const steps = (trace as { structLogs?: Step[] } | undefined)?.structLogs ?? [];
    // A transaction to an account without code has no steps either, but the probe always has.
    if (steps.length === 0 && method === "debug_traceCall") this.#doubts.add(DOUBTS.untraced);
    return steps;
  }

  #knownAt(index: number): Known {
    return (this.#known[index] ??= { functions: new Map(), dispatched: new Set(), called: new Set() });
  }
}

/** A function that ran and was not found in the code shows that the code was not understood. */
function isMisread({ dispatched, called }: Known): boolean {
  return [...called].some((selector) => selector !== RECEIVE && !dispatched.has(selector));
}
