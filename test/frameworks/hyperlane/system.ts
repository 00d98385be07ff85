// A live warp route between two of Hyperlane's mock mailboxes, whose near router is upgraded to Zerem's.
import { Contract, solidityPacked, ZeroAddress, zeroPadValue } from "ethers";
import { NATIVE } from "../../../lib/index.ts";
import { POLICY } from "../../support/chain.ts";
import { build } from "../support/build.ts";

export const TOOLCHAIN = { openzeppelin: "4.9.6" } as const;
export const FIXTURES = "test/frameworks/hyperlane/Fixtures.sol";
export const theirs = (name: string): string => `@hyperlane-xyz/core/contracts/token/${name}.sol`;
export const ours = (name: string): string => `frameworks/hyperlane/Zerem${name}.sol`;

export const ROUTERS = ["HypERC20Collateral", "HypNative", "HypERC20"];
export const [FAR, NEAR] = [1, 2];
/** What Alice has bridged before the upgrade: locked in the near router, or minted by it. */
export const BRIDGED = 1_000_000n;
export const FEE = 10n;

let built;
export const artifacts = () =>
  (built ??= build(
    [
      ...ROUTERS.flatMap((name) => [theirs(name), ours(name)]),
      "@hyperlane-xyz/core/contracts/mock/MockMailbox.sol",
      "@hyperlane-xyz/core/contracts/token/fees/LinearFee.sol",
      "@openzeppelin/contracts/proxy/transparent/ProxyAdmin.sol",
      "@openzeppelin/contracts/proxy/transparent/TransparentUpgradeableProxy.sol",
      `${FIXTURES}:KeepingBridge`,
      `${FIXTURES}:GreedyHook`,
    ],
    TOOLCHAIN,
  ));

export const word = (account): string => zeroPadValue(account.address ?? account, 32);

/** Hyperlane's own router of this name, behind a proxy and in use. `upgrade` makes it Zerem's. */
export async function deployLiveRoute(
  chain,
  name: string,
  { policy = {}, scale = 1n, guarded = artifacts()[`Zerem${name}`] } = {},
) {
  const { deployer, alice, thief } = chain.accounts;
  const { MockMailbox, HypERC20, ProxyAdmin, TransparentUpgradeableProxy } = artifacts();
  const [farMailbox, mailbox] = [await chain.deploy(MockMailbox, FAR), await chain.deploy(MockMailbox, NEAR)];
  await farMailbox.addRemoteMailbox(NEAR, mailbox);
  await mailbox.addRemoteMailbox(FAR, farMailbox);

  const far = await chain.deploy(HypERC20, 18, 1, 1, farMailbox);
  await far.initialize(2n * BRIDGED * scale, "Far", "FAR", ZeroAddress, ZeroAddress, deployer);

  const collateral = await chain.tokens.standard();
  const args = [...{ HypERC20Collateral: [collateral], HypNative: [], HypERC20: [18] }[name], scale, 1, mailbox];
  const first = await chain.deploy(artifacts()[name], ...args);
  const admin = await chain.deploy(ProxyAdmin);
  const metadata = name === "HypERC20" ? [0, "Near", "NEAR"] : [];
  const initialize = first.interface.encodeFunctionData("initialize", [
    ...metadata,
    ZeroAddress,
    ZeroAddress,
    deployer.address,
  ]);
  const proxy = await chain.deploy(TransparentUpgradeableProxy, first, admin, initialize);
  const { abi } = guarded;
  const router = new Contract(proxy.address, abi, deployer);
  await router.enrollRemoteRouter(FAR, word(far));
  await far.enrollRemoteRouter(NEAR, word(proxy));

  const token = { HypERC20Collateral: collateral.address, HypNative: NATIVE, HypERC20: proxy.address }[name];
  await collateral.mint(alice, 2n * BRIDGED);
  await collateral.connect(alice).approve(proxy, 2n * BRIDGED);
  /** The overrides with which a call pays the router this much. */
  const paying = (amount: bigint) => ({ value: token === NATIVE ? amount : 0n });

  /** An honest transfer from the far chain. */
  const arrive = async (to, amount: bigint) => {
    await far.transferRemote(NEAR, word(to), amount * scale);
    return (await mailbox.processNextInboundMessage()).wait();
  };
  /** An honest transfer of Alice's to the far chain. */
  const depart = (amount: bigint, fee = 0n) =>
    router.connect(alice).transferRemote(FAR, word(alice), amount, paying(amount + fee));

  let nonce = 1_000_000;
  /** A message that nobody sent, which the mailbox's security module accepts. */
  const forge = async (to, amount: bigint) => {
    const message = solidityPacked(
      ["uint8", "uint32", "uint32", "bytes32", "uint32", "bytes32", "bytes32", "uint256"],
      [3, nonce++, FAR, word(far), NEAR, word(proxy), word(to), amount],
    );
    return (await mailbox.connect(thief).process("0x", message)).wait();
  };

  if (name === "HypERC20") {
    await arrive(alice, BRIDGED);
  } else {
    await depart(BRIDGED);
  }

  const zerem = await chain.deployZerem({ senders: [proxy], policies: [{ token, ...POLICY, ...policy }] });
  const second = await chain.deploy(guarded, ...args, zerem.address);
  const upgrade = () => admin.upgrade(proxy, second);

  /** Alice provides liquidity. */
  const provide = (amount: bigint) =>
    token === NATIVE
      ? router.connect(alice)["deposit(address)"](alice, paying(amount))
      : router.connect(alice)["deposit(uint256,address)"](amount, alice);
  const balanceOf = (holder): Promise<bigint> => chain.balanceOf(token, holder.target ?? holder);
  return {
    zerem,
    far,
    mailbox,
    router,
    abi,
    args,
    token,
    collateral,
    upgrade,
    arrive,
    depart,
    forge,
    provide,
    paying,
    balanceOf,
  };
}

/** The same, upgraded. */
export async function deployRoute(chain, name: string, options = {}) {
  const route = await deployLiveRoute(chain, name, options);
  await route.upgrade();
  return route;
}

/** Makes each transfer of 100 to the far chain cost `FEE` more. */
export async function chargeFees({ chain, router, deployer }) {
  const fees = await chain.deploy(artifacts().LinearFee, await router.token(), FEE, 1n, deployer);
  await router.setFeeRecipient(fees);
  return fees;
}

/** Lets the router's owner rebalance through a bridge of its choice. */
export async function allowBridge({ chain, router, deployer }) {
  const bridge = await chain.deploy(artifacts().KeepingBridge, await router.token());
  await router.addRebalancer(deployer);
  await router.addBridge(FAR, bridge);
  return bridge;
}
