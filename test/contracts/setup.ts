// The contract tests deploy from Hardhat's artifacts, and not from the package's precompiled copies, so that coverage
// and mutation runs see the code that they changed.
import hre from "hardhat";
import VERSION_1 from "../releases/zerem-v1.json" with { type: "json" };

export const { ethers, networkHelpers } = await hre.network.create({
  // Mutants are compiled without the optimiser, to save time.
  override: process.env.ZEREM_MUTANT ? { allowUnlimitedContractSize: true } : {},
});
export const { loadFixture, time, setBalance } = networkHelpers;
export const [deployer, owner, resolver, recovery, guardian, sender, alice, bob, thief, stranger] =
  await ethers.getSigners();

export const NATIVE = "0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE";
export const ZERO = ethers.ZeroAddress;
export const MAX = ethers.MaxUint256;
export const MAX_LIMIT = 2n ** 112n - 1n;
export const [MINUTE, HOUR, DAY] = [60n, 3_600n, 86_400n];
export const GAS_CAP = 16_777_216n;

export const [THRESHOLD, BUDGET, DELAY, PERIOD] = [1_000n, 2_400n, HOUR, 10_000n];
export const [CONFIG_DELAY, NOTICE, MAX_HOLD, STIPEND] = [2n * DAY, DAY, 30n * DAY, 100_000n];
export const LIMITS = { lockThreshold: THRESHOLD, instantBudget: BUDGET, budgetWindowSec: DAY, inflowCreditSec: 0n };
export const SCHEDULE = { unlockDelaySec: DELAY, unlockPeriodSec: PERIOD, unlockExponent: 1n };
export const DEFAULT_SCHEDULE = { unlockDelaySec: 2n * DAY, unlockPeriodSec: 3n * DAY, unlockExponent: 2n };

export const Status = { Open: 0n, Frozen: 1n, Released: 2n, Liquidated: 3n };
export const Outcome = { Release: 0n, Liquidate: 1n };
export const RulingStatus = { Proposed: 0n, Confirmed: 1n, Executed: 2n, Cancelled: 3n, Void: 4n };
export const ChangeStatus = { Queued: 0n, Applied: 1n, Cancelled: 2n, Void: 3n, Expired: 4n };

export const addressOf = (thing) => thing.target ?? thing.address ?? thing;
export const now = async () => BigInt(await time.latest());
/** Makes the next transaction run at this time. */
export const nextAt = (moment) => time.setNextBlockTimestamp(moment);
export const range = (from, count) => Array.from({ length: count }, (_, index) => BigInt(from) + BigInt(index));
export const deployToken = (name = "StandardToken") => ethers.deployContract(name, ["MOCK", 18]);
export const gasUsed = async (sending) => (await (await sending).wait()).gasUsed;

export async function balanceOf(token, holder) {
  if (token === NATIVE) return ethers.provider.getBalance(addressOf(holder));
  return token.balanceOf(addressOf(holder));
}

export function policy(token, limits = {}, schedule = {}) {
  return { token: addressOf(token), limits: { ...LIMITS, ...limits }, schedule: { ...SCHEDULE, ...schedule } };
}

export function setup(overrides = {}) {
  return {
    owner: owner.address,
    liquidationResolver: resolver.address,
    recovery: recovery.address,
    guardians: [guardian.address],
    senders: [],
    policies: [],
    defaultSchedule: DEFAULT_SCHEDULE,
    configDelaySec: CONFIG_DELAY,
    liquidationNoticeSec: NOTICE,
    maxHoldSec: MAX_HOLD,
    gasStipend: STIPEND,
    ...overrides,
  };
}

export const deployZerem = (overrides = {}) => ethers.deployContract("Zerem", [setup(overrides)]);

export async function deployVersion1(overrides = {}) {
  const { abi } = await hre.artifacts.readArtifact("Zerem");
  return new ethers.ContractFactory(abi, VERSION_1.bytecode, deployer).deploy(setup(overrides));
}

/** Zerem with one policy for a token and for the native currency, and a funded protocol. `sender` may route too. */
export async function deploySystem({ limits = {}, schedule = {}, token = undefined, ...overrides } = {}) {
  token ??= await deployToken();
  const zerem = await deployZerem({
    policies: [token, NATIVE].map((each) => policy(each, limits, schedule)),
    ...overrides,
  });
  const protocol = await ethers.deployContract("Protocol", [zerem]);
  await zerem.connect(owner).initSenders([protocol, sender]);
  await setBalance(addressOf(protocol), 10n ** 24n);
  if ("mint" in token) await token.mint(protocol, 10n ** 24n);

  /** Sends a payout that must be locked, and returns the lock. */
  async function lock(amount = 10_000n, to = alice, asset = token) {
    const id = (await zerem.lockCount()) + 1n;
    await protocol.send(asset, to, amount);
    return { id, ...(await zerem.getLock(id)).toObject() };
  }

  /** Proposes and confirms a ruling, and returns its id. */
  async function confirmed(outcome, lockIds) {
    await zerem.connect(resolver).proposeRuling(outcome, lockIds);
    const rulingId = await zerem.rulingCount();
    await zerem.connect(owner).confirmRuling(rulingId);
    return rulingId;
  }

  /** Freezes locks and waits out the notice of a ruling on them. Returns the arguments of `liquidateFunds`. */
  async function condemn(lockIds) {
    await freeze(lockIds);
    const rulingId = await confirmed(Outcome.Liquidate, lockIds);
    await time.increase(NOTICE);
    return [rulingId, lockIds];
  }

  /** Queues a change as the owner, and applies it as soon as it may be. */
  async function change(method, ...args) {
    await zerem.connect(owner)[method](...args);
    await time.increase(await zerem.configDelaySec());
    return zerem.connect(owner).applyChange(await zerem.changeCount());
  }

  const freeze = (lockIds) => zerem.connect(guardian).updateFundsFreezeStatus(lockIds, true);
  const liquidate = async (lockIds) => zerem.liquidateFunds(...(await condemn(lockIds)));
  const release = async (lockIds) => zerem.releaseFunds(await confirmed(Outcome.Release, lockIds), lockIds);
  return { zerem, token, protocol, lock, freeze, confirmed, condemn, liquidate, release, change };
}

export const standardSystem = () => deploySystem();

/** The arguments of each event of one name in a transaction. */
export async function eventsOf(contract, sending, name) {
  const { logs } = await (await sending).wait();
  return logs
    .filter((log) => log.address === contract.target)
    .map((log) => contract.interface.parseLog(log))
    .filter((event) => event.name === name)
    .map((event) => event.args.toArray());
}
