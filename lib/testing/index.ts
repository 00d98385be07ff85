// The `zerem/testing` entry point.

export { mockArtifacts } from "../generated/mocks.ts";
export { attachMockChain, createMockChain } from "./chain.ts";
export type { AccountName, MockAccount, MockChain, MockChainOptions, Snapshot } from "./chain.ts";
export { deployMock, feeRule } from "./mocks.ts";
export type { Mock, MockName, ReceiverDeployers, TokenDeployers, TokenOptions } from "./mocks.ts";
export type { NodeProvider } from "./provider.ts";
export type { IntegrationAdapter, ToldPayout, WayIn, WayOut, WayThatTells } from "./check/adapter.ts";
export { checkIntegration } from "./check/check.ts";
export type { ReceiverKind, TokenKind } from "./check/kinds.ts";
export type {
  Coverage,
  FailureCode,
  IntegrationFailure,
  IntegrationReport,
  IntegrationResult,
  RoundTrip,
  Scenario,
} from "./check/report.ts";
