import { createCipheriv, pbkdf2Sync } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { scrypt } from "@noble/hashes/scrypt.js";
import { expect } from "chai";
import { encryptKeystoreJsonSync, keccak256, Wallet, zeroPadValue } from "ethers";
import { loadKey } from "../../lib/cli/flags/connection.ts";
import { openKeystore } from "../../lib/cli/io/keystore.ts";
import { ZeremInputError } from "../../lib/index.ts";

describe("keystores", () => {
  const [salt, iv] = [Buffer.alloc(32, 7), Buffer.alloc(16, 9)];

  /** As geth writes one: the password's own bytes, and the key as it is given. */
  function write(key, password, kdfparams = { n: 4, r: 8, p: 1 }) {
    const { n, r, p, c } = kdfparams;
    const derived = c
      ? pbkdf2Sync(password, salt, c, 32, "sha256")
      : scrypt(Buffer.from(password), salt, { N: n, r, p, dkLen: 32 });
    const ciphertext = createCipheriv("aes-128-ctr", derived.subarray(0, 16), iv).update(key);
    const crypto = {
      cipher: "aes-128-ctr",
      cipherparams: { iv: iv.toString("hex") },
      ciphertext: ciphertext.toString("hex"),
      kdf: c ? "pbkdf2" : "scrypt",
      kdfparams: { ...kdfparams, dklen: 32, salt: salt.toString("hex") },
      mac: keccak256(Buffer.concat([derived.subarray(16), ciphertext])).slice(2),
    };
    return { version: 3, crypto };
  }
  const open = (file, password) => openKeystore("key.json", JSON.stringify(file), password).privateKey;
  const KEY = Buffer.alloc(32, 1);

  for (const [name, key, password, kdfparams] of [
    ["a key of 31 bytes", KEY.subarray(1), "foo"],
    ["a key of 30 bytes", KEY.subarray(2), "foo"],
    ["a password that normalising would change", KEY, "x²"],
    ["an empty password", KEY, ""],
    ["scrypt with a block size of 1", KEY, "foo", { n: 2 ** 16, r: 1, p: 2 }],
    ["PBKDF2", KEY, "foo", { c: 10, prf: "hmac-sha256" }],
  ]) {
    it(`open with ${name}`, () => {
      expect(open(write(key, password, kdfparams), password)).to.equal(zeroPadValue(key, 32));
    });
  }

  it("open once for all the chains that share one, and never for another password or file", async () => {
    const folder = mkdtempSync(join(tmpdir(), "zerem-keystore-"));
    const keystore = join(folder, "key.json");
    const load = (password) => loadKey({ env: { ZEREM_KEYSTORE_PASSWORD: password } }, { keystore });
    try {
      writeFileSync(keystore, JSON.stringify(write(KEY, "foo")));
      const [first, second] = await Promise.all([load("foo"), load("foo")]);
      expect(second).to.equal(first);
      expect(await load("bar").catch(({ message }) => message)).to.equal("the keystore's password is wrong");

      const other = Buffer.alloc(32, 2);
      writeFileSync(keystore, JSON.stringify(write(other, "foo")));
      expect((await load("foo")).privateKey).to.equal(zeroPadValue(other, 32));
    } finally {
      rmSync(folder, { recursive: true });
    }
  });

  it("open as ethers writes them, with a normalised password", () => {
    const wallet = new Wallet(zeroPadValue(KEY, 32));
    expect(open(JSON.parse(encryptKeystoreJsonSync(wallet, "x²", { scrypt: { N: 4 } })), "x²")).to.equal(
      wallet.privateKey,
    );
  });

  it("are refused with the true cause", () => {
    const good = write(KEY, "foo");
    const withCrypto = (fields) => ({ ...good, crypto: { ...good.crypto, ...fields } });
    const withKdf = (fields) => withCrypto({ kdfparams: { ...good.crypto.kdfparams, ...fields } });
    for (const [file, cause] of [
      [write(KEY, "bar"), "password is wrong"],
      [[], "is not an encrypted keystore"],
      [{ ...good, version: "1" }, 'of version "1"'],
      [{ ...good, address: "11".repeat(20) }, "its key is not that of the address"],
      [withCrypto({ cipher: "aes-128-cbc" }), 'the cipher "aes-128-cbc"'],
      [withCrypto({ kdf: "argon2" }), 'derives its key by "argon2"'],
      [withKdf({ n: 3 }), "scrypt settings are not valid"],
      [withKdf({ n: 2 ** 24 }), "over 1 GiB of memory"],
    ]) {
      expect(() => open(file, "foo")).to.throw(ZeremInputError, cause);
    }
  });
});
