// Tools to derive the SDK's public types from the generated ones.
//
// A schema marks a field that has a default as optional, even if the hub always sends it. That is
// why some derived types use `Required`.

import type { OperationTypes } from "./operation-types.ts";

/** An operation's output, exactly as its schema describes it. */
export type Output<Name extends keyof OperationTypes> = OperationTypes[Name]["output"];

/** The items of a list, or the values of a map. */
export type Item<Container> =
  NonNullable<Container> extends readonly (infer Each)[]
    ? Each
    : NonNullable<Container>[keyof NonNullable<Container>];

/** `Base` with other types for some fields. It fails to compile if `Base` lacks one of them. */
export type Override<
  Base,
  Fields extends { [Key in keyof Fields]: Key extends keyof Base ? unknown : never },
> = Omit<Base, keyof Fields> & Fields;

/** For an output from which the hub omits empty fields, though its schema allows null. */
export type WithoutNulls<Base> = { [Key in keyof Base]: Exclude<Base[Key], null> };
