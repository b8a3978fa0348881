import type { ReactNode } from "react";
import { textOf } from "../../../plugin-api/index.ts";
import type { FieldProps } from "./schema.ts";
import { fits, shapeOf } from "./schema.ts";

export function Labelled({ schema, value, label, children }: FieldProps & { children: ReactNode }) {
  const shape = shapeOf(schema);
  const isSelfLabelled = shape === "boolean" && fits(shape, value);
  return (
    // biome-ignore lint/a11y/useSemanticElements: a legend cannot be laid out as a field's label is.
    <div className="field" role="group" aria-label={isSelfLabelled ? undefined : label}>
      {!isSelfLabelled && <span>{label}</span>}
      {children}
      {Boolean(schema.description) && <small className="soft">{textOf(schema.description)}</small>}
    </div>
  );
}
