// An OFT on the source chain, and one of Zerem's on the destination.
import { dataSlice, parseEther } from "ethers";
import { predictZeremAddress } from "../../../lib/index.ts";
import { build, type Toolchain } from "../support/build.ts";
import { attach, deployProxy } from "../support/proxy.ts";
import {
  deliverPacket,
  deployEndpoint,
  DESTINATION_EID,
  eventsIn,
  FEE,
  forgePacket,
  SOURCE_EID,
  toBytes32,
} from "./network.ts";

const HERE = "test/frameworks/layerzero";
export const UPGRADEABLE = ["OFTBefore", "OFTAfter", "AdapterBefore", "AdapterAfter"].map(
  (name) => `${HERE}/Upgradeable.sol:${name}`,
);
const TARGETS = [
  "frameworks/layerzero/examples/MyOFT.sol",
  ...["SourceOFT", "NaiveOFT", "Adapter", "CustomAdapter"].map((name) => `${HERE}/Plain.sol:${name}`),
  ...["Composer", "Executor"].map((name) => `${HERE}/Fixtures.sol:${name}`),
  ...UPGRADEABLE,
];

export const tokens = (count: number): bigint => parseEther(String(count));
/** One token in shared decimals. */
const SHARED_UNIT = 10n ** 6n;
export const POLICY = {
  lockThreshold: tokens(1_000),
  instantBudget: tokens(5_000),
  unlockDelay: "1h",
  unlockPeriod: "1d",
};
export const COLLATERAL = tokens(1_000_000);

export const artifacts = () => build(TARGETS);

/** By what it tests: the contract that is deployed, and the one that a live proxy starts with. */
export const KINDS = {
  ZeremOFT: { name: "MyOFT" },
  ZeremOFTAdapter: { name: "Adapter", isAdapter: true },
  ZeremOFTUpgradeable: { name: "OFTAfter", before: "OFTBefore" },
  ZeremOFTAdapterUpgradeable: { name: "AdapterAfter", before: "AdapterBefore", isAdapter: true },
};

interface Options {
  /** An adapter's token. A standard one by default. */
  collateral?;
  /** Changes Zerem's configuration, given the token. */
  configure?: (token) => object;
  /** For the upgradeable contracts. */
  toolchain?: Toolchain;
  /** Runs while a proxy still has LayerZero's own implementation. */
  beforeUpgrade?: (bridge) => Promise<void>;
}

/** The source chain's OFT, on which alice holds tokens, and the ways to get a message from there to `oft`. */
async function connectSource(chain, destination, oft) {
  const { alice } = chain.accounts;
  const { endpoint } = await deployEndpoint(chain, SOURCE_EID, DESTINATION_EID);
  const source = await chain.deploy(artifacts().SourceOFT, endpoint.address);
  await source.mint(alice.address, COLLATERAL);
  await source.setPeer(DESTINATION_EID, toBytes32(oft));
  await oft.setPeer(SOURCE_EID, toBytes32(source));

  const deliver = async (packet) =>
    Object.assign(await deliverPacket(destination, packet), { guid: dataSlice(packet, 81, 113) });

  /** A packet with the next nonce, whose other fields are as `forgePacket` takes them. */
  async function nextPacket(fields) {
    const nonce = (await destination.endpoint.inboundNonce(oft.address, SOURCE_EID, toBytes32(source))) + 1n;
    return forgePacket({ nonce, sender: source, receiver: oft, ...fields });
  }

  /** Alice sends `count` tokens, and they are delivered. A forged message uses up a nonce, so call this first. */
  async function send(to, count: number, composeMsg = "0x") {
    const param = [DESTINATION_EID, toBytes32(to), tokens(count), 0, "0x", composeMsg, "0x"];
    const sending = await source.connect(alice).send(param, FEE, alice.address, { value: FEE.nativeFee });
    const [{ encodedPayload }] = eventsIn(await sending.wait(), endpoint, "PacketSent");
    return deliver(encodedPayload);
  }

  /** Delivers a message that nobody sent. */
  const forge = async (to, count: number, fields = {}) =>
    deliver(await nextPacket({ to, amountSD: BigInt(count) * SHARED_UNIT, ...fields }));

  return { source, send, forge, nextPacket };
}

export async function deployBridge(chain, { name, before = undefined, isAdapter = false }, options: Options = {}) {
  const { deployer, carol: admin } = chain.accounts;
  const all = { ...artifacts(), ...(options.toolchain && build(UPGRADEABLE, options.toolchain)) };
  const destination = await deployEndpoint(chain, DESTINATION_EID, SOURCE_EID);
  const { endpoint } = destination;
  const collateral = isAdapter ? (options.collateral ?? (await chain.tokens.standard())) : undefined;
  const shared = [...(isAdapter ? [collateral.address] : []), endpoint.address];

  const deployZerem = (token) => chain.deployZerem({ policies: [{ token, ...POLICY }], ...options.configure?.(token) });
  async function connect(address: string) {
    const oft = attach(all[name], address, admin);
    await collateral?.mint(address, COLLATERAL);
    return { oft, token: collateral ?? oft, ...(await connectSource(chain, destination, oft)) };
  }

  let bridge, zerem;
  if (before) {
    const proxy = await deployProxy(chain, "transparent", await chain.deploy(all[before], ...shared), admin);
    bridge = await connect(proxy.address);
    await options.beforeUpgrade?.(bridge);
    zerem = await deployZerem(bridge.token.address);
    await zerem.initSenders([proxy.address]);
    await proxy.upgrade((await chain.deploy(all[name], ...shared, zerem.address)).address);
  } else {
    const names = name === "MyOFT" ? ["My Token", "MINE"] : [];
    const future = await predictZeremAddress(deployer, 1);
    const { address } = await chain.deploy(all[name], ...names, ...shared, admin.address, future);
    zerem = await deployZerem(collateral?.address ?? address);
    await zerem.initSenders([address]);
    bridge = await connect(address);
  }

  const composer = await chain.deploy(all.Composer, endpoint.address, bridge.oft.address, bridge.token.address);
  return { ...bridge, ...destination, zerem, composer, admin, abi: all[name].abi };
}
