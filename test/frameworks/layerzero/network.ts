// Two of LayerZero's own endpoints on one chain. Its SimpleMessageLib stands for the verifiers, and signs anything.
import { concat, dataSlice, getAddress, solidityPacked, solidityPackedKeccak256, zeroPadValue } from "ethers";
import { build } from "../support/build.ts";

export const [SOURCE_EID, DESTINATION_EID] = [1, 2];
/** What SimpleMessageLib charges for a message. */
export const FEE = { nativeFee: 100n, lzTokenFee: 0n };

const PROTOCOL = "@layerzerolabs/lz-evm-protocol-v2/contracts";

export const toBytes32 = (account): string => zeroPadValue(account.address ?? account, 32);

/** The arguments of a contract's events of one name in a receipt. */
export const eventsIn = (receipt, contract, name: string) =>
  receipt.logs
    .filter((log) => log.address === contract.address)
    .map((log) => contract.interface.parseLog(log))
    .filter((event) => event?.name === name)
    .map((event) => event.args);

/** An endpoint that talks to `remoteEid`, and its message library. */
export async function deployEndpoint(chain, eid: number, remoteEid: number) {
  const targets = [`${PROTOCOL}/EndpointV2.sol`, `${PROTOCOL}/messagelib/SimpleMessageLib.sol`];
  const { EndpointV2, SimpleMessageLib } = build(targets, { openzeppelin: "4.9.6" });
  const { deployer } = chain.accounts;
  const endpoint = await chain.deploy(EndpointV2, eid, deployer.address);
  const library = await chain.deploy(SimpleMessageLib, endpoint.address, deployer.address);
  await endpoint.registerLibrary(library.address);
  await endpoint.setDefaultSendLibrary(remoteEid, library.address);
  await endpoint.setDefaultReceiveLibrary(remoteEid, library.address, 0);
  return { endpoint, library };
}

/** The fields of an encoded packet that the endpoint's `lzReceive` takes. */
export function decodePacket(packet: string) {
  return {
    origin: { nonce: BigInt(dataSlice(packet, 1, 9)), srcEid: SOURCE_EID, sender: dataSlice(packet, 13, 45) },
    receiver: getAddress(dataSlice(packet, 61, 81)),
    guid: dataSlice(packet, 81, 113),
    message: dataSlice(packet, 113),
  };
}

/** A packet that no source chain has sent. `amountSD` is in shared decimals. */
export function forgePacket({ nonce, sender, receiver, to, amountSD, composeFrom = to, composeMsg = "0x" }): string {
  const path = solidityPacked(
    ["uint64", "uint32", "bytes32", "uint32", "bytes32"],
    [nonce, SOURCE_EID, toBytes32(sender), DESTINATION_EID, toBytes32(receiver)],
  );
  const guid = solidityPackedKeccak256(["bytes"], [path]);
  const transfer = solidityPacked(["bytes32", "uint64"], [toBytes32(to), amountSD]);
  const compose = composeMsg === "0x" ? [] : [toBytes32(composeFrom), composeMsg];
  return concat(["0x01", path, guid, transfer, ...compose]);
}

/** Verifies a packet and executes it. Returns the receipt of the execution. */
export async function deliverPacket({ endpoint, library }, packet: string) {
  const { origin, receiver, guid, message } = decodePacket(packet);
  await library.validatePacket(packet);
  return (await endpoint.lzReceive(origin, receiver, guid, message, "0x")).wait();
}
