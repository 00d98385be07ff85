// The `zerem/keeper` entry point.

export type { Alert, AlertType, Severity } from "./alerts/types.ts";
export type { ChannelOptions } from "./alerts/services.ts";
export type { TokenAmounts } from "./actions/amount-rule.ts";
export type { RoundReport, WatchOptions } from "./options.ts";
export type { RoutedPayout, Verdict, VerifyAnswer, VerifyContext, VerifyModule, VerifyRule } from "../verify/types.ts";
export { connectRpc } from "../rpc/provider.ts";
export type { NodeLike, RpcOptions } from "../rpc/provider.ts";
export { connectSigner } from "../rpc/remote-signer.ts";
export type { SignerOptions } from "../rpc/remote-signer.ts";
export { toSafeBatch } from "../client/actions/safe.ts";
export type { SafeBatch } from "../client/actions/safe.ts";
export { watch } from "./watch.ts";
