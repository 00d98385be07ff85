// The `zerem/keeper` entry point.

export type { Alert, AlertType } from "./alerts.ts";
export type { TokenAmounts } from "./amount-rule.ts";
export type { WatchOptions } from "./options.ts";
export { connectRpc } from "./provider.ts";
export type { RpcOptions } from "./provider.ts";
export { toSafeBatch } from "./safe.ts";
export type { SafeBatch } from "./safe.ts";
export { watch } from "./watch.ts";
