import { expect } from "chai";
import { Contract, hexlify, Interface, toUtf8Bytes, ZeroAddress, zeroPadValue } from "ethers";
import { parcelAbi } from "../../../lib/generated/parcel.ts";
import { predictZeremAddress } from "../../../lib/index.ts";
import { deployVersion1, rejection, useSystem } from "../../support/chain.ts";
import { expectNoExitDuringHalt } from "../support/halt.ts";
import { recoverLocks } from "../support/recover.ts";
import { expectRevert } from "../support/revert.ts";
import { decodePacket, eventsIn, FEE, SOURCE_EID, toBytes32 } from "./network.ts";
import { artifacts, COLLATERAL, deployBridge, KINDS, tokens } from "./rig.ts";

/** Steps that the suites share. */
function stepsOf(system) {
  const held = (holder) => system.chain.balanceOf(system.token.address, holder);
  const haltAll = () => system.zerem.connect(system.guardian).haltAll();

  /** The parcel that a delivery opened, as bob would use it. */
  function parcelOf(receipt) {
    const [{ parcel: address, owner, message }] = eventsIn(receipt, system.oft, "ParcelOpened");
    const parcel = new Contract(address, parcelAbi, system.bob);
    const deliver = async (overrides = {}) => (await parcel.deliver(message, overrides)).wait();
    const reclaim = (by) => parcel.connect(by).reclaim(system.token.address, by.address);
    return { parcel, owner, deliver, reclaim };
  }

  /** Does what LayerZero's executor does with each compose of a receipt. */
  async function runComposes(receipt) {
    for (const compose of eventsIn(receipt, system.endpoint, "ComposeSent"))
      await system.endpoint.lzCompose(...compose, "0x");
  }

  async function liquidate(lockIds) {
    await recoverLocks(system, lockIds);
    await system.zerem.unlockMany(lockIds);
  }

  /** `cause` is the name of an error of one of the contracts, or a reason. */
  function refuses(call, cause: string) {
    const interfaces = [
      new Interface(parcelAbi),
      ...[system.zerem.contract, system.oft, system.endpoint].map((each) => each.interface),
    ];
    const error = interfaces.map((each) => each.getError(cause)).find(Boolean);
    return expectRevert(call, error?.format() ?? cause);
  }

  return { held, haltAll, parcelOf, runComposes, liquidate, refuses };
}

const OLDEST = { solc: "0.8.20", openzeppelin: "4.8.3" };
const SUITES = [
  ...Object.entries(KINDS),
  ["ZeremOFTUpgradeable, with solc 0.8.20 and OpenZeppelin 4.8", KINDS.ZeremOFTUpgradeable, OLDEST],
  ["ZeremOFTAdapterUpgradeable, with solc 0.8.20 and OpenZeppelin 4.8", KINDS.ZeremOFTAdapterUpgradeable, OLDEST],
];

for (const [title, kind, toolchain] of SUITES) {
  describe(title, () => {
    const system = useSystem((chain) => deployBridge(chain, kind, { toolchain }));
    const { held, haltAll, parcelOf, runComposes, liquidate, refuses } = stepsOf(system);

    it("pays a small message at once, and a large one after its lock", async () => {
      const { chain, zerem, oft, send, bob } = system;
      for (const count of [100, 50_000]) {
        const receipt = await send(bob, count);
        const events = eventsIn(receipt, oft, "OFTReceived").map((event) => [...event]);
        expect(events).to.deep.equal([[receipt.guid, BigInt(SOURCE_EID), bob.address, tokens(count)]]);
        expect(await held(bob)).to.equal(tokens(100));
      }
      await chain.advanceTime("2d");
      await zerem.unlock(1);
      expect(await held(bob)).to.equal(tokens(50_100));
    });

    it("locks a forged message, which recovery gets", async () => {
      const { forge, thief, recovery } = system;
      await forge(thief, 900_000);
      await liquidate([1]);
      expect([await held(thief), await held(recovery)]).to.deep.equal([0n, tokens(900_000)]);
    });

    it("pays recovery for the zero address and for Zerem, within the limits and with no compose", async () => {
      const { zerem, endpoint, oft, send, bob, recovery } = system;
      for (const to of [ZeroAddress, zerem.address]) {
        for (const count of [100, 50_000]) {
          await send(to, count);
          const receipt = await send(to, count, bob.address);
          expect(eventsIn(receipt, endpoint, "ComposeSent")).to.deep.equal([]);
          expect(eventsIn(receipt, oft, "OFTReceived")[0].toAddress).to.equal(to);
        }
      }
      expect(await held(recovery)).to.equal(tokens(400));
      expect((await zerem.listLocks()).map((lock) => lock.beneficiary)).to.deep.equal(Array(4).fill(recovery.address));
    });

    it("delivers messages to itself", async () => {
      const { chain, zerem, endpoint, oft, send, bob } = system;
      await send(oft, 100);
      await send(oft, 50_000);
      const [{ message }] = eventsIn(await send(oft, 100, bob.address), endpoint, "ComposeSent");
      expect(BigInt(`0x${message.slice(26, 90)}`)).to.equal(tokens(100));
      await chain.advanceTime("2d");
      await zerem.unlock(1);
      expect(await held(oft.address)).to.equal(kind.isAdapter ? COLLATERAL : tokens(50_200));
    });

    it("leaves the compose of an instant payout to LayerZero's executor", async () => {
      const { composer, send, bob } = system;
      const receipt = await send(composer, 100, bob.address);
      expect(await held(composer)).to.equal(tokens(100));
      await runComposes(receipt);
      expect(await held(bob)).to.equal(tokens(100));
    });

    it("holds the compose of a locked payout until the lock has paid, and then runs it once", async () => {
      const { chain, zerem, endpoint, composer, send, alice, bob } = system;
      const receipt = await send(composer, 50_000, bob.address);
      expect(eventsIn(receipt, endpoint, "ComposeSent")).to.deep.equal([]);
      const { deliver } = parcelOf(receipt);

      await chain.advanceTime("12h");
      await zerem.contract.unlockFor(1);
      await refuses(deliver(), "ZeremStillUnlocking");
      expect(await held(composer)).to.equal(0n);

      await chain.advanceTime("1d");
      const delivery = await deliver();
      const told = eventsIn(delivery, composer, "Told").map((event) => [...event]);
      expect(told).to.deep.equal([[receipt.guid, 1n, BigInt(SOURCE_EID), tokens(50_000), toBytes32(alice)]]);
      expect([await held(composer), await held(bob)]).to.deep.equal([0n, tokens(50_000)]);
      await refuses(deliver(), "ZeremParcelClosed");
      await refuses(runComposes(delivery), "LZ_ComposeNotFound");
    });

    it("does not let a forged compose take what another user has in the composer", async () => {
      const { chain, composer, send, forge, bob, thief, recovery } = system;
      const waiting = await send(composer, 900, bob.address);
      await haltAll();
      const theft = await forge(composer, 900, { composeFrom: thief, composeMsg: thief.address });
      await runComposes(theft);
      const { deliver, reclaim } = parcelOf(theft);
      await refuses(deliver(), "ZeremLockHeld");

      await liquidate([1]);
      await chain.advanceTime("10d");
      await refuses(deliver(), "ZeremLockLiquidated");
      await refuses(reclaim(thief), "ZeremCannotReclaim");
      await runComposes(waiting);
      expect(await Promise.all([thief, bob, recovery].map(held))).to.deep.equal([0n, tokens(900), tokens(900)]);
    });

    it("gives the sender its funds back if the composer reverts for ever", async () => {
      const { chain, composer, send, alice, bob } = system;
      await composer.demand(true, 0, ZeroAddress);
      const { deliver, reclaim } = parcelOf(await send(composer, 50_000, bob.address));
      await chain.advanceTime("5d");
      await refuses(deliver(), "broken");
      await reclaim(alice);
      expect([await held(composer), await held(alice)]).to.deep.equal([0n, tokens(50_000)]);
    });

    it("has no function that moves funds during haltAll", async () => {
      const { chain, zerem, abi, oft, token, endpoint, composer, forge, send, admin, thief } = system;
      await send(admin, 100);
      await token.connect(admin).approve(oft.address, tokens(100));
      await token.connect(admin).approve(admin.address, tokens(100));
      const { deliver } = parcelOf(await send(composer, 50_000, thief.address));
      await chain.advanceTime("2d");

      const theft = { composeFrom: thief, composeMsg: thief.address };
      const { origin, guid, message } = decodePacket(await system.nextPacket({ to: thief, amountSD: 10n ** 8n }));
      const packet = [origin, 2, oft.address, guid, 0, thief.address, message, "0x"];
      const leave = [SOURCE_EID, toBytes32(thief), tokens(1), 0, "0x", "0x", "0x"];
      const ofToken = {
        transfer: () => oft.transfer(thief.address, tokens(1)),
        transferFrom: () => oft.transferFrom(admin.address, thief.address, tokens(1)),
        approve: () => oft.approve(thief.address, tokens(1)),
        increaseAllowance: () => oft.increaseAllowance(thief.address, tokens(1)),
        decreaseAllowance: () => oft.decreaseAllowance(admin.address, tokens(1)),
        burn: () => oft.burn(tokens(1)),
        initialize: () =>
          refuses(oft.initialize(thief.address), toolchain ? "already initialized" : "InvalidInitialization"),
      };
      const tries = {
        lzReceive: [
          ...[thief, ZeroAddress, zerem.address].map((to) => () => forge(to, 100)),
          async () => runComposes(await forge(composer, 100, theft)),
        ],
        tellForParcel: [
          deliver,
          () => refuses(oft.tellForParcel(token.address, composer.address, 1, "0x"), "ZeremNotParcel"),
        ],
        lzReceiveSimulate: () => refuses(oft.lzReceiveSimulate(origin, guid, message, thief.address, "0x"), "OnlySelf"),
        lzReceiveAndRevert: () => rejection(oft.lzReceiveAndRevert([packet]), Error, "revert"),
        send: () => oft.send(leave, FEE, admin.address, { value: FEE.nativeFee }),
        setPeer: () => oft.setPeer(SOURCE_EID, toBytes32(thief)),
        setDelegate: () => oft.setDelegate(thief.address),
        setPreCrime: () => oft.setPreCrime(thief.address),
        setMsgInspector: () => oft.setMsgInspector(thief.address),
        setEnforcedOptions: () => oft.setEnforcedOptions([[SOURCE_EID, 1, "0x0003"]]),
        transferOwnership: () => oft.transferOwnership(thief.address),
        renounceOwnership: () => oft.renounceOwnership(),
        ...Object.fromEntries(Object.entries(ofToken).filter(([name]) => oft.interface.hasFunction(name))),
      };
      await expectNoExitDuringHalt({ chain, zerem, abi, token, vaults: [oft.address, endpoint.address], tries });
    });
  });
}

describe("an OFT that only routes its _credit", () => {
  const configure = (token) => ({
    policies: [{ token, lockThreshold: tokens(100_000), instantBudget: tokens(100_000) }],
  });
  const system = useSystem((chain) => deployBridge(chain, { name: "NaiveOFT" }, { configure }));
  const { held, haltAll, runComposes } = stepsOf(system);

  it("lets a forged compose take what another user has in the composer, during haltAll", async () => {
    const { composer, send, forge, bob, thief } = system;
    await send(composer, 50_000, bob.address);
    await haltAll();
    await runComposes(await forge(composer, 50_000, { composeMsg: thief.address }));
    expect([await held(thief), await held(composer)]).to.deep.equal([tokens(50_000), 0n]);
  });
});

describe("the compose of a locked payout", () => {
  const system = useSystem((chain) => deployBridge(chain, KINDS.ZeremOFT));
  const { held, parcelOf, refuses } = stepsOf(system);

  it("is run by unlockAll, with no executor of LayerZero's", async () => {
    const { chain, zerem, composer, send, bob, thief } = system;
    await send(composer, 50_000, bob.address);
    await chain.advanceTime("2d");
    await zerem.connect(thief).unlockAll();
    expect(await held(bob)).to.equal(tokens(50_000));
  });

  it("takes the value that its composer needs from whoever delivers it", async () => {
    const { chain, composer, send, bob } = system;
    await composer.demand(false, 5, ZeroAddress);
    const { deliver } = parcelOf(await send(composer, 50_000, bob.address));
    await chain.advanceTime("2d");
    await refuses(deliver(), "wrong value");
    await deliver({ value: 5 });
    expect([await held(bob), await chain.balanceOf("native", composer)]).to.deep.equal([tokens(50_000), 5n]);
  });

  it("belongs to its sender only if that can be a key on this chain", async () => {
    const { chain, composer, forge, alice, bob } = system;
    const ownerFor = async (composeFrom) =>
      parcelOf(await forge(composer, 2_000, { composeFrom, composeMsg: bob.address })).owner;
    expect(await ownerFor(alice)).to.equal(alice.address);
    expect(await ownerFor(composer)).to.equal(ZeroAddress);
    expect(await ownerFor(zeroPadValue(`0x01${alice.address.slice(2)}`, 32))).to.equal(ZeroAddress);

    await chain.provider.send("hardhat_setCode", [alice.address, `0xef0100${composer.address.slice(2)}`]);
    expect(await ownerFor(alice)).to.equal(alice.address);
    await chain.provider.send("hardhat_setCode", [alice.address, hexlify(toUtf8Bytes("x".repeat(23)))]);
    expect(await ownerFor(alice)).to.equal(ZeroAddress);
  });

  it("pays a recipient with no code, as an instant payout does", async () => {
    const { chain, endpoint, send, bob } = system;
    const { deliver } = parcelOf(await send(bob, 2_000, "0x01"));
    await chain.advanceTime("2d");
    expect(eventsIn(await deliver(), endpoint, "ComposeSent")).to.have.length(1);
    expect(await held(bob)).to.equal(tokens(2_000));
  });

  it("goes to recovery in the end if it has no owner and its composer reverts", async () => {
    const { chain, composer, forge, recovery } = system;
    await composer.demand(true, 0, ZeroAddress);
    const { deliver, reclaim } = parcelOf(await forge(composer, 2_000, { composeFrom: composer, composeMsg: "0x01" }));
    await chain.advanceTime("200d");
    await refuses(deliver(), "broken");
    await reclaim(recovery);
    expect(await held(recovery)).to.equal(tokens(2_000));
  });
});

describe("ZeremOFT's supply", () => {
  const system = useSystem((chain) => deployBridge(chain, KINDS.ZeremOFT));
  const { held, liquidate } = stepsOf(system);

  it("cannot be filled by the largest forged mint, which recovery burns", async () => {
    const { oft, forge, bob, thief, recovery } = system;
    await forge(thief, 0, { amountSD: 2n ** 64n - 1n });
    expect(await oft.totalSupply()).to.equal((2n ** 64n - 1n) * 10n ** 12n);
    await forge(bob, 100);
    expect(await held(bob)).to.equal(tokens(100));

    await liquidate([1]);
    await oft.connect(recovery).burn(await held(recovery));
    expect(await oft.totalSupply()).to.equal(tokens(100));
  });
});

describe("ZeremOFTAdapter, with a token that takes 1%", () => {
  const system = useSystem(async (chain) =>
    deployBridge(chain, KINDS.ZeremOFTAdapter, { collateral: await chain.tokens.fee() }),
  );
  const { held, parcelOf, runComposes } = stepsOf(system);

  it("tells the composer what arrived, and so leaves another user's funds alone", async () => {
    const { chain, composer, send, bob } = system;
    const waiting = await send(composer, 100, bob.address);
    const { deliver } = parcelOf(await send(composer, 10_000, bob.address));
    await chain.advanceTime("2d");
    expect(eventsIn(await deliver(), composer, "Told")[0].amount).to.equal(tokens(9_801));
    expect(await held(composer)).to.equal(tokens(99));
    await runComposes(waiting);
    expect(await held(composer)).to.equal(0n);
  });
});

describe("an adapter that overrides the hooks", () => {
  const system = useSystem((chain) => deployBridge(chain, { name: "CustomAdapter", isAdapter: true }));
  const { held, haltAll, parcelOf, runComposes, refuses } = stepsOf(system);

  it("is routed although its _credit pays by itself", async () => {
    const { oft, send, bob } = system;
    expect(eventsIn(await send(bob, 100), oft, "OFTReceived")[0].amountReceivedLD).to.equal(tokens(50));
    await haltAll();
    await send(bob, 100);
    expect(await held(bob)).to.equal(tokens(50));
  });

  it("can name a parcel's owner, and leave its compose to the composer's own executor", async () => {
    const { chain, composer, send, admin, bob, deployer } = system;
    await composer.demand(false, 0, deployer.address);
    const { owner, deliver } = parcelOf(await send(composer, 50_000, bob.address));
    expect(owner).to.equal(admin.address);
    await chain.advanceTime("2d");
    await refuses(deliver({ value: 1 }), "ZeremWrongValue");
    await runComposes(await deliver());
    expect(await held(bob)).to.equal(tokens(25_000));
  });
});

describe("the constructor", () => {
  const system = useSystem((chain) => deployBridge(chain, KINDS.ZeremOFT));
  const { refuses } = stepsOf(system);

  it("refuses the zero address, its own, and version 1", async () => {
    const { chain, endpoint, admin } = system;
    const deploy = (zerem) => chain.deploy(artifacts().MyOFT, "", "", endpoint.address, admin.address, zerem);
    await refuses(deploy(ZeroAddress), "ZeremInvalidAddress");
    await refuses(deploy(await predictZeremAddress(chain.accounts.deployer)), "ZeremInvalidAddress");
    await refuses(deploy((await deployVersion1(chain, { policies: [] })).address), "ZeremVersionTooOld");
  });
});
