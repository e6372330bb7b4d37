/** A TCP relay on loopback that counts bytes, and can hold them back as a long link would. */
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

export interface Relay {
  readonly port: number;
  readonly bytes: { toServer: number; toClient: number };
  /** While it is set, what the server sends is lost. */
  isServerMuted: boolean;
  close(): void;
}

export async function startRelay(serverPort: number, roundTripMilliseconds = 0): Promise<Relay> {
  const sockets = new Set<Socket>();
  const later = (act: () => void): unknown =>
    roundTripMilliseconds > 0 ? setTimeout(act, roundTripMilliseconds / 2) : act();
  const pipe = (from: Socket, to: Socket, way: keyof Relay["bytes"]): void => {
    sockets.add(from.setNoDelay(true));
    from.on("data", (chunk) => {
      if (way === "toClient" && relay.isServerMuted) return;
      relay.bytes[way] += chunk.length;
      later(() => to.write(chunk));
    });
    from.on("error", () => {}).on("close", () => later(() => to.destroy()));
  };
  const listener = createServer((client) => {
    const server = connect(serverPort, "127.0.0.1");
    pipe(client, server, "toServer");
    pipe(server, client, "toClient");
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const relay: Relay = {
    port: (listener.address() as AddressInfo).port,
    bytes: { toServer: 0, toClient: 0 },
    isServerMuted: false,
    close() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return relay;
}
