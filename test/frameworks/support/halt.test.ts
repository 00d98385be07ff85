import { AssertionError, expect } from "chai";
import { NATIVE } from "../../../lib/index.ts";
import { POLICY, rejection, useSystem } from "../../support/chain.ts";
import { build } from "./build.ts";
import { expectNoExitDuringHalt } from "./halt.ts";

describe("the check of haltAll", () => {
  const NAMES = ["routed", "pay", "mint", "allow", "payNative", "receive"];
  const system = useSystem(async (chain) => {
    const { Leaky } = build(["test/frameworks/support/Leaky.sol"]);
    const token = await chain.tokens.standard();
    const zerem = await chain.deployZerem({ policies: [token, NATIVE].map((each) => ({ token: each, ...POLICY })) });
    const leaky = await chain.deploy(Leaky, zerem.address, token.address);
    await zerem.initSenders([leaky]);
    await token.mint(leaky, 10_000n);
    await chain.accounts.alice.sendTransaction({ to: leaky.address, value: 10_000n });
    return { zerem, token, leaky, abi: Leaky.abi };
  });

  /** Tries one function, and excuses the others. */
  function check(name, changes = {}) {
    const { chain, zerem, token, leaky, abi } = system;
    const reasons = Object.fromEntries(NAMES.filter((other) => other !== name).map((other) => [other, "tried apart"]));
    const tries = { [name]: () => leaky[name](50n) };
    return expectNoExitDuringHalt({ chain, zerem, abi, token, vaults: [leaky.address], tries, reasons, ...changes });
  }

  it("passes a routed exit, and leaves the chain as it was", async () => {
    await check("routed");
    await check("routed", { token: NATIVE });
    expect(await system.zerem.listLocks()).to.deep.equal([]);
  });

  it("catches an unrouted transfer, mint or allowance", async () => {
    await rejection(check("pay"), AssertionError, "pay moved 50 during haltAll");
    await rejection(check("mint"), AssertionError, "mint moved 50 during haltAll");
    await rejection(check("allow"), AssertionError, "allow gave an allowance during haltAll");
    await rejection(check("payNative", { token: NATIVE }), AssertionError, "payNative moved 50 during haltAll");
  });

  it("names the functions that nobody thought of", async () => {
    const reasons = { mint: "tried apart", allow: "tried apart", payNative: "" };
    const forgotten = "neither tried nor excused: pay(uint256), payNative(uint256), receive";
    await rejection(check("routed", { reasons }), AssertionError, forgotten);
  });

  it("refuses a name that the contract lacks", () => rejection(check("gone"), AssertionError, "not in the ABI: gone"));

  it("refuses a try that would fail anyway", async () => {
    const tries = { pay: () => system.leaky.pay(10_001n) };
    await rejection(check("pay", { tries }), AssertionError, "pay fails even without a halt");
  });
});
