// The one file that a protocol edits.
import type { Address } from "viem";
import { SetUpError } from "./errors.ts";
import { toAddress } from "./input.ts";

export interface Protocol {
  readonly name?: string;
  /** Where users reach its team. */
  readonly contact?: { readonly label: string; readonly href: string };
}

export interface Config {
  readonly protocol: Protocol;
  readonly chain: { readonly id: number; readonly name: string; readonly nativeSymbol: string };
  readonly nodeUrl: string;
  readonly zerem: Address;
  /** No lock is older. */
  readonly fromBlock: bigint;
}

type Fields = Partial<Record<string, unknown>>;

const EMAIL = /^(?:mailto:)?([^\s@:/?]+@[^\s@:/?]+\.[^\s@:/?]+)$/;

const isObject = (value: unknown): value is Fields => typeof value === "object" && !!value && !Array.isArray(value);
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
const isWebUrl = (value: unknown): value is string => typeof value === "string" && /^https?:\/\//.test(value);

/** It lies beside the script, wherever the page itself is served. */
export async function fetchConfig(): Promise<Fields> {
  const fields: unknown = await fetch(new URL("config.json", import.meta.url))
    .then((response) => (response.ok ? response.json() : undefined))
    .catch(() => undefined);
  if (!isObject(fields)) throw new SetUpError("config.json could not be loaded, or is not JSON");
  return fields;
}

export function parseProtocol({ protocol = {} }: Fields): Protocol {
  if (!isObject(protocol)) throw new SetUpError('"protocol" in config.json must hold a "name" and a "contact"');
  const { name = "", contact = "" } = protocol;
  if (typeof name !== "string") throw new SetUpError('"protocol.name" in config.json must be text');
  return { name: name.trim() || undefined, contact: contact === "" ? undefined : parseContact(contact) };
}

function parseContact(contact: unknown): Protocol["contact"] {
  if (isWebUrl(contact)) return { label: contact, href: contact };
  const email = typeof contact === "string" ? EMAIL.exec(contact)?.[1] : undefined;
  if (!email) throw new SetUpError('"protocol.contact" in config.json must be an HTTP URL or an email address');
  return { label: email, href: `mailto:${email}` };
}

export function parseConfig(fields: Fields): Config {
  const { chain, node, address, fromBlock = 0 } = fields;
  const { id, name, nativeSymbol = "ETH" } = isObject(chain) ? chain : {};
  const zerem = typeof address === "string" ? toAddress(address) : undefined;
  if (!isCount(id) || typeof name !== "string" || typeof nativeSymbol !== "string")
    throw new SetUpError('"chain" in config.json needs a numeric "id" and a "name"');
  if (!isWebUrl(node)) throw new SetUpError('"node" in config.json must be an HTTP URL');
  if (!zerem) throw new SetUpError('"address" in config.json must be the address of a Zerem');
  if (!isCount(fromBlock)) throw new SetUpError('"fromBlock" in config.json must be the number of a block');

  const protocol = parseProtocol(fields);
  return { protocol, chain: { id, name, nativeSymbol }, nodeUrl: node, zerem, fromBlock: BigInt(fromBlock) };
}
