// The `zerem` entry point. Whatever is exported here is supported for good, so export only what users need.

export * from "./pure/index.ts";

export type { TransferSample } from "./math/fit.ts";
export type { Clock } from "./base/clock.ts";
export type { AmountLike, DurationLike } from "./base/units.ts";

export type { Actions, Call, Id } from "./client/actions/types.ts";
export type { AddressInput } from "./client/address.ts";
export { connectZerem, ZeremConnectError } from "./client/client.ts";
export type { ZeremClient } from "./client/client.ts";
export { ZeremConfigError } from "./client/config/types.ts";
export type {
  Policy,
  PolicyConfig,
  ScheduleConfig,
  Setup,
  SharedBudgetConfig,
  Sharing,
  ZeremConfig,
} from "./client/config/types.ts";
export type { Artifact, TypedContract } from "./rpc/contract.ts";
export { checkConfig, deployZerem, predictZeremAddress } from "./client/config/deploy.ts";
export type { CheckedConfig, DeployOptions } from "./client/config/deploy.ts";
export type { ZeremContract } from "./client/deployment.ts";
export type { EventFilter, ZeremEvent } from "./client/reading/events.ts";
export type { LockFilter } from "./client/reading/locks.ts";
export { probeToken } from "./client/reading/probe.ts";
export type { TokenProbe } from "./client/reading/probe.ts";
export type { LockReason, Quote } from "./client/reading/quote.ts";
export type { ReleaseBudgetConfig, ReleaserConfig } from "./client/releaser/config.ts";
export { deployReleaser } from "./client/releaser/deploy.ts";
export type { DeployedReleaser } from "./client/releaser/deploy.ts";
export { readReleaser } from "./client/releaser/read.ts";
export type { Releaser } from "./client/releaser/read.ts";
export { parseRevert, ZeremRevertError } from "./client/revert.ts";
export type { RevertName } from "./client/revert.ts";
export { ZeremPartialError } from "./client/actions/send.ts";
export type { Sent } from "./client/actions/send.ts";
export type { Change, Outcome, Ruling, Settings, TokenState } from "./client/reading/state.ts";
export { ZeremVersionError } from "./client/versions.ts";

export { ZeremSendError } from "./rpc/send.ts";
export type { SendOptions } from "./rpc/send.ts";

export { releaserBytecode } from "./generated/releaser.ts";
export { zeremBytecode } from "./generated/zerem.ts";
export { zeremLibAbi } from "./generated/helpers.ts";
