import { isDeepStrictEqual } from "node:util";
import { Option, type Command } from "commander";
import { concat, getCreate2Address, Interface, keccak256, ZeroHash, type Provider } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { shareBudgetCall } from "../../client/actions/calls.ts";
import type { Call } from "../../client/actions/types.ts";
import { connectZerem } from "../../client/client.ts";
import { checkConfig } from "../../client/config/deploy.ts";
import type { Setup, Sharing, ZeremConfig } from "../../client/config/types.ts";
import { explained } from "../../client/revert.ts";
import { NEWEST_VERSION } from "../../client/versions.ts";
import { zeremAbi, zeremBytecode } from "../../generated/zerem.ts";
import { send } from "../../rpc/send.ts";
import { addNodeOptions, loadKey, openNode } from "../flags/connection.ts";
import { deployOnce, unlessOtherContract } from "../flags/deploying.ts";
import { readJsonFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { printWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { formatFields, printResult } from "../io/print.ts";
import { addSigningOptions, printCalls, sendOptionsOf, writeSafeFiles, type WritingFlags } from "../flags/writing.ts";

/** The deterministic deployment proxy, which is at this address on most chains. It takes a salt, then creation code. */
const CREATE2_PROXY = "0x4e59b44847b379578588920cA78FbF26c0B4956C";

export function addDeploy(program: Command, io: Io): void {
  const command = program
    .command("deploy")
    .description("check a configuration and deploy it")
    .argument("<config>", "a JSON file")
    .addOption(new Option("--check", "only check it, which needs no key").conflicts(["calldata", "safe"]))
    .addHelpText(
      "after",
      examples("zerem deploy zerem.json --check", "zerem deploy zerem.json --keystore deployer.json"),
    );

  addSigningOptions(addNodeOptions(command)).action(async (file: string, flags: WritingFlags & { check?: boolean }) => {
    const config = (await readJsonFile(file)) as ZeremConfig;
    const provider = await openNode(io, flags);
    const { setup, sharedBudget, warnings } = await checkConfig(provider, config);
    printWarnings(io, warnings);
    if (flags.check)
      return printResult(io, flags.json, { setup, sharedBudget, warnings }, () => "The configuration can be deployed.");

    const creation = concat([zeremBytecode, new Interface(zeremAbi).encodeDeploy([setup])]);
    if (flags.calldata) return printCalls(io, flags, [{ to: undefined, data: creation, description: "deploy Zerem" }]);
    if (flags.safe !== undefined) return deployBySafe(io, flags, provider, creation, sharedBudget);

    const signer = (await loadKey(io, flags)).connect(provider);
    const options = { ...sendOptionsOf(io, flags), onSent: (hash: string) => io.err(`sent as ${hash}\n`) };
    const { address, blockNumber, alreadyDone } = await deployOnce(io, signer, flags, {
      mayWantAnother: true,
      matches: (candidate) => hasSetup(provider, candidate, setup),
      create: async () => {
        const { receipt } = await explained(() => send(signer, { to: undefined, data: creation }, options));
        return { address: String(receipt.contractAddress), blockNumber: receipt.blockNumber };
      },
    });
    const constructorArguments = `0x${creation.slice(zeremBytecode.length)}`;
    const ownerCalls = callsDue(address, sharedBudget);
    printResult(io, flags.json, { address, blockNumber, constructorArguments, ownerCalls, warnings, alreadyDone }, () =>
      formatFields({
        Address: address,
        Block: blockNumber?.toString(),
        "Constructor arguments": constructorArguments,
        "Due from the owner": describeDue(ownerCalls),
      }),
    );
  });
}

/** Whether there is a Zerem at `address` with these settings. */
async function hasSetup(provider: Provider, address: string, setup: Setup): Promise<boolean> {
  const zerem = await connectZerem(provider, address).catch(unlessOtherContract);
  if (zerem?.version !== NEWEST_VERSION) return false;

  const settings = await zerem.getSettings();
  return isDeepStrictEqual(settings, { ...settings, ...setup });
}

/** What the configuration asks for and the deployer, who has no role, cannot do. */
function callsDue(address: string, sharedBudget: Sharing | undefined): Call[] {
  return sharedBudget ? [shareBudgetCall(address, sharedBudget)] : [];
}

function describeDue([call]: readonly Call[]): string | undefined {
  return call && `${call.description}. Pass this file as --config to "zerem init-senders" or "zerem share-budget"`;
}

/** A Safe cannot create a contract by itself. Zerem gives its deployer no role, so a proxy may do it. */
async function deployBySafe(
  io: Io,
  flags: WritingFlags,
  provider: Provider,
  creation: string,
  sharedBudget: Sharing | undefined,
): Promise<void> {
  if ((await provider.getCode(CREATE2_PROXY)) === "0x") {
    throw new ZeremInputError(
      `this chain has no deployment proxy at ${CREATE2_PROXY}; deploy with any key, which gets no role`,
    );
  }
  const address = getCreate2Address(CREATE2_PROXY, ZeroHash, keccak256(creation));
  const exists = (await provider.getCode(address)) !== "0x";
  const alreadyDone = exists ? [`this configuration is deployed at ${address}`] : [];
  io.err(exists ? `Already done: ${alreadyDone.join()}.\n` : `Zerem will be at ${address}\n`);
  const ownerCalls = callsDue(address, sharedBudget);
  if (ownerCalls.length > 0) io.err(`Then due from the owner: ${describeDue(ownerCalls)}\n`);
  const call = { to: CREATE2_PROXY, data: concat([ZeroHash, creation]), description: `deploy Zerem at ${address}` };
  const job = { chainId: (await provider.getNetwork()).chainId, command: "deploy", request: address };
  await writeSafeFiles(io, flags, job, exists ? [] : [[call]], { address, ownerCalls, alreadyDone });
}
