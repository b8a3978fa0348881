export type CodecName = "json" | "msgpack";
export type EncodedFrame = string | Uint8Array<ArrayBuffer>;

export interface Codec {
  subprotocol: string;
  encode(frame: object): EncodedFrame;
  decode(data: string | ArrayBuffer): unknown;
}

export const JSON_CODEC: Codec = {
  subprotocol: "hub.v1.json",
  encode: JSON.stringify,
  decode: (data) => JSON.parse(data as string),
};

/** Few clients use it, so it stays out of an app's first load. */
export async function loadMsgpack(): Promise<Codec> {
  return (await import("./msgpack.ts")).msgpack();
}

export function isLongerThan(message: EncodedFrame, bytes: number): boolean {
  // UTF-8 takes at most three bytes for each unit, so most text need not be encoded to know.
  const mayBe = typeof message === "string" && message.length * 3 > bytes;
  return (mayBe ? new TextEncoder().encode(message) : message).length > bytes;
}
