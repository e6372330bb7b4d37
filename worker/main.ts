import starter from "./start.cjs";

await starter.start("worker/process");
