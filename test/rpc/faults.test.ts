import { expect } from "chai";
import { BrowserProvider } from "ethers";
import { createPublicClient, custom, erc20Abi, http } from "viem";
import { NATIVE, whoFailed, ZeremInputError } from "../../lib/index.ts";
import { kindOf, revertData } from "../../lib/rpc/faults.ts";

describe("what a node's error means", () => {
  const DATA = "0x08c379a0";
  const throughViem = (request, transport = custom({ request }, { retryCount: 0 })) =>
    createPublicClient({ transport })
      .readContract({ address: NATIVE, abi: erc20Abi, functionName: "decimals" })
      .catch((thrown) => thrown);

  for (const [kind, error] of [
    ["revert", { code: 3, message: "execution reverted: rate limit exceeded", data: DATA }],
    ["revert", { code: -32015, message: "VM execution error.", data: `Reverted ${DATA}` }],
    ["revert", { code: -32603, message: "Internal JSON-RPC error.", data: { originalError: { data: DATA } } }],
    ["execution", { code: -32000, message: "execution reverted: rate limit exceeded" }],
    ["execution", { code: -32000, message: "invalid opcode: INVALID" }],
    ["execution", { code: -32000, message: "gas required exceeds allowance (300000)" }],
    ["busy", { code: -32005, message: "You've exceeded the RPS limit available on the current plan." }],
    ["pruned", { code: 4444, message: "pruned history unavailable" }],
    ["known", { code: -32000, message: "already known", data: `0x${"ab".repeat(32)}` }],
    ["tooLarge", { code: -32000, message: "tx fee (4.08 ether) exceeds the configured cap (1.00 ether)" }],
    ["execution", { code: -32000, message: "Transaction processing could not be completed due to an exception" }],
    ["busy", { code: -32007, message: "100/second request limit reached" }],
    ["busy", { code: -32005, message: "project ID request rate exceeded" }],
    ["pruned", { code: -32000, message: "required historical state unavailable (reexec=128)" }],
    ["known", { code: -32000, message: "INTERNAL_ERROR: existing tx with same hash" }],
    ["known", { code: -32010, message: "AlreadyKnown" }],
    ["gasTooLow", { code: -32000, message: "intrinsic gas too low" }],
    ["gasTooLow", { code: -32000, message: "gas too low" }],
    ["gasTooLow", { code: -32003, message: "Intrinsic gas exceeds gas limit" }],
    ["underpriced", { code: -32000, message: "replacement transaction underpriced" }],
    ["underpriced", { code: -32000, message: "max fee per gas less than block base fee" }],
    ["underpriced", { code: -32009, message: "Gas price below configured minimum gas price" }],
    ["underpriced", { code: -32010, message: "FeeTooLowToCompete" }],
    ["tooLarge", { code: -32000, message: "Transaction fee cap exceeded" }],
    ["tooLarge", { code: -32005, message: "Transaction gas limit cap exceeded" }],
    ["tooLarge", { code: -32000, message: "max initcode size exceeded" }],
    ["unknown", { code: -32000, message: "unknown transaction type" }],
    ["unknown", { code: -32009, message: "evm timeout" }],
    ["unknown", { code: -32000, message: "the gas station's stack is static" }],
    ["unknown", { code: -32000, message: "header not found" }],
    ["unknown", { code: -32603, message: "Internal error" }],
    ["unknown", { code: -32005, message: "limit exceeded" }],
  ]) {
    it(`${error.message} is ${kind}, bare and as libraries wrap it`, async () => {
      const node = { request: async ({ method }) => (method === "eth_chainId" ? "0x1" : Promise.reject(error)) };
      const provider = new BrowserProvider(node);
      const wrapped = ["eth_call", "eth_getBalance"].map((method) =>
        provider.send(method, [{}]).catch((thrown) => thrown),
      );
      for (const each of [error, ...(await Promise.all(wrapped))]) {
        expect([kindOf(each), revertData(each)]).to.deep.equal([kind, kind === "revert" ? DATA : undefined]);
      }
      const who = kind === "revert" || kind === "execution" ? "contract" : "node";
      const errors = [error, ...(await Promise.all(wrapped)), await throughViem(node.request)];
      expect(errors.map(whoFailed)).to.deep.equal(errors.map(() => who));
    });
  }

  it("blames no node for an error of this process, or for a refused signature", () => {
    const errors = [
      new TypeError("execution reverted"),
      new ZeremInputError("rate limit"),
      { code: "ACTION_REJECTED" },
      "text",
      null,
    ];
    expect(errors.map(kindOf)).to.deep.equal(errors.map(() => "local"));
    expect(errors.map(whoFailed)).to.deep.equal(errors.map(() => "other"));
  });

  it("blames the node when viem gets no answer or an empty one, and not when a user declines", async () => {
    const fetchFn = () => Promise.reject(new TypeError("fetch failed"));
    const errors = [
      await throughViem(undefined, http("http://127.0.0.1", { fetchFn, retryCount: 0 })),
      await throughViem(async () => "0x"),
      await throughViem(async () => "0x12"),
      await throughViem(() => Promise.reject({ code: 4001, message: "User rejected the request." })),
    ];
    expect(errors.map(whoFailed)).to.deep.equal(["node", "node", "node", "other"]);
  });
});
