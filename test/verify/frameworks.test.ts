import { expect } from "chai";
import { concat, toBeHex, ZeroAddress } from "ethers";
import { artifact } from "../support/chain.ts";
import { ELSEWHERE, emit, HERE, hyperlane, layerZero, parcelOpened, THERE, usePuppets, word } from "./puppets.ts";
import { down, NODES, useVerifying } from "./rig.ts";

const DEAD = "0x000000000000000000000000000000000000dEaD";
const PARCEL = "0x5555555555555555555555555555555555555555";

function behavesAsFramework(rig, logs) {
  const send = (message) => rig.there(...logs.sent(message));
  const deliver = (message) => rig.together(...logs.received(message));
  const carry = (message) => send(message).then(() => deliver(message));

  it("is genuine once, and a forgery does not use the deposit up", async () => {
    const honest = { to: rig.alice, amount: 500 };
    await send(honest);
    for (const change of [{ to: rig.thief }, { amount: 501 }, { amount: 1 }, { sender: rig.thief }, {}, {}]) {
      await deliver({ ...honest, ...change });
    }
    expect(await rig.verdicts()).to.deep.equal(["forged", "forged", "forged", "forged", "genuine", "forged"]);
    expect(rig.last.problems()).to.equal("");
  });

  it("is forged unless both the app and its hub sent it, and to this app", async () => {
    const [, lookAlike] = await rig.deployApp(rig.source, THERE);
    const changes = [
      { hub: lookAlike },
      { sender: rig.thief },
      { destination: ELSEWHERE },
      { receiver: rig.thief },
      { taken: 4 },
    ];
    for (const [nonce, change] of changes.entries()) {
      const message = { nonce, to: rig.thief, amount: 5 };
      const guid = logs.guidOf?.(message);
      await send({ ...message, ...change, ...(guid && { guid }) });
      await deliver(message);
    }
    for (const half of [0, 1]) {
      const message = { nonce: 10 + half, to: rig.thief, amount: 5 };
      await rig.there(logs.sent(message)[half]);
      await deliver(message);
    }
    expect(await rig.verdicts()).to.deep.equal(Array(7).fill("forged"));
  });

  it("tells apart messages that share a transaction, also one within another", async () => {
    const [a, b, c] = [1, 2, 3].map((nonce) => ({ nonce, to: rig.alice, amount: nonce }));
    await rig.there(...logs.sent(a), ...logs.sent({ ...a, nonce: 4 }), ...logs.sent(c));
    const outer = logs.received(a);
    await rig.together(...outer.toSpliced(2, 0, ...logs.received(b)), ...logs.received(c));
    await deliver({ ...a, nonce: 4 });
    await rig.verdicts();
    const forged = [...rig.last.latest.values()].filter(({ verdict }) => verdict !== "genuine");
    expect(forged.map(({ verdict, amount }) => [verdict, amount])).to.deep.equal([["forged", 20n]]);
    expect(rig.last.latest.size).to.equal(4);
  });

  it("expects recovery in place of a recipient that Zerem refuses, and does not condemn another", async () => {
    await carry({ nonce: 1, to: ZeroAddress, amount: 5, paid: rig.recovery });
    await carry({ nonce: 2, to: rig.zerem, amount: 500, paid: rig.recovery });
    await carry({ nonce: 3, to: ZeroAddress, amount: 5, paid: DEAD });
    await deliver({ nonce: 4, to: ZeroAddress, amount: 5, paid: DEAD });
    await carry({ nonce: 5, to: rig.alice, amount: 5, paid: rig.recovery });
    expect(await rig.verdicts()).to.deep.equal(["genuine", "genuine", "unverified", "forged", "forged"]);
  });

  it("is unverified from a chain that the rule lacks, and says so unless that is on purpose", async () => {
    await deliver({ from: ELSEWHERE, to: rig.thief, amount: 5 });
    expect(await rig.verdicts()).to.deep.equal(["unverified"]);
    expect(rig.last.problems()).to.match(/no source for messages from origin 9 .* unverifiedOrigins/);
    expect(await rig.verdicts(rig.ruleWith({}, { unverifiedOrigins: [ELSEWHERE] }))).to.deep.equal(["unverified"]);
    expect(rig.last.problems()).to.equal("");
  });

  it("still condemns a thief who has changed a peer, and after a restart even both", async () => {
    await rig.setPeer(rig.app, THERE, rig.thief);
    await deliver({ sender: rig.thief, to: rig.thief, amount: 5 });
    expect(await rig.verdicts()).to.deep.equal(["forged"]);

    await rig.setPeer(rig.far, HERE, rig.thief);
    await deliver({ nonce: 2, sender: rig.thief, to: rig.thief, amount: 5 });
    await rig.pass();
    expect(await rig.start(undefined, structuredClone(rig.last.state)).read()).to.deep.equal(["forged"]);
  });

  it("takes a new peer's messages once its source lists it", async () => {
    const [old, oldHub] = [rig.far, rig.farHub];
    await carry({ to: rig.alice, amount: 5 });
    [rig.far, rig.farHub] = await rig.deployApp(rig.source, THERE, { "decimalConversionRate()": 1_000 });
    await carry({ to: rig.alice, amount: 5 });
    const address = [old.address, rig.far.address];
    expect(await rig.verdicts(rig.ruleWith({ address }))).to.deep.equal(["genuine", "genuine"]);
    [rig.far, rig.farHub] = [old, oldHub];
    expect(await rig.verdicts()).to.deep.equal(["genuine", "forged"]);
  });

  it("does not take one app's source for another's on the same chain", async () => {
    const rule = rig.ruleWith();
    await carry({ to: rig.alice, amount: 5 });
    [rig.app, rig.hub] = await rig.deployPayer();
    await rig.together(...logs.received({ to: rig.alice, amount: 6 }).filter(([, name]) => name !== "send"));
    expect(await rig.verdicts({ ...rule, payouts: [rule.payouts, { address: rig.app.address }] })).to.deep.equal([
      "genuine",
    ]);
    expect(rig.last.bypassed.at(-1)).to.include({ verdict: "unverified", amount: 60n });
    expect(rig.last.problems()).to.contain(`origin 8 to ${rig.app.address.toLowerCase()}`);
  });

  it("names a wrong address, and condemns nothing by it", async () => {
    await carry({ to: rig.alice, amount: 5 });
    const [stranger] = await rig.deployApp(rig.source, THERE, { "decimalConversionRate()": 1 });
    const WRONG = [
      [
        rig.ruleWith({}, { address: rig.token.address }),
        /payouts.address is not .* on Zerem's chain: .* has no \w+\(\)/,
      ],
      [rig.ruleWith({}, { address: DEAD }), /payouts.address is not/],
      [rig.ruleWith({ address: rig.farHub.address }), /sources\[0].address is not .* has no \w+\(\)/],
      [rig.ruleWith({ address: stranger.address }), /is no counterpart of payouts.address/],
    ];
    for (const [rule, message] of WRONG) {
      expect(await rig.verdicts(rule)).not.to.contain.oneOf(["genuine", "forged"]);
      expect(rig.last.problems()).to.match(message);
    }
  });

  it("waits for a source that is down at first, and for nodes that agree on what it is", async () => {
    await carry({ to: rig.alice, amount: 5 });
    rig.faults[NODES[0]] = down;
    expect(await rig.verdicts()).to.deep.equal(["unverified"]);
    rig.faults[NODES[0]] = undefined;
    expect(await rig.last.read()).to.deep.equal(["genuine"]);

    const hub = rig.farHub.address.toLowerCase();
    rig.faults[NODES[1]] = (method, [call]) =>
      method === "eth_call" && call.to.toLowerCase() === hub ? toBeHex(ELSEWHERE, 32) : undefined;
    expect(await rig.verdicts(rig.rule(NODES.slice(0, 2)))).to.deep.equal(["unverified"]);
    expect(rig.last.problems()).to.contain("disagree about which chain it is");
    expect(await rig.verdicts(rig.rule(NODES))).to.deep.equal(["genuine"]);
  });

  it("does not take a receipt that lacks its logs for a missing deposit", async () => {
    await carry({ to: rig.alice, amount: 5 });
    rig.faults[NODES[0]] = async (method, params) =>
      method === "eth_getTransactionReceipt"
        ? { ...(await rig.source.provider.send(method, params)), logs: [] }
        : undefined;
    expect(await rig.verdicts()).to.deep.equal(["unverified"]);
    expect(rig.last.problems()).to.contain("its receipt differ");
  });

  it("keeps an unpaid deposit whole in its state", async () => {
    const honest = { to: rig.alice, amount: 500 };
    await send(honest);
    const first = rig.start();
    await first.read();
    await rig.pass(3_700);
    await first.read();
    await rig.pass(4_000);
    await first.read();
    expect(first.state.sources[0].unpaid).to.have.length(1);

    await deliver({ ...honest, amount: 499 });
    await deliver(honest);
    await rig.pass();
    expect(await rig.start(undefined, structuredClone(first.state)).read()).to.deep.equal(["forged", "genuine"]);
  });
}

describe("verifying a LayerZero OFT", () => {
  const rig = usePuppets("layerzero");
  const logs = layerZero(rig);
  behavesAsFramework(rig, logs);
  const composeOf = (from, text) => concat([word(from), text]);

  it("is forged with a real guid under another nonce or peer, or with no delivery", async () => {
    const honest = { to: rig.alice, amount: 5 };
    const guid = logs.guidOf(honest);
    await rig.there(...logs.sent(honest));
    await rig.together(...logs.received({ ...honest, guid, nonce: 2 }));
    await rig.together(...logs.received({ ...honest, guid, sender: rig.thief }));
    await rig.together(...logs.received(honest).slice(0, -1));
    await rig.together(...logs.received(honest));
    expect(await rig.verdicts()).to.deep.equal(["forged", "forged", "forged", "genuine"]);
  });

  it("goes by the amount that was routed, if less arrives", async () => {
    const honest = { to: rig.alice, amount: 5, fee: 10 };
    await rig.there(...logs.sent(honest));
    await rig.together(...logs.received({ ...honest, amount: 6 }));
    await rig.together(...logs.received(honest));
    expect(await rig.verdicts()).to.deep.equal(["forged", "genuine"]);
  });

  for (const kind of ["instant", "held in a parcel"]) {
    it(`is forged with another compose or its sender, when ${kind}`, async () => {
      const honest = { to: rig.bob, amount: kind === "instant" ? 5 : 500, compose: composeOf(rig.alice, "0x01") };
      await rig.there(...logs.sent(honest));
      const changes = [
        { compose: composeOf(rig.alice, "0x02") },
        { compose: composeOf(rig.thief, "0x01"), owner: rig.thief },
        {},
      ];
      for (const [place, change] of changes.entries()) {
        const held = kind === "instant" ? {} : { parcel: PARCEL, owner: rig.alice, lockId: place + 1 };
        await rig.together(...logs.received({ ...honest, ...held, ...change }));
        if (place === 1) await rig.together(...logs.received({ ...honest, amount: 5, compose: "0x" }));
      }
      expect(await rig.verdicts()).to.deep.equal(["forged", "forged", "forged", "genuine"]);
    });
  }

  it("is genuine for a parcel with no owner, and unverified for one that the team gave to another", async () => {
    for (const [place, owner] of [ZeroAddress, rig.thief].entries()) {
      const message = { nonce: place, to: rig.bob, amount: 500, compose: composeOf(rig.alice, "0x01") };
      await rig.there(...logs.sent(message));
      await rig.together(...logs.received({ ...message, parcel: PARCEL, owner, lockId: place + 1 }));
    }
    expect(await rig.verdicts()).to.deep.equal(["genuine", "unverified"]);
  });
});

describe("verifying a Hyperlane warp route", () => {
  const rig = usePuppets("hyperlane");
  behavesAsFramework(rig, hyperlane(rig));

  it("is unverified for a payout that has no message, and forged for one that has no event either", async () => {
    const paid = emit(rig.app, "PaidWithoutMessage(address indexed to, uint256)", [rig.alice, 5]);
    const event = "Withdraw(address indexed a, address indexed to, address indexed b, uint256, uint256)";
    const withdrawn = emit(rig.app, event, [rig.bob, rig.alice, rig.bob, 5, 1]);
    await rig.together(withdrawn, paid, rig.route(rig.alice, 5));
    await rig.together(rig.route(rig.alice, 5), withdrawn);
    await rig.together(paid, rig.route(rig.alice, 5), rig.route(rig.thief, 5));
    await rig.together(withdrawn);
    expect(await rig.verdicts()).to.deep.equal(["unverified", "unverified", "unverified", "forged"]);
    expect(rig.last.bypassed).to.have.length(1);
    expect(rig.last.problems()).to.equal("");
  });
});

describe("verifying a lock that is a parcel's, by a rule of events", () => {
  const rig = useVerifying({ senders: null });
  let puppet;
  beforeEach(async () => {
    puppet = await rig.chain.deploy(artifact("Puppet"), rig.zerem.address);
    await rig.token.mint(puppet, 10n ** 12n);
    await rig.zerem.initSenders([puppet]);
  });
  const rule = (source) => rig.rule(NODES[0], source, { address: puppet.address });
  /** The deposit, its lock and its payout all have this number. */
  const pay = async (id, opened) => {
    await rig.deposit(id, rig.alice, 5_000);
    const announce = [puppet, "announce", id, rig.token, rig.alice, 5_000];
    await rig.together(announce, [puppet, "send", rig.token, PARCEL, 5_000], opened);
  };

  it("takes the recipient from the sender's own event about that lock, and from no other", async () => {
    const stranger = await rig.chain.deploy(artifact("Puppet"), rig.zerem.address);
    await pay(1, parcelOpened(puppet, PARCEL, rig.alice, rig.alice, 1));
    await pay(2, parcelOpened(puppet, PARCEL, rig.alice, ZeroAddress, 2));
    await pay(3, parcelOpened(puppet, PARCEL, rig.thief, rig.alice, 3));
    await pay(4, parcelOpened(stranger, PARCEL, rig.alice, rig.alice, 4));
    await pay(5, parcelOpened(puppet, PARCEL, rig.alice, rig.alice, 1));
    await pay(6, parcelOpened(puppet, DEAD, rig.alice, rig.alice, 6));
    expect(await rig.verdicts(rule())).to.deep.equal(["genuine", "genuine", "forged", "forged", "forged", "forged"]);
  });

  it("takes the owner for a claimant", async () => {
    const { args } = rig.sourceGate.interface.parseLog((await (await rig.deposit(9, rig.alice, 1)).wait()).logs[0]);
    await pay(1, parcelOpened(puppet, PARCEL, rig.alice, args.from, 1));
    await pay(2, parcelOpened(puppet, PARCEL, rig.alice, rig.thief, 2));
    expect(await rig.verdicts(rule())).to.deep.equal(["unverified", "unverified"]);
    expect(await rig.verdicts(rule({ fields: { claimant: "from" } }))).to.deep.equal(["genuine", "forged"]);
  });
});
