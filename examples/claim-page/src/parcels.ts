// A parcel is a lock's beneficiary that hands the funds over in one piece, and has the receiver told of them.
import { getAddress, isAddressEqual, keccak256, type Address, type Hex } from "viem";
import { parcelAbi, parcelLabel, parcelsAbi, parcelState, zeremAbi } from "zerem/pure";
import type { ParcelLabel, ParcelState } from "zerem/pure";
import { isNodeDown, PageError } from "./errors.ts";
import type { Withdrawal } from "./locks.ts";
import type { Head, Site } from "./site.ts";
import { readBalance } from "./tokens.ts";

export interface Label extends ParcelLabel {
  readonly protocol: Address;
  readonly to: Address;
  readonly owner: Address | undefined;
}

export interface Parcel extends Label, ParcelState {
  readonly address: Address;
  /** What the escrow and the parcel hold together. */
  readonly total: bigint | undefined;
}

interface Place {
  readonly lockId: bigint;
  readonly beneficiary: Address;
}

// Places in the contract's enums.
const CHANGE_OF_SENDER = 1;
const CHANGE_APPLIED = 1;

const everySender = new WeakMap<Head, Promise<Address[]>>();

/** Whose parcels count: every account that is a sender or has been one. Version 1 has no parcels. */
function readSenders(site: Site, head: Head): Promise<Address[]> {
  const senders = everySender.get(head) ?? askSenders(site, head);
  everySender.set(head, senders);
  return senders;
}

async function askSenders({ zerem: { read } }: Site, head: Head): Promise<Address[]> {
  if (head.version < 2n) return [];

  const [current, count] = await Promise.all([read.senders(head), read.changeCount(head)]);
  const changes = await Promise.all(
    Array.from({ length: Number(count) }, (_, index) => read.getChange([BigInt(index + 1)], head)),
  );
  const changed = changes
    .filter(({ kind, status }) => kind === CHANGE_OF_SENDER && status === CHANGE_APPLIED)
    .map(({ data }) => getAddress(`0x${data.slice(26, 66)}`));
  return [...new Set([...current, ...changed])];
}

/** Undefined unless the beneficiary's code and address prove that it is this lock's parcel. */
async function readLabel(site: Site, { lockId, beneficiary }: Place, head: Head): Promise<Label | undefined> {
  const code = await site.client.getCode({ address: beneficiary, blockNumber: head.blockNumber });
  if (!code) return undefined;

  const senders = await readSenders(site, head);
  const label = parcelLabel({ zerem: site.zerem.address, senders, lockId, beneficiary, code }, keccak256);
  if (!label) return undefined;
  const { protocol, to, owner } = label;
  return { ...label, protocol: getAddress(protocol), to: getAddress(to), owner: owner ? getAddress(owner) : undefined };
}

export async function readParcel(site: Site, withdrawal: Withdrawal, head: Head): Promise<Parcel | undefined> {
  const { lockId, lock, token, balance } = withdrawal;
  const address = lock.beneficiary;
  const label = await readLabel(site, { lockId, beneficiary: address }, head);
  if (!label) return undefined;

  const [stored, held] = await Promise.all([
    site.client.readContract({ address, abi: parcelAbi, functionName: "status", blockNumber: head.blockNumber }),
    readBalance(site, token, address, head),
  ]);
  const total = balance === undefined || held === undefined ? undefined : balance + held;
  return { ...label, ...parcelState(lock, stored, total, head.time), address, total };
}

export function isParty(label: Pick<Label, "to" | "owner"> | undefined, account: Address): boolean {
  return [label?.to, label?.owner].some((party) => party && isAddressEqual(party, account));
}

export function mayReclaim({ lock, parcel }: Withdrawal, account: Address, now: bigint): boolean {
  if (!parcel?.owner || !isAddressEqual(parcel.owner, account)) return false;
  const hasFunds = parcel.status === "ready" || (parcel.status === "reclaimed" && parcel.total !== 0n);
  return hasFunds && !lock.held && now >= parcel.ownerReclaimsAt;
}

/** The ids in the senders' logs of parcels for this account, or that it owns. Some may be of another deployment. */
export async function parcelsInLogs(site: Site, account: Address, head: Head): Promise<bigint[]> {
  const address = await readSenders(site, head);
  if (address.length === 0) return [];

  const range = { fromBlock: site.fromBlock, toBlock: head.blockNumber };
  const filter = { address, abi: parcelsAbi, eventName: "ParcelOpened", strict: true, ...range } as const;
  const logs = await Promise.all(
    [{ to: account }, { owner: account }].map((args) => site.client.getContractEvents({ ...filter, args })),
  );
  return logs.flat().map(({ args }) => args.lockId);
}

/** The ids of those of these locks whose parcels are for this account, or are its own. It needs no logs. */
export async function parcelsAmong(site: Site, locks: Place[], account: Address, head: Head): Promise<bigint[]> {
  if (head.version < 2n) return [];

  // What a beneficiary says of itself only narrows the search. If one uses up the gas, the last call fails too.
  const questions = locks.map(({ beneficiary }) => ({
    address: beneficiary,
    abi: parcelAbi,
    functionName: "getLabel",
  }));
  const answers = await site.client.multicall({
    contracts: [...questions, { address: site.zerem.address, abi: zeremAbi, functionName: "version" }],
    deployless: true,
    batchSize: 0,
    blockNumber: head.blockNumber,
  });
  const isWhole = answers.at(-1)?.status === "success";
  const likely = locks.filter((_, index) => !isWhole || isParty(answers[index]?.result as Label | undefined, account));
  const labels = await Promise.all(likely.map((lock) => readLabel(site, lock, head)));
  return likely.filter((_, index) => isParty(labels[index], account)).map(({ lockId }) => lockId);
}

/** The message that delivers a parcel, from the protocol's log. */
export async function findMessage({ client, fromBlock }: Site, parcel: Parcel): Promise<Hex> {
  const filter = { address: parcel.protocol, abi: parcelsAbi, eventName: "ParcelOpened", strict: true } as const;
  // On Arbitrum the label has the number of the parent chain's block.
  for (const range of [{ fromBlock: parcel.blockNumber, toBlock: parcel.blockNumber }, { fromBlock }]) {
    const logs = await client
      .getContractEvents({ ...filter, ...range, args: { parcel: parcel.address } })
      .catch((error: unknown) => (isNodeDown(error) ? Promise.reject(error as Error) : []));
    const log = logs.find(({ args }) => keccak256(args.message) === parcel.messageHash);
    if (log) return log.args.message;
  }
  throw new PageError(
    "The page's node lacks the record that this delivery needs. That does not affect your funds. Please tell the protocol's team.",
  );
}
