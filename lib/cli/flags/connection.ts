import { Option, type Command } from "commander";
import { Wallet, type JsonRpcApiProvider, type Signer } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { formatDuration } from "../../base/units.ts";
import { parseAddress } from "../../client/address.ts";
import { connectZerem, type ZeremClient } from "../../client/client.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import { connectRpc } from "../../rpc/provider.ts";
import { splitUrls } from "../../rpc/secrets.ts";
import { readTextFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { openKeystore } from "../io/keystore.ts";
import { repeated, wholeNumber } from "./parsers.ts";

export interface ConnectionFlags {
  rpc?: string[];
  rpcTimeout?: number;
  address?: string;
  keyEnv?: string;
  keystore?: string;
  json?: boolean;
}

const DEFAULT_KEY_VARIABLE = "ZEREM_PRIVATE_KEY";
const OLD_VIEW_SECONDS = 600n;

export function addNodeOptions(command: Command): Command {
  return command
    .option("--rpc <url>", "a node; may be repeated (default: the list in $ZEREM_RPC_URL)", repeated)
    .option("--rpc-timeout <seconds>", "how long to wait for each answer (default: 15)", wholeNumber(1, 3_600))
    .option("--json", "print JSON");
}

export function addDeploymentOptions(command: Command): Command {
  return addNodeOptions(command).option("--address <address>", "the Zerem deployment (default: $ZEREM_ADDRESS)");
}

export function addKeyOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--key-env <name>", `the variable that holds the key (default: ${DEFAULT_KEY_VARIABLE})`).conflicts(
        "keystore",
      ),
    )
    .option("--keystore <file>", "an encrypted keystore, whose password is in $ZEREM_KEYSTORE_PASSWORD");
}

export async function connectNodes(io: Io, { rpc, rpcTimeout }: ConnectionFlags): Promise<JsonRpcApiProvider> {
  const urls = (rpc ?? [io.env.ZEREM_RPC_URL ?? ""]).flatMap(splitUrls);
  if (urls.length === 0) throw new ZeremInputError("--rpc is missing; give the node's URL, or set ZEREM_RPC_URL");
  const provider = await connectRpc(urls, { timeoutMs: rpcTimeout && rpcTimeout * 1000, clock: io.clock });
  // A node that hangs must not keep the process alive.
  io.atEnd?.(() => provider.destroy());
  return provider;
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

export function hasKey(io: Io, { keyEnv, keystore }: ConnectionFlags): boolean {
  return Boolean(keystore ?? keyEnv ?? io.env[DEFAULT_KEY_VARIABLE]);
}

/** The key to sign with. No error from here quotes a key, nor wraps one of ethers' that might. */
export async function loadKey(io: Io, { keyEnv = DEFAULT_KEY_VARIABLE, keystore }: ConnectionFlags): Promise<Signer> {
  if (keystore !== undefined) {
    const password = io.env.ZEREM_KEYSTORE_PASSWORD;
    if (password === undefined) throw new ZeremInputError("set ZEREM_KEYSTORE_PASSWORD to the keystore's password");
    return openKeystore(keystore, await readTextFile(keystore), password);
  }

  if (!/^[a-z_]\w{0,62}$/i.test(keyEnv))
    throw new ZeremInputError("--key-env takes the name of a variable, never the key itself");
  const key = io.env[keyEnv]?.trim();
  if (!key) throw new ZeremInputError(`this needs a key: set ${keyEnv} or pass --keystore`);
  try {
    return new Wallet(key);
  } catch {
    throw new ZeremInputError(`${keyEnv} does not hold a private key of 64 hex digits`);
  }
}
