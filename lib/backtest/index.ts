// The `zerem/backtest` entry point.

export { backtest } from "./backtest.ts";
export type { Backtest, BacktestOptions, Tally, Totals } from "./backtest.ts";
export type { Exposure } from "./exposure.ts";
export { readHistory } from "./history/read.ts";
export type { History, HistoryOptions, Transfer } from "./history/types.ts";
export { reportToHtml } from "./report/html.ts";
export { reportToJson } from "./report/json.ts";
export { recommend } from "./recommend.ts";
export type { Candidate, Holdout, Recommendation, RecommendOptions } from "./recommend.ts";
export { formatReport, toConfig } from "./report/report.ts";
export type { Report } from "./report/report.ts";
export type { Traffic } from "./simulate.ts";
