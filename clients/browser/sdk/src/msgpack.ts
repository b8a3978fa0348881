import { Decoder, Encoder } from "@msgpack/msgpack";
import type { Codec } from "./codecs.ts";
import { isObject } from "./values.ts";

// The library refuses the key `__proto__`, which the protocol allows. A lone surrogate stands in
// for it while decoding, as no real key can be one.
const PROTO = "__proto__";
const PLACEHOLDER = "\ud800";

export function msgpack(): Codec {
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
