// The receiving end of a live CCIP 2.0 lane, from Chainlink's own bytecode. Only its verifier is a mock.
import { readFileSync } from "node:fs";
import {
  concat,
  dataLength,
  keccak256,
  MaxUint256,
  solidityPacked,
  toBeHex,
  ZeroAddress,
  ZeroHash,
  zeroPadValue,
} from "ethers";
import { POLICY } from "../../support/chain.ts";
import { build, requirePackage } from "../support/build.ts";

export const [FAR, NEAR] = [1n, 2n];
/** What has been bridged before the move: held in the lock box, or minted. */
export const BRIDGED = 1_000_000n;
export const KINDS = ["lock box", "burn-and-mint pool"];

const SUCCESS = 2n;
const FAR_POOL = toBeHex(0xf1, 32);
const FAR_TOKEN = toBeHex(0xf2, 32);
const FAR_RAMP = toBeHex(0xf3, 32);
const NO_LIMIT = [false, 0, 0];

let built;
export const artifacts = () =>
  (built ??= build([
    "frameworks/ccip/ZeremLockBox.sol",
    "test/frameworks/ccip/MyPool.sol",
    "test/frameworks/ccip/PlainlyRoutedPool.sol",
    "test/frameworks/ccip/Receiver.sol",
    "@chainlink/contracts-ccip/contracts/test/mocks/MockVerifier.sol",
  ]));

/** A contract as Chainlink has compiled it. */
function released(name: string) {
  const bytecode = readFileSync(requirePackage.resolve(`@chainlink/contracts-ccip/bytecode/${name}.bin`), "utf8");
  return { abi: requirePackage(`@chainlink/contracts-ccip/abi/${name}.json`), bytecode: bytecode.trim() };
}

/** Bytes after their length, which takes `size` bytes. */
const sized = (bytes: string, size = 1): string => concat([toBeHex(dataLength(bytes), size), bytes]);
const addressOf = (account): string => account.address ?? account;

/** A message in CCIP's first format, which pays `to` and calls `receiver` back if that can be. */
function encodeMessage({ number, offRamp, token, to, amount, receiver }): string {
  const fields = [FAR_POOL, FAR_TOKEN, token, to].map((field) => sized(addressOf(field)));
  const transfer = concat(["0x01", toBeHex(amount, 32), ...fields, sized("0x", 2)]);
  return concat([
    solidityPacked(
      ["uint8", "uint64", "uint64", "uint64", "uint32", "uint32", "bytes4", "bytes32"],
      [1, FAR, NEAR, number, 500_000, 200_000, "0x00000000", ZeroHash],
    ),
    ...[FAR_RAMP, offRamp, zeroPadValue("0x01", 32), receiver].map((field) => sized(addressOf(field))),
    ...["0x", transfer, "0x"].map((field) => sized(field, 2)),
  ]);
}

/** Chainlink's own pool of this kind, in use. `move` puts a guarded one in its place, as a team would. */
export async function deployLiveLane(chain, kind: string, { maxSupply = 0n, policy = {}, mintPool = "MyPool" } = {}) {
  const { deployer, alice, thief, sender: onRamp } = chain.accounts;
  const isLockBox = kind === "lock box";
  const rmn = await chain.deploy(released("v2_0_0/rmn"), []);
  const router = await chain.deploy(released("v1_2_0/router"), ZeroAddress, rmn);
  const registry = await chain.deploy(released("v1_5_0/token_admin_registry"));
  const offRamp = await chain.deploy(released("v2_0_0/offramp"), [NEAR, 5_000, rmn.address, registry.address, 12_000]);
  const verifier = await chain.deploy(artifacts().MockVerifier, "0x");
  await offRamp.applySourceChainConfigUpdates([[router, FAR, true, [FAR_RAMP], [verifier], []]]);
  await router.applyRampUpdates([[FAR, onRamp]], [], [[FAR, offRamp]]);

  const params = ["Token", "TKN", maxSupply, 2n * BRIDGED, alice.address, 18, deployer.address];
  const token = await chain.deploy(released("v2_0_0/cross_chain_token"), params, deployer, deployer);
  await registry.proposeAdministrator(token, deployer);
  await registry.acceptAdminRole(token);

  const poolArgs = [token, 18, ZeroAddress, rmn, router];
  const lane = { pool: undefined };
  const usePool = async (pool): Promise<void> => {
    await pool.applyChainUpdates([], [[FAR, [FAR_POOL], FAR_TOKEN, NO_LIMIT, NO_LIMIT]]);
    await registry.setPool(token, pool);
    lane.pool = pool;
  };

  /** What the router and the on-ramp do with a transfer of Alice's to the far chain. */
  const depart = async (amount: bigint) => {
    await token.connect(alice).transfer(lane.pool, amount);
    const lockOrBurn = lane.pool.connect(onRamp)["lockOrBurn((bytes,uint64,address,uint256,address),bytes4,bytes)"];
    return lockOrBurn(["0x01", FAR, alice, amount, token], "0x00000000", "0x");
  };

  /** Runs a message, which the mock verifier accepts whether it is honest or forged. */
  const execute = async (message: string) => {
    // An estimate would settle on the least gas at which the off-ramp can record a failure.
    const sent = await offRamp.connect(thief).execute(message, [verifier], ["0x"], 0, { gasLimit: 2_000_000 });
    const delivered = (await offRamp.getExecutionState(keccak256(message))) === SUCCESS;
    const receipt = await sent.wait();
    return { message, receipt, delivered, error: offRamp.interface.parseLog(receipt.logs.at(-1)).args.returnData };
  };
  let number = 0;
  const deliver = (to, amount: bigint, receiver = to) =>
    execute(encodeMessage({ number: ++number, offRamp, token, to, amount, receiver }));

  const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY, ...policy }] });
  const box = await chain.deploy(artifacts().ZeremLockBox, zerem.address, token);
  const oldBox = await chain.deploy(released("v2_0_0/erc20_lock_box"), token);
  const lockRelease = released("v2_0_0/lock_release_token_pool");
  const oldPool = isLockBox
    ? await chain.deploy(lockRelease, ...poolArgs, oldBox)
    : await chain.deploy(released("v2_0_0/burn_mint_token_pool"), ...poolArgs);
  const pool = isLockBox
    ? await chain.deploy(lockRelease, ...poolArgs, box)
    : await chain.deploy(artifacts()[mintPool], ...poolArgs, zerem.address);

  if (isLockBox) await oldBox.applyAuthorizedCallerUpdates([[oldPool], []]);
  else await token.grantMintAndBurnRoles(oldPool);
  await usePool(oldPool);
  await depart(BRIDGED);

  const move = async (): Promise<void> => {
    await zerem.initSenders([isLockBox ? box : pool]);
    if (isLockBox) await box.connect(chain.accounts.owner).setCaller(pool, true);
    else await token.grantMintAndBurnRoles(pool);
    await usePool(pool);

    if (isLockBox) {
      await oldBox.applyAuthorizedCallerUpdates([[deployer], [oldPool]]);
      await oldBox.withdraw(token, 0, MaxUint256, box);
    } else {
      await token.revokeRole(await token.MINTER_ROLE(), oldPool);
    }
  };

  const receiver = await chain.deploy(artifacts().Receiver, router);
  return { zerem, token, box, oldBox, pool, oldPool, router, onRamp, receiver, move, depart, deliver, execute };
}

/** The same, moved. */
export async function deployLane(chain, kind: string, options = {}) {
  const lane = await deployLiveLane(chain, kind, options);
  await lane.move();
  return lane;
}
