import { expect } from "chai";
import { Contract, id, Interface } from "ethers";
import { getContract } from "viem";
import { selectorsIn } from "../../lib/testing/check/functions.ts";
import { attachMockChain, checkIntegration } from "../../lib/testing/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { allBut } from "../support/banks.ts";
import { artifact, intercepted, useSystem } from "../support/chain.ts";

describe("checkIntegration: the functions that it never called", () => {
  const system = useSystem(() => ({}));
  const LENDER = artifact("Lender");
  const PROXY = artifact("PlainProxy", "test/fixtures/Lender.sol");
  const OTHERS = [
    "borrow(address,address,uint256)",
    "declareDefault(address)",
    "flashLoan(address,uint256)",
    "liquidate(address,address,uint256)",
    "repay(address,uint256)",
    "supplyCollateral(address,uint256)",
    "withdrawCollateral(address,address,uint256)",
  ];

  const as = (protocol, from) => new Contract(protocol.target ?? protocol.address, LENDER.abi, from);
  /** @param wrap Turns a lender into what `deploy` returns. */
  const adapter = (wrap = (lender) => lender) => ({
    deploy: async ({ chain, zerem }) => wrap(await chain.deploy(LENDER, zerem.address, 0), chain),
    deposit: async (lender, { token, from, amount }) => {
      await as(lender, from).supply(token, amount);
      return amount;
    },
    withdraw: (lender, { token, from, to, amount }) => as(lender, from).withdraw(token, to, amount),
    unsupported: allBut("standard"),
  });
  const check = (given, chain = system.chain) => checkIntegration(given, { chain });
  const proxied = (lender, chain) => chain.deploy(PROXY, lender, false);

  it("lists them behind a proxy, and counts only calls that reached it and succeeded, by whatever way", async () => {
    const report = await check({
      ...adapter(async (lender, chain) => ({
        address: (await proxied(lender, chain)).address,
        implementation: lender,
        wallet: await chain.receivers.noReceive(),
      })),
      loops: {
        async byWallet({ address, implementation, wallet }, { token, from }) {
          const call = (name, ...args) => implementation.interface.encodeFunctionData(name, args);
          await wallet.execute(address, call("declareDefault", from.address));
          await wallet.execute(address, call("repay", token, 1), { gasLimit: 500_000 }).catch(() => undefined);
          await wallet.execute(implementation, call("flashLoan", token, 0));
        },
      },
    });
    const uncalled = OTHERS.filter((name) => name !== "declareDefault(address)");
    expect([report.ok, report.coverage]).to.deep.equal([true, { uncalled, doubts: [] }]);
    expect(String(report)).to.match(/^Never called, .*\n {2}borrow\(address,address,uint256\)\n/m);
  });

  it("gives selectors for what an ABI leaves out, and names from the adapter's abi", async () => {
    const partial = adapter(async (lender, chain) => {
      return new Contract((await proxied(lender, chain)).address, ["function supply(address, uint256)"]);
    });
    const { uncalled, doubts } = (await check(partial)).coverage;
    expect(uncalled).to.include.members(OTHERS.map((name) => id(name).slice(0, 10)));
    expect(doubts.join()).to.contain("Give it as the adapter's abi");
    expect((await check({ ...partial, abi: LENDER.abi })).coverage).to.deep.equal({ uncalled: OTHERS, doubts: [] });
  });

  it("reads a contract of viem's, on anvil", async () => {
    const chain = await startAnvil();
    try {
      const wrap = async (lender) =>
        getContract({ address: (await proxied(lender, chain)).address, abi: LENDER.abi, client: {} });
      expect((await check(adapter(wrap), chain)).coverage).to.deep.equal({ uncalled: OTHERS, doubts: [] });
    } finally {
      await chain.close();
    }
  });

  it("finds exactly a contract's functions in its code, from either pipeline, and none of those it creates", () => {
    for (const { abi, deployedBytecode } of [
      artifact("Zerem", "contracts/Zerem.sol"),
      artifact("Pool", "examples/lending/Pool.sol"),
      artifact("TraitTeller", "test/fixtures/Tellers.sol"),
    ]) {
      const expected = new Interface(abi).fragments.filter(({ type }) => type === "function");
      expect(selectorsIn(deployedBytecode)).to.have.members(expected.map(({ selector }) => selector));
    }
  });

  it("says that a diamond may have more", async () => {
    const diamond = adapter((lender, chain) => chain.deploy(PROXY, lender, true));
    const { uncalled, doubts } = (await check({ ...diamond, abi: LENDER.abi })).coverage;
    expect(uncalled).to.deep.equal(OTHERS);
    expect(doubts.join()).to.contain("one by one");
  });

  it("gives no empty list for a proxy on a node without traces", async () => {
    const refuse = (method) => (method.startsWith("debug_") ? Promise.reject(new Error("no such method")) : undefined);
    const chain = await attachMockChain(intercepted(system.chain.provider, refuse));
    const report = await check(
      adapter(async (lender) => ({ address: (await proxied(lender, chain)).address })),
      chain,
    );
    expect(report.coverage.uncalled).to.equal(undefined);
    expect(String(report)).to.contain("cannot tell which functions it never called.\nNote: the node gives no traces");
  });
});
