import { expect } from "chai";
import { concat, dataSlice, toBeHex, ZeroAddress } from "ethers";
import { predictZeremAddress } from "../../../lib/index.ts";
import { useTwoChains } from "../support/verifying.ts";
import { deliverPacket, deployEndpoint, DESTINATION_EID, eventsIn, FEE, SOURCE_EID, toBytes32 } from "./network.ts";
import { artifacts, COLLATERAL, tokens } from "./rig.ts";

/** By what is tested: its contract, and the decimals of its token. The source's has 18, and a message's 6. */
const KINDS = {
  ZeremOFT: { name: "MyOFT", decimals: 18 },
  ZeremOFTAdapter: { name: "Adapter", decimals: 8 },
};
/** Where the fields of a packet begin. */
const AT = { nonce: 1, sender: 13, to: 113, amount: 145, composeFrom: 153, compose: 185 };

async function deploySource(source, endpoint, here) {
  const oft = await source.deploy(artifacts().SourceOFT, endpoint.address);
  await oft.mint(source.accounts.alice.address, COLLATERAL);
  await oft.setPeer(DESTINATION_EID, toBytes32(here));
  return oft;
}

async function deployBridge({ name, decimals }, chain, source) {
  const { deployer } = chain.accounts;
  const unit = 10n ** BigInt(decimals);
  const destination = await deployEndpoint(chain, DESTINATION_EID, SOURCE_EID);
  const collateral = name === "MyOFT" ? undefined : await chain.tokens.standard({ decimals });
  const first = collateral ? [collateral.address] : ["My Token", "MINE"];
  const last = [destination.endpoint.address, deployer.address];

  const future = await predictZeremAddress(deployer, 1);
  const here = await chain.deploy(artifacts()[name], ...first, ...last, future);
  const limits = { lockThreshold: 1_000n * unit, instantBudget: 5_000n * unit, unlockDelay: "1h", unlockPeriod: "1d" };
  const zerem = await chain.deployZerem({ senders: [here], policies: [{ token: collateral ?? here, ...limits }] });
  await collateral?.mint(here, 1_000_000n * unit);

  const { endpoint } = await deployEndpoint(source, SOURCE_EID, DESTINATION_EID);
  const there = await deploySource(source, endpoint, here);
  await here.setPeer(SOURCE_EID, toBytes32(there));
  return { zerem, here, there, destination, endpoint };
}

/** The packet with these bytes written over it. */
function altered(packet: string, field: keyof typeof AT, bytes: string): string {
  return concat([dataSlice(packet, 0, AT[field]), bytes, dataSlice(packet, AT[field] + (bytes.length - 2) / 2)]);
}

for (const [kind, settings] of Object.entries(KINDS)) {
  describe(`a rule for ${kind}`, () => {
    const system = useTwoChains("layerzero", (chain, source) => deployBridge(settings, chain, source));

    async function send(to, amount: bigint, composeMsg = "0x", oft = system.there) {
      const { alice } = system.source.accounts;
      const param = [DESTINATION_EID, toBytes32(to), amount, 0, "0x", composeMsg, "0x"];
      const sending = await oft.connect(alice).send(param, FEE, alice.address, { value: FEE.nativeFee });
      return eventsIn(await sending.wait(), system.endpoint, "PacketSent")[0].encodedPayload;
    }
    const deliver = (packet: string) => deliverPacket(system.destination, packet);

    it("calls honest transfers genuine: instant, locked, with dust, composed or redirected", async () => {
      const { alice, bob, zerem, here } = system;
      const sends = [
        [alice, tokens(10)],
        [alice, tokens(2_000) + 123_456_789_012_345n],
        [bob, tokens(10), "0x1234"],
        [bob, tokens(2_000), "0x1234"],
        [ZeroAddress, tokens(10), "0x1234"],
        [zerem, tokens(2_000)],
        [here, tokens(10)],
        [concat([toBeHex(7, 12), alice.address]), tokens(10)],
      ];
      const genuine = [];
      for (const each of sends) genuine.push(await deliver(await send(...each)));
      await deliver(await send(alice, 999n)); // It is all dust.
      expect(eventsIn(genuine[3], here, "ParcelOpened")).to.have.length(1);
      await system.expectVerdicts({ genuine });
    });

    for (const count of [10, 2_000]) {
      it(`calls a real guid and nonce forged with any other field, for ${count} tokens`, async () => {
        const { bob, thief } = system;
        const changes = [
          (packet) => altered(packet, "to", toBytes32(thief)),
          (packet) => altered(packet, "amount", toBeHex(count * 1e6 + 1, 8)),
          (packet) => altered(packet, "amount", toBeHex(count * 1e6 - 1, 8)),
          (packet) => altered(packet, "composeFrom", toBytes32(thief)),
          (packet) => altered(packet, "compose", "0x4321"),
          (packet) => dataSlice(packet, 0, AT.composeFrom),
        ];
        const forged = [];
        for (const change of changes) forged.push(await deliver(change(await send(bob, tokens(count), "0x1234"))));
        forged.push(await deliver(concat([await send(bob, tokens(count)), toBytes32(thief), "0x1234"])));
        await system.expectVerdicts({ forged });
      });
    }

    it("calls a copy under another nonce forged, before the real message or after it", async () => {
      const { alice } = system;
      await send(alice, tokens(10)); // The first copy takes its nonce.
      const real = await send(alice, tokens(2_000));
      const underNonce = (nonce: number) => altered(real, "nonce", toBeHex(nonce, 8));
      const forged = [await deliver(underNonce(1))];
      const genuine = [await deliver(real)];
      forged.push(await deliver(underNonce(3)));
      await system.expectVerdicts({ genuine, forged });
    });

    it("calls a message forged that the endpoint really sent, for a peer that a thief set", async () => {
      const { source, endpoint, here, thief } = system;
      const own = await deploySource(source, endpoint, here);
      await here.setPeer(SOURCE_EID, toBytes32(own));
      await system.expectVerdicts({ forged: [await deliver(await send(thief, tokens(2_000), "0x", own))] });
    });

    it("has the watcher deliver an honest compose once, and halt and freeze a forged one", async () => {
      const { chain, zerem, here, destination, bob, thief } = system;
      const token = await here.token();
      const composer = await chain.deploy(artifacts().Composer, destination.endpoint.address, here.address, token);
      const told = async () => (await composer.queryFilter("Told")).map(({ args }) => args.amount);
      const watch = async (seconds: bigint) => {
        const alerts = await system.watch(seconds, "--halt-forged --unlock");
        return alerts.map(({ type, action, lockId, verdict }) => [action ?? type, lockId, verdict].join(" ").trim());
      };
      const [amount, days] = [2_000n * 10n ** BigInt(settings.decimals), 86_400n];

      await deliver(await send(composer, tokens(2_000), bob.address));
      expect(await watch(301n)).to.deep.equal(["locked 1 genuine"]);
      expect(await told()).to.deep.equal([]);
      expect(await watch(2n * days)).to.deep.equal(["deliver"]);

      await deliver(altered(await send(composer, tokens(2_000), bob.address), "compose", thief.address));
      expect(await watch(301n)).to.include.members(["forged 2 forged", "halt", "freeze"]);
      await zerem.connect(system.resolver).resumeAll();
      expect(await watch(2n * days)).not.to.include("deliver");

      expect((await zerem.getLock(2)).status).to.equal("frozen");
      expect(await told()).to.deep.equal([amount]);
      const held = await Promise.all([bob, thief, composer].map((each) => chain.balanceOf(token, each)));
      expect(held).to.deep.equal([amount, 0n, 0n]);
    });

    it("fails, and says why, if an address is no OFT or another bridge's", async () => {
      const { source, endpoint, bob } = system;
      const WRONG = [
        [{ there: endpoint }, "sources[0].address is not a LayerZero OFT"],
        [{ there: await deploySource(source, endpoint, bob) }, "on endpoint id 1 is no counterpart of payouts.address"],
      ];
      for (const [addresses, cause] of WRONG) {
        const { code, err } = await system.verify(addresses);
        expect(code).to.equal(1);
        expect(err).to.contain(cause);
      }
    });
  });
}
