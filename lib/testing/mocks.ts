import type { Signer } from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { mockArtifacts } from "../generated/mocks.ts";
import { bpsFee, type Fee, type FeePart } from "../math/fee.ts";
import { deploy, type ConstructorArguments, type TypedContract } from "../rpc/contract.ts";

/** The name of any contract in `zerem/mocks`. */
export type MockName = keyof typeof mockArtifacts;

/** A deployed mock, with every function typed. */
export type Mock<Name extends MockName> = TypedContract<(typeof mockArtifacts)[Name]["abi"]>;

export interface TokenOptions {
  /** "MOCK" by default. */
  symbol?: string;
  /** 18 by default. */
  decimals?: number;
}

/** Deploys the mock tokens. Anyone can `mint` each of them. */
export interface TokenDeployers {
  /** DAI, WBTC. */
  standard(options?: TokenOptions): Promise<Mock<"StandardToken">>;
  /** PAXG, STA, USDT with its fee on. `fee` is the calculator's, 1% by default; change it later with `feeRule`. */
  fee(options?: TokenOptions & { fee?: Fee }): Promise<Mock<"FeeToken">>;
  /** SafeMoon. */
  reflection(options?: TokenOptions): Promise<Mock<"ReflectionToken">>;
  /** AMPL. */
  rebasing(options?: TokenOptions): Promise<Mock<"RebasingToken">>;
  /** stETH. */
  shares(options?: TokenOptions): Promise<Mock<"ShareToken">>;
  /** ZRX. */
  falseReturning(options?: TokenOptions): Promise<Mock<"FalseReturningToken">>;
  /** USDT. */
  noReturn(options?: TokenOptions): Promise<Mock<"NoReturnToken">>;
  /** Tether Gold. */
  alwaysFalse(options?: TokenOptions): Promise<Mock<"AlwaysFalseToken">>;
  /** USDC. */
  blocklist(options?: TokenOptions): Promise<Mock<"BlocklistToken">>;
  /** WBTC, USDC. */
  pausable(options?: TokenOptions): Promise<Mock<"PausableToken">>;
  /** imBTC and other ERC-777 tokens. */
  hooks(options?: TokenOptions): Promise<Mock<"HookToken">>;
  /** TUSD. */
  twoAddresses(options?: TokenOptions): Promise<Mock<"TwoAddressToken">>;
  /** LEND. */
  revertOnZero(options?: TokenOptions): Promise<Mock<"RevertOnZeroToken">>;
  /** UNI, COMP. */
  uint96(options?: TokenOptions): Promise<Mock<"Uint96Token">>;
  /** cUSDCv3. */
  maxMeansAll(options?: TokenOptions): Promise<Mock<"MaxMeansAllToken">>;
  /** MKR. */
  bytes32Metadata(options?: TokenOptions): Promise<Mock<"Bytes32Token">>;
}

/** Deploys the mock receivers of the native currency. Anyone can make a call as one of them with `execute`. */
export interface ReceiverDeployers {
  /** A smart wallet that uses `gas`, 50,000 by default, on each payment. */
  gasHeavy(options?: { gas?: number }): Promise<Mock<"GasHeavyReceiver">>;
  /** A Safe: a proxy whose implementation uses `gas`, 2,000 by default. */
  proxy(options?: { gas?: number }): Promise<Mock<"ProxyReceiver">>;
  /** Answers with `bytes` of data, 150,000 by default, and reverts with them unless `reverts` is false. */
  returnBomb(options?: { bytes?: number; reverts?: boolean }): Promise<Mock<"ReturnBombReceiver">>;
  /** Uses up all the gas that it gets. */
  gasBurner(): Promise<Mock<"GasBurnerReceiver">>;
  /** Refuses until `setAccepting(true)`. */
  reverting(): Promise<Mock<"RevertingReceiver">>;
  /** Has no `receive` function. */
  noReceive(): Promise<Mock<"NoReceiveReceiver">>;
  /** Makes the call given to `arm` while it is being paid. */
  reentrant(): Promise<Mock<"ReentrantReceiver">>;
}

/** Deploys any mock from its precompiled code. */
export function deployMock<Name extends MockName>(
  signer: Signer,
  name: Name,
  ...args: ConstructorArguments<(typeof mockArtifacts)[Name]["abi"]>
): Promise<Mock<Name>> {
  return deploy<(typeof mockArtifacts)[Name]["abi"]>(signer, mockArtifacts[name], args);
}

/** A fee of the calculator, as the argument of `FeeToken.setRule`. */
export function feeRule(fee: Fee): FeePart & { onTop: boolean } {
  const [part, ...more] = (fee.parts.length === 0 ? bpsFee(0) : fee).parts;
  if (!part || more.length > 0) throw new ZeremInputError("FeeToken charges one fee; the reflection mock charges two");
  return { ...part, onTop: fee.onTop };
}

export function tokenDeployers(signer: Signer): TokenDeployers {
  const token =
    <Name extends Extract<MockName, `${string}Token`>>(name: Name) =>
    async ({ symbol = "MOCK", decimals = 18 }: TokenOptions = {}): Promise<Mock<Name>> =>
      deploy<(typeof mockArtifacts)[Name]["abi"]>(signer, mockArtifacts[name], [
        symbol,
        toUint("decimals", decimals, 255n),
      ]);

  return {
    standard: token("StandardToken"),
    fee: async ({ fee = bpsFee(100), ...options } = {}) => {
      const rule = feeRule(fee);
      const deployed = await token("FeeToken")(options);
      await deployed.setRule(rule);
      return deployed;
    },
    reflection: token("ReflectionToken"),
    rebasing: token("RebasingToken"),
    shares: token("ShareToken"),
    falseReturning: token("FalseReturningToken"),
    noReturn: token("NoReturnToken"),
    alwaysFalse: token("AlwaysFalseToken"),
    blocklist: token("BlocklistToken"),
    pausable: token("PausableToken"),
    hooks: token("HookToken"),
    twoAddresses: token("TwoAddressToken"),
    revertOnZero: token("RevertOnZeroToken"),
    uint96: token("Uint96Token"),
    maxMeansAll: token("MaxMeansAllToken"),
    bytes32Metadata: token("Bytes32Token"),
  };
}

export function receiverDeployers(signer: Signer): ReceiverDeployers {
  return {
    gasHeavy: ({ gas = 50_000 } = {}) => deployMock(signer, "GasHeavyReceiver", gas),
    proxy: ({ gas = 2_000 } = {}) => deployMock(signer, "ProxyReceiver", gas),
    returnBomb: ({ bytes = 150_000, reverts = true } = {}) => deployMock(signer, "ReturnBombReceiver", bytes, reverts),
    gasBurner: () => deployMock(signer, "GasBurnerReceiver"),
    reverting: () => deployMock(signer, "RevertingReceiver"),
    noReceive: () => deployMock(signer, "NoReceiveReceiver"),
    reentrant: () => deployMock(signer, "ReentrantReceiver"),
  };
}
