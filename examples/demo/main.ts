import { processIo } from "../../lib/cli/io/io.ts";
import { runDemo } from "./command.ts";

process.exitCode = await runDemo(process.argv.slice(2), processIo());
