#!/usr/bin/env node
import { processIo } from "./io/io.ts";
import { runZerem } from "./program.ts";

process.exitCode = await runZerem(process.argv.slice(2), processIo());
