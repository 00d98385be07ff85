// LayerZero's OFTs. A guid commits only to a nonce and a path, so the rest of each message is compared as well.
import { keccak256, solidityPackedKeccak256 } from "ethers";
import { max } from "../../base/integers.ts";
import { decodeZerem } from "../entries.ts";
import { KnownEvent } from "../known-event.ts";
import type { ChainLog } from "../node.ts";
import { PARCEL_OPENED } from "../parcels.ts";
import { tokenKey } from "../rule.ts";
import { toAccount, unlessTooShort } from "../transfer.ts";
import type { App, Framework, Message, PayingApp, Payout } from "./framework.ts";
import type { Getters } from "./getters.ts";

interface Oft extends App {
  /** How many of the token's units make one of a message's. */
  readonly rate: bigint;
}

const SENT = new KnownEvent(
  "OFTSent(bytes32 indexed guid, uint32 dstEid, address indexed from, uint256 amountSent, uint256 amountReceived)",
);
const RECEIVED = new KnownEvent("OFTReceived(bytes32 indexed guid, uint32 srcEid, address indexed to, uint256 amount)");
const PACKET_SENT = new KnownEvent("PacketSent(bytes packet, bytes options, address sendLibrary)");
const PACKET_DELIVERED = new KnownEvent(
  "PacketDelivered((uint32 srcEid, bytes32 sender, uint64 nonce) origin, address receiver)",
);
const COMPOSE_SENT = new KnownEvent("ComposeSent(address from, address to, bytes32 guid, uint16 index, bytes message)");
/** Not an event, but encoded as the data of this one would be. */
const PARCEL_MESSAGE = new KnownEvent("Message((bytes32 guid, uint64 nonce, uint32 srcEid, bytes data) compose)");

/** A packet has a header of 81 bytes, the guid, and the OFT's message. */
const PACKET = {
  sender: "packet[13:45]",
  destination: "packet[45:49]",
  receiver: "packet[49:81]",
  guid: "packet[81:113]",
  /** An OFT ignores the first 12 bytes of the recipient. */
  to: "packet[125:145]",
  amount: "packet[145:153]",
};
/** At which byte the compose begins, which is its sender in 32 bytes and then its message. */
const COMPOSE_AT = { packet: 153, composeSent: 44 };

export const LAYERZERO: Framework<Oft & PayingApp, Oft> = {
  appName: "a LayerZero OFT or OFT adapter",
  chainName: "endpoint id",
  peerGetter: "peers(uint32)",
  payoutTopics: [RECEIVED.topic],
  depositTopic: SENT.topic,

  readHere: async (oft) => ({ ...(await readOft(oft)), token: await oft.account("token()") }),
  readThere: readOft,
  destinationOf: (log) => SENT.of(log, log.address)?.number("dstEid"),
  findPayouts,
  findDeposits,
};

async function readOft(oft: Getters): Promise<Oft> {
  const hub = await oft.account("endpoint()");
  const rate = await oft.factor("decimalConversionRate()");
  return { address: oft.address, hub, rate, chain: await oft.at(hub).number("eid()") };
}

function findPayouts(logs: readonly ChainLog[], here: Oft & PayingApp, zerem: string): Payout[] {
  // The endpoint takes a guid on trust. Only the delivery shows which nonce and peer a message really had.
  const deliveredAt = new Map(logs.map((log) => [deliveredGuid(log, here), log.index]));
  const composes = new Map<string, string>();
  const payouts: Payout[] = [];
  const routed: bigint[] = [];
  for (const log of logs) {
    const entry = log.address === zerem ? decodeZerem(log) : undefined;
    if (entry?.kind === "routing" && entry.token === tokenKey(here.token)) routed.push(entry.amount);
    const compose = readCompose(log, here);
    if (compose) composes.set(compose.guid, (composes.get(compose.guid) ?? "") + compose.text);

    const received = RECEIVED.of(log, here.address);
    if (!received) continue;
    const [id, origin] = [received.word("guid"), received.number("srcEid")];
    // The event has what arrived, which a fee makes less. Zerem was asked for all of the message's amount.
    const arrived = received.number("amount");
    const amount = arrived === 0n ? 0n : max(arrived, routed.pop() ?? 0n);
    payouts.push({
      index: log.index,
      id,
      origin,
      to: received.account("to"),
      amount,
      call: digest(composes.get(id) ?? ""),
      isUndelivered: (deliveredAt.get(id) ?? -1) < log.index,
    });
    composes.delete(id);
  }
  return payouts;
}

/** The guid that the packet which this log delivers must have. */
function deliveredGuid(log: ChainLog, here: Oft): string | undefined {
  const delivered = PACKET_DELIVERED.of(log, here.hub);
  if (delivered?.account("receiver") !== here.address) return undefined;
  const origin = ["nonce", "srcEid", "sender"].map((name) => delivered.number(`origin.${name}`));
  const types = ["uint64", "uint32", "uint256", "uint32", "uint256"];
  return solidityPackedKeccak256(types, [...origin, here.chain, here.address]).slice(2);
}

/** A compose goes to the endpoint at once, or waits in a parcel. */
function readCompose(log: ChainLog, here: Oft): { guid: string; text: string } | undefined {
  const sent = COMPOSE_SENT.of(log, here.hub);
  if (sent?.account("from") === here.address) {
    return { guid: sent.word("guid"), text: sent.bytes("message").slice(2 * COMPOSE_AT.composeSent) };
  }
  const message = PARCEL_OPENED.of(log, here.address)?.bytes("message");
  if (message === undefined) return undefined;
  const held = PARCEL_MESSAGE.values({ ...log, data: `0x${message}` });
  return unlessTooShort(() => ({ guid: held.word("compose.guid"), text: held.bytes("compose.data") }));
}

function findDeposits(logs: readonly ChainLog[], there: Oft, here: Oft): Message[] {
  const packets = new Map(
    logs
      .flatMap((log) => PACKET_SENT.of(log, there.hub) ?? [])
      .filter((each) => each.bytes("packet").length >= 2 * COMPOSE_AT.packet)
      .filter((each) => each.account(PACKET.sender) === there.address)
      .filter(
        (each) => each.number(PACKET.destination) === here.chain && each.account(PACKET.receiver) === here.address,
      )
      .map((each) => [each.word(PACKET.guid), each]),
  );

  return logs.flatMap((log) => {
    const sent = SENT.of(log, there.address);
    const packet = sent && packets.get(sent.word("guid"));
    // The OFT must have taken what its packet asks to be paid.
    if (!packet || sent.number("amountReceived") < packet.number(PACKET.amount) * there.rate) return [];

    const compose = packet.bytes("packet").slice(2 * COMPOSE_AT.packet);
    return {
      index: log.index,
      id: sent.word("guid"),
      to: packet.account(PACKET.to),
      amount: packet.number(PACKET.amount) * here.rate,
      claimant: compose === "" ? "" : toAccount(compose.slice(0, 64)),
      call: digest(compose),
    };
  });
}

function digest(compose: string): string {
  return compose === "" ? "" : keccak256(`0x${compose}`).slice(2);
}
