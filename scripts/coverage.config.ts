// Hardhat's settings for scripts/coverage.ts. The instrumented contracts get folders of their own, so the build stays whole.
import { defineConfig } from "hardhat/config";
import config from "../hardhat.config.ts";

export default defineConfig({
  ...config,
  paths: { ...config.paths, artifacts: "cache/instrumented/artifacts", cache: "cache/instrumented/cache" },
});
