import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import {
  concat,
  Contract,
  ContractFactory,
  dataLength,
  id,
  solidityPacked,
  Wallet,
  ZeroAddress,
  zeroPadValue,
} from "ethers";

const require = createRequire(import.meta.url);

function deployPart(signer, path) {
  const { abi, bytecode } = require(`@safe-global/safe-contracts/build/artifacts/contracts/${path}.json`);
  return (...args) => new ContractFactory(abi, bytecode, signer).deploy(...args);
}

/** A real Safe 1.4.1 behind its real proxy, with `signer` as its only owner. */
export async function deploySafe(signer) {
  const singleton = await deployPart(signer, "Safe.sol/Safe")();
  const proxy = await deployPart(signer, "proxies/SafeProxy.sol/SafeProxy")(singleton);
  const safe = new Contract(proxy.target, singleton.interface, signer);
  await safe.setup([signer], 1, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress);

  // A signature of type 1 stands for an owner who is the caller.
  const approval = concat([zeroPadValue(signer.address, 32), new Uint8Array(32), "0x01"]);
  const execute = ({ to, data }) => safe.execTransaction(to, 0, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress, approval);
  return { address: proxy.target, contract: safe, execute };
}

/**
 * A real 3-of-5 Safe 1.4.1, of the kind that also logs each transaction's data. `run` makes a file's calls in one
 * transaction, through MultiSendCallOnly as the Transaction Builder does. `receipts` has one for each of its transactions.
 */
export async function deployMultisig(signer, gasLimit = 2 ** 24) {
  const owners = [1, 2, 3, 4, 5].map((place) => new Wallet(id(`signer ${place} of ${signer.address}`)));
  owners.sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  const singleton = await deployPart(signer, "SafeL2.sol/SafeL2")();
  const multiSend = await deployPart(signer, "libraries/MultiSendCallOnly.sol/MultiSendCallOnly")();
  const proxy = await deployPart(signer, "proxies/SafeProxy.sol/SafeProxy")(singleton);
  const safe = new Contract(proxy.target, singleton.interface, signer);
  await safe.setup(owners, 3, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress);

  const receipts = [];
  async function execute({ to, data }, operation = 0) {
    const fields = [to, 0, data, operation, 0, 0, 0, ZeroAddress, ZeroAddress];
    const hash = await safe.getTransactionHash(...fields, await safe.nonce());
    const signatures = concat(owners.slice(0, 3).map(({ signingKey }) => signingKey.sign(hash).serialized));
    const sent = await safe.execTransaction(...fields, signatures, { gasLimit });
    if (dataLength(sent.data) > 128_000) throw new Error("no node would take a transaction of this size");
    receipts.push(await sent.wait());
  }

  function run(file) {
    const { transactions } = JSON.parse(readFileSync(file, "utf8"));
    if (transactions.length === 1) return execute(transactions[0]);
    const types = ["uint8", "address", "uint256", "uint256", "bytes"];
    const packed = transactions.map(({ to, data }) => solidityPacked(types, [0, to, 0, dataLength(data), data]));
    return execute(
      { to: multiSend.target, data: multiSend.interface.encodeFunctionData("multiSend", [concat(packed)]) },
      1,
    );
  }
  return { address: proxy.target, contract: safe, execute, run, receipts };
}
