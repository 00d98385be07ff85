// The `zerem/backtest` entry point.

export { backtestProtocol } from "./backtest.ts";
export type { ProtocolBacktest, ProtocolBacktestOptions, Tally, Totals } from "./backtest.ts";
export { readProtocol } from "./history/protocol.ts";
export type { Protocol } from "./history/protocol.ts";
export { readHistory } from "./history/read.ts";
export type { History, HistoryOptions, Transfer } from "./history/types.ts";
export { backtest } from "./one-token.ts";
export type { Backtest, BacktestOptions, Exposure, Report } from "./one-token.ts";
export { readPrices } from "./prices.ts";
export type { Traffic } from "./replay.ts";
export { formatReport, reportToHtml, reportToJson, toConfig } from "./report/report.ts";
export type { ProtocolReport } from "./report/sections.ts";
export { recommendProtocol } from "./search/protocol.ts";
export { recommend } from "./search/recommend.ts";
export type { Candidate, Holdout, Recommendation, RecommendOptions } from "./search/recommend.ts";
