import { readFileSync } from "node:fs";
import { AssertionError, expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { createMockChain } from "../../lib/testing/index.ts";

/** A contract from test/fixtures, or from another file that Hardhat has compiled. */
export function artifact(name, file = `test/fixtures/${name}.sol`) {
  return JSON.parse(readFileSync(new URL(`../../artifacts/${file}/${name}.json`, import.meta.url), "utf8"));
}

export const POLICY = { lockThreshold: 1_000n, instantBudget: 2_400n, unlockDelay: "1h", unlockPeriod: 10_000 };

/** Zerem with one policy for a token and for the native currency, and a funded protocol. `sender` may route too. */
export async function deploySystem(chain, { token = undefined, policy = {}, ...config } = {}) {
  token ??= await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const zerem = await chain.deployZerem({
    policies: [token, NATIVE].map((each) => ({ token: each, ...POLICY, ...policy })),
    ...config,
  });
  const protocol = await chain.deploy(artifact("Protocol"), zerem.address);
  await zerem.initSenders([protocol, chain.accounts.sender]);
  await token.mint(protocol, 10n ** 24n);
  await chain.provider.send("hardhat_setBalance", [protocol.address, `0x${(10n ** 24n).toString(16)}`]);
  return { chain, zerem, token, protocol, ...chain.accounts };
}

/** Gives each test of a suite the same fresh state, in the object that it returns. */
export function useSystem(prepare = deploySystem, start = createMockChain) {
  const system = {};
  let snapshot;
  before(async () => {
    const chain = await start();
    Object.assign(system, { chain, ...chain.accounts }, await prepare(chain));
    snapshot = await chain.snapshot();
  });
  afterEach(() => snapshot.restore());
  after(() => system.chain.close());
  return system;
}

/** Returns what a promise rejects with, after checking its class and its message. */
export async function rejection(promise, type, message = "") {
  const error = await promise.then(
    () => Promise.reject(new AssertionError("expected a rejection")),
    (thrown) => thrown,
  );
  expect(error).to.be.instanceOf(type);
  if (message instanceof RegExp) expect(error.message).to.match(message);
  else expect(error.message).to.contain(message);
  return error;
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const idsOf = (locks) => locks.map(({ lockId }) => Number(lockId));
export const range = (from, count) => Array.from({ length: count }, (_, index) => from + index);

/** An EIP-1193 provider in front of `provider`. `intercept` may answer or throw, or return undefined to pass on. */
export function intercepted(provider, intercept) {
  return {
    request: async ({ method, params = [] }) =>
      (await intercept(method, params)) ??
      provider.send(method, params).catch((error) => Promise.reject(error.info?.error ?? error.error ?? error)),
  };
}
