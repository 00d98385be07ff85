// Turns a deployment's fields into the flags that they stand for. No error quotes a value, which could be a secret.
import { resolve } from "node:path";
import type { Option } from "commander";
import { listSome, messageOf, ZeremInputError } from "../../base/errors.ts";
import { parseAddress } from "../../client/address.ts";
import { toHeaders, type HttpHeaders } from "../../rpc/headers.ts";
import type { NodeLike } from "../../rpc/provider.ts";
import { fillVariables, splitUrls } from "../../rpc/secrets.ts";
import { readAddress, readCount, readFlag, readList, readObject } from "../../verify/input.ts";
import type { ConnectionFlags } from "../flags/connection.ts";
import { wholeNumber } from "../flags/parsers.ts";
import type { Io } from "../io/io.ts";
import type { Entry } from "./file.ts";

/** The fields that are not read as the flag of that name is. */
const OWN_FIELDS = ["chainId", "address", "rpc", "rpcTimeout", "key", "haltTogether"];
const PATHS = ["state", "verify"];
const KEY_FIELDS = {
  env: ["env"],
  keystore: ["keystore", "passwordEnv"],
  signer: ["signer", "address", "headers", "timeout"],
};

/** A deployment as the file describes it. Each part is read, and its variables filled in, only when it is asked for. */
export class Described {
  readonly name: string;
  readonly #entry: Entry;
  readonly #io: Io;

  constructor(io: Io, entry: Entry) {
    this.name = entry.name;
    this.#entry = entry;
    this.#io = io;
  }

  get haltsTogether(): boolean {
    return readFlag(this.#entry.fields.haltTogether, "haltTogether");
  }

  /** The chain's id is required, since two chains' URLs are easily swapped, and Zerem may have one address on both. */
  get chainId(): bigint {
    return BigInt(readCount(this.#entry.fields.chainId, "chainId"));
  }

  get address(): string {
    return this.#address(this.#entry.fields.address, "address");
  }

  /** @param warn If it is given, a node that cannot be read is left out, as long as another can be. */
  nodes(warn?: (text: string) => void): Pick<ConnectionFlags, "nodes" | "rpcTimeout"> {
    const { rpc, rpcTimeout } = this.#entry.fields;
    const slips: unknown[] = [];
    const nodes = readList(rpc, "rpc", (node, name) => {
      try {
        return this.#nodes(node, name);
      } catch (error) {
        slips.push(error);
        return [];
      }
    }).flat();
    if (slips.length > 0 && (!warn || nodes.length === 0)) throw slips[0];
    for (const slip of slips) warn?.(`warning: ${messageOf(slip)}; it is not used\n`);

    if (rpcTimeout === undefined) return { nodes };
    return { nodes, rpcTimeout: this.#parse(wholeNumber(1, 3_600), rpcTimeout, "rpcTimeout") };
  }

  /** Undefined if it has no rule. */
  get rulePath(): string | undefined {
    const { verify = false } = this.#entry.fields;
    return verify === false ? undefined : this.#path(verify, "verify");
  }

  get defaultStatePath(): string | undefined {
    const { stateDirectory } = this.#entry.file;
    if (stateDirectory === undefined || this.#entry.fields.state === false) return undefined;
    return resolve(this.#path(stateDirectory, "stateDirectory"), `${this.name}.json`);
  }

  /** @param chosen The name of another key than the deployment's own. */
  key(chosen?: string): ConnectionFlags {
    const { fields, file } = this.#entry;
    const name = chosen ?? fields.key ?? false;
    if (name === false) return {};
    if (typeof name !== "string" || !Object.hasOwn(file.keys, name)) {
      const known = listSome(Object.keys(file.keys).filter(isPlain), 10) || "it has none";
      throw new ZeremInputError(`${chosen ? "--key-name" : "key"} must be a name from the file's keys (${known})`);
    }

    const place = isPlain(name) ? `keys.${name}` : "the key";
    const given = file.keys[name];
    const allowed = Object.entries(KEY_FIELDS).find(([kind]) => Object.hasOwn(Object(given) as object, kind))?.[1];
    if (!allowed) throw new ZeremInputError(`${place} must be an object with env, keystore or signer`);

    const { env, keystore, passwordEnv, signer, address, headers, timeout } = readObject(given, place, allowed);
    if (env !== undefined) return { keyEnv: this.#variable(env, `${place}.env`) };
    if (keystore !== undefined) {
      const password = passwordEnv === undefined ? undefined : this.#variable(passwordEnv, `${place}.passwordEnv`);
      return { keystore: this.#path(keystore, `${place}.keystore`), keystorePasswordEnv: password };
    }
    return {
      signer: this.#url(this.#text(signer, `${place}.signer`), `${place}.signer`),
      // With its address, a signer that is down keeps no watcher from starting.
      signerAddress: this.#address(address, `${place}.address`),
      signerHeaders: this.#headers(headers, place),
      signerTimeout: timeout === undefined ? undefined : this.#parse(wholeNumber(1, 300), timeout, `${place}.timeout`),
    };
  }

  /** The fields for these options, each read by its option's own parser. False takes a default away. */
  flags(options: readonly Option[]): Record<string, unknown> {
    const flags: Record<string, unknown> = {};
    for (const option of options) {
      const value = this.#entry.fields[fieldOf(option)];
      if (value !== undefined && value !== false) flags[option.attributeName()] = this.#flag(option, value);
    }
    return flags;
  }

  /** Refuses a field that is for none of these options. A misspelt `haltForged` would otherwise halt nothing. */
  checkFields(options: readonly Option[]): void {
    readObject(this.#entry.fields, "it", [...OWN_FIELDS, ...options.map(fieldOf)]);
  }

  #flag(option: Option, value: unknown): unknown {
    const name = fieldOf(option);
    if (option.isBoolean()) return readFlag(value, name);
    if (PATHS.includes(name)) return this.#path(value, name);

    const parse = (text: string): unknown => (option.parseArg ? option.parseArg(text, undefined) : text);
    const isRepeated = option.description.includes("may be repeated");
    if (!isRepeated) return this.#parse(parse, value, name);
    if (Array.isArray(value) && value.length === 0) return name === "channels" ? [] : undefined;
    return readList(value, name, (item, itemName) => this.#parse(parse, item, itemName)).flat();
  }

  #parse<T>(parse: (text: string) => T, value: unknown, name: string): T {
    // JSON has rounded a larger number already.
    if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER)
      throw new ZeremInputError(`${name} is too large for a number; put it in quotes`);
    const text = typeof value === "number" ? String(value) : this.#text(value, name);
    if (text.includes("://")) this.#io.hide?.([text.replace(/^[\w:]+=/, "")]);
    try {
      return parse(text);
    } catch (error) {
      throw new ZeremInputError(`${name} is not valid. ${messageOf(error)}`);
    }
  }

  /** One variable may hold several URLs. */
  #nodes(value: unknown, name: string): NodeLike[] {
    if (typeof value !== "object") return splitUrls(this.#text(value, name)).map((url) => this.#url(url, name));
    const { url, headers } = readObject(value, name, ["url", "headers"]);
    return [{ url: this.#url(this.#text(url, `${name}.url`), name), headers: this.#headers(headers, name) }];
  }

  #headers(value: unknown = {}, server: string): HttpHeaders {
    const given = Object.entries(readObject(value, `${server}.headers`));
    const filled = given.map(([name, text]) => [name, this.#text(text, `a header of ${server}`)] as const);
    this.#io.hide?.(filled.map(([, text]) => text));
    return toHeaders(filled, server);
  }

  #address(value: unknown, name: string): string {
    return parseAddress(readAddress(this.#text(value, name), name), name);
  }

  #url(text: string, name: string): string {
    if (!/^https?:\/\/\S+$/i.test(text) || text.includes("${") || !URL.canParse(text))
      throw new ZeremInputError(`${name} must be a URL that begins with http:// or https://, or "\${VARIABLE}"`);
    this.#io.hide?.([text]);
    return text;
  }

  #variable(value: unknown, name: string): string {
    if (typeof value !== "string" || !/^[a-z_]\w{0,62}$/i.test(value))
      throw new ZeremInputError(`${name} takes the bare name of a variable, such as GUARDIAN_KEY`);
    this.#io.hide?.([this.#io.env[value] ?? ""]);
    return value;
  }

  #path(value: unknown, name: string): string {
    return resolve(this.#entry.file.folder, this.#text(value, name));
  }

  #text(value: unknown, name: string): string {
    if (typeof value === "string" && value.trim() !== "") return fillVariables(value.trim(), this.#io.env, name);
    throw new ZeremInputError(value === undefined ? `${name} is missing` : `${name} must be one value, in quotes`);
  }
}

function fieldOf(option: Option): string {
  return option.long === "--channel" ? "channels" : option.attributeName();
}

/** Whether a name is safe to quote. */
function isPlain(name: string): boolean {
  return /^[\w-]{1,32}$/.test(name);
}
