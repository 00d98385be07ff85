import { deploySafe } from "../support/safe.ts";
import {
  addressOf,
  alice,
  DAY,
  deployer,
  deployToken,
  deployZerem,
  ethers,
  guardian,
  MINUTE,
  NATIVE,
  owner,
  policy,
  resolver,
  setBalance,
  time,
} from "./setup.ts";

export const verifiers = (await ethers.getSigners()).slice(10, 13);
export const [WAIT, TOKEN_BUDGET, NATIVE_BUDGET] = [10n * MINUTE, 86_400_000n, 864_000n];
const SENTINEL = "0x0000000000000000000000000000000000000001";

const callSelf = (safe, name, ...args) =>
  safe.execute({ to: safe.address, data: safe.contract.interface.encodeFunctionData(name, args) });
export const enable = (safe, module) => callSelf(safe, "enableModule", addressOf(module));
export const disable = (safe, module) => callSelf(safe, "disableModule", SENTINEL, addressOf(module));

/**
 * Zerem between two real Safes, which have enabled a releaser with a quorum of two in three. `roles` puts other
 * accounts in the Safes' places, and `others` are further tokens with a budget.
 */
export async function deployReleasing({ deploy = deployZerem, roles = {}, others = [] } = {}) {
  const safes = { owner: await deploySafe(owner), resolver: await deploySafe(resolver) };
  const token = await deployToken();
  const zerem = await deploy({
    owner: safes.owner.address,
    liquidationResolver: safes.resolver.address,
    policies: [token, NATIVE].map((each) => policy(each, {}, { unlockDelaySec: 10n * DAY })),
    senders: [deployer.address],
    ...roles,
  });
  const budgets = [[token, TOKEN_BUDGET], [NATIVE, NATIVE_BUDGET], ...others.map((each) => [each, TOKEN_BUDGET])];
  const releaser = await ethers.deployContract("ZeremReleaser", [zerem, verifiers, 2, WAIT, DAY, budgets]);
  for (const safe of Object.values(safes)) await enable(safe, releaser);

  /** Opens and funds a lock, and returns a voucher that describes it. */
  async function lock(amount = 10_000n, to = alice, asset = token) {
    await zerem.route(asset, to, 10_000n);
    const lockId = await zerem.lockCount();
    const { escrow } = await zerem.getLock(lockId);
    if (asset === NATIVE) await setBalance(escrow, amount);
    else await ("mint" in asset ? asset.mint(escrow, amount) : asset.transfer(escrow, amount));
    return { lockId, token: addressOf(asset), beneficiary: addressOf(to), maxBalance: amount, escrow };
  }

  const vouch = (index, vouchers) => releaser.connect(verifiers[index]).vouch(vouchers);

  /** Gives the locks a quorum, and waits. Returns their ids. */
  async function ready(...vouchers) {
    await vouch(0, vouchers);
    await vouch(1, vouchers);
    await time.increase(WAIT);
    return vouchers.map(({ lockId }) => lockId);
  }

  const as = (role, name, ...args) =>
    safes[role].execute({ to: zerem.target, data: zerem.interface.encodeFunctionData(name, args) });
  const freeze = (lockIds) => zerem.connect(guardian).updateFundsFreezeStatus(lockIds, true);
  return { zerem, token, releaser, safes, lock, vouch, ready, as, freeze };
}

export const standardReleasing = () => deployReleasing();
