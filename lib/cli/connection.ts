import { Option, type Command } from "commander";
import { Wallet, type JsonRpcApiProvider, type Signer } from "ethers";
import { show, ZeremInputError } from "../base/errors.ts";
import { parseAddress } from "../client/address.ts";
import { connectZerem, type ZeremClient } from "../client/client.ts";
import { connectRpc } from "../rpc/provider.ts";
import { readTextFile } from "./files.ts";
import type { Io } from "./io.ts";
import { wholeNumber } from "./options.ts";

export interface ConnectionFlags {
  rpc?: string;
  rpcTimeout?: number;
  address?: string;
  keyEnv?: string;
  keystore?: string;
  json?: boolean;
}

const DEFAULT_KEY_VARIABLE = "ZEREM_PRIVATE_KEY";

export function addNodeOptions(command: Command): Command {
  return command
    .option("--rpc <url>", "the node (default: $ZEREM_RPC_URL)")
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

export function openNode(
  io: Io,
  { rpc = io.env.ZEREM_RPC_URL, rpcTimeout }: ConnectionFlags,
): Promise<JsonRpcApiProvider> {
  if (!rpc) throw new ZeremInputError("--rpc is missing; give the node's URL, or set ZEREM_RPC_URL");
  return connectRpc(rpc, { timeoutMs: rpcTimeout && rpcTimeout * 1000 });
}

export async function openZerem(io: Io, flags: ConnectionFlags, key?: Signer): Promise<ZeremClient> {
  const { address = io.env.ZEREM_ADDRESS } = flags;
  if (!address) throw new ZeremInputError("--address is missing; give the deployment's, or set ZEREM_ADDRESS");
  const checked = parseAddress(address, "--address");
  const provider = await openNode(io, flags);
  return connectZerem(key?.connect(provider) ?? provider, checked);
}

export function hasKey(io: Io, { keyEnv, keystore }: ConnectionFlags): boolean {
  return Boolean(keystore ?? keyEnv ?? io.env[DEFAULT_KEY_VARIABLE]);
}

/** The key to sign with. No error from here quotes a key, nor wraps one of ethers' that might. */
export async function loadKey(io: Io, { keyEnv = DEFAULT_KEY_VARIABLE, keystore }: ConnectionFlags): Promise<Signer> {
  if (keystore !== undefined) {
    const password = io.env.ZEREM_KEYSTORE_PASSWORD;
    if (password === undefined) throw new ZeremInputError("set ZEREM_KEYSTORE_PASSWORD to the keystore's password");
    const json = await readTextFile(keystore);
    return Wallet.fromEncryptedJson(json, password).catch((error: Error) => {
      throw new ZeremInputError(
        /incorrect password/.test(error.message)
          ? "the keystore's password is wrong"
          : `${show(keystore)} is not an encrypted keystore`,
      );
    });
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
