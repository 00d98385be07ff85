import { expect } from "chai";
import { Contract, MaxUint256, toBeHex, toQuantity, toUtf8String } from "ethers";
import { createPublicClient, http, keccak256 } from "viem";
import { RulingReader } from "../../lib/generated/readers.ts";
import { deployReleaser, releaserAbi } from "../../lib/index.ts";
import { findParcelMessage, findUnlockAmount, lookUpLocks, NATIVE, whoFailed } from "../../lib/pure/index.ts";
import { ZeremError, ZeremInputError } from "../../lib/pure/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, describeVersions, idsOf, intercepted, range, rejection, useSystem } from "../support/chain.ts";
import { deployTeller } from "../support/parcels.ts";
import { callSelf, handToSafes, vouch } from "../support/releaser.ts";

/** Set this for the sizes that docs/sdk.md reports. */
const LARGE = Boolean(process.env.ZEREM_LARGE);

/** A connection whose pauses take no time. `requests` lists what it was asked. */
function connect({ chain, zerem }, intercept = () => undefined) {
  const requests = [];
  let now = 0;
  const { request } = intercepted(chain.provider, (method, params) => {
    requests.push(method);
    return intercept(method, params, requests.length);
  });
  const clock = { now: () => now, pause: async (ms) => void (now += ms) };
  return { request, zerem: zerem.address.toLowerCase(), keccak256, clock, requests };
}

const lookUp = (system, intercept) => lookUpLocks(connect(system, intercept), { account: system.alice.address });
const refuse = (code, message, data) => Promise.reject({ code, message, data });

async function lockOf({ protocol, alice }, token, amount) {
  await token.mint(protocol, 2 * amount);
  await protocol.send(token, alice, amount);
  return token;
}

describeVersions("lookUpLocks", (deploySystem, version) => {
  const system = useSystem(deploySystem);

  it("reads what the client reads, and tokens, amounts and next steps", async () => {
    const { chain, zerem, token, protocol, alice, bob, guardian } = system;
    await protocol.send(token, alice, 5_000);
    await protocol.send(token, bob, 6_000);
    await protocol.send(NATIVE, alice, 7_000);
    const old = await lockOf(system, await chain.tokens.bytes32Metadata({ symbol: "MKR", decimals: 0 }), 8);
    await zerem.connect(guardian).freeze([4]);
    await chain.advanceTime("2h");

    const { locks, tokens, ...rest } = await lookUp(system);
    const { number, timestamp } = await chain.provider.getBlock("latest");
    const { chainId } = await chain.provider.getNetwork();
    const block = { chainId, blockNumber: BigInt(number), time: BigInt(timestamp) };
    expect(rest).to.deep.equal({ ...block, version: BigInt(version), lockCount: 4n, unsearched: 0n });
    const theirs = await zerem.listLocks({ beneficiary: alice });
    expect(idsOf(theirs)).to.deep.equal([1, 3, 4]);
    theirs.forEach((lock, index) => expect(locks[index]).to.deep.include(lock));
    expect(locks.map(({ amount, next, claim }) => [amount, next, claim])).to.deep.equal([
      [5_000n, { action: "claim" }, { outcome: "pays", arrives: await zerem.contract.getWithdrawableAmount(1) }],
      [7_000n, { action: "claim" }, { outcome: "pays", arrives: await zerem.contract.getWithdrawableAmount(3) }],
      [8n, { action: "wait", until: locks[2].holdDeadline }, undefined],
    ]);
    expect([...tokens.values()]).to.deep.equal([
      { address: token.address, symbol: "USDC", decimals: 6, lockThreshold: 1_000n },
      { address: NATIVE, symbol: "native", decimals: 18, lockThreshold: 1_000n },
      { address: old.address, symbol: "MKR", decimals: 0, lockThreshold: undefined },
    ]);

    const named = await lookUpLocks(connect(system), { lockIds: [2n], newest: 1, tokens: [bob.address] });
    expect(named.locks.map(({ lockId, amount }) => `${lockId} ${amount}`)).to.deep.equal(["2 6000", "4 8"]);
    expect(named.tokens.get(bob.address)).to.include({ symbol: undefined, decimals: undefined });
  });
});

describe("lookUpLocks", () => {
  const system = useSystem(deploySystem, startAnvil);

  const FAULTS = {
    "-32005": () => refuse(-32005, "limit exceeded"),
    "header not found": () => refuse(-32000, "header not found"),
    "-32603": () => refuse(-32603, "Internal error"),
    "no answer": () => Promise.reject(new TypeError("fetch failed: https://node.example/secret")),
    "an empty answer": () => "0x",
    "a malformed answer": () => ({ answer: 42 }),
    "a revert with no data": () => refuse(3, "execution reverted"),
    "revert data that is cut short": (method, params) =>
      intercepted(system.chain.provider, () => undefined)
        .request({ method, params })
        .then(
          () => "0x",
          (error) => refuse(3, error.message, error.data.slice(0, -64)),
        ),
  };

  for (const [name, fault] of Object.entries(FAULTS)) {
    it(`outlasts ${name} at any request, and throws a node's fault if it stays`, async () => {
      const { chain, token, protocol, alice } = system;
      await protocol.send(token, alice, 150_000);
      await chain.advanceTime("2h");
      const counted = connect(system);
      const sound = await lookUpLocks(counted, { account: alice.address });
      const [lock] = sound.locks;
      // These two say when they are not known.
      const allowed = [lock.amount, undefined].flatMap((amount) =>
        [lock.claim, { outcome: "unknown" }].map((claim) => ({ ...sound, locks: [{ ...lock, amount, claim }] })),
      );

      for (const place of range(1, counted.requests.length)) {
        const once = (method, params, count) => (count === place ? fault(method, params) : undefined);
        expect(allowed.filter(({ locks }) => locks[0].claim === lock.claim)).to.deep.include(
          await lookUp(system, once),
        );

        const always = (method, params, count) => (count >= place ? fault(method, params) : undefined);
        const outcome = await lookUp(system, always).catch((error) => error);
        if (!(outcome instanceof Error)) expect(allowed).to.deep.include(outcome);
        else expect([whoFailed(outcome), /secret/.test(outcome.message)]).to.deep.equal(["node", false]);
      }
    });
  }

  it("says what is wrong with its input, and with an address that is no Zerem", async () => {
    const { token, alice } = system;
    for (const [change, query, words] of [
      [{ zerem: alice.address }, {}, "there is no Zerem at"],
      [{ zerem: token.address }, {}, "on chain 31337"],
      [{ zerem: `0x${"ab".repeat(32)}` }, {}, "got 64 hex digits or more"],
      [{ keccak256: undefined }, {}, "needs a request function and a keccak256"],
      [{}, { account: "alice.eth" }, "account must be an address"],
      [{}, { lockIds: [0n] }, "there is no lock 0"],
      [{}, { lockIds: 1n }, "lockIds must be a list"],
    ]) {
      const error = await rejection(lookUpLocks({ ...connect(system), ...change }, query), ZeremInputError, words);
      expect(whoFailed(error)).to.equal("other");
    }
    await rejection(lookUpLocks(connect(system), { lockIds: [1n] }), ZeremError, "it may be behind");
  });

  it("measures what arrives, and finds the amount that works under a fee on top", async () => {
    const { chain, zerem, alice } = system;
    const [tenth, onTop] = [await chain.tokens.fee(), await chain.tokens.fee()];
    await tenth.setRule([1, 10, false, 0, 0, MaxUint256, false]);
    await onTop.setRule([1, 100, false, 0, 0, MaxUint256, true]);
    const paused = await chain.tokens.pausable();
    for (const token of [tenth, onTop, paused]) await lockOf(system, token, 1_000);
    await paused.setPaused(true);
    expect(await findUnlockAmount(connect(system), 2n)).to.equal(undefined);
    await chain.advanceTime("30d");

    // Through viem's own transport, as a page would.
    const { request } = createPublicClient({ transport: http(chain.url, { retryCount: 0 }) });
    const connection = { request, zerem: zerem.address, keccak256 };
    const { locks } = await lookUpLocks(connection, { account: alice.address });
    expect(locks.map(({ due, claim }) => [due, claim])).to.deep.equal([
      [900n, { outcome: "pays", arrives: 810n }],
      [1_000n, { outcome: "fails" }],
      [1_000n, { outcome: "fails" }],
    ]);
    const flaky = connect(system, (method, params, count) => (count % 3 ? undefined : FAULTS["-32603"]()));
    expect([await findUnlockAmount(connection, 2n), await findUnlockAmount(flaky, 2n)]).to.deep.equal([991n, 991n]);
    expect([await findUnlockAmount(connection, 1n), await findUnlockAmount(connection, 3n)]).to.eql([900n, undefined]);

    await zerem.contract.unlockFor(1);
    await zerem.contract.connect(alice).unlockAmount(2, 991);
    expect([await tenth.balanceOf(alice), await onTop.balanceOf(alice)]).to.deep.equal([810n, 991n]);
  });

  it("adds up what a lock has paid, unless the node's logs may lack some of it", async () => {
    const { chain, zerem, token, protocol, alice, bob } = system;
    await protocol.spray(token, alice, 5_000, 2);
    await chain.advanceTime("30d");
    await zerem.contract.connect(alice).unlockAmount(1, 1_200);
    await zerem.contract.connect(alice).unlockTo(1, bob);
    const paidOut = async (change) => {
      const intercept = (method, params) =>
        method === "eth_getLogs" ? chain.provider.send(method, params).then(change) : undefined;
      return (await lookUp(system, intercept)).locks.map((lock) => lock.paidOut);
    };

    expect(await paidOut((logs) => logs)).to.deep.equal([5_000n, 0n]);
    const pruned = (logs) => logs.slice(-1);
    const behind = (logs) => logs.slice(0, 1);
    const cut = (logs) => [logs[0], ...Array(999).fill(logs[1])];
    for (const change of [pruned, behind, cut, FAULTS["-32005"]])
      expect(await paidOut(change)).to.deep.equal([undefined, 0n]);
  });

  it("blames no honest token when the node gives a call little gas", async () => {
    const { chain, zerem, token, protocol, sender, alice } = system;
    const burner = toBeHex(0xdead0000, 20);
    await chain.provider.send("hardhat_setCode", [burner, "0xfe"]);
    for (let pair = 0; pair < 3; pair++) {
      await zerem.contract.connect(sender).route(burner, alice, 1);
      await protocol.send(token, alice, 5_000);
    }
    await chain.advanceTime("30d");
    const { request } = intercepted(chain.provider, () => undefined);
    const lookUpWith = (gas) =>
      lookUp(system, (method, [call, block]) =>
        method === "eth_call" ? request({ method, params: [{ ...call, gas: toQuantity(gas) }, block] }) : undefined,
      );

    for (const [gas, claim] of [
      [3_000_000, { outcome: "pays", arrives: 5_000n }],
      [800_000, { outcome: "unknown" }],
    ]) {
      const { locks, tokens } = await lookUpWith(gas);
      const honest = locks.filter((lock) => lock.token === token.address);
      expect(honest.map((lock) => [lock.due, lock.claim])).to.deep.equal(Array(3).fill([5_000n, claim]));
      expect([locks.length, tokens.get(token.address).symbol]).to.deep.equal([6, "USDC"]);
    }
    expect(whoFailed(await lookUpWith(300_000).catch((error) => error))).to.equal("node");
  });

  it("finds the pending rulings on frozen locks, and says if it has not read them all", async () => {
    const { chain, zerem, token, protocol, alice, guardian, resolver, owner } = system;
    await protocol.spray(token, alice, 5_000, 3);
    for (const lockIds of [[1, 3], [1], [2], [1], [1]])
      await zerem.contract.connect(resolver).proposeRuling(1, lockIds);
    await zerem.contract.connect(owner).confirmRuling(1);
    for (const rulingId of [2, 4]) await zerem.contract.connect(owner).cancelRuling(rulingId);
    const isRead = (params) => params[0]?.data?.startsWith(RulingReader.code);
    await lookUp(system, (method, params) => void expect(isRead(params)).not.to.equal(true));

    await zerem.connect(guardian).freeze([1, 2]);
    const { readyAt } = await zerem.contract.getRuling(1);
    const ruling = (rulingId, at) => ({ rulingId, outcome: "liquidate", readyAt: at });
    const rulingsOf = async (intercept) => (await lookUp(system, intercept)).locks.map(({ rulings }) => rulings);
    expect(await rulingsOf()).to.deep.equal([
      { pending: [ruling(5n), ruling(1n, readyAt)], complete: true },
      { pending: [ruling(3n)], complete: true },
      undefined,
    ]);

    // With so little gas, each call reads one ruling.
    const { request } = intercepted(chain.provider, () => undefined);
    const starved = (method, params) =>
      isRead(params) ? request({ method, params: [{ ...params[0], gas: "0xf0000" }, params[1]] }) : undefined;
    expect(await rulingsOf(starved)).to.deep.equal([
      { pending: [ruling(5n)], complete: false },
      { pending: [ruling(3n)], complete: false },
      undefined,
    ]);
  });

  it("says when a releaser will end a wait", async () => {
    const { chain, zerem, token, protocol, alice, bob, carol, owner } = system;
    const safes = await handToSafes(system);
    const budgets = [{ token, amount: 10_000n }];
    const config = { verifiers: [bob, carol], quorum: 2, wait: "10m", window: "1d", budgets };
    const { address } = await deployReleaser(zerem.connect(owner), config, { onWarning: () => undefined });
    const contract = new Contract(address, releaserAbi, chain.provider);
    await protocol.spray(token, alice, 5_000, 2);
    await callSelf(safes.owner, "enableModule", address);
    await vouch(contract, [bob, carol], [await zerem.getLock(2)]);
    const releases = async () => (await lookUp(system)).locks.map(({ release }) => release);
    expect(await releases()).to.deep.equal([undefined, undefined]);

    await callSelf(safes.resolver, "enableModule", address);
    // The newest modules come first, so the releaser is on the second page.
    for (const index of range(0, 50)) await callSelf(safes.owner, "enableModule", toBeHex(0x1000 + index, 20));
    await chain.advanceTime(1);
    expect(await releases()).to.deep.equal([undefined, { at: await contract.readyAt(2), waitsForBudget: false }]);
  });

  it("reads 1,000 locks among hostile tokens in under 30 requests, with no logs and under a node's caps", async () => {
    const { chain, zerem, token, protocol, sender, alice, bob } = system;
    const spray = async (to, count) => {
      for (let left = count; left > 0; left -= 100)
        await protocol.spray(token, to, 1_000, Math.min(left, 100), { gasLimit: 16_000_000 });
    };
    await protocol.send(token, alice, 250_000);
    // These burn all gas, revert, return 200 kB, and answer 5 to everything.
    const codes = ["0xfe", "0x5f5ffd", "0x62030d405ff3", "0x60055f5260205ff3"];
    const strange = LARGE ? 800 : 20;
    for (const index of range(0, strange)) {
      const address = toBeHex(0xdead0000 + index, 20);
      await chain.provider.send("hardhat_setCode", [address, codes[index % 4]]);
      await zerem.contract.connect(sender).route(address, alice, 1, { gasLimit: 300_000 });
    }
    await spray(alice, 999 - strange);
    await spray(bob, LARGE ? 4_201 : 1);
    await chain.advanceTime("30d");

    const noLogs = (method) => (method === "eth_getLogs" ? refuse(-32005, "range is too wide") : undefined);
    const capped = (method, [call]) => (call?.data?.length > 24_000 ? refuse(-32600, "too large") : noLogs(method));
    const limits = new Map([[noLogs, 29]]);
    if (!LARGE) limits.set(capped, 39);
    for (const [intercept, most] of limits) {
      const connection = connect(system, intercept);
      const { locks, tokens, unsearched } = await lookUpLocks(connection, { account: alice.address });
      if (LARGE) console.log(`${connection.requests.length} requests`);
      expect([idsOf(locks), unsearched]).to.deep.equal([range(1, 1_000), 0n]);
      expect(locks.slice(0, 5).map(({ balance }) => balance)).to.deep.equal([250_000n, undefined, undefined, 0n, 5n]);
      const honest = locks.filter((lock) => lock.token === token.address);
      expect(honest.map(({ claim }) => claim.arrives)).to.deep.equal([250_000n, ...Array(999 - strange).fill(1_000n)]);
      expect([tokens.size, tokens.get(token.address).decimals]).to.deep.equal([strange + 2, 6]);
      expect(connection.requests.length).to.be.at.most(most);
    }
  });
});

describe("lookUpLocks, on parcels", () => {
  const system = useSystem(deployTeller);

  it("finds those for an account and those that it owns, no forgery, and the message", async () => {
    const { chain, open, forge, bob, carol } = system;
    await forge(await open("for alice"));
    await open("for carol", { to: carol });
    await chain.advanceTime("30d");

    const { locks } = await lookUp(system);
    expect(locks.map(({ lockId, amount, parcel, next, claim }) => [lockId, amount, parcel.status, next, claim])).to.eql(
      [[1n, 5_000_000n, "ready", { action: "none" }, undefined]],
    );
    expect(idsOf((await lookUpLocks(connect(system), { account: bob.address })).locks)).to.deep.equal([1, 3]);

    // As on Arbitrum, the label's block is not the log's.
    const elsewhere = { ...locks[0], parcel: { ...locks[0].parcel, blockNumber: 1n } };
    const narrow = connect(system, (method, [filter]) =>
      method === "eth_getLogs" && filter.toBlock - filter.fromBlock > 2 ? refuse(-32005, "too wide") : undefined,
    );
    expect(toUtf8String(await findParcelMessage(narrow, elsewhere))).to.equal("for alice");
    await rejection(findParcelMessage(narrow, { lockId: 2n }), ZeremInputError, "lock 2 has no parcel");
  });
});
