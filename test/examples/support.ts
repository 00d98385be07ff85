import { expect } from "chai";
import { Interface } from "ethers";
import { systemClock } from "../../lib/base/clock.ts";
import { deploymentOf } from "../../lib/client/client.ts";
import { revertData } from "../../lib/rpc/faults.ts";
import { verifyOnce } from "../../lib/verify/index.ts";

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

/** The verdict of the payout in each of these transactions. */
export async function verdictsOf(zerem, check, transactions, options = {}) {
  const reading = { deployment: deploymentOf(zerem), check, clock: systemClock, ...options };
  const { suspects, isComplete, problems } = await verifyOnce(reading);
  expect(isComplete, problems[0]?.message).to.equal(true);
  return transactions.map(({ hash }) => suspects.find((each) => each.transactionHash === hash)?.verdict ?? "genuine");
}

/** What a program printed, after checking that it succeeded. */
export async function outputOf(running) {
  const { code, out, err } = await running;
  expect(code, err).to.equal(0);
  return out;
}
