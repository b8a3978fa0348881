import { hintOf } from "../actions/keys.ts";
import { useEditor, useEditorState } from "../editor/context.ts";
import type { Action } from "../registry/actions.ts";
import { isAllowed } from "../registry/actions.ts";
import { IconButton } from "../ui/Button.tsx";
import { MenuItem } from "../ui/Menu.tsx";

interface Props {
  action: Action;
  isPressed?: boolean;
  className?: string;
}

function useIsOff(action: Action): boolean {
  return useEditorState((state) => action.isAvailable?.(state) === false);
}

export function ActionButton({ action, isPressed, className }: Props) {
  const editor = useEditor();
  const isOff = useIsOff(action);
  return (
    <IconButton
      disabled={isOff}
      className={className}
      label={action.title}
      hint={hintOf(action)}
      icon={action.icon}
      aria-pressed={isPressed}
      // The keys stay with the canvas after a click.
      onMouseDown={(event) => event.preventDefault()}
      onClick={() => action.run(editor)}
    />
  );
}

export function ActionItem({ action }: Props) {
  const editor = useEditor();
  const mayEdit = useEditorState((state) => state.mayEdit);
  const isOff = useIsOff(action);
  if (!isAllowed(action, mayEdit)) return null;
  return (
    <MenuItem
      disabled={isOff}
      icon={action.icon}
      hint={hintOf(action)}
      onClick={() => action.run(editor)}
    >
      {action.title}
    </MenuItem>
  );
}
