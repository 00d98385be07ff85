import { Option, type Command } from "commander";
import { Wallet, type JsonRpcApiProvider, type Signer } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { formatDuration } from "../../base/units.ts";
import { parseAddress } from "../../client/address.ts";
import { connectZerem, type ZeremClient } from "../../client/client.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import type { HttpHeaders } from "../../rpc/headers.ts";
import { connectRpc, refusalsOf, type NodeLike } from "../../rpc/provider.ts";
import { connectSigner } from "../../rpc/remote-signer.ts";
import { splitUrls } from "../../rpc/secrets.ts";
import { readTextFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { openKeystore } from "../io/keystore.ts";
import { readHeaders, type HeaderSource } from "./headers.ts";
import { repeated, wholeNumber } from "./parsers.ts";

export interface ConnectionFlags {
  /** In place of `--rpc`, `--rpc-header` and their variables. Whoever gives them hides their secrets. */
  nodes?: NodeLike[];
  rpc?: string[];
  /** The lines of `--rpc-header`. */
  rpcHeader?: string[];
  rpcTimeout?: number;
  /** The chain that the nodes must be on. */
  chainId?: bigint;
  address?: string;
  keyEnv?: string;
  keystore?: string;
  keystorePasswordEnv?: string;
  signer?: string;
  signerAddress?: string;
  /** In place of `--signer-header` and its variable. Whoever gives them hides their secrets. */
  signerHeaders?: HttpHeaders;
  /** The lines of `--signer-header`. */
  signerHeader?: string[];
  /** In seconds. */
  signerTimeout?: number;
  json?: boolean;
}

const DEFAULT_KEY_VARIABLE = "ZEREM_PRIVATE_KEY";
const OLD_VIEW_SECONDS = 600n;
const NODE_HEADERS: HeaderSource = {
  server: "node",
  flag: "--rpc-header",
  variable: "ZEREM_RPC_HEADERS",
  urlVariable: "ZEREM_RPC_URL",
};
const SIGNER_HEADERS: HeaderSource = {
  server: "signer",
  flag: "--signer-header",
  variable: "ZEREM_SIGNER_HEADERS",
  urlVariable: "ZEREM_SIGNER_URL",
};

const openedKeystores = new Map<string, Promise<Signer>>();

export function addNodeOptions(command: Command): Command {
  return command
    .option("--rpc <url>", "a node; may be repeated (default: the list in $ZEREM_RPC_URL)", repeated)
    .option("--rpc-header <header>", "'[HOST] Name: ${VARIABLE}', for one node; adds to $ZEREM_RPC_HEADERS", repeated)
    .option("--rpc-timeout <seconds>", "how long to wait for each answer (default: 15)", wholeNumber(1, 3_600))
    .option("--json", "print JSON");
}

export function addDeploymentOptions(command: Command): Command {
  return addNodeOptions(command).option("--address <address>", "the Zerem deployment (default: $ZEREM_ADDRESS)");
}

export function addKeyOptions(command: Command): Command {
  const remote = (flag: string, help: string): Option => new Option(flag, help).conflicts(["keyEnv", "keystore"]);
  return command
    .addOption(
      new Option("--key-env <name>", `the variable that holds the key (default: ${DEFAULT_KEY_VARIABLE})`).conflicts(
        "keystore",
      ),
    )
    .option("--keystore <file>", "an encrypted keystore, whose password is in $ZEREM_KEYSTORE_PASSWORD")
    .addOption(remote("--signer <url>", "a remote signer, such as Web3Signer or Clef (default: $ZEREM_SIGNER_URL)"))
    .addOption(remote("--signer-address <address>", "its account (default: $ZEREM_SIGNER_ADDRESS, or its only one)"))
    .addOption(
      remote("--signer-header <header>", "'Name: ${VARIABLE}'; adds to $ZEREM_SIGNER_HEADERS").argParser(repeated),
    )
    .addOption(
      remote("--signer-timeout <seconds>", "how long to wait for each signature (default: 120)").argParser(
        wholeNumber(1, 300),
      ),
    );
}

export async function connectNodes(io: Io, flags: ConnectionFlags): Promise<JsonRpcApiProvider> {
  const { nodes = nodesOf(io, flags), chainId, rpcTimeout } = flags;
  const provider = await connectRpc(nodes, { chainId, timeoutMs: rpcTimeout && rpcTimeout * 1000, clock: io.clock });
  for (const refusal of refusalsOf(provider)) io.err(`warning: ${refusal}; it is not used\n`);
  // A node that hangs must not keep the process alive.
  io.atEnd?.(() => provider.destroy());
  return provider;
}

function nodesOf(io: Io, { rpc = [io.env.ZEREM_RPC_URL ?? ""], rpcHeader }: ConnectionFlags): NodeLike[] {
  const urls = rpc.flatMap(splitUrls);
  if (urls.length === 0) throw new ZeremInputError("--rpc is missing; give the node's URL, or set ZEREM_RPC_URL");
  const headersOf = readHeaders(io, NODE_HEADERS, urls, rpcHeader);
  return urls.map((url) => ({ url, headers: headersOf(url) }));
}

/** As `connectNodes`, with a warning if their view of the chain is old. */
export async function openNode(io: Io, flags: ConnectionFlags): Promise<JsonRpcApiProvider> {
  const provider = await connectNodes(io, flags);
  warnIfOld(io, await readHead(provider));
  return provider;
}

/** Only a warning, since a quiet chain looks the same as a node that lags. */
function warnIfOld(io: Io, { blockTag, time }: Head): void {
  const age = BigInt(Math.floor(io.clock.now() / 1000)) - time;
  if (age <= OLD_VIEW_SECONDS) return;
  io.err(
    `warning: the newest block, ${blockTag}, is ${formatDuration(age)} old, so this command sees nothing that has ` +
      "happened since. If the chain has moved on, give a node that is up to date with --rpc\n",
  );
}

export function addressOf(io: Io, { address = io.env.ZEREM_ADDRESS }: ConnectionFlags): string {
  if (!address) throw new ZeremInputError("--address is missing; give the deployment's, or set ZEREM_ADDRESS");
  return parseAddress(address, "--address");
}

export async function openZerem(io: Io, flags: ConnectionFlags, key?: Signer): Promise<ZeremClient> {
  const address = addressOf(io, flags);
  const provider = await openNode(io, flags);
  return connectZerem(key?.connect(provider) ?? provider, address);
}

export function hasKey(io: Io, flags: ConnectionFlags): boolean {
  const named = flags.keystore ?? flags.keyEnv ?? flags.signer ?? flags.signerAddress;
  return named !== undefined || Boolean(io.env[DEFAULT_KEY_VARIABLE] || io.env.ZEREM_SIGNER_URL);
}

/** The key to sign with. No error from here quotes a key, nor wraps one of ethers' that might. */
export async function loadKey(io: Io, flags: ConnectionFlags): Promise<Signer> {
  const { keyEnv, keystore, keystorePasswordEnv = "ZEREM_KEYSTORE_PASSWORD" } = flags;
  if (keystore !== undefined) {
    const password = io.env[keystorePasswordEnv];
    if (password === undefined) throw new ZeremInputError(`set ${keystorePasswordEnv} to the keystore's password`);
    return openOnce(keystore, await readTextFile(keystore), password);
  }
  if (keyEnv !== undefined) return readKey(io, keyEnv);
  if ((flags.signer ?? flags.signerAddress ?? flags.signerHeader) !== undefined) return openSigner(io, flags);

  if (!io.env.ZEREM_SIGNER_URL?.trim()) return readKey(io, DEFAULT_KEY_VARIABLE);
  if (!io.env[DEFAULT_KEY_VARIABLE]?.trim()) return openSigner(io, flags);
  throw new ZeremInputError(
    `ZEREM_SIGNER_URL and ${DEFAULT_KEY_VARIABLE} are both set; unset one, or choose with --signer or --key-env`,
  );
}

/** A keystore takes seconds to open, and ten chains may share one. A refusal is kept too, since it takes as long. */
function openOnce(name: string, json: string, password: string): Promise<Signer> {
  const inputs = JSON.stringify([name, json, password]);
  const key = openedKeystores.get(inputs) ?? Promise.resolve().then(() => openKeystore(name, json, password));
  openedKeystores.set(inputs, key);
  return key;
}

function readKey(io: Io, variable: string): Signer {
  if (!/^[a-z_]\w{0,62}$/i.test(variable))
    throw new ZeremInputError("--key-env takes the name of a variable, never the key itself");
  const key = io.env[variable]?.trim();
  if (!key) throw new ZeremInputError(`this needs a key: set ${variable} or pass --keystore or --signer`);
  try {
    return new Wallet(key);
  } catch {
    throw new ZeremInputError(`${variable} does not hold a private key of 64 hex digits`);
  }
}

/** Asks the signer nothing if the address is given, so that a watcher starts while its signer is down. */
function openSigner(io: Io, flags: ConnectionFlags): Promise<Signer> {
  const { signerHeader, signerTimeout } = flags;
  const url = (flags.signer ?? io.env.ZEREM_SIGNER_URL)?.trim();
  if (!url) throw new ZeremInputError("--signer is missing; give the signer's URL, or set ZEREM_SIGNER_URL");
  io.hide?.([url]);
  return connectSigner(url, {
    address: flags.signerAddress ?? (io.env.ZEREM_SIGNER_ADDRESS?.trim() || undefined),
    headers: flags.signerHeaders ?? readHeaders(io, SIGNER_HEADERS, [url], signerHeader)(url),
    timeoutMs: signerTimeout && signerTimeout * 1000,
    clock: io.clock,
  });
}
