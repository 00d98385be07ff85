// The logs and getters of LayerZero and Hyperlane, played by puppets. test/frameworks runs the real contracts.
import { AbiCoder, concat, Interface, keccak256, solidityPacked, toBeHex, ZeroAddress, zeroPadValue } from "ethers";
import { artifact } from "../support/chain.ts";
import { NODES, useVerifying } from "./rig.ts";

export const [HERE, THERE, ELSEWHERE] = [7, 8, 9];

const plain = (value) => value.address ?? value;
export const word = (account) => zeroPadValue(plain(account), 32);

/** A call for `rig.together`, with which a puppet logs an event. */
export function emit(puppet, event, values) {
  const face = new Interface([`event ${event}`]);
  const { topics, data } = face.encodeEventLog(face.fragments[0], values.map(plain));
  return [puppet, topics.length === 4 ? "logFour" : "log", topics, data];
}

export function answer(puppet, getter, value, ...args) {
  const face = new Interface([`function ${getter}`]);
  return puppet.setAnswer(face.encodeFunctionData(face.fragments[0], args), toBeHex(plain(value), 32));
}

export const parcelOpened = (puppet, parcel, to, owner, lockId, message = "0x") =>
  emit(
    puppet,
    "ParcelOpened(address indexed parcel, address indexed to, address indexed owner, uint256 lockId, bytes message)",
    [parcel, to, owner, lockId, message],
  );

/** Before each test, makes an app and its hub on each chain. The token has 10 units here for each of a message. */
export function usePuppets(framework) {
  const rig = useVerifying({ senders: null });
  const peerGetter = framework === "layerzero" ? "peers(uint32)" : "routers(uint32)";

  rig.deployApp = async (chain, number, getters = {}) => {
    const deploy = () => chain.deploy(artifact("Puppet"), rig.zerem.address);
    const [app, hub] = [await deploy(), await deploy()];
    await answer(app, framework === "layerzero" ? "endpoint()" : "mailbox()", hub);
    await answer(hub, framework === "layerzero" ? "eid()" : "localDomain()", number);
    for (const [getter, value] of Object.entries(getters)) await answer(app, getter, value);
    for (const other of [HERE, THERE, ELSEWHERE]) await answer(app, peerGetter, 0, other);
    return [app, hub];
  };
  rig.setPeer = (app, number, peer) => answer(app, peerGetter, peer, number);

  const scale =
    framework === "layerzero" ? { "decimalConversionRate()": 10 } : { "scaleNumerator()": 3, "scaleDenominator()": 30 };
  rig.deployPayer = () => rig.deployApp(rig.chain, HERE, { "token()": rig.token, ...scale });

  beforeEach(async () => {
    [rig.app, rig.hub] = await rig.deployPayer();
    [rig.far, rig.farHub] = await rig.deployApp(rig.source, THERE, { "decimalConversionRate()": 1_000 });
    await rig.setPeer(rig.app, THERE, rig.far);
    await rig.setPeer(rig.far, HERE, rig.app);
    await rig.token.mint(rig.app, 10n ** 12n);
    await rig.zerem.initSenders([rig.app]);
    rig.recovery = await rig.zerem.contract.recovery();
    rig.rule = (rpc, source = {}, payouts = {}) => ({
      version: 1,
      framework,
      payouts: { address: rig.app.address, ...payouts },
      sources: [{ rpc, address: rig.far.address, ...source }],
    });
  });

  rig.ruleWith = (source, payouts) => rig.rule(NODES[0], source, payouts);
  rig.route = (to, amount) => [rig.app, "send", rig.token, to, amount];
  /** As `together`, on the source chain. */
  rig.there = (...calls) =>
    rig.sourceGate.batch(
      calls.map(([contract]) => contract),
      calls.map(([contract, name, ...args]) => contract.interface.encodeFunctionData(name, args)),
    );
  return rig;
}

/** Each function takes a message, and gives the calls that make its logs. */
export function layerZero(rig) {
  const fill = (message) => {
    const defaults = { nonce: 1, from: THERE, sender: rig.far, destination: HERE, receiver: rig.app, compose: "0x" };
    const { nonce, from, sender, destination, receiver, ...rest } = { ...defaults, ...message };
    const types = ["uint64", "uint32", "bytes32", "uint32", "bytes32"];
    const path = solidityPacked(types, [nonce, from, word(sender), destination, word(receiver)]);
    return { guid: keccak256(path), path, nonce, from, sender, destination, ...rest };
  };
  return {
    guidOf: (message) => fill(message).guid,
    sent(message) {
      const { guid, path, destination, to, amount, compose, taken = 1_000 * amount } = fill(message);
      const packet = concat(["0x01", path, guid, word(to), toBeHex(amount, 8), compose]);
      const sent = "OFTSent(bytes32 indexed guid, uint32, address indexed from, uint256, uint256)";
      return [
        emit(message.hub ?? rig.farHub, "PacketSent(bytes, bytes, address)", [packet, "0x", ZeroAddress]),
        emit(message.oft ?? rig.far, sent, [guid, destination, rig.alice, taken, taken]),
      ];
    },
    received(message) {
      const { guid, nonce, from, sender, to, amount, compose, paid = to, parcel, owner } = fill(message);
      const told = concat([toBeHex(nonce, 8), toBeHex(from, 4), toBeHex(10 * amount, 32), compose]);
      const held = AbiCoder.defaultAbiCoder().encode(["(bytes32,uint64,uint32,bytes)"], [[guid, nonce, from, compose]]);
      const call = parcel
        ? parcelOpened(rig.app, parcel, to, owner, message.lockId, held)
        : emit(rig.hub, "ComposeSent(address, address, bytes32, uint16, bytes)", [rig.app, to, guid, 0, told]);
      const received = "OFTReceived(bytes32 indexed guid, uint32, address indexed to, uint256)";
      return [
        rig.route(parcel ?? paid, 10 * amount),
        ...(compose === "0x" ? [] : [call]),
        emit(rig.app, received, [guid, from, to, 10 * amount - (message.fee ?? 0)]),
        emit(rig.hub, "PacketDelivered((uint32, bytes32, uint64), address)", [[from, word(sender), nonce], rig.app]),
      ];
    },
  };
}

/** As `layerZero`. */
export function hyperlane(rig) {
  const fill = (message) => {
    const defaults = { nonce: 1, from: THERE, sender: rig.far, destination: HERE, receiver: rig.app };
    const all = { ...defaults, ...message };
    const { nonce, from, sender, destination, receiver, to, amount } = all;
    const types = ["uint8", "uint32", "uint32", "bytes32", "uint32", "bytes32", "bytes32", "uint256"];
    const values = [3, nonce, from, word(sender), destination, word(receiver), word(to), amount];
    return { ...all, bytes: solidityPacked(types, values) };
  };
  const fields = "uint32 indexed chain, bytes32 indexed to, uint256";
  return {
    sent(message) {
      const { sender, destination, receiver, to, amount, bytes, taken = amount } = fill(message);
      const dispatch = "Dispatch(address indexed a, uint32 indexed b, bytes32 indexed c, bytes)";
      return [
        emit(rig.far, `SentTransferRemote(${fields})`, [destination, word(to), taken]),
        emit(message.hub ?? rig.farHub, dispatch, [sender, destination, word(receiver), bytes]),
      ];
    },
    received(message) {
      const { from, sender, to, amount, bytes, paid = to } = fill(message);
      return [
        emit(rig.hub, "Process(uint32 indexed a, bytes32 indexed b, address indexed c)", [from, word(sender), rig.app]),
        emit(rig.hub, "ProcessId(bytes32 indexed id)", [keccak256(bytes)]),
        emit(rig.app, `ReceivedTransferRemote(${fields})`, [from, word(to), amount]),
        rig.route(paid, 10 * amount),
      ];
    },
  };
}
