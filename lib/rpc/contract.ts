import {
  BaseContract,
  ContractFactory,
  Interface,
  type AddressLike,
  type BigNumberish,
  type BytesLike,
  type ContractRunner,
  type ContractTransaction,
  type ContractTransactionResponse,
  type Fragment,
  type Overrides,
  type Signer,
} from "ethers";
import type { Hex, HexList } from "../base/hex.ts";
import { checkEthers } from "./chain.ts";
import { send, type SendOptions } from "./send.ts";

interface AbiParameter {
  readonly name: string;
  readonly type: string;
  readonly components?: readonly AbiParameter[];
}

/** An ABI written `as const`, from which the types of a contract's functions are inferred. */
export type Abi = readonly { readonly type: string }[];

/** A compiled contract. A Hardhat artifact is one. */
export interface Artifact<A extends Abi = Abi> {
  readonly abi: A;
  readonly bytecode: string;
}

/** What ethers accepts for each kind of Solidity value, and what it returns. */
interface Scalars<H extends string> {
  in: { address: AddressLike; addresses: readonly AddressLike[]; integer: BigNumberish; bytes: BytesLike };
  out: { address: H; addresses: HexList<H>; integer: bigint; bytes: H };
}

type Direction = keyof Scalars<Hex>;

// prettier-ignore
type Value<P extends AbiParameter, Way extends Direction, H extends string = Hex, T = P["type"]> =
  T extends "address[]" ? Scalars<H>[Way]["addresses"]
  : T extends `${infer Item}[]` ? readonly Value<P, Way, H, Item>[]
  : T extends "tuple" ? { readonly [C in NonNullable<P["components"]>[number] as C["name"]]: Value<C, Way, H> }
  : T extends "address" ? Scalars<H>[Way]["address"]
  : T extends `${"u" | ""}int${string}` ? Scalars<H>[Way]["integer"]
  : T extends `bytes${string}` ? Scalars<H>[Way]["bytes"]
  : T extends "bool" ? boolean
  : string;

type Values<Ps, Way extends Direction> = Ps extends readonly AbiParameter[]
  ? { -readonly [I in keyof Ps]: Value<Ps[I] & AbiParameter, Way> }
  : [];

type Inputs<F> = F extends { inputs: infer Ps } ? Values<Ps, "in"> : never;
type Arguments<F> = [...Inputs<F>, overrides?: Overrides];
type Result<F> = F extends { outputs: infer Ps }
  ? Ps extends readonly [infer Only extends AbiParameter]
    ? Value<Only, "out">
    : Values<Ps, "out">
  : never;

type Response = ContractTransactionResponse & { readonly hash: Hex };

interface Method<F> {
  (...args: Arguments<F>): Promise<F extends { stateMutability: "view" | "pure" } ? Result<F> : Response>;
  staticCall(...args: Arguments<F>): Promise<Result<F>>;
  estimateGas(...args: Arguments<F>): Promise<bigint>;
  populateTransaction(...args: Arguments<F>): Promise<ContractTransaction & { to: Hex; data: Hex }>;
}

/** The arguments of an ABI's constructor. */
export type ConstructorArguments<A extends Abi> = [Extract<A[number], { type: "constructor" }>] extends [never]
  ? []
  : Inputs<Extract<A[number], { type: "constructor" }>>;

/** Any event of an ABI, as a union that narrows on `name`. */
export type EventOf<A extends Abi, H extends string = Hex, E = A[number]> = E extends {
  type: "event";
  name: infer Name;
  inputs: infer Ps extends readonly AbiParameter[];
}
  ? { readonly name: Name; readonly args: Value<{ name: ""; type: "tuple"; components: Ps }, "out", H> }
  : never;

/** An ethers contract whose functions are typed from its ABI. */
export type TypedContract<A extends Abi> = {
  readonly address: Hex;
  getAddress(): Promise<Hex>;
  connect(runner: ContractRunner | null): TypedContract<A>;
} & {
  readonly [F in Extract<A[number], { type: "function"; name: string }> as F["name"]]: Method<F>;
} & BaseContract;

class AddressedContract extends BaseContract {
  get address(): string {
    return this.target as string;
  }

  override connect(runner: ContractRunner | null): AddressedContract {
    return new AddressedContract(this.address, this.interface, runner);
  }
}

/** Parsing an ABI costs more than most calls do. */
const interfaces = new WeakMap<Abi, Interface>();

/** The parsed form of an ABI, which is shared by all who ask with the same array. */
export function interfaceOf(abi: Abi): Interface {
  const known = interfaces.get(abi);
  if (known) return known;

  const parsed = new Interface(abi);
  for (const fragment of parsed.fragments) {
    keepHash(fragment, "selector");
    keepHash(fragment, "topicHash");
  }
  interfaces.set(abi, parsed);
  return parsed;
}

/** ethers hashes a signature each time that it is needed, and all of an ABI's to find the one of a log or a revert. */
function keepHash(fragment: Fragment, name: "selector" | "topicHash"): void {
  const kind = Object.getPrototypeOf(fragment) as object;
  if (!(name in kind)) return;
  let hash: unknown;
  Reflect.defineProperty(fragment, name, { get: (): unknown => (hash ??= Reflect.get(kind, name, fragment)) });
}

export function attach<A extends Abi>(abi: A, address: string, runner: ContractRunner | null): TypedContract<A> {
  return new AddressedContract(address, interfaceOf(abi), runner) as unknown as TypedContract<A>;
}

/** Deploys and waits until the code is there. */
export async function deploy<A extends Abi>(
  signer: Signer,
  { abi, bytecode }: Artifact<A>,
  args: readonly unknown[],
  options?: SendOptions,
): Promise<TypedContract<A>> {
  checkEthers(signer);
  const { data } = await new ContractFactory(interfaceOf(abi), bytecode).getDeployTransaction(...args);
  const { receipt } = await send(signer, { to: undefined, data }, options);
  return attach(abi, String(receipt.contractAddress), signer);
}
