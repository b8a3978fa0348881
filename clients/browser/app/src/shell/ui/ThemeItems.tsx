import { Monitor, Moon, Sun } from "lucide-react";
import { usePreferences } from "../preferences.ts";
import { MenuItem } from "./Menu.tsx";

const THEMES = [
  ["system", "System theme", Monitor],
  ["light", "Light", Sun],
  ["dark", "Dark", Moon],
] as const;

export function ThemeItems() {
  const chosen = usePreferences((each) => each.theme);
  return THEMES.map(([theme, title, icon]) => (
    <MenuItem
      key={theme}
      icon={icon}
      isChecked={theme === chosen}
      onClick={() => usePreferences.setState({ theme })}
    >
      {title}
    </MenuItem>
  ));
}
