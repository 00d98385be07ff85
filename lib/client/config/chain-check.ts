import { dataLength, dataSlice, getCreate2Address, keccak256, ZeroHash, type Provider } from "ethers";
import { messageOf, ZeremInputError } from "../../base/errors.ts";
import { cancunProbeCode, create2ProbeCode } from "../../generated/helpers.ts";
import { isRefusal } from "../../rpc/faults.ts";

/** Refuses a chain on which Zerem would deploy and then fail, or lose funds. It asks the node to run what Zerem needs. */
export async function checkChain(provider: Provider): Promise<void> {
  const answer = await run(provider, create2ProbeCode);
  if (typeof answer !== "string" || dataLength(answer) !== 64) {
    const reason = typeof answer === "string" ? "it gave no answer" : messageOf(answer);
    throw new ZeremInputError(
      `the node cannot run creation code in an eth_call (${reason}), so this chain's CREATE2 addresses cannot be ` +
        "checked; Zerem needs Ethereum's, and reads its locks the same way",
    );
  }

  const expected = getCreate2Address(dataSlice(answer, 12, 32), ZeroHash, keccak256("0x"));
  if (dataSlice(answer, 44, 64) !== expected.toLowerCase()) {
    throw new ZeremInputError(
      "this chain's CREATE2 addresses differ from Ethereum's, so locked funds would go to addresses that nobody controls",
    );
  }

  const cancun = await run(provider, cancunProbeCode);
  if (typeof cancun !== "string" || dataLength(cancun) !== 32 || BigInt(cancun) !== 1n) {
    const reason = typeof cancun === "string" ? "" : ` (${messageOf(cancun)})`;
    throw new ZeremInputError(
      `this chain lacks the opcodes of Cancun, which Zerem needs: TSTORE, TLOAD and MCOPY${reason}`,
    );
  }
}

/** What the code returns, or the node's refusal to run it. */
async function run(provider: Provider, data: string): Promise<string | Error> {
  try {
    return await provider.call({ data });
  } catch (error) {
    if (isRefusal(error)) return error as Error;
    throw error;
  }
}
