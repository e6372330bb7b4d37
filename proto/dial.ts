/** The calling end of any of Keelfit's services. */
import { isIP } from "node:net";
import { checkServerIdentity, type PeerCertificate } from "node:tls";
import { type ChannelCredentials, type ClientOptions, credentials, Metadata } from "@grpc/grpc-js";
import { type Endpoint, splitAddress } from "./address.ts";
import { WINDOW_BYTES } from "./pieces.ts";

/** The trailer of a refusal that holds its ErrorCode. */
export const CODE_TRAILER = "keelfit-code";

export function dial<Client>(
  Kind: new (address: string, credentials: ChannelCredentials, options: ClientOptions) => Client,
  { address, tls }: Endpoint,
  options: ClientOptions = {},
): Client {
  const host = splitAddress(address)?.host.replace(/^\[|\]$/g, "") ?? address;
  const expected = tls?.serverName || host;
  const verify = { checkServerIdentity: (_: string, found: PeerCertificate) => checkServerIdentity(expected, found) };
  const security = tls
    ? credentials.createSsl(tls.ca ? Buffer.from(tls.ca) : null, null, null, verify)
    : credentials.createInsecure();
  return new Kind(`dns:${address}`, security, {
    "grpc-node.flow_control_window": WINDOW_BYTES,
    // A proxy in the environment is for the outside world, and must never see the token.
    "grpc.enable_http_proxy": 0,
    "grpc.service_config_disable_resolution": 1,
    // A coordinator that restarts must be found again in a second, and not in gRPC's two minutes.
    "grpc.use_local_subchannel_pool": 1,
    "grpc.initial_reconnect_backoff_ms": 200,
    "grpc.max_reconnect_backoff_ms": 1000,
    "grpc.dns_min_time_between_resolutions_ms": 1000,
    // gRPC would send an IP address as the server's name, which TLS forbids and Node warns of.
    ...(tls && { "grpc.ssl_target_name_override": isIP(expected) ? "keelfit.invalid" : expected }),
    ...options,
  });
}

export function bearing(token: string): Metadata {
  const metadata = new Metadata();
  metadata.set("authorization", `Bearer ${token}`);
  return metadata;
}
