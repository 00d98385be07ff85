// For `zerem watch --verify`. It judges each payout of the pool again, at prices that do not come from the pool's oracle.
import { getAddress, Interface, parseEther } from "ethers";

const POOL = getAddress(required("POOL_ADDRESS"));
/** What a unit of collateral can truly be worth in the asset, times 10^18 as in `Pool.price`. */
const LOWEST_PRICE = parseEther(required("LOWEST_PRICE"));
const HIGHEST_PRICE = parseEther(required("HIGHEST_PRICE"));
if (LOWEST_PRICE > HIGHEST_PRICE) throw new Error("LOWEST_PRICE is above HIGHEST_PRICE");

const ONE = parseEther("1");
const MAX_LOAN_TO_VALUE = parseEther("0.8");

const events = new Interface([
  "event Withdrawn(address indexed lender, uint256 amount)",
  "event Unpledged(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged)",
  "event Borrowed(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged)",
  "event Liquidated(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged)",
]);

/** @type {import("zerem/keeper").VerifyModule} */
export default async function verify(payout, { provider }) {
  const receipt = await provider.getTransactionReceipt(payout.transactionHash);
  if (receipt?.blockHash !== payout.blockHash) {
    return { verdict: "unverified", reason: "the node does not show its block", isPending: true };
  }

  // The pool emits its record and calls Zerem with nothing in between.
  const log = receipt.logs.find(({ index }) => index === payout.logIndex - 1);
  const record = log?.address === POOL ? events.parseLog(log) : null;
  // Zerem's event does not name the sender, so this may be the honest payout of another.
  if (record?.args.amount !== payout.amount) return { verdict: "unverified", reason: "the pool has no record of it" };
  if (record.name === "Withdrawn") return { verdict: "genuine", reason: "the lender had supplied it" };

  const isHealthy = healthOf(record.args.getValue("owed"), record.args.getValue("pledged"));
  if (isHealthy === undefined) return { verdict: "unverified", reason: "it depends on the true price" };
  const isDue = record.name === "Liquidated" ? !isHealthy : isHealthy;
  return {
    verdict: isDue ? "genuine" : "forged",
    reason: `the position is ${isHealthy ? "healthy" : "unhealthy"} at every price in the range`,
  };
}

/**
 * @param {bigint} owed
 * @param {bigint} pledged
 * @returns {boolean | undefined} Undefined if the position is healthy at one end of the range and not at the other.
 */
function healthOf(owed, pledged) {
  const [atLowest, atHighest] = [LOWEST_PRICE, HIGHEST_PRICE].map(
    (price) => owed * ONE * ONE <= pledged * price * MAX_LOAN_TO_VALUE,
  );
  return atLowest === atHighest ? atLowest : undefined;
}

/**
 * @param {string} name
 * @returns {string}
 */
function required(name) {
  const value = process.env[name];
  if (!value) throw new Error(`set ${name} in the environment`);
  return value;
}
