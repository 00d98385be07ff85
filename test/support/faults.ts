// Faults for the proxy of http.ts.
import { Transaction } from "ethers";

export const refusal = (code, message, data = undefined) => ({ error: { code, message, data } });

export const transactionOf = ({ method, params }) =>
  method === "eth_sendRawTransaction" ? Transaction.from(params[0]) : undefined;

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
export function rateLimit(perSecond) {
  let recent = [];
  return always(
    () => (recent = [...recent.filter((time) => time > Date.now() - 1_000), Date.now()]).length > perSecond,
    { status: 429, body: JSON.stringify(refusal(-32005, "Too Many Requests")) },
  );
}
