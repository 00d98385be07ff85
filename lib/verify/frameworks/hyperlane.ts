// Hyperlane's warp routes. A message's id is the hash of all of it, and only the mailboxes log that.
import { KnownEvent } from "../known-event.ts";
import type { ChainLog } from "../node.ts";
import type { App, Framework, Message, PayingApp, Payout } from "./framework.ts";
import type { Getters } from "./getters.ts";

interface PayingRouter extends PayingApp {
  /** A message's amount is the token's times `numerator / denominator`. */
  readonly numerator: bigint;
  readonly denominator: bigint;
}

const SENT = new KnownEvent(
  "SentTransferRemote(uint32 indexed destination, bytes32 indexed recipient, uint256 amount)",
);
const RECEIVED = new KnownEvent(
  "ReceivedTransferRemote(uint32 indexed origin, bytes32 indexed recipient, uint256 amount)",
);
const PAID_WITHOUT_MESSAGE = new KnownEvent("PaidWithoutMessage(address indexed to, uint256 amount)");
const WITHDRAWN = new KnownEvent(
  "Withdraw(address indexed sender, address indexed to, address indexed owner, uint256 amount, uint256 shares)",
);
const DISPATCH = new KnownEvent(
  "Dispatch(address indexed sender, uint32 indexed destination, bytes32 indexed router, bytes message)",
);
const PROCESS = new KnownEvent("Process(uint32 indexed origin, bytes32 indexed sender, address indexed router)");
const PROCESS_ID = new KnownEvent("ProcessId(bytes32 indexed id)");

/** A message has a header of 77 bytes. A transfer's body begins with these two. */
const RECIPIENT = "message[77:109]";
const AMOUNT = "message[109:141]";
const SHORTEST_MESSAGE = 141;

export const HYPERLANE: Framework<PayingRouter, App> = {
  appName: "the router of a Hyperlane warp route",
  chainName: "domain",
  peerGetter: "routers(uint32)",
  payoutTopics: [RECEIVED.topic, PAID_WITHOUT_MESSAGE.topic, WITHDRAWN.topic],
  depositTopic: SENT.topic,

  async readHere(router) {
    return {
      ...(await readRouter(router)),
      token: await router.account("token()"),
      numerator: await router.factor("scaleNumerator()"),
      denominator: await router.factor("scaleDenominator()"),
    };
  },
  readThere: readRouter,
  destinationOf: (log) => SENT.of(log, log.address)?.number("destination"),
  findPayouts: (logs, here) => [...findDeliveries(logs, here), ...findOtherPayouts(logs, here)],
  findDeposits,
};

async function readRouter(router: Getters): Promise<App> {
  const hub = await router.account("mailbox()");
  return { address: router.address, hub, chain: await router.at(hub).number("localDomain()") };
}

function findDeliveries(logs: readonly ChainLog[], here: PayingRouter): Payout[] {
  // One delivery can take place within another, so a payout belongs to the last one that has none yet.
  const unpaid: string[] = [];
  const payouts: Payout[] = [];
  for (const [place, log] of logs.entries()) {
    const next = logs[place + 1];
    if (next && PROCESS.of(log, here.hub)?.account("router") === here.address) {
      unpaid.push(PROCESS_ID.of(next, here.hub)?.word("id") ?? "");
    }
    const received = RECEIVED.of(log, here.address);
    if (!received) continue;
    payouts.push({
      index: log.index,
      id: unpaid.pop() ?? "",
      origin: received.number("origin"),
      to: received.account("recipient"),
      amount: toLocalDown(received.number("amount"), here),
    });
  }
  return payouts;
}

/** Zerem's routers announce these themselves. Any other shows them only by ERC-4626's event. */
function findOtherPayouts(logs: readonly ChainLog[], { address }: App): Payout[] {
  const event = logs.some((log) => PAID_WITHOUT_MESSAGE.of(log, address)) ? PAID_WITHOUT_MESSAGE : WITHDRAWN;
  return logs.flatMap((log) => {
    const paid = event.of(log, address);
    if (!paid) return [];
    return { index: log.index, id: "", origin: undefined, to: paid.account("to"), amount: paid.number("amount") };
  });
}

function findDeposits(logs: readonly ChainLog[], there: App, here: PayingRouter): Message[] {
  const dispatches = logs
    .flatMap((log) => DISPATCH.of(log, there.hub) ?? [])
    .filter((each) => each.account("sender") === there.address && each.bytes("message").length >= 2 * SHORTEST_MESSAGE)
    .filter((each) => each.number("destination") === here.chain && each.account("router") === here.address)
    .map((each) => ({ id: each.word("message"), to: each.account(RECIPIENT), amount: each.number(AMOUNT) }));

  return logs.flatMap((log) => {
    const sent = SENT.of(log, there.address);
    if (sent?.number("destination") !== here.chain) return [];
    const [to, amount] = [sent.account("recipient"), sent.number("amount")];
    const place = dispatches.findIndex((each) => each.to === to && each.amount === amount);
    const taken = place < 0 ? [] : dispatches.splice(place, 1);
    return taken.map(({ id }) => ({ index: log.index, id, to, amount: toLocalDown(amount, here) }));
  });
}

function toLocalDown(amount: bigint, { numerator, denominator }: PayingRouter): bigint {
  return (amount * denominator) / numerator;
}
