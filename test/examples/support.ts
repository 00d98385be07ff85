import { Interface } from "ethers";
import { revertData } from "../../lib/rpc/faults.ts";

/** Returns a function that gives the error with which a call to this contract reverts, as "Name argument argument". */
export const refusalsOf =
  ({ abi }) =>
  async (sending) => {
    const { name, args } = new Interface(abi).parseError(revertData(await sending.catch((error) => error)));
    return [name, ...args].join(" ");
  };

/** Freezes every lock of the thief's, and takes it through a ruling to `recovery`. */
export async function liquidateThief({ chain, zerem, guardian, resolver, thief }) {
  const stolen = (await zerem.listLocks({ beneficiary: thief })).map(({ lockId }) => lockId);
  await zerem.connect(guardian).freeze(stolen);
  const [rulingId] = (await zerem.connect(resolver).proposeRuling("liquidate", stolen)).rulingIds;
  await zerem.confirmRuling(rulingId);
  await chain.advanceTime("2d");
  await zerem.executeRuling(rulingId);
}
