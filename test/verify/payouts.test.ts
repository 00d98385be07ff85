import { expect } from "chai";
import { Interface, toBeHex, ZeroAddress, zeroPadValue } from "ethers";
import { NATIVE } from "../../lib/index.ts";
import { deployBridge, deployGate, TOKEN_THERE } from "../support/bridging.ts";
import { artifact } from "../support/chain.ts";
import { NODES, useVerifying } from "./rig.ts";

const OTHER_THERE = "0x2222222222222222222222222222222222222222";

function emit(gate, event, values) {
  const face = new Interface([`event ${event}`]);
  const { topics, data } = face.encodeEventLog(face.fragments[0], values);
  return [gate, "log", topics, data];
}

describe("verifying payouts by a rule", () => {
  const rig = useVerifying();

  describe("as a thief", () => {
    it("is forged with no deposit, but not before the source is past clockSkew", async () => {
      const { hash, blockNumber } = await rig.pay(1, rig.thief, 5_000);
      const time = await rig.chain.now();
      const run = rig.start();
      await rig.source.setTime(time + 300n);
      expect(await run.read()).to.deep.equal(["pending"]);

      await rig.source.setTime(time + 301n);
      await run.verifier.poll();
      expect(run.told.map(({ verdict }) => verdict)).to.deep.equal(["unverified", "forged"]);
      expect(run.verifier.verdictOf(1n)).to.deep.equal(run.told[1]);
      expect(run.told[1]).to.include({ to: rig.thief.address, token: rig.token.address, amount: 5_000n, lockId: 1n });
      expect(run.told[1]).to.include({
        transactionHash: hash,
        blockNumber,
        time,
        reason: "no unpaid deposit has its id",
      });
      expect(run.verifier.problems).to.deep.equal([]);
    });

    it("cannot use a deposit twice", async () => {
      await rig.deposit(1, rig.thief, 10);
      await rig.pay(1, rig.thief, 10);
      await rig.pay(1, rig.thief, 10);
      expect(await rig.verdicts()).to.deep.equal(["genuine", "forged"]);
      expect(rig.last.reasons()[1]).to.contain("an earlier payout has used");
    });

    it("cannot change the recipient, the token or the amount, nor use the deposit up by trying", async () => {
      await rig.deposit(1, rig.alice, 10);
      await rig.pay(1, rig.thief, 10);
      await rig.pay(1, rig.alice, 10, NATIVE);
      await rig.pay(1, rig.alice, 11);
      await rig.pay(1, rig.alice, 10);
      expect(await rig.verdicts()).to.deep.equal(["forged", "forged", "forged", "genuine"]);
      expect(rig.last.reasons().join()).to.match(/another recipient.*another token.*for less/);
    });

    it("cannot pay a listed token for a deposit of a worthless one", async () => {
      await rig.deposit(1, rig.thief, 10, OTHER_THERE);
      await rig.pay(1, rig.thief, 10);
      expect(await rig.verdicts()).to.deep.equal(["forged"]);
    });

    it("gains nothing by a look-alike contract on either chain, even if the node passes its logs on", async () => {
      const there = await rig.source.deploy(artifact("Gate"), rig.zerem.address);
      const here = await rig.chain.deploy(artifact("Gate"), rig.zerem.address);
      await there.deposit(1, TOKEN_THERE, rig.thief, 10);
      await rig.pay(1, rig.thief, 10);
      await rig.deposit(2, rig.thief, 10);
      await rig.together([here, "announce", 2, rig.token, rig.thief, 10], [rig.gate, "send", rig.token, rig.thief, 10]);
      const unfiltered = (chain) => (method, params) =>
        method === "eth_getLogs" ? chain.provider.send(method, [{ ...params[0], address: undefined }]) : undefined;
      Object.assign(rig.faults, { here: unfiltered(rig.chain), [NODES[0]]: unfiltered(rig.source) });
      expect(await rig.verdicts()).to.deep.equal(["forged", "forged"]);
    });

    it("cannot hide in the transaction of a genuine payout", async () => {
      const { gate, token, alice, thief } = rig;
      await rig.deposit(1, alice, 10);
      await rig.together(
        [gate, "send", token, thief, 10],
        [gate, "withdraw", 1, token, alice, 10],
        [gate, "send", token, alice, 10],
        [gate, "withdraw", 2, token, thief, 10_000],
      );
      expect(await rig.verdicts()).to.deep.equal(["forged", "genuine", "forged", "forged"]);
    });

    it("cannot route otherwise than the event says", async () => {
      const { gate, token, alice, thief } = rig;
      await rig.deposit(1, alice, 2_000);
      await rig.together([gate, "announce", 1, token, alice, 2_000], [gate, "send", token, thief, 2_000]);
      await rig.together([gate, "announce", 1, token, alice, 2_000], [gate, "send", token, alice, 2_001]);
      await rig.pay(1, alice, 2_000);
      expect(await rig.verdicts()).to.deep.equal(["forged", "forged", "genuine"]);
      expect(rig.last.bypassed).to.deep.equal([]);
    });

    for (const hasTimes of [true, false]) {
      it(`is not excused by a later deposit, on a node whose logs ${hasTimes ? "have" : "lack"} times`, async () => {
        const dating = (chain) =>
          rig.changingLogs(chain, (logs) =>
            Promise.all(
              logs.map(async (log) => {
                const { timestamp } = await chain.provider.getBlock(log.blockHash);
                return { ...log, blockTimestamp: hasTimes ? toBeHex(timestamp) : undefined };
              }),
            ),
          );
        Object.assign(rig.faults, { here: dating(rig.chain), [NODES[0]]: dating(rig.source) });
        const start = (await rig.chain.now()) + 100n;
        // So many blocks that their times are only bounded at first. Deposits from the tenth on are too late.
        for (let id = 0n; id < 18n; id++) {
          await rig.chain.setNextTime(start + id);
          await rig.pay(id, rig.alice, 1);
          await rig.source.setNextTime(start + 292n + 2n * id);
          await rig.deposit(id, rig.alice, 1);
        }
        await rig.pass(10);
        await rig.pay(9, rig.alice, 1);
        expect(await rig.verdicts()).to.deep.equal([
          ...Array(9).fill("genuine"),
          ...Array(9).fill("forged"),
          "genuine",
        ]);
      });
    }

    it("is reported for going round Zerem, which uses the deposit up", async () => {
      await rig.deposit(1, rig.thief, 10);
      await rig.gate.announce(1, rig.token, rig.thief, 10);
      await rig.pay(1, rig.thief, 10);
      expect(await rig.verdicts()).to.deep.equal(["forged"]);
      expect(rig.last.bypassed.at(-1)).to.include({ to: rig.thief.address, amount: 10n, verdict: "genuine" });
    });
  });

  describe("as an unlucky user", () => {
    it("may be paid before the event, less a fee, or nothing", async () => {
      const { gate, token, alice } = rig;
      for (const [id, amount] of [100, 50, 0].entries()) await rig.deposit(id, alice, amount);
      await rig.together(
        [gate, "send", token, alice, 49],
        [gate, "send", token, alice, 99],
        [gate, "announce", 0, token, alice, 100],
        [gate, "announce", 1, token, alice, 50],
        [gate, "withdraw", 2, token, alice, 0],
      );
      expect(await rig.verdicts()).to.deep.equal(["genuine", "genuine"]);
      expect(rig.last.bypassed).to.deep.equal([]);
    });

    it("may be paid in a token that takes a fee", async () => {
      const token = await rig.chain.tokens.fee();
      await token.mint(rig.gate, 10n ** 6n);
      await rig.deposit(1, rig.alice, 10_000);
      await rig.pay(1, rig.alice, 10_000, token);
      expect(await rig.verdicts(rig.rule(NODES[0], { tokens: { [TOKEN_THERE]: token.address } }))).to.eql(["genuine"]);
    });

    it("may be paid the native coin, also at a contract or a precompile that refuses it", async () => {
      for (const [id, to] of [rig.alice, rig.token, toBeHex(9, 20)].entries()) {
        await rig.deposit(id, to, 10, id === 0 ? ZeroAddress : NATIVE);
        await rig.gate.withdraw(id, NATIVE, to, 10, { gasLimit: 16_000_000 });
      }
      expect(await rig.verdicts()).to.deep.equal(["genuine", "genuine", "genuine"]);
      expect(rig.last.verifier.locks()).to.have.length(2);
    });

    it("may have other decimals, rounded down", async () => {
      await rig.deposit(1, rig.alice, 8n * 10n ** 12n - 1n);
      await rig.pay(1, rig.alice, 8);
      await rig.pay(1, rig.alice, 7);
      const tokens = { [TOKEN_THERE]: { token: rig.token.address, sourceDecimals: 18, payoutDecimals: 6 } };
      expect(await rig.verdicts(rig.rule(NODES[0], { tokens }))).to.deep.equal(["forged", "genuine"]);
    });

    it("is unverified in a token that the rule does not list", async () => {
      await rig.deposit(1, rig.alice, 10, NATIVE);
      await rig.pay(1, rig.alice, 10, NATIVE);
      await rig.pay(2, rig.thief, 10, NATIVE);
      const rule = rig.rule(NODES[0], { tokens: { [TOKEN_THERE]: rig.token.address } });
      expect(await rig.verdicts(rule)).to.deep.equal(["unverified", "forged"]);
    });

    it("waits while the deposit is not confirmed", async () => {
      await rig.deposit(1, rig.alice, 10);
      await rig.pay(1, rig.alice, 10);
      expect(await rig.verdicts(rig.rule(NODES[0], { confirmations: 2 }))).to.deep.equal(["pending"]);
      await rig.pass(1);
      expect(await rig.last.read()).to.deep.equal(["genuine"]);
    });

    it("may have deposited before Zerem was installed", async () => {
      const bridge = await deployBridge(rig.chain, rig.source, { senders: null });
      await bridge.deposit(1, rig.alice, 10);
      await bridge.deposit(2, rig.alice, 10);
      await bridge.gate.announce(1, bridge.token, rig.alice, 10);
      await bridge.zerem.initSenders([bridge.gate]);
      await bridge.pay(2, rig.alice, 10);
      await bridge.pay(1, rig.alice, 10);
      await rig.pass();
      const { counts, suspects, bypassed } = await rig.once(bridge.rule(NODES[0]), {}, bridge.zerem);
      expect(counts).to.deep.equal({ genuine: 1, forged: 1, unverified: 0 });
      expect(suspects[0].reason).to.contain("an earlier payout has used");
      expect(bypassed).to.deep.equal([]);
    });

    it("is not forged for a deposit before fromBlock", async () => {
      const { blockNumber } = await rig.deposit(1, rig.alice, 10);
      await rig.pay(1, rig.alice, 10);
      await rig.pay(2, rig.thief, 10);
      const rule = rig.rule(NODES[0], { fromBlock: blockNumber + 1 });
      expect(await rig.verdicts(rule)).to.deep.equal(["unverified", "forged"]);
      expect(rig.last.reasons()[0]).to.contain("sources[0].fromBlock");

      rig.faults[NODES[0]] = (method, [filter]) => {
        if (method === "eth_getLogs" && filter.fromBlock <= blockNumber)
          throw { code: 4444, message: "pruned history" };
      };
      expect(await rig.verdicts(rule)).to.deep.equal(["unverified", "unverified"]);
      expect(rig.last.problems()).to.contain("sources[0].fromBlock may be too late");
      rule.sources[0].earlierDepositsPaid = true;
      expect(await rig.verdicts(rule)).to.deep.equal(["forged", "forged"]);
    });

    it("may have a lock that is for a claimant", async () => {
      const { gate, token, alice, bob, thief } = rig;
      for (const [id, claimant] of [rig.deployer, thief].entries()) {
        await rig.deposit(id, bob, 2_000);
        await rig.together([gate, "announce", id, token, bob, 2_000], [gate, "sendFor", token, bob, claimant, 2_000]);
      }
      await rig.together([gate, "announce", 7, token, bob, 2_000], [gate, "sendFor", token, bob, alice, 2_000]);
      const named = rig.rule(NODES[0], { fields: { claimant: "from" } });
      expect(await rig.verdicts(named)).to.deep.equal(["genuine", "forged", "forged"]);
      const unnamed = rig.rule(NODES[0], {}, { routeFor: true });
      expect(await rig.verdicts(unnamed)).to.deep.equal(["unverified", "unverified", "forged"]);
    });
  });

  describe("with real events", () => {
    it("reads other names, structs, ranges of bytes, filters, and ids that two sources share", async () => {
      const { gate, sourceGate, token, alice } = rig;
      const sent =
        "Sent(string note, (uint8[2] flags, bytes body, uint32 dst) message, uint32 indexed src, bytes32 who)";
      const got = "Got(uint32 origin, bytes32 indexed nonce, address receiver, uint128 value)";
      const body = (nonce, amount) => `0xff${toBeHex(nonce, 8).slice(2)}${toBeHex(amount, 16).slice(2)}`;
      const send = (src, dst, bytes) => {
        const [, , ...log] = emit(sourceGate, sent, ["hi", [[1, 2], bytes, dst], src, zeroPadValue(alice.address, 32)]);
        return sourceGate.log(...log);
      };
      const pay = (origin, nonce) =>
        rig.together(emit(gate, got, [origin, toBeHex(nonce, 32), alice.address, 10]), [
          gate,
          "send",
          token,
          alice,
          10,
        ]);
      await send(1, 30, "0x00");
      await send(1, 30, body(5, 10));
      await send(2, 30, body(5, 10));
      await send(1, 31, body(6, 10));
      await send(1, 30, body(7, 10));
      // prettier-ignore
      for (const [origin, nonce] of [[2, 5], [1, 5], [1, 6], [2, 7], [3, 7]]) await pay(origin, nonce);

      const sources = [1, 2].map((src) => ({
        ...{ rpc: NODES[0], address: sourceGate.address.toLowerCase(), event: `event ${sent};`, token: token.address },
        fields: { id: "message.body[1:9]", to: "who", amount: "message.body[9:25]" },
        where: { src, "message.dst": ["30", 40], note: "hi" },
        payoutsWhere: { origin: src },
      }));
      const fields = { id: "nonce", to: "receiver", amount: "value" };
      const payouts = { address: gate.address, event: got, token: token.address, fields };
      const verdicts = await rig.verdicts({ version: 1, payouts, sources });
      expect(verdicts).to.deep.equal(["genuine", "genuine", "forged", "forged", "forged"]);
    });

    it("is unwell, and condemns nobody, if the rule has the wrong fields indexed", async () => {
      await rig.deposit(1, rig.alice, 10);
      await rig.pay(1, rig.alice, 10);
      const event = "Deposited(uint256 id, address indexed token, address indexed to, address from, uint256 amount)";
      expect(await rig.verdicts(rig.rule(NODES[0], { event }))).to.deep.equal(["unverified"]);
      expect(rig.last.problems()).to.contain("other indexed fields than sources[0].event");
    });
  });

  describe("with other senders", () => {
    async function setSender(account, isAllowed, changeId) {
      await (await rig.zerem.contract.queueSender(account, isAllowed)).wait();
      await rig.pass(Number(await rig.zerem.contract.configDelaySec()));
      await rig.zerem.contract.applyChange(changeId);
    }
    const withoutTraces = (method) => {
      if (method === "debug_traceTransaction") throw { code: -32601, message: "method not found" };
    };

    it("goes by the receipt while an uncovered sender exists, and by the senders before and after", async () => {
      const { gate, token, alice, thief } = rig;
      const other = await deployGate(rig.chain, rig.zerem, token);
      rig.faults.here = withoutTraces;
      await gate.send(NATIVE, thief, 10);
      await setSender(other, true, 1);
      await other.send(token, alice, 10);
      await other.send(NATIVE, alice, 10);
      await rig.together([gate, "send", token, thief, 2_000]);
      await rig.deposit(1, alice, 10);
      await rig.together([other, "send", token, alice, 10], [gate, "withdraw", 1, token, alice, 10]);
      await setSender(other, false, 2);
      await gate.send(NATIVE, thief, 10);

      const expected = ["forged", "unverified", "unverified", "forged", "unverified", "genuine", "forged"];
      expect(await rig.verdicts()).to.deep.equal(expected);
      const late = rig.rule(NODES[0], {}, { fromBlock: rig.last.told[1].blockNumber });
      expect(await rig.verdicts(late)).to.deep.equal([...expected.slice(1, -1), "unverified"]);
    });

    it("goes by the trace for the native coin", async () => {
      const other = await deployGate(rig.chain, rig.zerem, rig.token);
      await setSender(other, true, 1);
      await rig.together([rig.gate, "send", NATIVE, rig.thief, 10]);
      await rig.together([other, "send", NATIVE, rig.alice, 10]);
      expect(await rig.verdicts()).to.deep.equal(["forged", "unverified"]);
    });

    it("covers several payout contracts, which share the deposits", async () => {
      const other = await deployGate(rig.chain, rig.zerem, rig.token);
      await setSender(other, true, 1);
      await rig.deposit(1, rig.alice, 10);
      await other.withdraw(1, rig.token, rig.alice, 10);
      await rig.pay(1, rig.alice, 10);
      const rule = rig.rule(NODES[0]);
      rule.payouts = [rule.payouts, { ...rule.payouts, address: other.address }];
      expect(await rig.verdicts(rule)).to.deep.equal(["genuine", "forged"]);
    });
  });
});
