import type { Command } from "commander";
import { type EndpointOptions, resolveEndpoint } from "../../clients/typescript/endpoint.ts";
import { counted } from "../../engine/errors.ts";
import { createLogger } from "../../engine/log.ts";
import { formatMemory, parseMemory } from "../../engine/spec/memory.ts";
import { machineSize } from "../../worker/machine-size.ts";
import { interruptibly } from "../interrupt.ts";
import { logLevelOption, parseCount, parseSize } from "../options.ts";
import { withTrustFlags } from "../remote.ts";
import { printable } from "../text.ts";

interface WorkerFlags extends EndpointOptions {
  coordinator: string;
  cores?: number;
  memory?: string;
  logLevel: string;
}

export function addWorker(program: Command): void {
  const command = program
    .command("worker")
    .description("Lend this machine to a coordinator until stopped. It must see the data root at the same path.")
    .requiredOption("--coordinator <HOST:PORT>", "one that has --launcher external. Its token is KEELFIT_TOKEN")
    .option("--cores <N>", "cores to lend (default: all)", parseCount)
    .option("--memory <SIZE>", "memory to lend, such as 16g (default: all)", parseSize);
  withTrustFlags(command)
    .addOption(logLevelOption("silent"))
    .addHelpText("after", "\nExample:\n  keelfit worker --coordinator head:7411 --tls-ca ca.pem --cores 8")
    .action(lend);
}

async function lend(flags: WorkerFlags): Promise<void> {
  const { endpoint, token } = resolveEndpoint({ ...flags, server: flags.coordinator });
  const [cores, memory] = [flags.cores ?? machineSize().cores, parseMemory(flags.memory ?? "") ?? machineSize().memory];
  const onContact = (problem?: string): void => {
    const line = problem
      ? `Cannot reach ${endpoint.address}, and will keep trying: ${problem}`
      : `Joined ${endpoint.address} with ${counted(cores, "core")} and ${formatMemory(memory)}.`;
    process.stderr.write(`${printable(line)}\n`);
  };
  const log = createLogger("machine", flags.logLevel);
  const { lendMachine } = await import("../../worker/machine.ts");
  await interruptibly((signal) => lendMachine({ endpoint, token, cores, memory, log, onContact, signal }));
}
