import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { causeOf, KeelfitError } from "../engine/errors.ts";

export interface Certificate {
  readonly cert: Buffer;
  readonly key: Buffer;
}

export type CertificateFiles = readonly [cert: string, key: string];

export function readCertificate([cert, key]: CertificateFiles): Certificate {
  try {
    const certificate = { cert: readFileSync(cert), key: readFileSync(key) };
    createSecureContext(certificate);
    return certificate;
  } catch (error) {
    throw new KeelfitError(
      "usage",
      `Cannot use ${cert} and ${key} as a PEM certificate and its key: ${causeOf(error)}.`,
    );
  }
}
