// mocha loads this before any test. It saves CPU, and changes no result.
import { keccak256 } from "ethers";

// Each test file has a node of its own, which would only hand its requests from one thread to another.
process.env.TOKIO_WORKER_THREADS ??= "1";

const LONGEST_KEPT = 256;
const MOST_KEPT = 50_000;
const hashes = new Map<string, Uint8Array>();

// ethers hashes the same addresses and signatures again and again, and in JavaScript.
keccak256.register((data) => {
  if (data.length > LONGEST_KEPT) return keccak256._(data);
  if (hashes.size >= MOST_KEPT) hashes.clear();
  const key = Buffer.from(data).toString("latin1");
  const hash = hashes.get(key) ?? keccak256._(data);
  hashes.set(key, hash);
  return hash;
});
