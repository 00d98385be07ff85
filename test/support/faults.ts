// Faults for the proxy of http.ts.
import { toQuantity, Transaction } from "ethers";
import { systemClock } from "../../lib/base/clock.ts";

export const refusal = (code, message, data = undefined) => ({ error: { code, message, data } });

const transactions = new WeakMap();

/** Each is parsed once, since tests go through all the requests whenever they look for one. */
export function transactionOf({ method, params }) {
  if (method !== "eth_sendRawTransaction") return undefined;
  if (!transactions.has(params)) transactions.set(params, Transaction.from(params[0]));
  return transactions.get(params);
}

/** Gives `answer` to the first `count` requests that match. `hits` counts them. */
export function times(count, matches, answer) {
  const fault = (call, forward) => {
    if (fault.hits >= count || !(typeof matches === "string" ? call.method === matches : matches(call)))
      return undefined;
    fault.hits++;
    return typeof answer === "function" ? answer(call, forward) : answer;
  };
  return Object.assign(fault, { hits: 0 });
}

export const always = (matches, answer) => times(Infinity, matches, answer);

/** The first of these faults that has an answer. */
export const firstOf =
  (...faults) =>
  async (call, forward) => {
    for (const fault of faults) {
      const answer = await fault(call, forward);
      if (answer) return answer;
    }
  };

/** Refuses requests for the logs of more than `blocks` blocks, as Alchemy's free tier does. */
export const logRange = (blocks) =>
  always(({ method, params: [filter] }) => method === "eth_getLogs" && filter.toBlock - filter.fromBlock >= blocks, {
    status: 400,
    body: JSON.stringify(
      refusal(
        -32600,
        `Under the Free tier plan, you can make eth_getLogs requests with up to a ${blocks} block range.`,
      ),
    ),
  });

/** Answers 429 past this many requests in any second. Those that it refuses count too. */
export function rateLimit(perSecond, clock = systemClock) {
  let recent = [];
  return always(
    () => (recent = [...recent.filter((time) => time > clock.now() - 1_000), clock.now()]).length > perSecond,
    { status: 429, body: JSON.stringify(refusal(-32005, "Too Many Requests")) },
  );
}

/** A node whose chain ends at the block that `lastBlock` returns. It leaves out the logs that it lacks. */
export const behind = (lastBlock) => async (call, forward) => {
  const { method, params } = call;
  const last = await lastBlock();
  if (method === "eth_blockNumber") return { result: toQuantity(last) };
  if (method === "eth_getLogs" || method === "eth_getTransactionReceipt") {
    const { result, error } = await forward(call);
    if (Array.isArray(result)) return { result: result.filter((log) => log.blockNumber <= last) };
    return error ? { error } : { result: result?.blockNumber <= last ? result : null };
  }

  if (!/^eth_(call|estimateGas|get(BlockByNumber|Balance|Code|TransactionCount))$/.test(method)) return undefined;
  const place = method === "eth_getBlockByNumber" ? 0 : 1;
  const block = Number(params[place]);
  if (block > last) return place === 0 ? { result: null } : refusal(-32000, "header not found");
  return forward({ ...call, params: Object.assign([...params], { [place]: toQuantity(block >= 0 ? block : last) }) });
};

/** Puts the fields that `change` returns into the latest block. */
export const claiming = (change) =>
  always(
    ({ method, params }) => method === "eth_getBlockByNumber" && params[0] === "latest",
    async (call, forward) => {
      const { result } = await forward(call);
      return { result: { ...result, ...change(result) } };
    },
  );
