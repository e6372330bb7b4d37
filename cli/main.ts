#!/usr/bin/env node
import spawning from "../worker/spawn.cjs";
import starter from "../worker/start.cjs";

const RUN_HERE = ["train", "predict", "evaluate", "describe", "sql"];

const command = /^[a-z]+$/.exec(process.argv[2] ?? "")?.[0] ?? "";
if (RUN_HERE.includes(command)) spawning.startSpare();
await starter.start("cli/command-line", command);
