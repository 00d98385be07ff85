// A rule that names a framework, and gives only addresses and nodes.
import { ZeroAddress, type Provider } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import type { Deployment } from "../../client/deployment.ts";
import { readAddress, readAddresses, readCount, readList } from "../input.ts";
import type { ChainLog } from "../node.ts";
import { toPath, type DepositReader, type Reader, type Transfer } from "../reader.ts";
import { tokenKey, type Dialect, type Part, type Payer, type SourceChain, type Understood } from "../rule.ts";
import type { App, Framework, Message, PayingApp } from "./framework.ts";
import { Getters } from "./getters.ts";

interface AppSettings extends Pick<Payer, "fromBlock" | "senders" | "unverifiedPaths"> {
  readonly name: string;
  readonly address: string;
}

/** What the readers of one rule share. */
interface Bridge<Here extends PayingApp, There extends App> {
  readonly framework: Framework<Here, There>;
  readonly zerem: string;
  readonly standIns: Payer["standIns"];
  readonly apps: readonly { readonly here: Here; readonly getters: Getters }[];
}

export function toDialect<Here extends PayingApp, There extends App>(framework: Framework<Here, There>): Dialect {
  return {
    payerKeys: ["unverifiedOrigins"],
    sourceKeys: [],
    read(payoutParts, sourceParts) {
      const payouts = payoutParts.map(readApp);
      const chains = sourceParts.map(({ chain }) => chain);
      return { spellings: [], open: (deployment) => open(framework, payouts, chains, deployment) };
    },
  };
}

function readApp({ keys, name }: Part): AppSettings {
  const address = readAddress(keys.address, `${name}.address`);
  const listed = keys.unverifiedOrigins;
  const origins = listed === undefined ? [] : readList(listed, `${name}.unverifiedOrigins`, readCount);
  return {
    name,
    address,
    fromBlock: readCount(keys.fromBlock ?? 0, `${name}.fromBlock`),
    senders: readAddresses(keys.senders ?? address, `${name}.senders`),
    unverifiedPaths: origins.map((origin) => toPath(BigInt(origin), address)),
  };
}

async function open<Here extends PayingApp, There extends App>(
  framework: Framework<Here, There>,
  settings: readonly AppSettings[],
  chains: readonly SourceChain[],
  deployment: Deployment,
): ReturnType<Understood["open"]> {
  const apps = await Promise.all(
    settings.map(async (app) => {
      const complaint = `${app.name}.address is not ${framework.appName} on Zerem's chain`;
      const getters = new Getters(deployment.provider, app.address, complaint);
      return { app, getters, here: await framework.readHere(getters) };
    }),
  );
  const zerem = deployment.contract.address.toLowerCase();
  const recovery = (await deployment.contract.recovery()).toLowerCase();
  const standIns = new Map([ZeroAddress, zerem].map((to) => [to, recovery]));
  const bridge = { framework, zerem, standIns, apps };
  return {
    payouts: apps.map(({ app, here }) => ({
      ...app,
      reader: toPayoutReader(bridge, here),
      standIns,
      tokens: new Map(),
      usesRouteFor: false,
      sourceFilters: chains.map(() => () => true),
    })),
    sources: chains.map((chain) => ({
      ...chain,
      tokens: new Map(),
      open: (provider, paths) => openSource(bridge, chain, provider, paths),
    })),
    paidTokens: new Set(apps.map(({ here }) => tokenKey(here.token))),
  };
}

function toPayoutReader<Here extends PayingApp, There extends App>(
  { framework, zerem, standIns }: Bridge<Here, There>,
  here: Here,
): Reader {
  const { payoutTopics: topics } = framework;
  const needsReceipt = (log: ChainLog): boolean => log.address === here.address && topics.includes(log.topics[0] ?? "");
  const read = byTransaction((logs) =>
    framework.findPayouts(logs, here, zerem).map((payout) => {
      const path = payout.origin === undefined ? null : toPath(payout.origin, here.address);
      return [payout.index, { ...toTransfer(payout, here, standIns), path }];
    }),
  );
  return { addresses: [here.address], topics, needsReceipt, read };
}

async function openSource<Here extends PayingApp, There extends App>(
  bridge: Bridge<Here, There>,
  { name, addresses }: SourceChain,
  provider: Provider,
  knownPaths: readonly string[],
): Promise<DepositReader> {
  const { framework, standIns, apps } = bridge;
  const { appName, chainName, peerGetter } = framework;
  const theres: There[] = [];
  const paths: string[] = [];
  for (const address of addresses) {
    const getters = new Getters(provider, address, `${name}.address is not ${appName} on that node's chain`);
    const there = await framework.readThere(getters);
    theres.push(there);
    for (const { here, getters: local } of apps) {
      // One side is enough, since a thief may have changed the other.
      const isLinked =
        knownPaths.includes(toPath(there.chain, here.address)) ||
        (await getters.account(peerGetter, here.chain)) === here.address ||
        (await local.account(peerGetter, there.chain)) === address;
      if (isLinked) paths.push(toPath(there.chain, here.address));
    }
  }
  if (paths.length === 0) {
    const [{ address, chain }] = theres as [There];
    const remedy = `neither names the other in ${peerGetter}`;
    throw new ZeremInputError(`${address} on ${chainName} ${chain} is no counterpart of payouts.address: ${remedy}`);
  }

  const needsReceipt = (log: ChainLog): boolean => apps.some(({ here }) => here.chain === framework.destinationOf(log));
  const read = byTransaction((logs) =>
    theres.flatMap((there) =>
      apps.flatMap(({ here }) =>
        framework
          .findDeposits(logs, there, here)
          .map((sent) => [sent.index, toTransfer(sent, here, standIns)] as const),
      ),
    ),
  );
  return { addresses, topics: [framework.depositTopic], needsReceipt, read, paths };
}

function toTransfer(message: Message, here: PayingApp, standIns: Payer["standIns"]): Transfer {
  const { id, to, amount, claimant = "", call = "", isUndelivered = false } = message;
  // Both ends see the same message, so even a smaller amount makes another one. A stand-in gets no call.
  const terms = isUndelivered ? "undelivered" : `${amount}:${standIns.has(to) ? "" : call}`;
  return { id, token: tokenKey(here.token), to, amount, claimant, terms };
}

/** Goes through a transaction once, however many transfers it has. @param find Gives each under its log's index. */
function byTransaction(find: (logs: readonly ChainLog[]) => (readonly [number, Transfer])[]): Reader["read"] {
  const found = new WeakMap<readonly ChainLog[], Map<number, Transfer>>();
  return ({ index }, receipt) => {
    const transfers = found.get(receipt) ?? new Map(find(receipt));
    found.set(receipt, transfers);
    return transfers.get(index);
  };
}
