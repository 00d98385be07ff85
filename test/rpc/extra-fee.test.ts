import { expect } from "chai";
import { BrowserProvider, Interface, toBeHex, Transaction } from "ethers";
import { readExtraFee } from "../../lib/rpc/extra-fee.ts";
import { rejection } from "../support/chain.ts";

describe("the fee beyond gas", () => {
  const OP_STACK = "0x420000000000000000000000000000000000000f";
  const SCROLL = "0x5300000000000000000000000000000000000002";
  const abi = new Interface(["function getL1Fee(bytes)", "function getOperatorFee(uint256)"]);
  const payload = { to: `0x${"12".repeat(20)}`, data: "0xc0ffee", gasLimit: 70_000n };

  /** A chain with these functions at one address. Any other function there reverts. */
  function chainWith(address, functions) {
    const calls = [];
    const request = async ({ method, params }) => {
      if (method === "eth_chainId") return "0xa";
      calls.push(params[0]);
      if (params[0].to.toLowerCase() !== address) return "0x";
      const { name, args } = abi.parseTransaction(params[0]);
      if (!functions[name]) throw { code: 3, message: "execution reverted" };
      return toBeHex(functions[name](...args), 32);
    };
    return { calls, provider: new BrowserProvider({ request }, undefined, { cacheTimeout: -1 }) };
  }

  it("on the OP Stack is the L1 fee of the unsigned transaction, and the operator's fee for its gas limit", async () => {
    let priced;
    const getL1Fee = (bytes) => ((priced = Transaction.from(bytes)), 5n);
    const { provider } = chainWith(OP_STACK, { getL1Fee, getOperatorFee: (gas) => 2n * gas });
    expect(await readExtraFee(provider, payload)).to.equal(140_005n);
    expect([priced.data, priced.chainId, priced.isSigned()]).to.deep.equal([payload.data, 10n, false]);
  });

  it("is the L1 fee alone where the oracle knows no operator's fee", async () => {
    expect(await readExtraFee(chainWith(OP_STACK, { getL1Fee: () => 5n }).provider, payload)).to.equal(5n);
  });

  it("on Scroll is the L1 fee of the signed transaction", async () => {
    const { provider } = chainWith(SCROLL, { getL1Fee: (bytes) => (Transaction.from(bytes).isSigned() ? 7n : 1n) });
    expect(await readExtraFee(provider, { ...payload, to: undefined })).to.equal(7n);
  });

  it("is zero on a chain with no oracle, which is not asked again", async () => {
    const { provider, calls } = chainWith(undefined, {});
    expect([await readExtraFee(provider, payload), calls.length]).to.deep.equal([0n, 2]);
    expect([await readExtraFee(provider, payload), calls.length]).to.deep.equal([0n, 2]);
  });

  it("takes neither a failing node nor a failing oracle for a chain with none", async () => {
    const functions = {
      getL1Fee: () => {
        throw { code: -32000, message: "header not found" };
      },
    };
    const { provider } = chainWith(OP_STACK, functions);
    await rejection(readExtraFee(provider, payload), Error, "");
    functions.getL1Fee = () => 5n;
    expect(await readExtraFee(provider, payload)).to.equal(5n);
    delete functions.getL1Fee;
    await rejection(readExtraFee(provider, payload), Error, "did not tell the L1 fee");
  });
});
