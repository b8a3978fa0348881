// HTML is shown in a frame with an origin of its own, which can fetch nothing.

import { Play } from "lucide-react";
import { useEffect, useLayoutEffect, useRef, useState } from "react";
import { Button, HUB_URL, mapOf, usePreferences } from "../../../plugin-api/index.ts";

const PAGE = new URL("output.html", HUB_URL).href;
const MAX_HEIGHT = 560;

export function Html({ html }: { html: string }) {
  // A script could hold up the page of everyone who looks, so each person starts it for themselves.
  const [trusted, setTrusted] = useState<string | null>(null);
  const runsScripts = trusted === html;
  return (
    <div>
      <Frame key={String(runsScripts)} html={html} runsScripts={runsScripts} />
      {!runsScripts && /<script/i.test(html) && (
        <Button icon={Play} onClick={() => setTrusted(html)}>
          Run its scripts
        </Button>
      )}
    </div>
  );
}

function Frame({ html, runsScripts }: { html: string; runsScripts: boolean }) {
  const ref = useRef<HTMLIFrameElement>(null);
  // A frame loads again when its cell is moved.
  const [loads, setLoads] = useState(0);
  const theme = usePreferences((preferences) => preferences.theme);
  const [height, setHeight] = useState(24);

  useLayoutEffect(() => {
    function hear({ source, data }: MessageEvent) {
      if (source !== ref.current?.contentWindow) return;
      const { height, link } = mapOf(data);
      if (typeof height === "number" && height >= 0) setHeight(Math.min(height, MAX_HEIGHT));
      const wasClicked =
        document.activeElement === ref.current && navigator.userActivation.isActive;
      if (wasClicked && typeof link === "string" && /^https?:\/\//i.test(link))
        open(link, "_blank", "noopener,noreferrer");
    }
    addEventListener("message", hear);
    return () => removeEventListener("message", hear);
  }, []);

  useEffect(() => {
    if (loads) ref.current?.contentWindow?.postMessage({ html, runsScripts }, "*");
  }, [loads, html, runsScripts]);

  useEffect(() => {
    if (loads) ref.current?.contentWindow?.postMessage({ theme }, "*");
  }, [loads, theme]);

  return (
    <iframe
      ref={ref}
      title="HTML output"
      src={PAGE}
      sandbox="allow-scripts"
      style={{ height }}
      onLoad={() => setLoads((count) => count + 1)}
    />
  );
}
