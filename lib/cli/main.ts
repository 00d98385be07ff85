#!/usr/bin/env node
import { processIo } from "./io/io.ts";
import { installProxies } from "./io/proxies.ts";
import { runZerem } from "./program.ts";

const closeProxies = installProxies(process.env);
process.exitCode = await runZerem(process.argv.slice(2), processIo());
await closeProxies();
