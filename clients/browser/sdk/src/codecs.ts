import { Decoder, Encoder } from "@msgpack/msgpack";
import { isObject } from "./values.ts";

export type CodecName = "json" | "msgpack";
export type EncodedFrame = string | Uint8Array<ArrayBuffer>;

export interface Codec {
  subprotocol: string;
  encode(frame: object): EncodedFrame;
  decode(data: string | ArrayBuffer): unknown;
}

// The library refuses the key `__proto__`, which the protocol allows. A lone surrogate stands in
// for it while decoding, as no real key can be one.
const PROTO = "__proto__";
const PLACEHOLDER = "\ud800";

function msgpack(): Codec {
  const encoder = new Encoder({ ignoreUndefined: true, maxDepth: 1000 });
  const text = new TextDecoder("utf-8", { ignoreBOM: true });
  let hasPlaceholder = false;
  const decoder = new Decoder({
    keyDecoder: {
      canBeCached: (length) => length === PROTO.length,
      decode(bytes, offset, length) {
        const key = text.decode(bytes.subarray(offset, offset + length));
        hasPlaceholder ||= key === PROTO;
        return key === PROTO ? PLACEHOLDER : key;
      },
    },
  });
  return {
    subprotocol: "hub.v1.msgpack",
    encode: (frame) => encoder.encode(frame),
    decode(data) {
      hasPlaceholder = false;
      const frame = decoder.decode(data as ArrayBuffer);
      return hasPlaceholder ? withoutPlaceholders(frame) : frame;
    },
  };
}

function withoutPlaceholders(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutPlaceholders);
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key === PLACEHOLDER ? PROTO : key,
      withoutPlaceholders(item),
    ]),
  );
}

export function codecNamed(name: CodecName): Codec {
  if (name === "msgpack") return msgpack();
  if (name !== "json") throw new TypeError(`codec must be "json" or "msgpack", not "${name}"`);
  return {
    subprotocol: "hub.v1.json",
    encode: JSON.stringify,
    decode: (data) => JSON.parse(data as string),
  };
}

export function isLongerThan(message: EncodedFrame, bytes: number): boolean {
  // UTF-8 takes at most three bytes for each unit, so most text need not be encoded to know.
  const mayBe = typeof message === "string" && message.length * 3 > bytes;
  return (mayBe ? new TextEncoder().encode(message) : message).length > bytes;
}
