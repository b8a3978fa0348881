import type { LucideIcon } from "lucide-react";
import type { ComponentProps } from "react";

interface Props extends ComponentProps<"button"> {
  look?: "plain" | "primary" | "destructive" | "quiet";
  icon?: LucideIcon;
}

export function Button({ look = "plain", icon: Icon, className = "", children, ...rest }: Props) {
  return (
    <button
      type="button"
      className={`button ${look === "plain" ? "" : look} ${className}`}
      {...rest}
    >
      {Icon && <Icon size={16} />}
      {children}
    </button>
  );
}

export function IconButton({
  label,
  hint,
  className = "",
  ...rest
}: Props & { label: string; hint?: string }) {
  const title = hint ? `${label} (${hint})` : label;
  return (
    <Button
      look="quiet"
      className={`square ${className}`}
      aria-label={label}
      title={title}
      {...rest}
    />
  );
}
