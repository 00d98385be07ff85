// Ends the run at its deadline. It has its own thread, so that it works while the main one is busy.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

const deadlineSec = workerData as number;

setTimeout(() => {
  writeSync(2, `FAILED the run did not end within ${deadlineSec} seconds\n`);
  process.kill(process.pid, "SIGKILL");
}, deadlineSec * 1000);
