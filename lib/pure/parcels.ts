// A parcel is a lock's beneficiary that holds the funds until it can hand them over and have the receiver told.
import { show, ZeremInputError } from "../base/errors.ts";
import type { Hex } from "../base/hex.ts";
import { lockState, type ContractLock, type LockStatus } from "./lock-state.ts";

/** What a parcel is for. It is part of the parcel's code, and never changes. */
export interface ParcelLabel<H extends string = string> {
  /** The sender that opened it. */
  readonly protocol: H;
  /** Who gets the funds, and is then told. */
  readonly to: H;
  /** Who may take the funds back if they are not delivered. Undefined if only `recovery` may. */
  readonly owner: H | undefined;
  readonly messageHash: H;
  /** The block of the protocol's `ParcelOpened` log. On Arbitrum it is a block of the parent chain. */
  readonly blockNumber: bigint;
}

export interface ParcelEvidence {
  /** The deployment's address. */
  readonly zerem: string;
  /** Its senders, past ones included. Anyone else can make a parcel too, with any label and any behaviour. */
  readonly senders: readonly string[];
  readonly lockId: bigint;
  readonly beneficiary: string;
  /** The beneficiary's code. */
  readonly code: string;
}

/** A parcel is `waiting` for its lock's schedule or hold, and then `ready` to be delivered. The rest are final. */
export type ParcelStatus = "waiting" | "ready" | "delivered" | "reclaimed" | "liquidated";

export interface ParcelState {
  readonly status: ParcelStatus;
  /** The lock's status, counting the parcel. An empty escrow is not `paid` while its parcel has the funds. */
  readonly lockStatus: LockStatus;
  /** When `owner` may take the funds back, unless the lock is held or liquidated. */
  readonly ownerReclaimsAt: bigint;
}

/** An ERC-1167 proxy, and then the seven words of the label (ZeremParcelCode.sol). */
const PARCEL_CODE = /^0x363d3d373d3d3d363d73[\da-f]{40}5af43d82803e903d91602b57fd5bf3([\da-f]{448})$/;
/** Creation code that returns the 269 bytes after it. */
const CREATION_PREFIX = "0x61010d3d81600a3d39f3";
/** "ZeremParcel" in ASCII, whose hash is the salt. */
const SALT_TEXT = "0x5a6572656d50617263656c";
const OWNER_WAIT_SEC = 259_200n;
/** The contract's own `ParcelStatus`, in its order. */
const STORED = ["open", "delivered", "reclaimed"] as const;

/**
 * The label of a lock's parcel, with its addresses in lower case. Undefined unless the beneficiary's address proves
 * that a sender made it, with this code, for this lock.
 * @param keccak256 That of viem or of ethers.
 */
export function parcelLabel(evidence: ParcelEvidence, keccak256: (data: Hex) => string): ParcelLabel<Hex> | undefined {
  const code = evidence.code.toLowerCase();
  const words = PARCEL_CODE.exec(code)?.[1]?.match(/.{64}/g);
  if (!words) return undefined;

  const addressAt = (index: number): Hex => `0x${words[index]?.slice(24)}`;
  const numberAt = (index: number): bigint => BigInt(`0x${words[index]}`);
  const protocol = addressAt(0);
  if (addressAt(1) !== evidence.zerem.toLowerCase() || numberAt(2) !== evidence.lockId) return undefined;
  if (!evidence.senders.some((sender) => sender.toLowerCase() === protocol)) return undefined;

  const parts = [protocol, keccak256(SALT_TEXT), keccak256(`${CREATION_PREFIX}${code.slice(2)}`)];
  const create2 = keccak256(`0xff${parts.map((part) => part.slice(2)).join("")}`);
  if (`0x${create2.slice(-40)}` !== evidence.beneficiary.toLowerCase()) return undefined;

  const owner = numberAt(4) === 0n ? undefined : addressAt(4);
  return { protocol, to: addressAt(3), owner, messageHash: `0x${words[5]}`, blockNumber: numberAt(6) };
}

/**
 * Says where a parcel stands. Read all of it at one block.
 * @param stored What the parcel's `status()` returns.
 * @param balance What the escrow and the parcel hold together. Undefined if the token does not answer.
 * @param time That block's timestamp.
 */
export function parcelState(
  lock: ContractLock,
  stored: number | bigint,
  balance: bigint | undefined,
  time: bigint,
): ParcelState {
  const phase = STORED[Number(stored)];
  if (phase === undefined) throw new ZeremInputError(`expected a parcel's status; got ${show(stored)}`);

  // An open parcel owes its call even if it is empty.
  const lockStatus = lockState(lock, phase === "open" ? undefined : balance, time).status;
  const ownerReclaimsAt = lock.unlockEnd + OWNER_WAIT_SEC;
  if (phase === "delivered") return { status: phase, lockStatus: "paid", ownerReclaimsAt };
  if (lockStatus === "liquidated") return { status: lockStatus, lockStatus, ownerReclaimsAt };
  if (phase === "reclaimed") return { status: phase, lockStatus, ownerReclaimsAt };
  return { status: lockStatus === "unlocked" ? "ready" : "waiting", lockStatus, ownerReclaimsAt };
}
