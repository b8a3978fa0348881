import { TriangleAlert } from "lucide-react";
import { Component, type ComponentType, Fragment, type ReactNode } from "react";
import { errorMessage } from "../hub.ts";
import { Button } from "./Button.tsx";
import { Notice } from "./Notice.tsx";

interface Props {
  /** Shown instead of the usual notice. */
  fallback?: ReactNode;
  /** After a failure, it tries again when this changes. */
  resetKey?: unknown;
  onError?(error: unknown): void;
  frame?: ComponentType<{ children: ReactNode }>;
  children: ReactNode;
}

/** Keeps a failure, such as code that cannot be loaded, from taking the rest of the page along. */
export class ErrorBoundary extends Component<Props, { problem: string | null }> {
  override state = { problem: null };

  static getDerivedStateFromError(error: unknown) {
    return { problem: errorMessage(error) };
  }

  override componentDidCatch(error: unknown) {
    this.props.onError?.(error);
  }

  override componentDidUpdate({ resetKey }: Props, { problem }: { problem: string | null }) {
    if (problem !== null && resetKey !== this.props.resetKey) this.setState({ problem: null });
  }

  override render() {
    const { fallback, frame: Frame = Fragment, children } = this.props;
    if (this.state.problem === null) return children;
    const reload = <Button onClick={() => location.reload()}>Reload</Button>;
    return (
      fallback ?? (
        <Frame>
          <Notice icon={TriangleAlert} title="Something went wrong" actions={reload}>
            {this.state.problem}
          </Notice>
        </Frame>
      )
    );
  }
}
