// Opens a keystore of version 3 as geth does. ethers refuses some that geth has written: keys whose leading zeros are
// left out, scrypt with a small block size, and passwords that Unicode's normalisation would change.
import { createDecipheriv, pbkdf2Sync } from "node:crypto";
import { scrypt } from "@noble/hashes/scrypt.js";
import { concat, keccak256, Wallet, zeroPadValue } from "ethers";
import { show, ZeremInputError } from "../../base/errors.ts";

type Fields = Record<string, unknown>;

const MAX_SCRYPT_BYTES = 2 ** 30 + 2 ** 20;
/** Sixteen times the work of geth's default. */
const MAX_SCRYPT_WORK = 2 ** 25;
const MAX_PBKDF2_ROUNDS = 2 ** 24;

/** No error from here quotes the file's secrets or the password. */
export function openKeystore(name: string, json: string, password: string): Wallet {
  const refuse = (problem: string): Error => new ZeremInputError(`${show(name)} ${problem}`);
  const file = fieldsOf(parseOrNothing(json));
  const crypto = fieldsOf(file.crypto);
  const [ciphertext, mac, iv] = [crypto.ciphertext, crypto.mac, fieldsOf(crypto.cipherparams).iv].map(bytesOf);
  if (!ciphertext || !mac || !iv) throw refuse("is not an encrypted keystore");
  if (Number(file.version) !== 3) throw refuse(`is a keystore of version ${show(file.version)}, and only 3 is read`);
  if (crypto.cipher !== "aes-128-ctr") throw refuse(`uses the cipher ${show(crypto.cipher)}, not aes-128-ctr`);
  if (ciphertext.length > 32 || iv.length !== 16) throw refuse("does not hold one private key");

  const derive = deriverFor(crypto, refuse);
  // geth takes a password's bytes as they are, and ethers normalises them first.
  for (const spelling of new Set([password, password.normalize("NFKC")])) {
    const key = derive(Buffer.from(spelling));
    if (keccak256(concat([key.subarray(16, 32), ciphertext])) !== `0x${mac.toString("hex")}`) continue;

    const wallet = new Wallet(
      zeroPadValue(createDecipheriv("aes-128-ctr", key.subarray(0, 16), iv).update(ciphertext), 32),
    );
    const stated = bytesOf(file.address);
    if (stated && `0x${stated.toString("hex")}` !== wallet.address.toLowerCase()) {
      throw refuse("is damaged: its key is not that of the address that it names");
    }
    return wallet;
  }
  throw new ZeremInputError("the keystore's password is wrong");
}

function deriverFor(crypto: Fields, refuse: (problem: string) => Error): (password: Buffer) => Uint8Array {
  const { n, r, p, c, prf, salt: saltText } = fieldsOf(crypto.kdfparams);
  const salt = bytesOf(saltText);
  if (!salt) throw refuse("is damaged: it has no salt");

  if (crypto.kdf === "pbkdf2") {
    const [, digest] = /^hmac-(sha256|sha512)$/.exec(String(prf)) ?? [];
    if (!digest || !isCount(c, MAX_PBKDF2_ROUNDS)) throw refuse("has PBKDF2 settings that are unknown or too costly");
    return (password) => pbkdf2Sync(password, salt, c, 32, digest);
  }
  if (crypto.kdf !== "scrypt") throw refuse(`derives its key by ${show(crypto.kdf)}, not scrypt or pbkdf2`);

  const isValid = isCount(n, MAX_SCRYPT_WORK) && isCount(r, 1_024) && isCount(p, 1_024);
  if (!isValid || n < 2 || (n & (n - 1)) !== 0) throw refuse("is damaged: its scrypt settings are not valid");
  if (128 * r * (n + p) > MAX_SCRYPT_BYTES || n * r * p > MAX_SCRYPT_WORK) {
    throw refuse("has scrypt settings that need over 1 GiB of memory, or 16 times the usual work");
  }
  return (password) => scrypt(password, salt, { N: n, r, p, dkLen: 32, maxmem: MAX_SCRYPT_BYTES });
}

function parseOrNothing(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

/** Wallets disagree on capitals, as in "Crypto". */
function fieldsOf(value: unknown): Fields {
  return Object.fromEntries(Object.entries(Object(value) as Fields).map(([key, field]) => [key.toLowerCase(), field]));
}

function bytesOf(value: unknown): Buffer | undefined {
  const [, digits] = /^(?:0x)?((?:[\da-f]{2})+)$/i.exec(typeof value === "string" ? value : "") ?? [];
  return digits === undefined ? undefined : Buffer.from(digits, "hex");
}

function isCount(value: unknown, most: number): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 1 && value <= most;
}
