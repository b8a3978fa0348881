/** A box for one line, which empties on Enter. */
export function LineForm(props: {
  label: string;
  maxLength?: number;
  onSubmit(text: string): void;
}) {
  const { label, maxLength = 200, onSubmit } = props;
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        const text = String(new FormData(event.currentTarget).get("text")).trim();
        if (text) onSubmit(text);
        event.currentTarget.reset();
      }}
    >
      <input
        name="text"
        aria-label={label}
        placeholder={label}
        maxLength={maxLength}
        autoComplete="off"
      />
    </form>
  );
}
