import { readFileSync } from "node:fs";
import { AssertionError, expect } from "chai";
import { checkConfig, connectZerem, NATIVE, zeremAbi } from "../../lib/index.ts";
import { createMockChain } from "../../lib/testing/index.ts";
import VERSION_1 from "../releases/zerem-v1.json" with { type: "json" };

const artifacts = {};

/** A contract from test/fixtures, or from another file that Hardhat has compiled. */
export function artifact(name, file = `test/fixtures/${name}.sol`) {
  const path = `../../artifacts/${file}/${name}.json`;
  return (artifacts[path] ??= JSON.parse(readFileSync(new URL(path, import.meta.url), "utf8")));
}

export const POLICY = { lockThreshold: 1_000n, instantBudget: 2_400n, unlockDelay: "1h", unlockPeriod: 10_000 };

/** The versions of the contract that the package must work with. */
const VERSIONS = [1, 2];

/** As `chain.deployZerem`, with the bytecode that was released as version 1. */
export async function deployVersion1(chain, config) {
  const { owner, resolver, recovery, guardian } = chain.accounts;
  const roles = { owner, liquidationResolver: resolver, recovery, guardians: [guardian] };
  const { setup } = await checkConfig(chain.provider, { ...roles, ...config });
  return connectZerem(owner, await chain.deploy({ abi: zeremAbi, bytecode: VERSION_1.bytecode }, setup));
}

/** Runs a suite once for each version. It gets a `deploySystem` for that version. */
export function describeVersions(title, suite) {
  for (const version of VERSIONS) {
    describe(`${title}, on version ${version}`, () =>
      suite((chain, options) => deploySystem(chain, { ...options, version }), version));
  }
}

/** Zerem with one policy for a token and for the native currency, and a funded protocol. `sender` may route too. */
export async function deploySystem(chain, { token = undefined, policy = {}, version = 2, ...config } = {}) {
  token ??= await chain.tokens.standard({ symbol: "USDC", decimals: 6 });
  const whole = { policies: [token, NATIVE].map((each) => ({ token: each, ...POLICY, ...policy })), ...config };
  const zerem = await (version === 1 ? deployVersion1(chain, whole) : chain.deployZerem(whole));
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
